"""What becomes of credit and money on account when a batch is withdrawn."""

from collections.abc import Collection, Mapping, Sequence

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.events import Actor, InvoiceAction, Origin
from commonday.kernel.invoicing import credit_notes
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.allocations import Allocation, Means, moved
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def is_plain(change: ev.InvoiceChanged) -> bool:
    """A credit note that the invoice had room for, and that took the place of nothing."""
    named = change.reference and not (change.origin is Origin.CORRECTION or change.inferred)
    whole = moved(change) == change.amount_cents
    return change.action is InvoiceAction.CREDIT_NOTE and bool(named) and whole


def take_back(
    uow: UnitOfWork,
    said: Sequence[ev.Event],
    events: range,
    before: Collection[str | None],
    by: Actor,
) -> int:
    """The credit notes that it brought, wherever they have been put since."""
    parts = {
        (event.uid, seq)
        for seq, event in zip(events, said, strict=True)
        if isinstance(event, ev.InvoiceChanged) and is_plain(event)
        if event.reference not in before and event.origin is not Origin.NETTING
    }
    for stated in (e for e in said if isinstance(e, ev.BreakStated) and e.id in events):
        if stated.difference.credit and (waiting := uow.still_open(stated)):
            open_breaks.close(uow, waiting)
        elif stated.difference.credit:
            found = credit_notes.parts_of(uow, stated.difference)
            parts |= {(uid, each.seq) for uid, each in found if not each.excess}
    count = 0
    for uid, seq in sorted(parts):
        invoice = uow.invoices[uid]
        each = invoice.allocations.at(seq)
        if each.cents and not invoice.void and (by != invoice.creditor or each.said_by == {by}):
            reversals.take_back(
                uow, invoice, each, each.cents, None if by == invoice.debtor else by
            )
            count += 1
    return count


def waited_before(
    uow: UnitOfWork, said: Sequence[ev.Event], events: range
) -> dict[str | None, ev.Difference]:
    """By number, the earlier notes that found their invoice in this batch."""
    ended = (
        uow.repository.event(e.id)
        for e in said
        if isinstance(e, ev.BreakClosed)
        if e.id < events.start
    )
    found = (each.difference for each in ended if isinstance(each, ev.BreakStated))
    return {about.subject: about for about in found if about.credit}


def release(
    uow: UnitOfWork, uid: str, placed: list[Allocation], notes: Mapping[str | None, ev.Difference]
) -> None:
    """Money and credit that only a rule had put to a withdrawn invoice is its debtor's again."""
    debtor, creditor = uow.invoices[uid].pair
    for each in placed:
        if each.means is Means.PAYMENT:
            cash_application.give_way(uow, uid, each, each.cents, None)
        elif each.origin is Origin.NETTING:
            reversals.take_back(uow, uow.invoices[uid], each, each.cents, None)
            reversals.owe(uow, creditor, debtor, each.cents, None)
        elif uow.invoices[uid].allocations.at(each.seq).cents:
            for other, part in credit_notes.parts_of(uow, notes[each.identity]):
                reversals.take_back(uow, uow.invoices[other], part, part.cents, None)
            credit_notes.put_back(uow, notes[each.identity])


def placed_by_rule(invoice: InvoiceAccount, notes: Collection[str | None]) -> list[Allocation]:
    credits = [each for each in invoice.allocations.in_force(Means.CREDIT_NOTE) if not each.excess]
    return [each for each in cash_application.movable(invoice) if each.unnamed] + [
        each for each in credits if each.origin is Origin.NETTING or each.identity in notes
    ]
