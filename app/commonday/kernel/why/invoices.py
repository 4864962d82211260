"""Why one invoice has not cleared. The day loop's own graph says what a round could do with it."""

from collections.abc import Collection, Mapping
from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.clearing import overdue
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import OPEN, Mandates
from commonday.kernel.clearing.policies.deadline import horizon_of
from commonday.kernel.events import Actor
from commonday.kernel.invoice import Day, Invoice
from commonday.kernel.ledger import showings
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole
from commonday.kernel.messages import Joined, Money, _
from commonday.kernel.network_day import may_be_redirected
from commonday.kernel.settings import ClearingMode, Clock, Confirmation
from commonday.kernel.why import holds
from commonday.kernel.why.reasons import ReasonCode, WhyNot

_LONGEST_WAIT = 62
"""No round looks further ahead than the next, which is at most a month away."""


class Context(Struct, frozen=True, kw_only=True):
    reader: Actor
    names: Mapping[str, str]
    mandates: Mandates
    """Of a partner's, only whether it takes part is ever told."""
    first_day: Day
    closed: bool
    in_arrears: Collection[str]
    """Of the firms that the reader may know this about."""


def why(uow: UnitOfWork, invoice: InvoiceAccount, booked: Day, context: Context) -> WhyNot:
    return _Invoice(uow, invoice, booked, context).why()


