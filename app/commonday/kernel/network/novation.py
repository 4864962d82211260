"""A novated instruction can't go back to its invoices, so an overdue one is set off."""

from collections.abc import Iterable

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def set_off(uow: UnitOfWork, name: str, uids: Iterable[str], ids: Iterable[str]) -> None:
    """Against these invoices and instructions of its payee's to its payer, in their order."""
    debts = [*((uid, None) for uid in uids), *((None, other) for other in ids)]
    for uid, other in debts:
        order = uow.instructions[name]
        room = uow.invoice(uid).available if uid else _free(uow, uow.instruction(other or ""))
        if (cents := min(_free(uow, order), room)) <= 0:
            continue
        if cents >= uow.settings.min_operation_cents or cents in (room, order.unpaid):
            uow.post(
                ev.InstructionSetOff(
                    id=name,
                    day=iso(uow.today),
                    payer=order.payer,
                    payee=order.payee,
                    amount_cents=cents,
                    invoice=uid,
                    instruction=other,
                )
            )


def _free(uow: UnitOfWork, order: InstructionAccount) -> int:
    return order.unsent - uow.withheld(order)
