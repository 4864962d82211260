"""One movement of cash, however many parties report it. Two firms and a reference identify it."""

from typing import NamedTuple, Self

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
    match event:
        case ev.InvoiceChanged(action=ev.InvoiceAction.PAYMENT) if name := identity_of(event):
            return Identity(event.debtor, event.creditor, name)
        case ev.InstructionChanged(action=ev.InstructionAction.PAYMENT) if name := identity_of(
            event
        ):
            return Identity(event.payer, event.payee, name)
        case ev.PaymentRecorded():
            return Identity(event.payer, event.payee, event.identity or event.bank_reference)
        case ev.PaymentDisposed() | ev.PaymentSeen():
            return Identity(event.payer, event.payee, event.identity)
    return None


def amount(event: ev.Event) -> int:
    """Of an event that has an `identity`."""
    assert isinstance(event, AnyChange | ev.PaymentRecorded | ev.PaymentDisposed | ev.PaymentSeen)
    return event.amount_cents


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
        return min(self.reports, key=lambda report: report.by == report.payer).date

    @property
    def returned_on(self) -> IsoDate | None:
        """If a statement shows that this attempt came back."""
        days = [seen.date for seen in self.bank_entries if seen.returned]
        return max(days) if days and not self.reports[0].anew else None

    @property
    def text(self) -> str:
        """What the payer wrote with it, as the first statement that has it says."""
        sent_first = sorted(self.bank_entries, key=lambda seen: seen.returned)
        return next((seen.text for seen in sent_first if seen.text), "")

    @property
    def speaker(self) -> Actor:
        """Whose word its changes are booked on."""
        return min(self.said_by, key=lambda by: (by == self.identity.payer, by is None))

    def after(self, seq: int, event: ev.Event) -> Self:
        match event:
            case ev.InvoiceChanged() if event.uid not in self.invoices:
                return replace(self, invoices=(*self.invoices, event.uid))
            case ev.InstructionChanged() if event.id not in self.instructions:
                return replace(self, instructions=(*self.instructions, event.id))
            case ev.PaymentRecorded(anew=True):
                new = type(self)(self.identity, seq, (event,), on_account=self.on_account)
                arrived = seq * (event.by != event.payer)
                return replace(new, bank_entries=self.bank_entries, arrived=arrived)
            case ev.PaymentSeen():
                return replace(self, bank_entries=(*self.bank_entries, event))
            case ev.PaymentRecorded():
                # A dismissal answers only for what was known: not that it arrived, or what it pays.
                named = any(event.references == was.references for was in self.reports)
                more = not self.confirmed or (event.references and not named)
                return replace(
                    self,
                    id=self.id or seq,
                    arrived=self.arrived or seq * (event.by != event.payer),
                    reports=(*self.reports, event),
                    dismissed=0 if more and event.by != event.payer else self.dismissed,
                )
            case ev.PaymentDisposed(disposal=Disposal.REVERSED):
                return replace(self, reversed=self.reversed + event.amount_cents)
            case ev.PaymentDisposed(disposal=Disposal.REFUNDED):
                return replace(self, refunded=self.refunded + event.amount_cents)
            case ev.PaymentDisposed():
                return replace(self, dismissed=self.dismissed + event.amount_cents)
        return self
