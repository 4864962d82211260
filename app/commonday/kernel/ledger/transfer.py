"""One movement of cash, however many parties report it. Two firms and a reference identify it."""

from typing import NamedTuple, Self, cast

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, Disposal
from commonday.kernel.ledger.allocations import AnyChange, identity_of
from commonday.kernel.moments import IsoDate


class Identity(NamedTuple):
    payer: str
    payee: str
    reference: str


def identity(event: ev.Event) -> Identity | None:
    """Of the transfer that an event is about, if it is about one."""
    # This is for nearly every event, and `match` takes several times as long.
    if type(event) is ev.PaymentRecorded:
        return Identity(event.payer, event.payee, event.identity or event.bank_reference)
    if type(event) is ev.PaymentSeen or type(event) is ev.PaymentDisposed:
        return Identity(event.payer, event.payee, event.identity)
    if type(event) is ev.InvoiceChanged:
        name = event.action == "payment" and identity_of(event)
        return Identity(event.debtor, event.creditor, name) if name else None
    if type(event) is ev.InstructionChanged:
        name = event.action == "payment" and identity_of(event)
        return Identity(event.payer, event.payee, name) if name else None
    return None


def amount(event: ev.Event) -> int:
    """Of an event that has an `identity`."""
    return cast("AnyChange | ev.PaymentRecorded", event).amount_cents


class Transfer(Struct, frozen=True):
    identity: Identity
    id: int = 0
    """Where the log has its first report. 0 if it was only ever sent as changes."""
    reports: tuple[ev.PaymentRecorded, ...] = ()
    invoices: tuple[str, ...] = ()
    """This and the next are what it was put to, or claimed for."""
    instructions: tuple[str, ...] = ()
    reversed: int = 0
    refunded: int = 0
    dismissed: int = 0
    bank_entries: tuple[ev.PaymentSeen, ...] = ()
    on_account: int = 0
    """What its postings have left there."""
    arrived: int = 0
    """Where the log has its first report that is more than the payer's word."""

    @property
    def amount(self) -> int:
        return self.reports[0].amount_cents

    @property
    def said_by(self) -> set[Actor]:
        return {report.by for report in self.reports}

    @property
    def confirmed(self) -> bool:
        """The payer's word alone is a claim."""
        if len(self.reports) == 1:
            return self.reports[0].by != self.identity.payer
        return bool(self.said_by - {self.identity.payer})

    @property
    def leading(self) -> ev.PaymentRecorded:
        """The report to go by: a payee's or an operator's first, and one that names something."""
        if len(self.reports) == 1:
            return self.reports[0]
        naming = [report for report in reversed(self.reports) if report.references]
        return min(naming or self.reports, key=lambda report: report.by == report.payer)

    @property
    def value_date(self) -> IsoDate:
        """By the first report that is more than the payer's word, if there is one."""
        if len(self.reports) == 1:
            return self.reports[0].date
        return min(self.reports, key=lambda report: report.by == report.payer).date

    @property
    def returned_on(self) -> IsoDate | None:
        """If a statement shows that this attempt came back."""
        days = [seen.date for seen in self.bank_entries if seen.returned]
        return max(days) if days and not self.reports[0].anew else None

    @property
    def text(self) -> str:
        """What the payer wrote with it, as the first statement that has it says."""
        if len(self.bank_entries) == 1:
            return self.bank_entries[0].text
        sent_first = sorted(self.bank_entries, key=lambda seen: seen.returned)
        return next((seen.text for seen in sent_first if seen.text), "")

    @property
    def speaker(self) -> Actor:
        """Whose word its changes are booked on."""
        if len(self.reports) == 1:
            return self.reports[0].by
        return min(self.said_by, key=lambda by: (by == self.identity.payer, by is None))

    def _is_news(self, report: ev.PaymentRecorded) -> bool:
        """A dismissal answers only for what was known: not that it arrived, or what it pays."""
        named = not report.references or any(
            report.references == r.references for r in self.reports
        )
        return report.by != report.payer and not (self.confirmed and named)

    def after(self, seq: int, event: ev.Event) -> Self:
        match event:
            case ev.PaymentSeen():
                return replace(self, bank_entries=(*self.bank_entries, event))
            case ev.InvoiceChanged() if event.uid not in self.invoices:
                return replace(self, invoices=(*self.invoices, event.uid))
            case ev.PaymentRecorded() if event.anew:
                new = type(self)(self.identity, seq, (event,), on_account=self.on_account)
                arrived = seq * (event.by != event.payer)
                return replace(new, bank_entries=self.bank_entries, arrived=arrived)
            case ev.PaymentRecorded():
                return replace(
                    self,
                    id=self.id or seq,
                    arrived=self.arrived or seq * (event.by != event.payer),
                    reports=(*self.reports, event),
                    dismissed=self.dismissed and self.dismissed * (not self._is_news(event)),
                )
            case ev.InstructionChanged() if event.id not in self.instructions:
                return replace(self, instructions=(*self.instructions, event.id))
            case ev.PaymentDisposed(disposal=Disposal.REVERSED):
                return replace(self, reversed=self.reversed + event.amount_cents)
            case ev.PaymentDisposed(disposal=Disposal.REFUNDED):
                return replace(self, refunded=self.refunded + event.amount_cents)
            case ev.PaymentDisposed():
                return replace(self, dismissed=self.dismissed + event.amount_cents)
        return self
