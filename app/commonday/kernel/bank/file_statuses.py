"""What a bank's report on a payment file does to the books."""

from collections.abc import Iterable

from commonday.kernel import events as ev
from commonday.kernel.bank.bank_statements import Reason, Taken
from commonday.kernel.cash import payments
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.payment_runs import file_transfers, payment_files
from commonday.kernel.payment_runs.file_transfers import FileTransfer
from commonday.kernel.payment_runs.payment_files import Status


def take(uow: UnitOfWork, firm: str, statuses: Iterable[Status], by: ev.Actor) -> list[Taken]:
    found = []
    for entry, status in enumerate(statuses, 1):
        transfers = payment_files.answered(uow, firm, status)
        if not transfers:
            found.append(Taken(entry, reason=Reason.NOT_OUR_FILE))
        elif not status.rejected or status.duplicate:
            why = Reason.SECOND_COPY if status.rejected else Reason.NOT_REJECTED
            for transfer in transfers:
                claimed = _accepted_after_all(uow, transfer, status)
                found.append(Taken(entry, claimed) if claimed else Taken(entry, reason=why))
            continue
        file_transfers.load(uow, transfers)
        for transfer in transfers:
            name = transfer.end_to_end_id
            found.append(Taken(entry, duplicate=name in uow.rejected(transfer.file), rejected=name))
            payment_files.reject(uow, transfer, status.reason, by, status.made)
    return found


def _accepted_after_all(uow: UnitOfWork, transfer: FileTransfer, status: Status) -> Identity | None:
    """A rejected file may be sent again as it is. Until a statement shows it, that is a claim."""
    rejection = uow.rejected(transfer.file).get(transfer.end_to_end_id)
    if not (status.accepted and rejection) or "" < status.made < rejection.made:
        return None
    key = Identity(*file_transfers.parties(uow, transfer), transfer.end_to_end_id)
    if key.payer == key.payee or uow.transfer(key).reports:
        return None
    claim = ev.PaymentRecorded(
        payer=key.payer,
        payee=key.payee,
        bank_reference=key.reference,
        amount_cents=transfer.cents,
        date=transfer.day,
        references=[key.reference],
        by=key.payer,
        from_statement=True,
    )
    return payments.record(uow, claim).identity
