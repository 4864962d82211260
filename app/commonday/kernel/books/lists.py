"""What a list of invoices tells the ledger: new debts, and news of those that it has."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from msgspec import Struct

from commonday.kernel.books import invoice as life
from commonday.kernel.books.invoice_account import (
    InvoiceAccount,
    InvoiceBalance,
    Standing,
    posting,
    voice,
)
from commonday.kernel.events import Actor, InvoiceAction, InvoiceChanged, InvoiceRecorded, Stage
from commonday.kernel.invoice import Day, Details, Invoice, iso
from commonday.kernel.refusals import NoRoomError

FROM_STATUS = "status in a batch"


class UnbookedPayment(Struct, frozen=True, kw_only=True):
    """A list says that this much more is paid, and the invoice has no room for it."""

    uid: str
    amount_cents: int
    message: str


class Twin(Struct, frozen=True, kw_only=True):
    """An invoice with another's parties, amount and dates."""

    uid: str
    same_as: str


def record(
    invoices: Sequence[Invoice], details: Sequence[Details], by: Actor, today: Day
) -> Iterator[InvoiceRecorded | InvoiceChanged]:
    """Each new invoice, and then what its row says has become of it."""
    for new, row in zip(invoices, details, strict=True):
        yield InvoiceRecorded(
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
        )
        if row.paid_cents or row.disputed:
            yield from _opening_state(new, row, by, today)


def _opening_state(new: Invoice, row: Details, by: Actor, today: Day) -> Iterator[InvoiceChanged]:
    change = partial(
        InvoiceChanged,
        uid=new.uid,
        debtor=new.debtor,
        creditor=new.creditor,
        day=life.booking_date(new.issued, today),
        unconfirmed=by == new.creditor,
        by=by,
        reference=FROM_STATUS,
    )
    if row.paid_cents:
        stage = Stage.REQUESTED if by == new.debtor else Stage.DONE
        yield change(action=InvoiceAction.PAYMENT, stage=stage, amount_cents=row.paid_cents)
    if row.disputed:
        yield change(action=InvoiceAction.DISPUTE, stage=Stage.DONE)


def confirms(invoice: InvoiceBalance, by: Actor) -> bool:
    """The debtor's own copy is its confirmation."""
    return invoice.standing is Standing.AWAITING and by != invoice.creditor


def has_news(invoice: InvoiceBalance, row: Details) -> bool:
    # The sender's books may count what was set off as paid, so only more than that is news.
    paid, disputed = row.paid_cents > invoice.settled, row.disputed and not invoice.disputed_by
    return (paid or disputed) and not invoice.ended


def follow_copy(
    invoice: InvoiceAccount, row: Details, by: Actor, today: Day
) -> tuple[life.Events, UnbookedPayment | None]:
    """Catch up with a later copy of a stored invoice. The same copy again adds nothing."""
    events, unbooked = [], None
    if confirms(invoice, by):
        events = life.confirm(invoice, by, today)
        invoice = invoice.posted(posting(events[0]))
    if not has_news(invoice, row):
        return events, None
    # A debtor's list goes on showing what it has claimed, whatever the answer was.
    claimed = invoice.held + invoice.correspondence.declined_cents if by == invoice.debtor else 0
    if (cents := min(row.paid_cents - invoice.settled, invoice.residual) - claimed) > 0:
        try:
            events += life.pay(invoice, cents, by, today)
        except NoRoomError as refusal:
            unbooked = UnbookedPayment(uid=invoice.uid, amount_cents=cents, message=str(refusal))
    if (
        row.disputed
        and voice(by, invoice.debtor) not in invoice.disputed_by
        and not invoice.correspondence.said(InvoiceAction.DISPUTE, FROM_STATUS, by)
    ):
        events += life.dispute(invoice, by, today, FROM_STATUS)
    return events, unbooked


def twins(earlier: Iterable[Invoice], new: Iterable[Invoice]) -> list[Twin]:
    first = {(i.debtor, i.creditor, i.cents, i.issued, i.due): i.uid for i in earlier}
    return [
        Twin(uid=i.uid, same_as=twin)
        for i in new
        if (twin := first.setdefault((i.debtor, i.creditor, i.cents, i.issued, i.due), i.uid))
        != i.uid
    ]
