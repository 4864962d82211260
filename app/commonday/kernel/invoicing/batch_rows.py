"""What a list of invoices tells the ledger: new debts, and news of those that it has."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count

from msgspec import Struct

from commonday.kernel.events import (
    Actor,
    Basis,
    InvoiceAction,
    InvoiceChanged,
    InvoiceRecorded,
    Listed,
    Origin,
    ReportedBalance,
    Stage,
    labels,
)
from commonday.kernel.invoice import Day, Details, Invoice, iso
from commonday.kernel.ledger import invoice_commands
from commonday.kernel.ledger.invoice_account import InvoiceAccount, InvoiceBalance
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, party_role
from commonday.kernel.network import write_downs


class Known(InvoiceBalance, frozen=True, kw_only=True):
    """Enough of a stored invoice to tell, for most rows, that they say nothing new."""

    first_due: Day
    cleared: int
    """What operations took of it, less what came back."""
    redirected: bool
    copied: bool
    """Whether a side has a copy of its own."""

    @property
    def recorded(self) -> Invoice:
        dates = self.issued, self.first_due
        return Invoice(self.uid, self.debtor, self.creditor, self.amount, *dates, self.validated)

    def as_listed(self, row: Invoice) -> Invoice:
        return Invoice(self.uid, self.debtor, self.creditor, row.cents, self.issued, row.due)

    def may_be_void(self, row: Invoice) -> bool:
        return (self.failed or not self.residual) and (self.ended or row != self.recorded)

    def agrees_with(self, balance: int) -> bool:
        booked = self.residual + self.cleared, None if self.redirected else self.residual
        return balance in booked and not self.review_held


class Twin(Struct, frozen=True, kw_only=True):
    """An invoice with another's parties, amount and dates."""

    uid: str
    same_as: str


def record(
    invoices: Sequence[Invoice],
    details: Sequence[Details],
    by: Actor,
    today: Day,
    replacing: Mapping[str, str] | None = None,
    whose: str | None = None,
) -> Iterator[InvoiceRecorded | InvoiceChanged]:
    """Each new invoice, and then what its row says has become of it.

    If the rows are one firm's open items, the latter is that firm's word, whoever sent them.
    """
    for new, row in zip(invoices, details, strict=True):
        yield recorded(new, row, by, replacing.get(new.uid) if replacing else None)
        if row.paid_cents or row.disputed or row.balance_cents is not None:
            yield from opening_state(new, row, whose or by, by == new.creditor, today)


def recorded(new: Invoice, row: Details, by: Actor, replaces: str | None) -> InvoiceRecorded:
    return InvoiceRecorded(
        uid=new.uid,
        debtor=new.debtor,
        creditor=new.creditor,
        amount_cents=new.cents,
        issue_date=iso(new.issued),
        due_date=iso(new.due),
        validated=new.validated,
        by=by,
        number=row.number,
        status=row.status,
        source=row.source,
        fingerprint=row.fingerprint,
        cohort=row.cohort,
        replaces=replaces,
        terms=row.terms and row.terms.without_holds.or_none(),
        opening=row.listed if row.opening else None,
        balance_on=row.listed if row.total_cents is None else None,
    )


def shows_payment(new: Invoice, row: Details) -> bool:
    return row.paid_cents > 0 or (row.balance_cents is not None and row.balance_cents < new.cents)


def shown_open(amount: int, row: Details) -> int:
    """Nothing, if the row doesn't say."""
    if row.balance_cents is not None:
        return row.balance_cents
    return amount - row.paid_cents if row.status else 0


def opening_state(
    new: Invoice, row: Details, by: Actor, unconfirmed: bool, today: Day
) -> Iterator[InvoiceChanged]:
    change = partial(
        InvoiceChanged,
        uid=new.uid,
        debtor=new.debtor,
        creditor=new.creditor,
        day=invoice_commands.booking_date(new.issued, today),
        unconfirmed=unconfirmed,
        by=by,
        reference=labels.STATUS,
        origin=Origin.STATUS,
    )
    cents, basis = row.paid_cents, Basis.PAID
    if row.balance_cents is not None and cents < new.cents:
        cents, basis = new.cents - row.balance_cents, Basis.BALANCE
    if cents > 0:
        stage = Stage.REQUESTED if by == new.debtor else Stage.DONE
        paid = partial(change, inferred=basis, as_of=row.listed)
        yield paid(action=InvoiceAction.PAYMENT, stage=stage, amount_cents=cents)
    if row.disputed:
        yield change(action=InvoiceAction.DISPUTE, stage=Stage.DONE)


def place_of(uow: UnitOfWork, row: Invoice, details: Details, by: Actor) -> tuple[str, str | None]:
    """For a row under an ended invoice's uid: the uid that it has or gets, and what it replaces."""
    *earlier, last = uow.generations(row.uid)
    whole = details.total_cents is not None or details.balance_cents is None
    for known in (last, *reversed(earlier)):
        if (
            (known.pair, known.issued) == ((row.debtor, row.creditor), row.issued)
            and (row.cents in (0, known.amount) or not (whole or known.void))
            and (row.due in (known.due, *known.earlier_dues) or not known.void)
            and not (known.withdrawn or (known.copy and last.withdrawn))
            and not (known is last and _books_what_it_rejected(known, details, by))
        ):
            return last.uid if known.copy else known.uid, None
    if not (last.void and last.is_for(by)) or details.cancelled:
        return last.uid, None
    return next_uid(uow, row.uid), last.uid


