"""The life of an invoice and of an instruction."""

from enum import StrEnum

from commonday.kernel.events.common import Actor, Event, Origin, Part
from commonday.kernel.moments import IsoDate
from commonday.kernel.terms import PaymentTerms


class Stage(StrEnum):
    """A change that needs the other party's word is requested, and then done or declined."""

    DONE = "done"
    REQUESTED = "requested"
    DECLINED = "declined"


class InvoiceAction(StrEnum):
    CONFIRM = "confirm"
    REJECT = "reject"
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    CANCEL = "cancel"
    DISPUTE = "dispute"
    RELEASE = "release"
    RESCHEDULE = "reschedule"
    WRITE_OFF = "write_off"
    ACKNOWLEDGE = "acknowledge"
    """A further party says what the ledger has already: the invoice, or one of its payments."""
    PAYMENT_REVERSAL = "payment_reversal"
    CREDIT_REVERSAL = "credit_reversal"
    REFUND = "refund"
    COPY = "copy"
    """One side states the invoice as its own books have it."""
    WITHHOLD = "withhold"
    """From here on, its terms or a dispute about a part hold this amount."""
    WRITE_BACK = "write_back"
    """A small overpayment stays with the payee."""
    WRITE_BACK_REVERSAL = "write_back_reversal"


class InstructionAction(StrEnum):
    PAYMENT = "payment"
    FINALIZE = "finalize"
    FAIL = "fail"
    RECALL = "recall"
    """Only a command. The log has the reversal."""
    ACKNOWLEDGE = "acknowledge"
    PAYMENT_REVERSAL = "payment_reversal"
    REFUND = "refund"


class Basis(StrEnum):
    """What a list showed, from which a payment or a credit was inferred."""

    PAID = "paid"
    BALANCE = "balance"
    CANCELLED = "cancelled"


class InvoiceRecorded(Event, frozen=True, kw_only=True):
    type_name = "invoice.recorded"
    uid: str
    debtor: str
    creditor: str
    amount_cents: int
    issue_date: IsoDate
    due_date: IsoDate
    validated: bool = True
    by: Actor = None
    """The firm that said so. Absent for an operator, whose word stands for both."""
    number: str | None = None
    status: str | None = None
    source: str | None = None
    fingerprint: str | None = None
    cohort: str | None = None
    replaces: str | None = None
    """The uid of the cancelled or rejected invoice whose number or place it takes."""
    corrects: str | None = None
    """The uid that the invoice which it corrects would have, if that has not come."""
    origin: Origin | None = None
    terms: PaymentTerms | None = None
    opening: IsoDate | None = None
    """The date of the firm's first list of open items, if that brought it."""
    balance_on: IsoDate | None = None
    """If its amount is only what a list had open on this date."""


class InvoiceCopy(Part, frozen=True, kw_only=True):
    """An invoice as one side has it."""

    amount_cents: int
    issue_date: IsoDate
    due_date: IsoDate
    terms: PaymentTerms | None = None


class Share(Part, frozen=True, kw_only=True):
    """A part of an earlier event's amount."""

    event: int
    amount_cents: int


class _Change(Part, frozen=True, kw_only=True):
    day: IsoDate
    stage: Stage
    amount_cents: int = 0
    request: int = 0
    """The request that this answers."""
    by: Actor = None
    reference: str | None = None
    fact: bool = False
    """It was recorded though it didn't fit: it may take, or claim, more than was free."""
    excess_cents: int = 0
    """The part of the amount that the debt had no room for, or that a reversal doesn't restore."""
    from_excess: bool = False
    """It is no new money, but earlier excess that has now found room."""
    replaces: tuple[Share, ...] = ()
    """Earlier payments or credits with no identity that are this same money."""
    of: int = 0
    """The payment or credit that this reverses or acknowledges."""
    superseded: bool = False
    """A claim or a payment ends because better evidence takes its place, not for being false."""
    files: tuple[Share, ...] = ()
    """The payment files whose transfers this payment is, or that its reversal leaves unpaid."""
    presumed: bool = False
    """The payment didn't name those files."""
    origin: Origin | None = None
    value_date: IsoDate | None = None
    """A credit note's own date, if that is not `day`."""
    unnamed: bool = False
    """The payment didn't name this debt, so later evidence may move it to another."""
    as_of: IsoDate | None = None
    """The date of the list of open items that implied it."""


class InvoiceChanged(Event, _Change, frozen=True, kw_only=True):
    type_name = "invoice.changed"
    uid: str
    debtor: str
    creditor: str
    action: InvoiceAction
    due_date: IsoDate | None = None
    unconfirmed: bool = False
    """Whether the invoice still waited for its debtor, and so counted in no total."""
    inferred: Basis | None = None
    batch: str | None = None
    """The batch whose withdrawal ends the invoice."""
    misread: bool = False
    """It ends as no debt, so the same row may come again as one."""
    same_as: str | None = None
    """It ends as a second copy of this invoice."""
    copy: InvoiceCopy | None = None


class InstructionChanged(Event, _Change, frozen=True, kw_only=True):
    type_name = "instruction.changed"
    id: str
    payer: str
    payee: str
    legs: int
    action: InstructionAction
    final_cents: int = 0
    """How much of a reversed payment was final."""


class Source(Part, frozen=True, kw_only=True):
    """The invoice behind an instruction, on one leg."""

    uid: str
    debtor: str
    creditor: str


class ReversalCause(StrEnum):
    """Why an instruction was reversed, where neither its payee nor its bank said that it failed."""

    EXPIRED = "expired"
    RECALLED = "recalled"
    INSOLVENCY = "insolvency"


class InstructionReversed(Event, frozen=True, kw_only=True):
    """`amount_cents` goes back to each source invoice."""

    type_name = "instruction.reversed"
    id: str
    day: IsoDate
    amount_cents: int
    restored: list[Source]
    returned_cents: int = 0
    by: Actor = None
    reference: str | None = None
    unwound: bool = False
    """Nothing failed: one of the invoices was paid or credited while this was still a plan."""
    cause: ReversalCause | None = None


class InstructionSetOff(Event, frozen=True, kw_only=True):
    """Under novation: an overdue instruction, and one debt of its payee's to its payer."""

    type_name = "instruction.set_off"
    id: str
    day: IsoDate
    payer: str
    payee: str
    amount_cents: int
    invoice: str | None = None
    """That debt is this or the next."""
    instruction: str | None = None

    @property
    def debts(self) -> tuple[list[str], list[str]]:
        """Uids, and instructions' ids."""
        return [*filter(None, [self.invoice])], [*filter(None, [self.id, self.instruction])]


class InstructionReinstated(Event, frozen=True, kw_only=True):
    """Money came after a reversal: `amount_cents` leaves each source invoice again."""

    type_name = "instruction.reinstated"
    id: str
    day: IsoDate
    amount_cents: int
    sources: list[Source]


class InstructionAwaited(Event, frozen=True, kw_only=True):
    """So much of what was reversed may yet be paid, and is held on each source invoice."""

    type_name = "instruction.awaited"
    id: str
    amount_cents: int
    released_cents: int
    """What was held for it until now."""
    invoices: list[str]
    listed: bool = False
    """It is held because a list or a bank entry of its payer or payee suggests that it is paid."""
