"""Clearing by consent: a proposal's life, from its draft to its commit.

The service and the experiment both run this. Signatures, storage and messages are theirs.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.operation import Kind, Operation, pair_up
from commonday.kernel.clearing.payability import ANY_INSTRUCTION
from commonday.kernel.clearing.policy import MAX_CYCLE, Policy
from commonday.kernel.events import Ending
from commonday.kernel.invoice import Day, Invoice
from commonday.kernel.messages import Joined, _, dated
from commonday.kernel.refusals import ConflictError

Route = tuple[str, ...]
Holds = dict[str, int]


class ProtocolError(ConflictError):
    """A step that the proposal's state doesn't allow."""


class Desk(Struct):
    """A ledger as the protocol sees it at one moment."""

    day: Day
    now: int
    """In seconds."""
    free: Callable[[Iterable[tuple[str, str]]], list[Invoice]]
    """The active, clearable invoices on some edges, each with the amount that nothing holds,
    which may be zero."""
    mandates: Mandates
    grace_days: int = 0

    def graph(self, invoices: Iterable[Invoice], redirecting: bool) -> ObligationGraph:
        graph = ObligationGraph(
            self.grace_days, self.mandates.payability if redirecting else ANY_INSTRUCTION
        )
        graph.open_day(self.day, self.mandates.admitted(i for i in invoices if i.cents > 0))
        return graph


def kind_of(route: Route) -> Kind:
    closed = route[0] == route[-1]
    if len(set(route)) != len(route) - closed or len(route) < 3 or (len(route) > 3 and not closed):
        raise ProtocolError(
            _("A route is A, B, C for a path, or a circuit that ends where it began.").plainly(
                "A redirected payment runs through three firms, and a set-off ends at the firm "
                "where it began."
            )
        )
    return "cycle" if len(route) > 3 else "reciprocal" if closed else "path"


def opportunities(desk: Desk, firm: str, own: Iterable[Invoice]) -> list[tuple[Route, int]]:
    """The paths and reciprocals through a firm, from its own invoices alone, by falling PMR."""
    own = list(own)
    via = desk.graph(own, redirecting=False).firms[firm]
    found: list[tuple[Route, int]] = [
        ((other.id, firm, other.id), min(into.capacity, via.owes[other].capacity))
        for other, into in via.owed.items()
        if other in via.owes
    ]
    via = desk.graph(own, redirecting=True).firms[firm]
    for payer, into in via.owed.items():
        for payee, out in via.owes.items():
            most = min(into.capacity, out.capacity)
            if payer is not payee and (cents := desk.mandates.allowance((into, out), most)):
                found.append(((payer.id, firm, payee.id), cents))
    return sorted(found, key=lambda x: (-x[1] * (1 + (x[0][0] == x[0][2])), x[0]))


def day_ahead(
    desk: Desk,
    policy: Policy,
    invoices: Iterable[Invoice],
    traded: Sequence[Invoice] | None = None,
    pairs: Iterable[tuple[str, str]] = (),
) -> list[Operation]:
    """What a policy would do today, for a broker to propose. No chain or long circuit is."""
    clearing = Clearing(replace(policy, max_legs=2), desk.mandates, desk.grace_days)
    clearing.graph.trade.introduce(pairs)
    made = clearing.clear_day(
        desk.day, [invoice for invoice in invoices if invoice.cents > 0], traded
    )
    return [
        replace(operation, kind=kind_of(operation.route))
        for operation in made
        if len(operation.legs) <= MAX_CYCLE
    ]


def draft(desk: Desk, route: Route, cents: int | None, on_agreed_date: bool = False) -> Operation:
    """Choose the fragments. Without an amount, take all that the route can bear today."""
    kind = kind_of(route)
    graph = desk.graph(desk.free(pairwise(route)), redirecting=kind == "path")
    edges = [e for a, b in pairwise(route) if (e := graph.firms[a].owes.get(graph.firms[b]))]
    most = min(edge.capacity for edge in edges) if len(edges) == len(route) - 1 else 0
    if kind == "path" and most:
        most = desk.mandates.allowance(edges, most, on_agreed_date)
    if not most or (cents or 0) > most:
        raise ProtocolError(
            Joined(
                [
                    _(
                        "The route can take {most} today, in minor units, within its invoices, "
                        "the mandates and the ledger's settings.",
                        most=most,
                    ).plainly("These firms' invoices and limits don't allow that amount today."),
                    _("Offer no more.") if most else _("Choose another route."),
                ]
            )
        )
    graph.execute(kind, edges, cents or most)
    return graph.operations[0]


class Proposal(Struct):
    operation: Operation
    expires: int
    due: Day | None = None
    """An agreed due date for all of a path's instructions."""
    compensation: int = 0
    """What a path's intermediary will owe the payer for paying early."""
    version: int = 1
    signed: set[str] = set()
    outcome: Ending | None = None

    @property
    def parties(self) -> list[str]:
        return list(dict.fromkeys(self.operation.route))

    def holds(self) -> Holds:
        """An invoice is both its firms', so a leg is held only once both have signed."""
        return {
            item.uid: cents
            for edge, leg in zip(pairwise(self.operation.route), self.operation.legs, strict=True)
            if not self.outcome and self.signed.issuperset(edge)
            for item, cents in leg
        }

    def timing(self, firm: str) -> list[tuple[int, Day, Day]]:
        """For each instruction of the payer's or the payee's: its amount, its due date, and the
        due date of that firm's own invoice behind it."""
        route, legs = self.operation.route, self.operation.legs
        if not self.operation.redirects or firm not in (route[0], route[-1]):
            return []
        pairs = pair_up(legs if firm == route[0] else legs[::-1], self.operation.pay_day)
        return [(i.cents, self.due or i.due, i.due + i.acceleration) for i in pairs]

    def check_open(self, desk: Desk, version: int | None = None) -> None:
        if self.outcome or desk.now >= self.expires:
            raise ProtocolError(
                _(
                    "The proposal is {outcome}. Make a new one.", outcome=self.outcome or "expired"
                ).plainly("The proposal has ended. Make a new one.")
            )
        if version not in (None, self.version):
            raise ProtocolError(
                _("The proposal is now at version {version}. Read it again.", version=self.version)
            )

    def check_terms(self, desk: Desk) -> None:
        route, mandates = self.operation.route, desk.mandates
        if not self.operation.redirects and (self.due or self.compensation):
            raise ProtocolError(
                _("Only a path has a due date or compensation. Leave them out.").plainly(
                    "Only a redirected payment has a due date or compensation. Leave them out."
                )
            )
        if self.compensation > self.operation.cents or (self.due or desk.day) < desk.day:
            raise ProtocolError(
                _("Compensation can't pass the amount, nor a due date lie in the past.")
            )
        allowed = all(mandates.of(firm).takes_part for firm in route)
        if self.operation.redirects:
            cap, cents = mandates.of(route[0]).max_acceleration_days, self.operation.cents
            allowed &= mandates.headroom(route[0], route[-1], cents) == cents
            allowed &= cap is None or all(own - due <= cap for _, due, own in self.timing(route[0]))
        if not allowed:
            raise ProtocolError(
                _("A party's mandate, or a block, doesn't allow these terms.").plainly(
                    "One of the firms is blocked, or doesn't take part on these terms."
                )
            )
        self._check_payable(desk)

    def _check_payable(self, desk: Desk) -> None:
        rules = desk.mandates.payability
        for cents, due, _rest in self.timing(self.operation.route[0]):
            if cents < rules.min_instruction_cents:
                raise ProtocolError(
                    _(
                        "An instruction would be for less than {min_instruction}, the ledger's "
                        "least, in minor units. Offer another amount.",
                        min_instruction=rules.min_instruction_cents,
                    ).plainly(
                        "A redirected payment would be smaller than this ledger allows. Offer "
                        "another amount."
                    )
                )
            if due < (earliest := rules.earliest_due(desk.day)) or rules.pay_day(due) != due:
                raise ProtocolError(
                    _(
                        "An instruction must be due on a business day, from {day} on. Make a "
                        "counter-offer with such a due_date.",
                        day=dated(earliest),
                    ).plainly(
                        "A redirected payment must be due on a business day, from {day} on. Make "
                        "a counter-offer with such a due date."
                    )
                )

    def _check_free(self, desk: Desk) -> None:
        """Every fragment must be active and clearable, and free unless this proposal holds it."""
        free, held = {i.uid: i for i in desk.free(pairwise(self.operation.route))}, self.holds()
        for leg in self.operation.legs:
            for item, cents in leg:
                found = free.get(item.uid)
                if (
                    not found
                    or found.due != item.due
                    or found.cents + held.get(item.uid, 0) < cents
                ):
                    raise ProtocolError(
                        _(
                            "An invoice in the proposal was since used, held or changed. Make a "
                            "counter-offer to choose the fragments again."
                        ).plainly(
                            "An invoice in the proposal was since used, put on hold or changed. "
                            "Make a counter-offer to choose the invoices again."
                        )
                    )

    def sign(self, desk: Desk, firm: str, version: int) -> Holds:
        """Returns what this signature newly holds."""
        self.check_open(desk, version)
        if firm not in self.parties or firm in self.signed:
            raise ProtocolError(_("Each party signs a version once."))
        self._check_free(desk)
        before = self.holds()
        self.signed.add(firm)
        return {uid: cents for uid, cents in self.holds().items() if uid not in before}

    def countered(
        self, desk: Desk, cents: int | None, due: Day | None, compensation: int | None, expires: int
    ) -> "Proposal":
        """The next version, with no signatures. The caller releases what this one holds."""
        self.check_open(desk)
        if (cents or 0) > self.operation.cents:
            raise ProtocolError(_("A counter-offer can lower the amount, but not raise it."))
        held, due = self.holds(), due or self.due

        def once_released(edges: Iterable[tuple[str, str]]) -> list[Invoice]:
            return [
                Invoice(i.uid, i.debtor, i.creditor, i.cents + held.get(i.uid, 0), i.issued, i.due)
                for i in desk.free(edges)
            ]

        after = Desk(desk.day, desk.now, once_released, desk.mandates, desk.grace_days)
        paying = self.compensation if compensation is None else compensation
        route, cents = self.operation.route, cents or self.operation.cents
        return offer(after, route, cents, expires, due, paying, self.version + 1)

    def commit(self, desk: Desk) -> Holds:
        """Returns what it held. The caller releases that, and executes the operation."""
        self.check_open(desk)
        if missing := len(set(self.parties) - self.signed):
            raise ProtocolError(
                _("{missing} of its parties have not signed this version yet.", missing=missing)
            )
        self._check_free(desk)
        self.check_terms(desk)
        self.operation.day = desk.day
        return self.end(Ending.COMMITTED)

    def end(self, outcome: Ending) -> Holds:
        if self.outcome:
            raise ProtocolError(
                _("The proposal is {outcome} already.", outcome=self.outcome).plainly(
                    "The proposal has ended already."
                )
            )
        held, self.outcome = self.holds(), outcome
        return held


def offer(
    desk: Desk,
    route: Sequence[str],
    cents: int | None,
    expires: int,
    due: Day | None = None,
    compensation: int = 0,
    version: int = 1,
) -> Proposal:
    proposal = Proposal(
        draft(desk, tuple(route), cents, bool(due)), expires, due, compensation, version
    )
    proposal.check_terms(desk)
    return proposal
