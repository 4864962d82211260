"""A firm's statement for a period, which reconciles from its opening to its closing balance."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from commonday.kernel.events import Side
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.postings import (
    CASH_KINDS,
    DEBTS,
    REDIRECT_CHANGES,
    Account,
    Document,
)
from commonday.kernel.ledger.postings import PostingKind as Kind
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.network.unpaid import may_be_recalled
from commonday.kernel.reports.booked import Booked, Dates, ReportPeriod, is_late, sides
from commonday.kernel.reports.dating import Debt, in_the_books, on_account
from commonday.kernel.settings import Discharge


class LineKind(StrEnum):
    INVOICE = "invoice"
    SET_OFF = "set_off"
    REDIRECTED = "redirected"
    INSTRUCTION = "instruction"
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    CANCEL = "cancel"
    REVERSAL = "reversal"
    WRITE_OFF = "write_off"
    PAYMENT_REVERSAL = "payment_reversal"
    CREDIT_REVERSAL = "credit_reversal"
    ON_ACCOUNT = "on_account"
    REFUND = "refund"


_LINES = {
    Kind.INVOICE: (LineKind.INVOICE, _("Invoice")),
    Kind.SET_OFF: (LineKind.SET_OFF, _("Set off")),
    Kind.REDIRECT: (
        LineKind.REDIRECTED,
        _("Replaced by an instruction").plainly("Replaced by a redirected payment"),
    ),
    Kind.INSTRUCTION: (LineKind.INSTRUCTION, _("Instruction").plainly("Redirected payment")),
    Kind.FAILURE: (LineKind.REVERSAL, _("Failed payment reversed")),
    Kind.UNWINDING: (
        LineKind.REVERSAL,
        _("Redirect taken back").plainly("Redirected payment taken back"),
    ),
    Kind.REINSTATEMENT: (
        LineKind.REDIRECTED,
        _("Redirect paid after all").plainly("Redirected payment made after all"),
    ),
    Kind.PAYMENT: (LineKind.PAYMENT, _("Paid")),
    Kind.PAYMENT_REVERSAL: (LineKind.PAYMENT_REVERSAL, _("Payment taken back")),
    Kind.RETURN: (LineKind.PAYMENT_REVERSAL, _("Payment returned by the bank")),
    Kind.SUPERSEDED: (LineKind.PAYMENT_REVERSAL, _("Earlier report of a payment corrected")),
    Kind.DISMISSAL: (LineKind.PAYMENT_REVERSAL, _("Payment that belongs elsewhere")),
    Kind.CREDIT_NOTE: (LineKind.CREDIT_NOTE, _("Credit note")),
    Kind.CARRIED: (LineKind.CREDIT_NOTE, _("Settled on the invoice that it corrects")),
    Kind.NETTING: (LineKind.ON_ACCOUNT, _("Excess on another invoice")),
    Kind.CREDIT_REVERSAL: (LineKind.CREDIT_REVERSAL, _("Credit note taken back")),
    Kind.CANCELLATION: (LineKind.CANCEL, _("Cancelled")),
    Kind.WRITE_OFF: (LineKind.WRITE_OFF, _("Written off")),
    Kind.WRITE_OFF_REVERSAL: (LineKind.WRITE_OFF, _("Write-off taken back")),
    Kind.DISCOUNT: (LineKind.WRITE_OFF, _("Cash discount")),
    Kind.SMALL_DIFFERENCE: (LineKind.WRITE_OFF, _("Small difference")),
}
_ON_ACCOUNT = (Account.ON_ACCOUNT, Account.OVERPAID)
_MONTHLY = {
    Account.FEES: _("Fee for clearing"),
    Account.COMPENSATION: _("Compensation for cash days"),
}
_REFUND = _("Refund of an overpayment")


def described(kind: Kind) -> str:
    return _LINES[kind][1]


class PassedOn(Struct, frozen=True, array_like=True, gc=False):
    """An invoice of which a part was redirected past one of its firms, and is not discharged."""

    uid: str
    debtor: str
    creditor: str
    due: IsoDate
    cents: int | None
    """None if only its instructions' own accounts can tell."""


class StatementLine(Struct, frozen=True, kw_only=True, gc=False):
    day: IsoDate
    """The day on which it was booked."""
    value_date: IsoDate
    """The document's or the bank's own date."""
    late: bool
    """Whether that day was closed when it was booked."""
    event: int
    kind: LineKind
    description: str
    document: Document
    reference: str
    side: Side
    counterparty: str
    amount_cents: int
    """What it added to that side's balance."""
    operation: int | None
    bank_reference: str | None
    credit_note: str | None
    reversed_cents: int = 0
    """Of a redirect: how much has since come back to the invoice, as things stand today."""


