"""What one event does: its postings, its holds and its changes of state."""

from collections.abc import Iterable
from enum import StrEnum

from msgspec import Struct

from commonday.kernel.events import Actor
from commonday.kernel.invoice import Day
from commonday.kernel.ledger.movements import MovementKind
from commonday.kernel.ledger.postings import DEBTS, Account, Document, Item, Posting, PostingKind


class ConfirmationStatus(StrEnum):
    AWAITING = "awaiting"
    """Only the creditor has stated it, so it counts for nothing yet."""
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    CANCELLED = "cancelled"


class PartyRole(StrEnum):
    """Each can state an invoice, and raise a dispute of its own."""

    DEBTOR = "debtor"
    CREDITOR = "creditor"
    OPERATOR = "operator"


def party_role(by: Actor, debtor: str) -> PartyRole:
    return (
        PartyRole.OPERATOR
        if by is None
        else PartyRole.DEBTOR
        if by == debtor
        else PartyRole.CREDITOR
    )


def first_confirmation(by: Actor, creditor: str) -> ConfirmationStatus:
    """No firm can create another's debt."""
    return ConfirmationStatus.AWAITING if by == creditor else ConfirmationStatus.CONFIRMED


class InvoiceUpdate(Struct, gc=False):
    taken: int = 0
    """Off the residual. Only `Effects.post` sets it."""
    held: int = 0
    review_held: int = 0
    stated: frozenset[PartyRole] = frozenset()
    failed: bool = False
    confirmation: ConfirmationStatus | None = None
    booked: Day | None = None
    due: Day | None = None
    raised: frozenset[PartyRole] = frozenset()
    released: frozenset[PartyRole] = frozenset()
    movement: MovementKind | None = None
    """If the event is a line in the invoice's history."""


class InstructionUpdate(Struct, gc=False):
    paid: int = 0
    """Only `Effects.post` sets this and the next."""
    reversed: int = 0
    final: int = 0
    claimed: int = 0
    review_held: int = 0
    failed: bool = False
    movement: MovementKind | None = None


class Effects:
    """It can change only the debts that it was made for."""

    def __init__(self, day: Day, currency: str, uids: Iterable[str], ids: Iterable[str]) -> None:
        self.day, self.currency = day, currency
        self.postings: list[Posting] = []
        self.invoices = {uid: InvoiceUpdate() for uid in uids} if uids else {}
        self.instructions = {name: InstructionUpdate() for name in ids} if ids else {}
        self.firms: tuple[str, ...] = ()
        """Whose feed has the event."""
        self.realized = 0
        """The PMR that became final."""

    def note(
        self,
        kind: PostingKind,
        item: Item,
        debit: Account,
        credit: Account,
        cents: int,
        value_date: Day,
        reference: str | None = None,
    ) -> Posting:
        """One that leaves the debt's account as it is: it opens the debt, or another undoes it."""
        posting = Posting(kind, item, debit, credit, cents, self.currency, value_date, reference)
        self.postings.append(posting)
        return posting

    def post(
        self,
        kind: PostingKind,
        item: Item,
        debit: Account,
        credit: Account,
        cents: int,
        value_date: Day | None = None,
        reference: str | None = None,
    ) -> None:
        if not cents:
            return
        posting = self.note(kind, item, debit, credit, cents, value_date or self.day, reference)
        if not (taken := -posting.on(*DEBTS)):
            return
        if item.document is Document.INVOICE:
            self.invoices[item.name].taken += taken
        elif Account.CLEARING in (debit, credit) and kind is not PostingKind.SET_OFF:
            self.instructions[item.name].reversed += taken
        else:
            self.instructions[item.name].paid += taken
