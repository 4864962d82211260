"""Clearing by consent in virtual time, on the protocol's own state machine and the agent's rules.

Signatures are not computed: a message that arrives counts as signed.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import count, pairwise
from random import Random

from msgspec import Struct

from commonday.analysis.exposure import Exposure
from commonday.analysis.market.conditions import BROKER, DAY, HOUR, Conditions, Edge
from commonday.analysis.market.frictions import Identities, Outages
from commonday.analysis.market.holdings import Holdings, closable
from commonday.analysis.replayed import replay_agreed
from commonday.kernel.clearing.mandates import Mandate, Mandates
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
from commonday.kernel.invoice import Day, Invoice

COOL_OFF = 7 * DAY
"""How long a route that was refused, or that expired, is left alone."""


class Deal(Struct, eq=False):
    state: Proposal
    proposer: str
    opened: int

    def stands_at(self, state: Proposal) -> bool:
        return self.state is state and not state.outcome


class Market:
    def __init__(
        self,
        invoices: Sequence[Invoice],
        limits: dict[str, Limits],
        kinds: str,
        conditions: Conditions,
        rng: Random,
        outage_seed: str = "",
    ) -> None:
        """`kinds` is `path`, `cycle` or `either`. The invoices are those of firms that
        take part."""
        self.invoices, self.limits, self.kinds = invoices, limits, kinds
        self.conditions, self.rng = conditions, rng
        self.mandates = Mandates(Mandate(max_exposure_cents=conditions.exposure_cents(invoices)))
        self.now = min((invoice.issued for invoice in invoices), default=0) * DAY
        self.queue: list[tuple[int, int, Callable[[], None]]] = []
        self.turn = count()
        self.holdings, self.exposure = Holdings(), Exposure(self.mandates)
        self.outages = Outages(conditions.outage_hours, outage_seed, self.now)
        self.identities = Identities(conditions.check_hours, conditions.check_cents(invoices))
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
            self.holdings.open_day(self.now // DAY)
            event()
        replay_agreed(self.invoices, Policy(), self.made)
        return self

    def at(self, moment: int, event: Callable[[], None]) -> None:
        heappush(self.queue, (moment, next(self.turn), event))

    def send(self, event: Callable[[], None]) -> None:
        self.messages += 1
        self.at(
            self.now + round(self.rng.expovariate(1) * self.conditions.delay_hours * HOUR), event
        )

    @property
    def desk(self) -> Desk:
        return Desk(self.now // DAY, self.now, self.holdings.free, self.mandates)

    def arrive(self, arrivals: list[Invoice]) -> None:
        for invoice in arrivals:
            self.holdings.add(invoice)
            self.identities.introduce(invoice.debtor, invoice.creditor)
            self.wake(invoice.debtor, invoice.creditor)

    def wake(self, *firms: str) -> None:
        """The broker looks first, so that a circuit is proposed before its legs are."""
        lookers = [BROKER] * (self.kinds != "path") + [*firms] * (self.kinds != "cycle")
        for firm in lookers:
            if firm not in self.waking:
                self.waking.add(firm)
                self.at(self.now + (1 if firm == BROKER else 2), partial(self.discover, firm))

    def discover(self, firm: str) -> None:
        if (up := self.outages.up_from(firm, self.now)) > self.now:
            self.at(up, partial(self.discover, firm))
            return
        self.waking.discard(firm)
        desk, busy = self.desk, self.busy[firm]
        edges = [edge for edge in self.holdings.edges_of[firm] if edge not in busy]
        if firm == BROKER and (edges := closable(edges)):
            circuits = protocol.day_ahead(desk, Policy("cycle"), desk.free(edges))
            found = [(operation.route, operation.cents) for operation in circuits]
        elif len({debtor == firm for debtor, _ in edges}) == 2:
            found = self.identities.bearable(protocol.opportunities(desk, firm, desk.free(edges)))
        else:
            return  # it only owes, or is only owed, or no circuit is left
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
            self.send(partial(self.receive, deal, state, firm))

    def step(self, deal: Deal, about: Proposal, act: Callable[[], None]) -> None:
        """A message about a version that has since been replaced, or has ended, does nothing."""
        if deal.stands_at(about):
            try:
                act()
            except ProtocolError:
                self.end(deal, Ending.WITHDRAWN)

    def receive(self, deal: Deal, state: Proposal, firm: str) -> None:
        """A proposal waits while the firm's agent is down, or is checking the path's other end."""
        ready, route = self.outages.up_from(firm, self.now), state.operation.route
        if ready == self.now and firm in (route[0], route[-1]) and deal.stands_at(state):
            other = route[-1] if firm == route[0] else route[0]
            if self.identities.to_check(firm, other):
                self.identities.begin(firm, other, self.now)
                self.messages += 2
            ready = self.identities.checks.get((firm, other), ready)
        if ready > self.now:
            self.at(
                ready, partial(self.step, deal, state, partial(self.receive, deal, state, firm))
            )
        else:
            self.consider(deal, state, firm)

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
        self.holdings.hold(state.sign(self.desk, firm, state.version))
        if len(state.signed) == len(state.parties):
            self.send(partial(self.step, deal, state, partial(self.commit, deal)))

    def counter(self, deal: Deal, terms: CounterOffer) -> None:
        revised = deal.state.countered(
            self.desk, terms.cents, terms.due, terms.compensation, self.expiry()
        )
        self.holdings.release(deal.state.holds())
        deal.state = revised
        self.circulate(deal)

    def commit(self, deal: Deal) -> None:
        held = deal.state.commit(self.desk)
        self.holdings.consume(held)
        self.made.append(operation := deal.state.operation)
        payer, payee = operation.route[0], operation.route[-1]
        for cents, due, _ in deal.state.timing(payer) if self.mandates.limit_pairs else ():
            self.exposure.add(payer, payee, cents, due)
            self.at((due + 1) * DAY, partial(self.pay, due))
        self.seconds_to_finality += self.now - deal.opened
        self.close(deal, held)

    def pay(self, day: Day) -> None:
        """Whoever stands between a payer and a payee that have room again takes another look."""
        edges_of = self.holdings.edges_of
        for payer, payee in self.exposure.pay_through(day):
            onward = (via for debtor, via in edges_of[payer] if debtor == payer)
            self.wake(*(via for via in onward if (via, payee) in edges_of[payee]))

    def end(self, deal: Deal, outcome: Ending) -> None:
        held = deal.state.end(outcome)
        self.stale += outcome is Ending.EXPIRED and bool(held)
        # One that lost a race for its invoices may be tried again soon.
        pause = HOUR if outcome is Ending.WITHDRAWN else COOL_OFF
        self.declined[deal.state.operation.route] = self.now + pause
        self.close(deal, held)

    def close(self, deal: Deal, held: Holds) -> None:
        self.holdings.release(held)
        self.mark(deal, set.difference_update)
        self.messages += len(deal.state.parties)
        self.wake(*deal.state.parties)
