"""Take a redirect back while it is still a plan, and put it in force again if it is paid."""

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def unwind(uow: UnitOfWork, invoice: InvoiceAccount, cents: int, but: str = "") -> None:
    """Bring up to this much back to an invoice, and so to every other leg, the newest first."""
    if cents <= 0 or not invoice.uses:
        return
    for order in reversed(uow.redirects(invoice)):
        if order.id != but and (part := min(cents, order.unwindable)):
            uow.post(
                ev.InstructionReversed(
                    id=order.id,
                    day=iso(uow.today),
                    amount_cents=part,
                    restored=order.sources,
                    unwound=True,
                )
            )
            cents -= part


def within_reach(uow: UnitOfWork, invoice: InvoiceAccount, but: str = "") -> int:
    """What is left of an invoice, with all that could be unwound."""
    return invoice.residual + sum(i.unwindable for i in uow.redirects(invoice) if i.id != but)


def reinstate(uow: UnitOfWork, order: InstructionAccount, cents: int) -> None:
    """Take up to this much of what was reversed off the source invoices again."""
    if (cents := min(cents, order.reversed)) <= 0:
        return
    legs = uow.legs(order)
    if cents := min(cents, *(within_reach(uow, leg, order.id) for leg in legs)):
        for uid in [leg.uid for leg in legs]:
            unwind(uow, uow.invoices[uid], cents - uow.invoices[uid].residual, order.id)
        uow.post(
            ev.InstructionReinstated(
                id=order.id, day=iso(uow.today), amount_cents=cents, sources=order.sources
            )
        )
