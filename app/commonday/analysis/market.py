"""Clearing by consent in virtual time, on the protocol's own state machine and the agent's rules.

Signatures are not computed: a message that arrives counts as signed.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import count, pairwise
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.cohorts import Attribution
from commonday.analysis.replayed import Replayed
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.consent import protocol
from commonday.kernel.consent.bargaining import (
    CounterOffer,
    Limits,
    Offer,
    Role,
    answer,
    worth_proposing,
)
from commonday.kernel.consent.protocol import Desk, Holds, Proposal, ProtocolError, Route
from commonday.kernel.events import Ending
from commonday.kernel.invoice import Invoice

HOUR, DAY = 3600, 86_400
COOL_OFF = 7 * DAY
"""How long a route that was refused, or that expired, is left alone."""
BROKER = ""
Edge = tuple[str, str]


class Conditions(Struct, frozen=True):
    participation: float = 1
    refusal: float = 0.05
    """The chance that a party refuses a proposal for reasons of its own."""
    delay_hours: float = 0.5
    """The mean time that a message takes."""
    lifetime_hours: float = 12
    cap_days: int | None = None
    """Payers' private caps on acceleration are spread evenly from zero to twice this."""


class Deal(Struct, eq=False):
    state: Proposal
    proposer: str
    opened: int


