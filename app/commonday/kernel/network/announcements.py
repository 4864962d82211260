"""An operation on old data is announced, and waits for objections before it is final."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from commonday.kernel import events as ev
from commonday.kernel.clearing.operation import OpenItem, Operation
from commonday.kernel.events import Actor, AnnouncementOutcome, Side
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _, dated
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError


def announced(operation: Operation, number: int, today: Day) -> ev.OperationAnnounced:
    """The operation is as it will be on the day that it becomes final."""
    return ev.OperationAnnounced(
        id=number,
        day=iso(today),
        final_on=iso(operation.day),
        kind=operation.kind,
        route=list(operation.route),
        amount_cents=operation.cents,
        fragments=[
            [
                ev.OfferedFragment(
                    uid=i.uid, amount_cents=cents, issue_date=iso(i.issued), due_date=iso(i.due)
                )
                for i, cents in leg
            ]
            for leg in operation.legs
        ],
    )


def operation_of(notice: ev.OperationAnnounced) -> Operation:
    legs = [
        [
            (OpenItem(day_of(f.due_date), day_of(f.issue_date), f.uid, 0), f.amount_cents)
            for f in leg
        ]
        for leg in notice.fragments
    ]
    day, route = day_of(notice.final_on), tuple(notice.route)
    return Operation(day, notice.kind, route, notice.amount_cents, legs)


def ended(
    notice: ev.OperationAnnounced,
    outcome: AnnouncementOutcome = AnnouncementOutcome.CHANGED,
    operation: int = 0,
) -> ev.AnnouncementEnded:
    return ev.AnnouncementEnded(
        id=notice.id,
        route=notice.route,
        outcome=outcome,
        releases=notice.holds,
        operation=operation,
    )


def _end(uow: UnitOfWork, number: int, outcome: AnnouncementOutcome) -> None:
    notice = uow.repository.event(number)
    assert isinstance(notice, ev.OperationAnnounced)
    uow.post(ended(notice, outcome))


def review(uow: UnitOfWork) -> None:
    """End each one of which an invoice has changed, or no longer has room for it. A debtor that
    pays just the rest has done as it was told."""
    uids, uow.announced = uow.announced, {}
    for uid in uids:
        for number in sorted(uow.invoices[uid].announced, reverse=True):
            invoice = uow.invoices[uid]
            paid_otherwise = invoice.paid_at > number and invoice.available
            if invoice.changed_at > number or paid_otherwise or invoice.available < 0:
                _end(uow, number, AnnouncementOutcome.CHANGED)


def no_announcement(number: int) -> NotFoundError:
    """To a firm, one that it is not in doesn't exist."""
    return NotFoundError(
        _("There is no announcement {number}. List them to see their ids.", number=number).plainly(
            "There is no announcement {number}."
        )
    )


def _own(notice: ev.OperationAnnounced, by: Actor) -> Iterator[tuple[Side | None, list[str]]]:
    if not by:
        yield None, list(notice.holds)
    for (debtor, creditor), leg in zip(pairwise(notice.route), notice.fragments, strict=True):
        if by in (debtor, creditor):
            yield Side.PAYABLE if by == debtor else Side.RECEIVABLE, [part.uid for part in leg]


def object_to(
    uow: UnitOfWork,
    notice: ev.OperationAnnounced,
    ending: ev.AnnouncementEnded | None,
    by: Actor,
    named: Collection[str] = (),
    reason: str | None = None,
) -> None:
    """About the `named` invoices, or else all of the firm's own in it. The objection is kept even
    if another firm's came first, or the same invoices would be announced again."""
    if ending and ending.outcome is AnnouncementOutcome.FINAL:
        raise ConflictError(
            _(
                "Announcement {id} became final on {final_on}, as operation {operation}. If you "
                "had paid the invoice, record that payment.",
                id=notice.id,
                final_on=dated(notice.final_on),
                operation=ending.operation,
            ).plainly(
                "That was cleared for good on {final_on}. If you had paid the invoice, record "
                "that payment."
            )
        )
    if not uow.settings.follows_showings:
        raise ConflictError(
            _(
                "This ledger no longer announces, so an objection would stop nothing. Record the "
                "payment, or dispute the invoice."
            )
        )
    sides = list(_own(notice, by))
    uow.load(notice.holds)
    every = [uow.invoices[uid] for _, uids in sides for uid in uids]
    numbers = uow.numbers(every)
    if strange := set(named).difference(numbers, numbers.values()):
        raise RefusalError(
            _(
                "Announcement {id} has no invoice {strange} of yours.",
                id=notice.id,
                strange=by_number(min(strange)),
            )
        )
    for side, own in sides:
        uids = [uid for uid in own if not named or uid in named or numbers[uid] in named]
        for number in sorted({n for uid in uids for n in uow.invoices[uid].announced}):
            _end(uow, number, AnnouncementOutcome.OBJECTED)
        if uids:
            uow.post(
                ev.InvoicesObjected(
                    announcement=notice.id,
                    day=iso(uow.today),
                    uids=uids,
                    firm=by,
                    side=side,
                    by=by,
                    reason=reason or None,
                )
            )