class _Invoice:
    def __init__(self, uow: UnitOfWork, i: InvoiceAccount, booked: Day, context: Context) -> None:
        self.uow, self.i, self.booked, self.context = uow, i, booked, context
        self.settings, self.names = uow.settings, [context.names.get(f, f) for f in i.pair]
        self.round = uow.settings.clearing_days.on_or_after(uow.today)
        self.seen = [f for f in i.pair if context.reader in (None, f)]
        """The firms whose mandates and blocks the reader may see."""
        self.clearing = Clearing.under(uow.settings, context.mandates)
        terms = i.uid, i.debtor, i.creditor, max(1, i.available), i.issued, i.due
        self.free = Invoice(*terms, True, may_be_redirected(i, uow.settings))
        self.clearing.graph.open_day(self.round, [self.free])

    def name(self, firm: str) -> str:
        return self.names[self.i.pair.index(firm)]

    def why(self) -> WhyNot:
        if found := self.ended() or self.stopped():
            return found
        held = holds.of(self.uow, self.i, self.context.reader, self.names[1])
        if held and self.i.available <= 0:
            return held
        return self.barred() or replace(held or self.waiting(), can_clear=True)

    def ended(self) -> WhyNot | None:
        i = self.i
        if i.confirmation is ConfirmationStatus.REJECTED:
            return WhyNot(ReasonCode.REJECTED, _("It was rejected, so nothing is owed on it."))
        if i.void:
            return WhyNot(ReasonCode.CANCELLED, _("It was cancelled, so nothing is owed on it."))
        if i.residual:
            return None
        orders = self.uow.redirects(i)
        cleared = sum(use.cents for use in i.uses) - sum(order.reversed for order in orders)
        step = None
        if back := sum(order.undischarged(order.discharge) for order in orders):
            step = _(
                "{amount} comes back to it if the redirected payment fails.",
                amount=Money(back, i.currency),
            )
        if cleared >= i.amount:
            return WhyNot(ReasonCode.CLEARED, _("It was cleared in full."), step)
        if cleared > 0:
            text = _(
                "{amount} was cleared, and the rest was paid or credited.",
                amount=Money(cleared, i.currency),
            )
            return WhyNot(
                ReasonCode.PAID if i.allocations.applied else ReasonCode.CLEARED, text, step
            )
        if i.allocations.applied:
            return WhyNot(ReasonCode.PAID, _("It was paid, so nothing is left to clear."))
        return WhyNot(ReasonCode.CREDITED, _("It was credited or written off, so nothing is left."))

    def stopped(self) -> WhyNot | None:
        i, uow = self.i, self.uow
        if self.context.closed:
            return WhyNot(
                ReasonCode.LEDGER_CLOSED,
                _("The ledger is closed, and clears nothing any more."),
                _("What is left is paid in the usual way."),
            )
        if insolvent := [firm for firm in i.pair if firm in uow.insolvent]:
            return WhyNot(
                ReasonCode.INSOLVENT,
                _("{firm} is insolvent, so nothing of it clears.", firm=self.name(insolvent[0])),
                _("Settle it with the insolvency administrator."),
            )
        if blocked := [firm for firm in self.seen if firm in uow.blocked]:
            return WhyNot(
                ReasonCode.BLOCKED,
                _("The operator has blocked {firm}.", firm=self.name(blocked[0])),
                _("It can clear once the operator lifts the block."),
            )
        if i.confirmation is ConfirmationStatus.AWAITING:
            return WhyNot(
                ReasonCode.AWAITS_CONFIRMATION,
                _("{firm} has not yet confirmed that it owes this.", firm=self.names[0]),
                _("{firm} confirms it, or uploads its own copy of it.", firm=self.names[0]),
            )
        if i.disputed_by:
            party = i.firm_in(min(i.disputed_by))
            return WhyNot(
                ReasonCode.DISPUTED,
                _("It is on hold, because {firm} disputes it.", firm=self.name(party))
                if party
                else _("It is on hold, because the operator has marked it as disputed."),
                _("Only the operator can end this dispute.")
                if PartyRole.OPERATOR in i.disputed_by
                else _("The firm that disputes it, or the operator, ends the dispute."),
            )
        if i.debtor == i.creditor:
            return WhyNot(
                ReasonCode.SAME_FIRM,
                _("Its two firms have been merged into one."),
                _("Cancel it, since a firm owes itself nothing."),
            )
        return None

    def barred(self) -> WhyNot | None:
        i, settings, of = self.i, self.settings, self.context.mandates.of
        if not list(self.context.mandates.admitted([self.free])):
            firm = self.name(next(f for f in (*self.seen, *i.pair) if not of(f).takes_part))
            return WhyNot(
                ReasonCode.TAKES_NO_PART,
                _("{firm} does not take part in clearing at present.", firm=firm),
                _("It can clear once both firms take part. Until then, it is paid as usual."),
            )
        if self.booked > self.round:
            return WhyNot(
                ReasonCode.NOT_ISSUED,
                _("Its date, {day}, has not come yet in this ledger.", day=_date(self.booked)),
                self.tried_on(settings.clearing_days.on_or_after(self.booked)),
            )
        match showings.bar(settings, self.round, self.booked, self.uow.showings(i.uid)):
            case showings.Bar.OBJECTED:
                return WhyNot(
                    ReasonCode.OBJECTED,
                    _("One of its firms has objected to its clearing."),
                    _("It can clear again once that firm's list of open items has it."),
                )
            case showings.Bar.STALE:
                last = showings.last_shown(self.booked, self.uow.showings(i.uid))
                text = _("Nobody has shown it as still open since {day}.", day=_date(last))
                return WhyNot(
                    ReasonCode.STALE,
                    text,
                    _("It can clear again once a list of open items has it."),
                )
        graph = self.clearing.graph
        if not (graph.grown or graph.aside or self.may_redirect_overdue):
            return WhyNot(
                ReasonCode.OVERDUE,
                _("With its due date of {day}, it is too late to clear it.", day=_date(i.due)),
                _("It is paid as usual, unless both firms agree on a later due date."),
            )
        if settings.clearing is ClearingMode.CONSENT:
            return WhyNot(
                ReasonCode.BY_AGREEMENT_ONLY,
                _("This ledger clears only what the firms agree on."),
                _("One of the firms makes a proposal, and each firm signs it."),
            )
        return None

    @property
    def may_redirect_overdue(self) -> bool:
        settings, of = self.settings, self.context.mandates.of
        return (
            settings.overdue_redirect_days is not None
            and settings.policy.redirects
            and self.free.redirectable
            and overdue.is_overdue(self.i.due, settings, self.round)
            and all(of(firm).accepts_overdue for firm in self.seen)
        )

    def tried_on(self, day: Day) -> str:
        if self.settings.clock is Clock.DAILY:
            return _("It is tried when {day} closes.", day=_date(day))
        return _("It is tried when the operator closes {day}.", day=_date(day))

    def waiting(self) -> WhyNot:
        i, settings, again = self.i, self.settings, self.tried_on(self.round)
        if self.uow.today == self.context.first_day:
            return WhyNot(
                ReasonCode.NO_DAY_CLOSED, _("No day has been closed in this ledger yet."), again
            )
        if self.booked > settings.clearing_days.on_or_before(self.uow.today - 1):
            return WhyNot(ReasonCode.NEXT_ROUND, _("No round of clearing has seen it yet."), again)
        if settings.policy.redirects and (found := self.not_redirected(again)):
            return found
        text = _("No debt has been found that it can be cleared against.")
        if i.uses:
            text = _("No debt has been found that the rest of it can be cleared against.")
        more = _("More invoices, and more partners who take part, make that likelier.")
        return WhyNot(ReasonCode.NO_MATCH, text, Joined([more, again]))

    def not_redirected(self, again: str) -> WhyNot | None:
        i, settings = self.i, self.settings
        if settings.confirmation is Confirmation.BOTH and i.one_sided:
            return WhyNot(
                ReasonCode.ONE_SIDED,
                _(
                    "Only {firm} has stated it, so it can only be set off, and nothing has been "
                    "found to set it against.",
                    firm=self.names[0],
                ),
                _("It can also be redirected once {firm} confirms it.", firm=self.names[1]),
            )
        if not self.free.redirectable:
            text = _(
                "A redirected payment for it has failed, so it can only be set off, and nothing "
                "has been found to set it against."
            )
            return WhyNot(ReasonCode.REDIRECT_FAILED, text, again)
        if i.available < settings.min_instruction_cents:
            text = _(
                "Less than {amount} is not redirected, and nothing has been found to set it "
                "against.",
                amount=Money(settings.min_instruction_cents, i.currency),
            )
            return WhyNot(ReasonCode.BELOW_LEAST_AMOUNT, text, again)
        if not (self.clearing.graph.grown or self.may_redirect_overdue):
            text = _(
                "With its due date of {day} it is too late to redirect it, and nothing has been "
                "found to set it against.",
                day=_date(i.due),
            )
            return WhyNot(ReasonCode.TOO_LATE_TO_REDIRECT, text, again)
        if i.debtor in self.context.in_arrears:
            return WhyNot(
                ReasonCode.IN_ARREARS,
                _(
                    "{firm} is late with a redirected payment, so it gets no new one, and nothing "
                    "has been found to set this against.",
                    firm=self.names[0],
                ),
                _("That ends when {firm} pays it, or reports that it has.", firm=self.names[0]),
            )
        if settings.policy.learns and (first := self.first_redirected()) > self.round:
            return WhyNot(
                ReasonCode.NOTICE_DAYS,
                _("Nothing has been found to set it against, and it is not due for a while."),
                _("From {day}, it may be redirected instead.", day=_date(first)),
            )
        of = self.context.mandates.of
        if limited := [f for f in self.seen if replace(of(f), accepts_overdue=False) != OPEN]:
            firm = self.name(limited[0])
            return WhyNot(
                ReasonCode.LIMITS,
                _(
                    "Nothing has been found to clear it against within the limits that {firm} has "
                    "for redirected payments.",
                    firm=firm,
                ),
                _("More may clear if {firm} takes part with fewer limits.", firm=firm),
            )
        return None

    def first_redirected(self) -> Day:
        """The first round that seeks a redirect for it."""
        graph, policy, due = self.clearing.graph, self.settings.policy, self.i.due
        near = min(due - policy.notice_days, graph.payability.last_chance(due)) - _LONGEST_WAIT
        graph.today = graph.rounds.on_or_after(max(self.round, near))
        while horizon_of(graph, policy) < due:
            graph.today = graph.rounds.on_or_after(graph.today + 1)
        return graph.today


def _date(day: Day) -> date:
    return date.fromordinal(day)