class Market:
    def __init__(
        self,
        invoices: Sequence[Invoice],
        limits: dict[str, Limits],
        kinds: str,
        conditions: Conditions,
        rng: Random,
    ) -> None:
        """`kinds` is `path`, `cycle` or `either`. The invoices are those of firms that
        take part."""
        self.invoices, self.limits, self.kinds = invoices, limits, kinds
        self.conditions, self.rng, self.mandates = conditions, rng, Mandates()
        self.now = min((invoice.issued for invoice in invoices), default=0) * DAY
        self.queue: list[tuple[int, int, Callable[[], None]]] = []
        self.turn = count()
        self.left: dict[str, int] = {}
        self.held = Counter[str]()
        self.on_edge: defaultdict[Edge, list[Invoice]] = defaultdict(list)
        self.edges_of: defaultdict[str, dict[Edge, None]] = defaultdict(dict)
        self.busy: defaultdict[str, set[Edge]] = defaultdict(set)
        self.declined: dict[Route, int] = {}
        self.waking: set[str] = set()
        self.made: list[Operation] = []
        self.disclosed: set[tuple[str, Edge]] = set()
        self.messages = self.stale = self.seconds_to_finality = 0

    def run(self) -> "Market":
        by_day = defaultdict(list)
        for invoice in self.invoices:
            by_day[invoice.issued].append(invoice)
        for day, arrivals in by_day.items():
            self.at(day * DAY, partial(self.arrive, arrivals))
        while self.queue:
            self.now, _, event = heappop(self.queue)
            event()
        replay, attribution = Replayed(self.invoices, Policy(), agreed=True), Attribution()
        for operation in self.made:
            replay.day(operation.day, [operation])
            attribution.add(operation)
        replay.finish(attribution.by_year())
        return self

    def at(self, moment: int, event: Callable[[], None]) -> None:
        heappush(self.queue, (moment, next(self.turn), event))

    def send(self, event: Callable[[], None]) -> None:
        self.messages += 1
        self.at(
            self.now + round(self.rng.expovariate(1) * self.conditions.delay_hours * HOUR), event
        )

    def free(self, edges: Iterable[Edge]) -> list[Invoice]:
        found, today, left, held = [], self.now // DAY, self.left, self.held.get
        for edge in edges:
            live = []
            for i in self.on_edge[edge]:
                if (cents := left[i.uid]) and i.due >= today:
                    live.append(i)
                    cents -= held(i.uid, 0)
                    found.append(i if cents == i.cents else replace(i, cents=cents))
            self.on_edge[edge] = live
        return found

    @property
    def desk(self) -> Desk:
        return Desk(self.now // DAY, self.now, self.free, self.mandates)

    def arrive(self, arrivals: list[Invoice]) -> None:
        for invoice in arrivals:
            edge, self.left[invoice.uid] = (invoice.debtor, invoice.creditor), invoice.cents
            self.on_edge[edge].append(invoice)
            for viewer in (*edge, BROKER):
                self.edges_of[viewer][edge] = None
            self.wake(*edge)

    def wake(self, *firms: str) -> None:
        """The broker looks first, so that a circuit is proposed before its legs are."""
        lookers = [BROKER] * (self.kinds != "path") + [*firms] * (self.kinds != "cycle")
        for firm in lookers:
            if firm not in self.waking:
                self.waking.add(firm)
                self.at(self.now + (1 if firm == BROKER else 2), partial(self.discover, firm))

    def discover(self, firm: str) -> None:
        self.waking.discard(firm)
        desk, edges = self.desk, [e for e in self.edges_of[firm] if e not in self.busy[firm]]
        own = self.free(edges)
        for edge in edges:
            if not self.on_edge[edge]:
                del self.edges_of[firm][edge]
        if firm != BROKER and len({invoice.debtor == firm for invoice in own}) < 2:
            return  # it only owes, or is only owed
        if firm == BROKER:
            circuits = protocol.day_ahead(desk, Policy("cycle"), own)
            found = [(operation.route, operation.cents) for operation in circuits]
        else:
            found = protocol.opportunities(desk, firm, own)
        cooling = {route for route, _ in found if self.declined.get(route, 0) > self.now}
        for route, cents in worth_proposing(self.limits.get(firm, Limits()), found, (), cooling):
            deal = Deal(protocol.offer(desk, route, cents, self.expiry()), firm, self.now)
            self.mark(deal, set.update)
            # The broker learns each leg. A path's two ends each learn of the other's leg.
            viewers = [BROKER] if firm == BROKER else route[::2]
            self.disclosed |= {
                (v, edge) for v in viewers for edge in pairwise(route) if v not in edge
            }
            self.circulate(deal)

    def mark(self, deal: Deal, change: Callable[[set[Edge], list[Edge]], None]) -> None:
        legs = list(pairwise(deal.state.operation.route))
        for firm in {deal.proposer, *deal.state.parties}:
            change(self.busy[firm], [leg for leg in legs if firm in (BROKER, *leg)])

    def expiry(self) -> int:
        return self.now + round(self.conditions.lifetime_hours * HOUR)

    def circulate(self, deal: Deal) -> None:
        state = deal.state
        self.at(
            state.expires, partial(self.step, deal, state, partial(self.end, deal, Ending.EXPIRED))
        )
        for firm in state.parties:
            self.send(partial(self.consider, deal, state, firm))

    def step(self, deal: Deal, about: Proposal, act: Callable[[], None]) -> None:
        """A message about a version that has since been replaced, or has ended, does nothing."""
        if deal.state is about and not about.outcome:
            try:
                act()
            except ProtocolError:
                self.end(deal, Ending.WITHDRAWN)

    def consider(self, deal: Deal, state: Proposal, firm: str) -> None:
        operation, timing = state.operation, state.timing(firm)
        role: Role = (
            "intermediary" if not timing else "payer" if firm == operation.route[0] else "payee"
        )
        offer = Offer(
            operation.kind, role, state.version, operation.cents, state.compensation, (), timing
        )
        decision = answer(self.limits[firm], offer)
        whim = (
            firm != deal.proposer
            and state.version == 1
            and self.rng.random() < self.conditions.refusal
        )
        if isinstance(decision, CounterOffer) and not whim:
            act = partial(self.counter, deal, decision)
        else:
            act = (
                partial(self.sign, deal, firm)
                if decision == "sign" and not whim
                else partial(self.end, deal, Ending.REFUSED)
            )
        self.send(partial(self.step, deal, state, act))

    def sign(self, deal: Deal, firm: str) -> None:
        state = deal.state
        self.held.update(state.sign(self.desk, firm, state.version))
        if len(state.signed) == len(state.parties):
            self.send(partial(self.step, deal, state, partial(self.commit, deal)))

    def counter(self, deal: Deal, terms: CounterOffer) -> None:
        revised = deal.state.countered(
            self.desk, terms.cents, terms.due, terms.compensation, self.expiry()
        )
        self.held.subtract(deal.state.holds())
        deal.state = revised
        self.circulate(deal)

    def commit(self, deal: Deal) -> None:
        held = deal.state.commit(self.desk)
        for uid, cents in held.items():
            self.left[uid] -= cents
        self.made.append(deal.state.operation)
        self.seconds_to_finality += self.now - deal.opened
        self.close(deal, held)

    def end(self, deal: Deal, outcome: Ending) -> None:
        held = deal.state.end(outcome)
        self.stale += outcome is Ending.EXPIRED and bool(held)
        # One that lost a race for its invoices may be tried again soon.
        pause = HOUR if outcome is Ending.WITHDRAWN else COOL_OFF
        self.declined[deal.state.operation.route] = self.now + pause
        self.close(deal, held)

    def close(self, deal: Deal, held: Holds) -> None:
        self.held.subtract(held)
        self.mark(deal, set.difference_update)
        self.messages += len(deal.state.parties)
        self.wake(*deal.state.parties)
