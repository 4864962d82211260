"""What the reader makes of a file alone, with no ledger."""

from commonday.formats import reader, standalone
from commonday.formats.reading import Options
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing.batch import settle_uids


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    options = {"currency": "EUR", "creditor": "Alder"} | options
    reading = reader.read([("", data)], Options(**options))
    settle_uids(reading, {})
    return reading


def outcome(data, **options):
    """What would clear, and why each other row would not."""
    standalone.settle(reading := read(data, **options))
    cleared = [invoice.cents for invoice in standalone.clearable(reading)]
    return cleared + [row.reason for row in sorted(reading.rejected, key=lambda row: row.row)]


def schedule(data):
    return [(i.uid.partition("/")[2], i.cents, iso(i.due)) for i in read(data).invoices]