def _books_what_it_rejected(invoice: InvoiceAccount, row: Details, by: Actor) -> bool:
    """As when the goods have come since."""
    if invoice.confirmation is not ConfirmationStatus.REJECTED or row.cancelled or invoice.copy:
        return False
    ends = (t for t in invoice.allocations.each if t.inferred is Basis.CANCELLED)
    return by == invoice.debtor and any(by in end.said_by for end in ends)


def next_uid(uow: UnitOfWork, uid: str) -> str:
    names = (f"{uid}~{n}" for n in count(len(uow.generations(uid)) + 1))
    return next(name for name in names if not uow.generations(name))


def states_anew(invoice: InvoiceBalance, by: Actor) -> bool:
    """The debtor's own copy is its confirmation, and the creditor's is its word too."""
    return (
        not invoice.ended
        and not invoice.was_stated_by(by)
        and (by is not None or len(invoice.stated_by) == 1)
    )


def has_news(invoice: Known, row: Details, by: Actor) -> bool:
    if invoice.ended:
        return False
    paid = row.paid_cents and not (row.paid_cents == invoice.amount and invoice.agrees_with(0))
    balance = row.balance_cents is not None and not invoice.agrees_with(row.balance_cents)
    return bool(paid) or balance or row.disputed or states_anew(invoice, by)


def load(uow: UnitOfWork, uids: Iterable[str]) -> list[InvoiceAccount]:
    """All that reading these invoices' figures needs, at once."""
    uow.load(uids := list(uids))
    uow.load_redirects(invoices := [uow.invoices[uid] for uid in uids])
    uow.load_breaks(invoice.pair for invoice in invoices)
    uow.load_resolved(uids)
    return invoices


def follow_copy(uow: UnitOfWork, uid: str, row: Details, by: Actor) -> None:
    """Catch up with a later copy of a stored invoice. The same copy again adds nothing."""
    state_row(uow, uid, row.invoiced_cents or row.total_cents, by)
    follow_balances(uow, uid, row, by)


def follow_balances(
    uow: UnitOfWork, uid: str, row: Details, by: Actor, or_none: bool = False
) -> None:
    """`or_none` if a row with no amount paid says that nothing is."""
    if row.paid_cents or (or_none and row.balance_cents is None):
        show(uow, uid, ReportedBalance(by=by, paid_cents=row.paid_cents))
    elif row.balance_cents is not None:
        show(uow, uid, ReportedBalance(by=by, balance_cents=row.balance_cents))
    if row.disputed:
        dispute(uow, uid, by)


def state_row(uow: UnitOfWork, uid: str, shown: int | None, by: Actor) -> None:
    """A row confirms no more than the amount that it shows, if it shows another. Or else the
    creditor would have the rest on its own word, by taking back a payment or a credit."""
    invoice = uow.invoice(uid)
    short = shown is not None and shown < invoice.amount
    if not (short and invoice.confirmation is ConfirmationStatus.AWAITING):
        state(uow, uid, by)


def state(uow: UnitOfWork, uid: str, by: Actor) -> None:
    if states_anew(invoice := uow.invoice(uid), by):
        say = (
            invoice_commands.confirm
            if invoice.confirmation is ConfirmationStatus.AWAITING
            else invoice_commands.acknowledge
        )
        uow.post(*say(invoice, by, uow.today))


def dispute(uow: UnitOfWork, uid: str, by: Actor) -> None:
    invoice = uow.invoice(uid)
    if party_role(by, invoice.debtor) not in invoice.disputed_by:
        uow.post(*invoice_commands.from_status(invoice_commands.dispute(invoice, by, uow.today)))


def listed(uow: UnitOfWork, uid: str, figure: ReportedBalance) -> Listed:
    paid = figure.balance_cents is None
    cents = max(0, uow.invoice(uid).amount - (figure.paid_cents or 0))
    as_of = figure.as_of or iso(uow.today)
    return Listed(cents=figure.balance_cents or cents * paid, as_of=as_of, event=uow.seq, paid=paid)


def show(uow: UnitOfWork, uid: str, figure: ReportedBalance) -> None:
    """One row's balance, or its amount paid, goes to the partner account."""
    if not (invoice := uow.invoice(uid)).ended:
        said = ReportedBalance(by=figure.by, invoices={uid: listed(uow, uid, figure)})
        write_downs.report(uow, invoice.pair, said)


def twins(
    earlier: Iterable[Invoice], new: Iterable[Invoice], replacing: Mapping[str, str]
) -> list[Twin]:
    first = {(i.debtor, i.creditor, i.cents, i.issued, i.due): i.uid for i in earlier}
    return [
        Twin(uid=i.uid, same_as=twin)
        for i in new
        if (twin := first.setdefault((i.debtor, i.creditor, i.cents, i.issued, i.due), i.uid))
        not in (i.uid, replacing.get(i.uid))
    ]
