"""The one reader of invoice files, for the HTTP route, `simulate`, `study` and `import`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from msgspec.structs import replace

from commonday.formats import layouts, sources
from commonday.formats.containers import Unpacker
from commonday.formats.identities import Identities
from commonday.formats.limits import MAX_ROWS, TooLargeError, UnreadableError
from commonday.formats.reading import Options, Reading, Reason, Rejection, Understood
from commonday.formats.tables.rows import TableReader
from commonday.kernel.invoice import Invoice, iso, year_of
from commonday.kernel.money import major_units
from commonday.kernel.refusals import quoted

_NO_EINVOICE = "The PDF has no e-invoice attached. Send a Factur-X PDF, the XML, or a table."


def read(files: Iterable[tuple[str, bytes]], options: Options) -> Reading:
    """Read (name, bytes) pairs as one batch. Raises UnreadableError if any can't be read."""
    reading, identities = Reading(options.currency), Identities(options.directory, options.own_firm)
    pictures, einvoices = [], []
    for outer, data in files:
        for name, kind, body in Unpacker(options.max_bytes).unpack(data, outer):
            name = name if name.isprintable() else ascii(name)
            with _naming(name):
                if found := sources.opened(kind, body, options):
                    _read_table(found, name, options, reading, identities)
                    einvoices += [name] if found.table.sources and kind != "pdf" else []
                elif kind == "pdf":
                    pictures.append(name)
            if len(reading.invoices) + len(reading.rejected) > MAX_ROWS:
                raise TooLargeError("rows", MAX_ROWS)
    _pass_over_copies(reading, pictures, einvoices)
    if not reading.understood:
        raise UnreadableError("There is no table or e-invoice in it. Check what was sent.")
    reading.named = identities.named
    return reading


def _read_table(
    found: sources.Opened, name: str, options: Options, reading: Reading, identities: Identities
) -> None:
    notes, table = [found.note] if found.note else [], found.table
    if found.layout:
        notes.append(f"Remembered for this layout: {layouts.described(found.layout)}.")
    try:
        chosen = layouts.applied(options, found.layout)
        TableReader(table, name, chosen, reading, identities, notes).read()
    except UnreadableError as error:
        error.header = tuple(table.header)
        raise
    if not table.sources and (new := layouts.chosen(options, table.header, found.layout)):
        reading.layouts.append(new)


def _pass_over_copies(reading: Reading, pictures: list[str], einvoices: list[str]) -> None:
    """Each XML invoice may bring one plain PDF. Any more may be invoices that would be lost."""
    if pictures and not einvoices:
        with _naming(pictures[0]):
            raise UnreadableError(_NO_EINVOICE)
    stems = set(map(_stem, einvoices))
    spare = len(stems - set(map(_stem, pictures)))
    unmatched = [name for name in pictures if _stem(name) not in stems]
    for name in pictures:
        if name in unmatched and len(unmatched) > spare:
            reading.rejected.append(Rejection(1, "bad_row", _NO_EINVOICE, name, {}))
        else:
            note = "It has no e-invoice attached, and was taken to be the copy of an XML invoice."
            reading.understood.append(Understood(name, {}, [], [note]))


def _stem(name: str) -> str:
    return name.rpartition("/")[2].casefold().removesuffix(".p7m").rpartition(".")[0]


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        error.args = (f"{file}: {error}",) if file else error.args
        raise


def settle_uids(
    reading: Reading, stored: Mapping[str, Invoice], viewer: str | None = None
) -> list[int]:
    """Drop repeated rows and refuse a different invoice under a uid that is taken.

    Returns the positions, among the rows kept, of those that repeat a stored invoice.
    """
    invoices = reading.invoices
    if not stored and len({invoice.uid for invoice in invoices}) == len(invoices):
        return []
    taken = dict(stored)
    seen: dict[str, int] = {}
    kept: list[int] = []
    known = []
    for n, invoice in enumerate(invoices):
        first = taken.setdefault(invoice.uid, invoice)
        if first is not invoice and (differences := _differences(first, invoice, reading)):
            if viewer not in (None, first.debtor, first.creditor):
                differences = "between other firms"
            message = (
                f"The uid {quoted(invoice.uid)} is taken by a different invoice ({differences}). "
                "Correct the row, or give it a uid of its own."
            )
            reject_row(reading, n, "overlap", message)
        elif (at := seen.setdefault(invoice.uid, n)) != n:
            if reading.details[n].balance_cents != reading.details[at].balance_cents:
                message = f"Row {reading.rows[at]} gives it another balance. Send one row for it."
                reject_row(reading, n, "overlap", message)
                continue
            reading.repeats.append(invoice)
            # If either copy is disputed, paid or in doubt, the invoice must not clear in full.
            if (this := reading.details[n]).disputed or this.paid_cents or this.doubts:
                reading.details[at] = reading.details[at].with_status_of(this)
        else:
            known += [len(kept)] if first is not invoice else []
            kept.append(n)
    reading.keep(kept)
    return known


def reject_settled(reading: Reading) -> None:
    """A row with nothing due is news only of an invoice that is known."""
    if all(invoice.cents for invoice in reading.invoices):
        return
    for n in (n for n, invoice in enumerate(reading.invoices) if not invoice.cents):
        reject_row(reading, n, "bad_amount", "Nothing is due on it. Leave it out.")
    reading.keep([n for n, invoice in enumerate(reading.invoices) if invoice.cents])


def reject_row(reading: Reading, n: int, reason: Reason, message: str) -> None:
    """Report a row that was read well but can't be taken."""
    invoice = reading.invoices[n]
    cells = {"uid": invoice.uid, **_terms(invoice, reading)}
    row, file = reading.rows[n], reading.files[n]
    reading.rejected.append(
        Rejection(row, reason, message, file, cells, year_of(invoice.issued), invoice.uid)
    )


def _terms(invoice: Invoice, reading: Reading) -> dict[str, str]:
    return {
        "debtor": invoice.debtor,
        "creditor": invoice.creditor,
        "amount": major_units(invoice.cents, reading.currency or "EUR"),
        "issue_date": iso(invoice.issued),
        "due_date": iso(invoice.due),
    }


def _differences(first: Invoice, second: Invoice, reading: Reading) -> str:
    if first == second or first == replace(second, validated=first.validated):
        return ""
    was, now = _terms(first, reading), _terms(second, reading)
    return "; ".join(f"its {f} is {was[f]}, not {now[f]}" for f in was if was[f] != now[f])


def left_out(reading: Reading) -> list[tuple[int | None, str, int]]:
    """How many rows were not kept, by issue year and reason."""
    counts = Counter[tuple[int | None, str]](
        (rejection.year, rejection.reason) for rejection in reading.rejected
    )
    counts.update((year_of(invoice.issued), "repeated") for invoice in reading.repeats)
    return [(year, reason, rows) for (year, reason), rows in counts.items()]
