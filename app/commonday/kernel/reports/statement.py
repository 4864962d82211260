"""A firm's statement for a period, which reconciles from its opening to its closing balance."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum

from msgspec import Struct, field
from msgspec.structs import replace

from commonday.kernel.events import Side
from commonday.kernel.ledger.movements import REDIRECTED, SET_OFF, Movement, MovementKind
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate
from commonday.kernel.settings import Discharge


class Document(StrEnum):
    INVOICE = "invoice"
    INSTRUCTION = "instruction"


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


class Debt(Struct, frozen=True, kw_only=True):
    """An invoice or an instruction, with each movement of money up to the period's end."""

    document: Document
    reference: str
    owing: str
    owed: str
    seq: int
    booked: IsoDate
    due: IsoDate
    amount: int
    movements: list[Movement]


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
    event: int
    kind: LineKind
    document: Document
    reference: str
    side: Side
    counterparty: str
    amount_cents: int
    """What it added to that side's balance."""
    operation: int | None


class StatementItem(Struct, frozen=True, kw_only=True, gc=False):
    document: Document
    reference: str
    side: Side
    counterparty: str
    due_date: IsoDate
    amount_cents: int
    held_cents: int = 0
    """Of an instruction: what is held today, and should not be paid."""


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


class SideTotals(Struct, frozen=True, kw_only=True):
    opening_cents: int
    movements: Movements
    closing_cents: int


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
    totals: StatementTotals
    lines: list[StatementLine]
    open_items: list[StatementItem]
    """What is left to pay and to receive at the period's end."""
    if_redirects_fail: list[StatementItem]
    """What would come back to the firm's invoices, as things stand today."""


def reconcile(
    firm: str, debts: Iterable[Debt], start: IsoDate | None, operations: Mapping[int, int]
) -> tuple[StatementTotals, list[StatementLine], list[StatementItem]]:
    """`operations` gives the id of the operation at a place in the log."""
    opening, lines, left = Counter[Side](), [], []
    for debt in debts:
        side = Side.PAYABLE if debt.owing == firm else Side.RECEIVABLE
        counterparty = debt.owed if debt.owing == firm else debt.owing
        steps = [(debt.seq, debt.booked, LineKind(debt.document), debt.amount)]
        # What a creditor noted before the debtor confirmed enters the books with the invoice.
        steps += [
            (
                move.seq,
                max(move.day, debt.booked),
                _line_kind(move.kind, debt.document),
                -move.taken,
            )
            for move in debt.movements
        ]
        for seq, day, kind, cents in steps:
            if start and day < start:
                opening[side] += cents
                continue
            lines.append(
                StatementLine(
                    day=day,
                    event=seq,
                    kind=kind,
                    document=debt.document,
                    reference=debt.reference,
                    side=side,
                    counterparty=counterparty,
                    amount_cents=cents,
                    operation=operations.get(seq),
                )
            )
        if balance := sum(cents for *_, cents in steps):
            left.append(
                StatementItem(
                    document=debt.document,
                    reference=debt.reference,
                    side=side,
                    counterparty=counterparty,
                    due_date=debt.due,
                    amount_cents=balance,
                )
            )
    lines.sort(key=lambda line: (line.day, line.event, line.side, line.reference))
    left.sort(key=lambda item: (item.due_date, item.counterparty, item.reference))

    def totals(side: Side) -> SideTotals:
        moved = Counter[str]()
        for line in lines:
            if line.side is side:
                moved[line.kind] += line.amount_cents
        closing = sum(item.amount_cents for item in left if item.side is side)
        return SideTotals(
            opening_cents=opening[side], movements=Movements(**moved), closing_cents=closing
        )

    both = StatementTotals(payable=totals(Side.PAYABLE), receivable=totals(Side.RECEIVABLE))
    return both, lines, left


def _line_kind(kind: MovementKind, document: Document) -> LineKind:
    if kind is MovementKind.REINSTATED:
        return LineKind.REDIRECTED if document is Document.INVOICE else LineKind.INSTRUCTION
    return _LINE_KINDS.get(kind) or LineKind(kind)


_LINE_KINDS = {
    **dict.fromkeys(SET_OFF, LineKind.SET_OFF),
    **dict.fromkeys(REDIRECTED, LineKind.REDIRECTED),
    MovementKind.INFERRED: LineKind.PAYMENT,
    MovementKind.CREDIT_REVERSAL: LineKind.WRITE_OFF,
}


def withheld(uow: UnitOfWork, ids: Sequence[str]) -> dict[str, int]:
    uow.load(ids=ids)
    uow.load_legs(orders := [uow.instructions[name] for name in ids])
    return {order.id: uow.withheld(order) for order in orders}


def with_holds(uow: UnitOfWork, items: Sequence[StatementItem]) -> list[StatementItem]:
    held = withheld(uow, [i.reference for i in items if i.document is Document.INSTRUCTION])
    return [
        replace(item, held_cents=min(item.amount_cents, held[item.reference]))
        if item.document is Document.INSTRUCTION
        else item
        for item in items
    ]


def if_redirects_fail(
    uow: UnitOfWork, firm: str, passed: Sequence[PassedOn]
) -> list[StatementItem]:
    uow.load(unsure := [invoice.uid for invoice in passed if invoice.cents is None])
    uow.load_redirects(uow.invoices[uid] for uid in unsure)

    def undischarged(uid: str) -> int:
        # A payer or a payee has the instruction itself among its open items.
        others = (i for i in uow.redirects(uow.invoices[uid]) if not i.is_for(firm))
        return sum(i.undischarged(i.discharge) for i in others)

    items = [
        StatementItem(
            document=Document.INVOICE,
            reference=invoice.uid,
            side=Side.PAYABLE if invoice.debtor == firm else Side.RECEIVABLE,
            counterparty=invoice.creditor if invoice.debtor == firm else invoice.debtor,
            due_date=invoice.due,
            amount_cents=cents,
        )
        for invoice in passed
        if (cents := undischarged(invoice.uid) if invoice.cents is None else invoice.cents)
    ]
    return sorted(items, key=lambda item: (item.due_date, item.counterparty, item.reference))
