"""A firm books the ledger's own invoices, such as fees and refunds, under their uids."""

from msgspec.structs import replace

from commonday.kernel.events import labels
from commonday.kernel.invoicing.batch import Reading, reject_row
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _

_POSING = _(
    "Only the ledger's own fees and compensation have such a number, and it has none between "
    "these two firms. Write the firms as your statement does, or give the invoice another number."
)


def recognise(uow: UnitOfWork, reading: Reading) -> None:
    """A row with such a uid or number is that invoice, whichever dates the firm booked it on."""
    rows, details = reading.invoices, reading.details
    names = {
        n: name.lower()
        for n, (row, said) in enumerate(zip(rows, details, strict=True))
        for name in (said.number or "", row.uid)
        if labels.may_be_own(name)
    }
    uow.load(names.values())
    posing = set()
    for n, uid in names.items():
        own, row = uow.invoices.get(uid), rows[n]
        if own and own.origin and own.pair == (row.debtor, row.creditor):
            rows[n] = replace(row, uid=uid, issued=own.issued, due=own.due)
            details[n] = replace(details[n], derived=False, legacy_reading=None)
        elif labels.is_reserved(uid) and (details[n].derived or uid == row.uid.lower()):
            reject_row(reading, n, "bad_uid", _POSING)
            posing.add(n)
    if posing:
        reading.keep([n for n in range(len(rows)) if n not in posing])
