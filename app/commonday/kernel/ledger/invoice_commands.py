"""The life of an invoice: confirmation, cancellation, write-off, dispute, a new due date.

No firm can create or enlarge another's debt, or wipe out its own. What needs the other party's
word becomes a request, and holds its amount until it is answered. Money is in `facts`.
"""

from msgspec.structs import replace

from commonday.kernel.events import (
    Actor,
    InvoiceAction,
    InvoiceChanged,
    InvoiceCopy,
    Origin,
    Stage,
    labels,
)
from commonday.kernel.invoice import Day, iso
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.updates import ConfirmationStatus, party_role
from commonday.kernel.messages import Joined, Money, _, dated
from commonday.kernel.refusals import (
    AS_A_FACT,
    AmountExceededError,
    ConflictError,
    ForbiddenError,
    NotFoundError,
    RefusalError,
    Room,
)

Events = list[InvoiceChanged]


def confirm(invoice: InvoiceAccount, by: Actor, today: Day, reference: str | None = None) -> Events:
    _check_awaiting(invoice)
    if by == invoice.creditor:
        raise ForbiddenError(_("Only the debtor or an operator can confirm an invoice."))
    return [change(invoice, InvoiceAction.CONFIRM, by, today, reference, invoice.residual)]


def reject(invoice: InvoiceAccount, by: Actor, today: Day, reference: str | None = None) -> Events:
    _check_awaiting(invoice)
    if invoice.committed:
        check_open_amount(
            invoice,
            invoice.residual,
            _("Answer the claim first.").plainly("Confirm or decline the reported payment first."),
        )
    end = change(invoice, InvoiceAction.REJECT, by, today, reference, invoice.residual)
    return [replace(end, excess_cents=invoice.allocations.applied)]  # it was paid for no debt


def acknowledge(invoice: InvoiceAccount, by: Actor, today: Day) -> Events:
    """A further party states an invoice that counts already."""
    return [change(invoice, InvoiceAction.ACKNOWLEDGE, by, today)]


def write_off(
    invoice: InvoiceAccount, cents: int | None, by: Actor, today: Day, reference: str | None = None
) -> Events:
    """The creditor gives up an amount, or all that is left."""
    check_may_reduce(invoice, by)
    check_open_amount(invoice, cents := cents or invoice.free, _("Write off no more."))
    return [change(invoice, InvoiceAction.WRITE_OFF, by, today, reference, cents)]


def cancel(invoice: InvoiceAccount, by: Actor, today: Day, reference: str | None = None) -> Events:
    """Only an invoice of which nothing is used or paid. One that never counted is rejected."""
    check_may_reduce(invoice, by)
    if invoice.confirmation is ConfirmationStatus.AWAITING:
        return reject(invoice, by, today, reference)
    check_open_amount(invoice, invoice.amount, _("Send a credit note for what is left."), AS_A_FACT)
    return [change(invoice, InvoiceAction.CANCEL, by, today, reference, invoice.amount)]


def dispute(invoice: InvoiceAccount, by: Actor, today: Day, reference: str | None = None) -> Events:
    check_alive(invoice)
    if party_role(by, invoice.debtor) in invoice.disputed_by:
        raise ConflictError(
            _(
                "Invoice {number} is disputed already. Release it when that is settled.",
                number=by_number(invoice.uid, invoice.creditor),
            )
        )
    return [change(invoice, InvoiceAction.DISPUTE, by, today, reference)]


def dispute_part(
    invoice: InvoiceAccount, cents: int, by: Actor, today: Day, reference: str | None = None
) -> Events:
    """It takes the place of the part that the same party disputed before."""
    check_alive(invoice)
    if cents > invoice.amount:
        raise RefusalError(
            _(
                "Invoice {number} is for {amount}. Dispute no more.",
                number=by_number(invoice.uid, invoice.creditor),
                amount=Money(invoice.amount, invoice.currency),
            )
        )
    return [change(invoice, InvoiceAction.DISPUTE, by, today, reference, cents)]


def state_copy(invoice: InvoiceAccount, copy: InvoiceCopy, by: Actor, today: Day) -> InvoiceChanged:
    return replace(change(invoice, InvoiceAction.COPY, by, today), copy=copy)


def reverse_write_back(invoice: InvoiceAccount, today: Day) -> Events:
    cents, action = invoice.allocations.written_back, InvoiceAction.WRITE_BACK_REVERSAL
    return [change(invoice, action, None, today, None, cents)] if cents else []


def release(invoice: InvoiceAccount, by: Actor, today: Day, reference: str | None = None) -> Events:
    check_alive(invoice)
    if not (raised := invoice.disputed_by.union(invoice.disputed_parts)):
        raise ConflictError(
            _(
                "Invoice {number} is not disputed, so there is nothing to release.",
                number=by_number(invoice.uid, invoice.creditor),
            )
        )
    if by and party_role(by, invoice.debtor) not in raised:
        raise ForbiddenError(_("Only whoever raised a dispute, or an operator, can release it."))
    return [change(invoice, InvoiceAction.RELEASE, by, today, reference)]