class StatementItem(Struct, frozen=True, kw_only=True, gc=False):
    document: Document
    reference: str
    side: Side
    counterparty: str
    due_date: IsoDate
    amount_cents: int
    refund: bool = False
    """Whether it is owed for an overpayment, and was never invoiced."""
    held_cents: int = 0
    """This and the next are not to be paid, as things stand today, as in `GET /payables`."""
    at_bank_cents: int = 0
    claimed_cents: int = 0
    """The part of those two that is reported as paid, and waits for the payee."""


class ContingentItem(StatementItem, frozen=True, kw_only=True):
    recallable: list[str] = []
    """The overdue instructions behind it, which the firm may recall."""


class Movements(Struct, frozen=True, kw_only=True):
    """The period's lines, summed by kind, in minor units."""

    invoice: int = 0
    set_off: int = 0
    redirected: int = 0
    instruction: int = 0
    payment: int = 0
    credit_note: int = 0
    cancel: int = 0
    reversal: int = 0
    write_off: int = 0
    payment_reversal: int = 0
    credit_reversal: int = 0
    on_account: int = 0
    refund: int = 0


class SideTotals(Struct, frozen=True, kw_only=True):
    opening_cents: int
    movements: Movements
    closing_cents: int
    """What is left on invoices and instructions."""
    on_account_cents: int
    """Beside that, at the period's end: what was paid or credited, and has settled no debt."""


class StatementTotals(Struct, frozen=True, kw_only=True):
    payable: SideTotals
    receivable: SideTotals


class Statement(Struct, frozen=True, kw_only=True):
    ledger: str
    currency: str
    discharge: Discharge
    cleared_through: IsoDate | None
    firm: str
    name: str | None
    start: IsoDate | None = field(name="from")
    end: IsoDate | None = field(name="to")
    dates: Dates
    totals: StatementTotals
    lines: list[StatementLine]
    open_items: list[StatementItem]
    """What is left to pay and to receive at the period's end."""
    if_redirects_fail: list[ContingentItem]
    """What would come back to the firm's invoices, as things stand today."""


class _Key(NamedTuple):
    """An event's postings that agree in all of this are one line."""

    date: IsoDate
    seq: int
    side: Side
    item: str
    document: Document
    place: int
    """Money arrives before any of it goes on account."""
    kind: LineKind
    words: str


def _parts(posting: Booked) -> Iterator[tuple[int, LineKind, str, int]]:
    """What a posting adds to the balance, by each of its accounts that is no debt."""
    if posting.kind is Kind.REFUND:  # its line is its invoice, on the other side
        return
    kind, words = _LINES[posting.kind]
    if posting.kind is Kind.INVOICE and posting.credit is Account.REFUNDS:
        kind, words = LineKind.REFUND, _REFUND
    elif posting.kind is Kind.INVOICE:
        words = _MONTHLY.get(posting.credit, words)
    elif posting.kind is Kind.REINSTATEMENT and posting.document is Document.INSTRUCTION:
        kind = LineKind.INSTRUCTION
    for account, cents in ((posting.debit, -posting.cents), (posting.credit, posting.cents)):
        if account in _ON_ACCOUNT:
            yield (
                1,
                LineKind.ON_ACCOUNT,
                _("Put on account") if cents > 0 else _("Taken off account"),
                cents,
            )
        elif account is Account.REFUNDS and posting.kind not in (Kind.INVOICE, Kind.NETTING):
            yield 1, LineKind.REFUND, _("Refunded already, and owed back"), cents
        elif account not in DEBTS:
            yield 0, kind, words, cents


def reconcile(
    firm: str,
    postings: Sequence[Booked],
    period: ReportPeriod,
    start_date: IsoDate,
    operations: Mapping[int, int],
) -> tuple[StatementTotals, list[StatementLine], list[StatementItem]]:
    """`operations` gives the id of the operation at a place in the log."""
    opened = {(posting.document, posting.item): posting for posting in postings if posting.due}
    first, last = period.first, period.last
    opening, balances, moved = Counter[Side](), Counter[tuple[Side, str, Debt]](), Counter[_Key]()
    sources: dict[_Key, tuple[Booked, str]] = {}
    entered = list(in_the_books(postings, opened, period))
    for posting in entered:
        if (date := period.date(posting.day, posting.value_date)) > last:
            continue
        for side, other in sides(firm, posting.debtor, posting.creditor):
            for place, kind, words, cents in _parts(posting):
                balances[side, other, (posting.document, posting.item)] += cents
                if date < first:
                    opening[side] += cents
                    continue
                key = _Key(
                    date, posting.seq, side, posting.item, posting.document, place, kind, words
                )
                moved[key] += cents
                sources.setdefault(key, (posting, other))
    if period.dates is Dates.BOOKING:
        _net_superseded(moved)
    back = _came_back(postings)
    lines = [
        _line(
            key,
            *sources[key],
            cents,
            start_date,
            made := operations.get(key.seq),
            back[made, key.item],
        )
        for key, cents in sorted(moved.items())
        if cents
    ]
    left = [
        StatementItem(
            document=debt[0],
            reference=debt[1],
            side=side,
            counterparty=other,
            due_date=opened[debt].due or "",
            amount_cents=cents,
            refund=opened[debt].credit is Account.REFUNDS,
        )
        for (side, other, debt), cents in balances.items()
        if cents
    ]
    left.sort(key=lambda item: (item.due_date, item.counterparty, item.reference))

    def totals(side: Side) -> SideTotals:
        by_kind = Counter[str]()
        for line in lines:
            if line.side is side:
                by_kind[line.kind] += line.amount_cents
        return SideTotals(
            opening_cents=opening[side],
            movements=Movements(**by_kind),
            closing_cents=sum(item.amount_cents for item in left if item.side is side),
            on_account_cents=on_account(firm, side, postings, entered, period),
        )

    both = StatementTotals(payable=totals(Side.PAYABLE), receivable=totals(Side.RECEIVABLE))
    return both, lines, left


