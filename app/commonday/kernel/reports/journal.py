"""What clearing did to one firm's debts, as balanced entries in its own accounts.

Cash and credit notes are left out, since the firm books those from its bank and its own documents.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum

from msgspec import Struct, field

from commonday.kernel import events as ev
from commonday.kernel.events import Side
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.instruction_account import InstructionAccount, Settling, made_final
from commonday.kernel.ledger.postings import Document, Item
from commonday.kernel.ledger.postings import PostingKind as Kind
from commonday.kernel.merging import Merged, lineage
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.booked import Booked, Dates, is_late, sides
from commonday.kernel.settings import Discharge


class EntryKind(StrEnum):
    SET_OFF = "set_off"
    REDIRECT = "redirect"
    REVERSAL = "reversal"


class JournalLine(Struct, frozen=True, kw_only=True):
    account: str
    side: Side
    counterparty: str
    invoice: str | None
    instruction: str | None
    number: str
    """The invoice's as its seller wrote it, or the instruction's id."""
    debit_cents: int
    credit_cents: int


class JournalEntry(Struct, frozen=True, kw_only=True):
    """Its debits equal its credits."""

    id: str
    """It never changes, so that an import can tell what it has had."""
    day: IsoDate
    """The day on which it was booked."""
    value_date: IsoDate
    """The bank's date, if a payment caused it."""
    late: bool
    """Whether that day was closed when it was booked."""
    kind: EntryKind
    description: str
    operation: int
    bank_reference: str | None
    """Of that payment, for its payer and its payee."""
    lines: list[JournalLine]


class Journal(Struct, frozen=True, kw_only=True):
    ledger: str
    currency: str
    firm: str
    start: IsoDate | None = field(name="from")
    end: IsoDate | None = field(name="to")
    dates: Dates
    cleared_through: IsoDate | None
    """A later day may still gain entries."""
    entries: list[JournalEntry]


_ENTRIES = {
    Kind.SET_OFF: (EntryKind.SET_OFF, _("Set-off")),
    Kind.REDIRECT: (EntryKind.REDIRECT, _("Redirect").plainly("Redirected payment")),
    Kind.REINSTATEMENT: (
        EntryKind.REDIRECT,
        _("Redirect paid after all").plainly("Redirected payment made after all"),
    ),
    Kind.UNWINDING: (
        EntryKind.REVERSAL,
        _("Redirect taken back").plainly("Redirected payment taken back"),
    ),
    Kind.FAILURE: (EntryKind.REVERSAL, _("Redirect failed").plainly("Redirected payment failed")),
    Kind.PAYMENT_REVERSAL: (EntryKind.REVERSAL, _("Redirect's payment taken back")),
    Kind.RETURN: (EntryKind.REVERSAL, _("Redirect's payment returned")),
}


class Step(Struct, frozen=True, kw_only=True):
    seq: int
    id: str
    day: IsoDate
    kind: Kind
    operation: int
    parts: list[tuple[Item, int]]
    """By how much each debt falls, the other firms' too."""
    payment: Booked | None = None

    @property
    def value_date(self) -> IsoDate:
        return self.payment.value_date if self.payment else self.day


def set_off(seq: int, operation: ev.OperationExecuted) -> Step:
    parts = [
        (Item(Document.INVOICE, fragment.uid, leg.debtor, leg.creditor), fragment.amount_cents)
        for leg in operation.legs
        for fragment in leg.fragments
    ]
    return Step(
        seq=seq,
        id=str(seq),
        day=operation.day,
        kind=Kind.SET_OFF,
        operation=operation.id,
        parts=parts,
    )


def instruction_set_off(seq: int, event: ev.InstructionSetOff) -> Step:
    kind = Document.INVOICE if event.invoice else Document.INSTRUCTION
    debts = (
        Item(Document.INSTRUCTION, event.id, event.payer, event.payee),
        Item(kind, event.invoice or event.instruction or "", event.payee, event.payer),
    )
    return Step(
        seq=seq,
        id=str(seq),
        day=event.day,
        kind=Kind.SET_OFF,
        operation=in_order(event.id)[0],
        parts=[(debt, event.amount_cents) for debt in debts],
    )


def booked_at_once(registered: Sequence[ev.Entry[ev.FirmRegistered]], operation: int) -> bool:
    """As the firm booked when the operation was made, so that no entry changes later."""
    then = [entry.event.books_redirects for entry in registered if entry.seq < operation]
    return then[-1:] == [ev.BooksRedirects.AT_ONCE]


