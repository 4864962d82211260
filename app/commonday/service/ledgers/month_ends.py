"""Invoice a month's compensation and fees."""

from commonday.kernel.gain import month_end
from commonday.service.ledgers.unit_of_work import deciding
from commonday.service.work import Work
from commonday.store.queries import gain
from commonday.store.writer import Writer


def invoice(work: Work, writer: Writer) -> bool:
    """Whether it made any. The caller seals the month's last day, or closes the ledger, in the same
    transaction, so that no month is invoiced twice."""
    db, ledger = work.db, writer.ledger
    if not (tariff := gain.tariff(db, ledger)):
        return False
    writer.flush()
    month = gain.stretch(db, ledger, *month_end.month_of(ledger.open_day))
    steps = gain.steps_in(db, ledger, month)
    made = month_end.invoices(steps, tariff, ledger.open_day, work.service.token())
    with deciding(work, ledger.id) as uow:  # so that money on account meets them
        uow.post(*made)
    return bool(made)


def invoice_if_due(work: Work, writer: Writer) -> bool:
    """After the open day's operations, and before its seal."""
    today = writer.ledger.open_day
    return today == month_end.month_of(today)[1] and invoice(work, writer)
