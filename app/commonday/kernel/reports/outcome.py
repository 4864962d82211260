"""What some events did to the debts that a caller can see. It is read off their effects."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.instruction_account import InstructionBalance
from commonday.kernel.ledger.invoice_account import InvoiceBalance, filed
from commonday.kernel.ledger.movements import MovementKind
from commonday.kernel.ledger.postings import Account, Document
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.updates import Effects
from commonday.kernel.moments import IsoDate


class Written(Struct, frozen=True, gc=False):
    seq: int
    event: ev.Event
    effects: Effects | None


class Moves(Struct, gc=False):
    """The sum of what happened to one debt."""

    steps: list[MovementKind] = []
    taken: int = 0
    held: int = 0
    filed: int = 0
    """What entered a payment file. Of an invoice, that is also held."""
    due: IsoDate | None = None
    new: bool = False
    unwound: bool = False
    """Whether a redirect came back to it, to make room for money or a credit."""

    def note(self, step: MovementKind | None) -> None:
        if step and step not in self.steps:
            self.steps.append(step)


class DebtChange(Struct, frozen=True, gc=False):
    document: Document
    name: str
    debtor: str
    creditor: str
    left: int
    """Afterwards."""
    moves: Moves
    claimed: int = 0
    """What is now reported as paid, or otherwise reserved. It may be more than is left."""


class Outcome(Struct, frozen=True, kw_only=True):
    debts: list[DebtChange] = []
    new_invoices: int = 0
    """Those that firms stated. They are counted, since a file may bring very many."""
    new_cents: int = 0
    on_account: list[tuple[Pair, int]] = []
    """By how much each pair's money that pays no debt has grown."""
    opened: list[tuple[ev.BreakKind, int]] = []
    closed: int = 0
    """Breaks."""
    stay_unwound: bool = False
    """Whether money is taken back that had undone a redirect, which doesn't come back with it."""


class Tally:
    def __init__(self, written: Iterable[Written]) -> None:
        self.invoices: dict[str, Moves] = {}
        self.instructions: dict[str, Moves] = {}
        self._new: list[ev.InvoiceRecorded] = []
        self._on_account = Counter[Pair]()
        self._opened: dict[int, ev.Difference] = {}
        self._closed: list[ev.BreakClosed] = []
        for each in written:
            self._add_event(each)
            if each.effects:
                self._add_effects(each.effects)

    def _add_effects(self, effects: Effects) -> None:
        for uid, update in effects.invoices.items():
            moves = self.invoices.setdefault(uid, Moves())
            moves.note(update.movement)
            moves.taken += update.taken
            moves.held += update.held + update.review_held
            moves.due = iso(update.due) if update.due else moves.due
        for name, change in effects.instructions.items():
            moves = self.instructions.setdefault(name, Moves())
            moves.note(change.movement)
            moves.taken += change.paid + change.reversed
            moves.held += change.claimed + change.review_held
        for posting in effects.postings:
            pair = posting.item.debtor, posting.item.creditor
            self._on_account[pair] -= posting.on(Account.ON_ACCOUNT, Account.OVERPAID)

    def _add_event(self, written: Written) -> None:
        match event := written.event:
            case ev.InvoiceRecorded() if event.origin:
                self.invoices[event.uid] = Moves([MovementKind.RECORDED], new=True)
            case ev.InvoiceRecorded():
                self._new.append(event)
            case ev.InstructionReversed() if event.unwound:
                for source in event.restored:
                    self.invoices.setdefault(source.uid, Moves()).unwound = True
            case ev.OperationExecuted():
                for order in event.instructions:
                    self.instructions[order.id] = Moves([MovementKind.RECORDED], new=True)
                # The bulk path has no effects.
                for part in () if written.effects else (f for g in event.legs for f in g.fragments):
                    moves = self.invoices.setdefault(part.uid, Moves())
                    moves.note(MovementKind(event.kind))
                    moves.taken += part.amount_cents
            case ev.PaymentFileIssued() | ev.PaymentFileVoided() | ev.PaymentFileRejected():
                sign = 1 if isinstance(event, ev.PaymentFileIssued) else -1
                for uid in event.invoices:
                    self.invoices.setdefault(uid, Moves()).filed += filed(event, uid)
                for name, cents in event.amounts.items():
                    self.instructions.setdefault(name, Moves()).filed += sign * cents
            case ev.BreakStated() if event.id == written.seq or event.id in self._opened:
                self._opened[event.id] = event.difference
            case ev.BreakClosed() if not (self._opened.pop(event.id, None) or event.timing):
                self._closed.append(event)

    def _debts(
        self, invoices: Iterable[InvoiceBalance], orders: Mapping[str, InstructionBalance]
    ) -> Iterator[DebtChange]:
        for each in invoices:
            left, moves = 0 if each.ended else each.residual, self.invoices[each.uid]
            yield DebtChange(
                Document.INVOICE,
                each.uid,
                *each.pair,
                left,
                moves,
                each.held,
            )
        for name, moves in self.instructions.items():
            order = orders[name]
            yield DebtChange(
                Document.INSTRUCTION, name, *order.pair, order.unpaid, moves, order.claimed
            )

    def outcome(
        self,
        invoices: Iterable[InvoiceBalance],
        orders: Mapping[str, InstructionBalance],
        by: ev.Actor,
    ) -> Outcome:
        """Given those debts as they now stand. A firm is told nothing of strangers'."""

        def own(firms: Iterable[str]) -> bool:
            return by is None or by in firms

        new = [each for each in self._new if own((each.debtor, each.creditor))]
        debts = (each for each in self._debts(invoices, orders) if each.moves != Moves())
        asked = (each for each in self._opened.values() if own(each.firms) and not each.due)
        return Outcome(
            debts=[each for each in debts if own((each.debtor, each.creditor))],
            new_invoices=len(new),
            new_cents=sum(each.amount_cents for each in new),
            on_account=[each for each in self._on_account.items() if each[1] and own(each[0])],
            opened=[(each.kind, each.amount_cents) for each in asked],
            closed=sum(own(each.firms) for each in self._closed),
        )