def reschedule(
    invoice: InvoiceAccount, due: Day, by: Actor, today: Day, reference: str | None = None
) -> Events:
    """It takes both firms, so one firm's word is a request."""
    check_alive(invoice)
    if due < invoice.issued:
        raise RefusalError(
            _(
                "The new due date is before the issue date, {day}. Correct it.",
                day=dated(invoice.issued),
            )
        )
    move = change(invoice, InvoiceAction.RESCHEDULE, by, today, reference, due=due)
    if request := invoice.correspondence.confirmed_by(
        move.action, None, move.due_date, reference, by
    ):
        return [replace(move, request=request)]
    return [replace(move, stage=Stage.REQUESTED) if by else move]


def answer(invoice: InvoiceAccount, request: int, agreed: bool, by: Actor, today: Day) -> Events:
    """Not for confirming a claim, which moves money."""
    reply = invoice.correspondence.answer(request, agreed, by)
    if agreed:
        check_alive(invoice)
    unconfirmed = invoice.confirmation is ConfirmationStatus.AWAITING
    files = tuple(share for share in reply.files if share.event in invoice.files)
    day = booking_date(invoice.issued, today)
    return [replace(reply, day=day, unconfirmed=unconfirmed, files=files, presumed=False)]


def booking_date(issued: Day, today: Day) -> str:
    """Nothing happens to an invoice before it is issued."""
    return iso(max(today, issued))


def no_invoice(uid: str) -> NotFoundError:
    """To a firm, another's invoice doesn't exist."""
    return NotFoundError(
        _(
            "There is no invoice {uid}. Check its uid, and URL-encode it.", uid=by_number(uid)
        ).plainly("There is no invoice {uid}. Check its number.")
    )


def change(
    invoice: InvoiceAccount,
    action: InvoiceAction,
    by: Actor,
    today: Day,
    reference: str | None = None,
    cents: int = 0,
    due: Day | None = None,
) -> InvoiceChanged:
    return InvoiceChanged(
        uid=invoice.uid,
        debtor=invoice.debtor,
        creditor=invoice.creditor,
        action=action,
        day=booking_date(invoice.issued, today),
        stage=Stage.DONE,
        amount_cents=cents,
        due_date=iso(due) if due else None,
        unconfirmed=invoice.confirmation is ConfirmationStatus.AWAITING,
        by=by,
        reference=reference,
    )


def from_status(events: Events) -> Events:
    """The same changes, as what a row's status said."""
    return [replace(event, reference=labels.STATUS, origin=Origin.STATUS) for event in events]


def check_alive(invoice: InvoiceAccount, way_on: str = "") -> None:
    if invoice.ended:
        raise ConflictError(
            Joined(
                [
                    _(
                        "Invoice {number} is {confirmation}, and can't change. Issue a new one.",
                        number=by_number(invoice.uid, invoice.creditor),
                        confirmation=invoice.confirmation,
                    ).plainly(
                        "Invoice {number} was cancelled or rejected, and can't change. Issue a "
                        "new one."
                    ),
                    way_on,
                ]
            )
        )


def _check_awaiting(invoice: InvoiceAccount) -> None:
    check_alive(invoice)
    if invoice.confirmation is ConfirmationStatus.CONFIRMED:
        raise ConflictError(
            _(
                "Invoice {number} is confirmed already. If it is wrong, dispute it.",
                number=by_number(invoice.uid, invoice.creditor),
            )
        )


def check_may_reduce(invoice: InvoiceAccount, by: Actor) -> None:
    check_alive(invoice)
    check_not_debtor(invoice, by)


def check_not_debtor(invoice: InvoiceAccount, by: Actor) -> None:
    if by == invoice.debtor:
        raise ForbiddenError(
            _("A debtor can't reduce its own debt. Dispute it, or ask the creditor.")
        )


def check_open_amount(invoice: InvoiceAccount, cents: int, cure: str, way_on: str = "") -> None:
    free, currency = invoice.free, invoice.currency
    if 0 < cents <= free:
        return
    why: list[str] = [
        _(
            "Only {free} of invoice {number} is left.",
            free=Money(free, currency),
            number=by_number(invoice.uid, invoice.creditor),
        )
    ]
    if invoice.operations:
        why.append(
            _(
                "Operations {operations} already used it.",
                operations=", ".join(map(str, invoice.operations)),
            ).plainly("Some of it was set off or redirected already.")
        )
    if invoice.committed:
        why.append(
            _(
                "{committed} is held for a claim or a proposal.",
                committed=Money(invoice.committed, currency),
            ).plainly("{committed} is on hold for a reported payment or a proposal.")
        )
    why.append(cure if free else _("Settle any difference with a new invoice."))
    open_amount = Room(operations=invoice.operations, available_cents=free)
    raise AmountExceededError(Joined([*why, way_on]), open_amount)