def _came_back(postings: Iterable[Booked]) -> Counter[tuple[int | None, str]]:
    """By operation and invoice."""
    found = Counter[tuple[int | None, str]]()
    for p in postings:
        if p.kind in REDIRECT_CHANGES and p.reference:
            found[in_order(p.reference)[0], p.item] += p.cents * (1 if p.debit in DEBTS else -1)
    return found


def _net_superseded(moved: Counter[_Key]) -> None:
    """Cash that takes the place of an inferred payment only gives it another date."""
    kind, words = _LINES[Kind.PAYMENT]
    for key in [key for key in moved if key.words == described(Kind.SUPERSEDED)]:
        if (paid := key._replace(kind=kind, words=words)) in moved:
            moved[paid] += moved.pop(key)


def _line(
    key: _Key,
    posting: Booked,
    other: str,
    cents: int,
    start_date: IsoDate,
    operation: int | None,
    came_back: int,
) -> StatementLine:
    cash = posting.kind in CASH_KINDS
    return StatementLine(
        day=posting.day,
        value_date=posting.value_date,
        late=is_late(posting.day, posting.value_date, start_date),
        event=key.seq,
        kind=key.kind,
        description=key.words,
        document=key.document,
        reference=key.item,
        side=key.side,
        counterparty=other,
        amount_cents=cents,
        operation=operation,
        bank_reference=posting.reference if cash else None,
        credit_note=None if cash or posting.kind in REDIRECT_CHANGES else posting.reference,
        reversed_cents=came_back,
    )


def with_holds(items: Sequence[StatementItem], today: Iterable[OpenItem]) -> list[StatementItem]:
    """Of what was open at the period's end, how much is not to be paid now."""
    held = {(each.document, each.name): each for each in today if each.pay < each.unpaid}

    def marked(item: StatementItem) -> StatementItem:
        now, most = held[item.document, item.reference], max(0, item.amount_cents)
        return replace(
            item,
            at_bank_cents=(in_transit := min(most, now.in_transit)),
            held_cents=min(most - in_transit, now.held),
            claimed_cents=min(most, now.claimed),
        )

    return [marked(item) if (item.document, item.reference) in held else item for item in items]


def if_redirects_fail(
    uow: UnitOfWork, firm: str, passed: Sequence[PassedOn]
) -> list[ContingentItem]:
    recalls = uow.settings.instruction_expiry_days is not None
    uow.load(read := [invoice.uid for invoice in passed if recalls or invoice.cents is None])
    uow.load_redirects(uow.invoices[uid] for uid in read)

    def others(uid: str) -> list[InstructionAccount]:
        # A payer or a payee has the instruction itself among its open items.
        return [i for i in uow.redirects(uow.invoices[uid]) if not i.is_for(firm)]

    def undischarged(uid: str) -> int:
        return sum(i.undischarged(i.discharge) for i in others(uid))

    def recallable(uid: str) -> list[str]:
        return [i.id for i in others(uid) if may_be_recalled(i, uow.settings, uow.today)]

    items = [
        ContingentItem(
            document=Document.INVOICE,
            reference=invoice.uid,
            side=Side.PAYABLE if invoice.debtor == firm else Side.RECEIVABLE,
            counterparty=invoice.creditor if invoice.debtor == firm else invoice.debtor,
            due_date=invoice.due,
            amount_cents=cents,
            recallable=recallable(invoice.uid) if recalls else [],
        )
        for invoice in passed
        if (cents := undischarged(invoice.uid) if invoice.cents is None else invoice.cents)
    ]
    return sorted(items, key=lambda item: (item.due_date, item.counterparty, item.reference))
