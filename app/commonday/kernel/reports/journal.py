"""What clearing did to one firm's debts, as balanced entries in its own accounts.

Cash and credit notes are left out, since the firm books those from its bank and its own documents.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import StrEnum

from msgspec import Struct, field

from commonday.kernel import events as ev
from commonday.kernel.events import Side
from commonday.kernel.ledger.instruction_account import InstructionAccount, Settling, posting
from commonday.kernel.merging import Merged, lineage
from commonday.kernel.moments import IsoDate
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
    kind: EntryKind
    operation: int
    lines: list[JournalLine]


class Journal(Struct, frozen=True, kw_only=True):
    ledger: str
    currency: str
    firm: str
    start: IsoDate | None = field(name="from")
    end: IsoDate | None = field(name="to")
    cleared_through: IsoDate | None
    """A later day may still gain entries."""
    entries: list[JournalEntry]


class Lessened(Struct, frozen=True):
    """By how much one of the firm's debts or claims falls."""

    side: Side
    counterparty: str
    invoice: str | None
    instruction: str | None
    cents: int


class Step(Struct, frozen=True):
    seq: int
    id: str
    day: IsoDate
    kind: EntryKind
    operation: int
    parts: list[Lessened]


def _own(firm: str, debtor: str, creditor: str) -> Iterator[tuple[Side, str]]:
    """After a merge a firm may be at both ends."""
    if debtor == firm:
        yield Side.PAYABLE, creditor
    if creditor == firm:
        yield Side.RECEIVABLE, debtor


def set_off(firm: str, seq: int, operation: ev.OperationExecuted) -> Step:
    parts = [
        Lessened(side, other, fragment.uid, None, fragment.amount_cents)
        for leg in operation.legs
        for side, other in _own(firm, leg.debtor, leg.creditor)
        for fragment in leg.fragments
    ]
    return Step(seq, str(seq), operation.day, EntryKind.SET_OFF, operation.id, parts)


def booked_at_once(registered: Sequence[ev.Entry[ev.FirmRegistered]], operation: int) -> bool:
    """As the firm booked when the operation was made, so that no entry changes later."""
    then = [entry.event.books_redirects for entry in registered if entry.seq < operation]
    return then[-1:] == [ev.BooksRedirects.AT_ONCE]


def redirects(
    firm: str,
    order: InstructionAccount,
    made_on: IsoDate,
    history: Iterable[tuple[int, Settling]],
    at_once: bool,
) -> Iterator[Step]:
    """Booked when the firm's own books take it: as it is made and reversed, or as it is final."""
    at_once = at_once or order.discharge is Discharge.NOVATION
    amounts = [(order.seq, made_on, order.amount * at_once)]
    for seq, event in history:
        entry = posting(event, order.discharge)
        amounts.append((seq, event.day, -entry.reversed if at_once else entry.final))
    for seq, day, cents in amounts:
        parts = [
            Lessened(side, other, source.uid, None, cents)
            for source in order.sources
            for side, other in _own(firm, source.debtor, source.creditor)
        ]
        parts += [
            Lessened(side, other, None, order.id, -cents) for side, other in _own(firm, *order.pair)
        ]
        if cents:
            kind = EntryKind.REDIRECT if cents > 0 else EntryKind.REVERSAL
            name = f"{seq}-{order.id.partition('-')[2]}" if seq == order.seq else str(seq)
            yield Step(seq, name, day, kind, order.operation, parts)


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


def entries(steps: Sequence[Step], chart: Chart, numbers: Mapping[str, str]) -> list[JournalEntry]:
    def line(part: Lessened) -> JournalLine:
        debit = part.cents if part.side is Side.PAYABLE else -part.cents
        return JournalLine(
            account=chart.account(part.side, part.counterparty) or f"{part.side}s",
            side=part.side,
            counterparty=part.counterparty,
            invoice=part.invoice,
            instruction=part.instruction,
            number=part.instruction or numbers[part.invoice or ""],
            debit_cents=max(0, debit),
            credit_cents=max(0, -debit),
        )

    return [
        JournalEntry(
            id=step.id,
            day=step.day,
            kind=step.kind,
            operation=step.operation,
            lines=sorted(map(line, step.parts), key=lambda each: not each.debit_cents),
        )
        for step in sorted(steps, key=lambda step: step.seq)
    ]
