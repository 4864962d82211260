"""A remittance advice: what one transfer pays, in the reader's own invoices."""

from msgspec import Struct

from commonday.kernel.events import Actor
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.payment_runs import file_transfers
from commonday.kernel.refusals import NotFoundError, quoted


class AdviceItem(Struct, frozen=True, kw_only=True):
    invoice: str
    number: str
    debtor: str
    creditor: str
    instruction: str | None
    """If the payer pays in another firm's place."""
    amount_cents: int


class Advice(Struct, frozen=True, kw_only=True):
    end_to_end_id: str
    payer: str
    payee: str
    execution_date: IsoDate
    currency: str
    amount_cents: int
    items: list[AdviceItem]
    """For the payer its payables, and for anyone else the payee's receivables."""


def advice(uow: UnitOfWork, end_to_end_id: str, reader: Actor) -> Advice:
    name = next(iter(file_transfers.ids_in(end_to_end_id, uow.nonce)), "")
    transfer = file_transfers.find(uow, name)
    if not transfer or reader not in (None, *file_transfers.parties(uow, transfer)):
        raise NotFoundError(
            _(
                "There is no transfer {end_to_end_id}. Its id is on the bank statement, and "
                "starts with CD.",
                end_to_end_id=quoted(end_to_end_id),
            )
        )
    payer, payee = file_transfers.parties(uow, transfer)
    file_transfers.load(uow, [transfer])
    leg = 0 if reader == payer else -1
    paid: list[tuple[str, str | None, int]] = [(u, None, c) for u, c in transfer.invoices.items()]
    paid += [(uow.instructions[i].sources[leg].uid, i, c) for i, c in transfer.amounts.items()]
    uow.load(uid for uid, _, _ in paid)
    numbers = uow.numbers([uow.invoices[uid] for uid, _, _ in paid])
    return Advice(
        end_to_end_id=name,
        payer=payer,
        payee=payee,
        execution_date=transfer.day,
        currency=uow.currency,
        amount_cents=transfer.cents,
        items=[
            AdviceItem(
                invoice=uid,
                number=numbers[uid],
                debtor=uow.invoices[uid].debtor,
                creditor=uow.invoices[uid].creditor,
                instruction=instruction,
                amount_cents=cents,
            )
            for uid, instruction, cents in paid
        ],
    )