def redirects(
    order: InstructionAccount,
    history: Iterable[tuple[int, Settling]],
    payments: Mapping[int, Booked],
    at_once: bool,
) -> Iterator[Step]:
    """Booked when the firm's own books take it: as it is made and reversed, or as it is final.

    `payments` has the posting of each event that paid it, or took a payment back.
    """

    def step(seq: int, name: str, day: IsoDate, kind: Kind, cents: int) -> Step:
        legs = (Item(Document.INVOICE, leg.uid, leg.debtor, leg.creditor) for leg in order.sources)
        parts = [*((leg, cents) for leg in legs), (order.item, -cents)]
        return Step(
            seq=seq,
            id=name,
            day=day,
            kind=kind,
            operation=order.operation,
            parts=parts,
            payment=payments.get(seq),
        )

    place = order.id.partition("-")[2]
    if at_once := at_once or order.discharge is Discharge.NOVATION:
        yield step(order.seq, f"{order.seq}-{place}", iso(order.day), Kind.REDIRECT, order.amount)
    for seq, event in history:
        cents = event.amount_cents
        if isinstance(event, ev.InstructionReversed):
            # Its invoice was paid as if there were no redirect, so the books say why that is right.
            if event.unwound and not at_once:
                yield step(seq, f"{seq}-{place}", event.day, Kind.REDIRECT, cents)
            if event.unwound or at_once:
                kind = Kind.UNWINDING if event.unwound else Kind.FAILURE
                yield step(seq, str(seq), event.day, kind, -cents)
        elif isinstance(event, ev.InstructionReinstated):
            if at_once:
                yield step(seq, str(seq), event.day, Kind.REINSTATEMENT, cents)
        elif (final := made_final(event, order.discharge)) and not at_once:
            returned = seq in payments and payments[seq].kind is Kind.RETURN
            back = Kind.RETURN if returned else Kind.PAYMENT_REVERSAL
            yield step(seq, str(seq), event.day, Kind.REDIRECT if final > 0 else back, final)


class Chart:
    """Without account numbers, lines name their accounts in words."""

    def __init__(self, stated: ev.ChartStated | None, merged: Merged) -> None:
        self.stated = stated
        partners = stated.partners if stated else {}
        # A firm's own entry goes before that of an id that was merged into it.
        self._partners = {lineage(firm, merged)[-1]: a for firm, a in partners.items()} | partners

    def account(self, side: Side, partner: str) -> str | None:
        own, stated = self._partners.get(partner, ev.PartnerAccounts()), self.stated
        if side is Side.PAYABLE:
            return own.payable or (stated.payables if stated else None)
        return own.receivable or (stated.receivables if stated else None)


def own_invoices(firm: str, steps: Iterable[Step]) -> set[str]:
    own = (i for step in steps for i, _ in step.parts if firm in (i.debtor, i.creditor))
    return {item.name for item in own if item.document is Document.INVOICE}


def entries(
    firm: str, steps: Sequence[Step], chart: Chart, numbers: Mapping[str, str], start_date: IsoDate
) -> list[JournalEntry]:
    def line(item: Item, cents: int, side: Side, other: str) -> JournalLine:
        debit, is_invoice = (
            cents if side is Side.PAYABLE else -cents,
            item.document is Document.INVOICE,
        )
        return JournalLine(
            account=chart.account(side, other) or f"{side}s",
            side=side,
            counterparty=other,
            invoice=item.name if is_invoice else None,
            instruction=None if is_invoice else item.name,
            number=numbers[item.name] if is_invoice else item.name,
            debit_cents=max(0, debit),
            credit_cents=max(0, -debit),
        )

    def entry(step: Step) -> JournalEntry:
        lines = [
            line(item, cents, *own)
            for item, cents in step.parts
            for own in sides(firm, item.debtor, item.creditor)
        ]
        paid = step.payment
        return JournalEntry(
            id=step.id,
            day=step.day,
            value_date=step.value_date,
            late=is_late(step.day, step.value_date, start_date),
            kind=_ENTRIES[step.kind][0],
            description=_ENTRIES[step.kind][1],
            operation=step.operation,
            bank_reference=paid.reference
            if paid and firm in (paid.debtor, paid.creditor)
            else None,
            lines=sorted(lines, key=lambda each: not each.debit_cents),
        )

    return [entry(step) for step in sorted(steps, key=lambda step: step.seq)]
