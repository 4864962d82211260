"""The one reader of invoice files, for the HTTP route, `simulate`, `study` and `import`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from msgspec.structs import replace

from commonday.formats.containers import Unpacker
from commonday.formats.limits import MAX_ROWS, TooLargeError, UnreadableError
from commonday.formats.reading import Options, Reading, Reason, Rejection
from commonday.formats.tables import table
from commonday.formats.tables.encodings import decode
from commonday.formats.tables.headers import listed
from commonday.formats.tables.rows import TableReader
from commonday.kernel.invoice import NO_DETAILS, Invoice, iso, year_of
from commonday.kernel.money import major_units
from commonday.kernel.refusals import quoted


def read(files: Iterable[tuple[str, bytes]], options: Options) -> Reading:
    """Read (name, bytes) pairs as one batch. Raises UnreadableError if any can't be read."""
    reading = Reading(options.currency)
    for outer, data in files:
        for name, kind, body in Unpacker(options.max_bytes).unpack(data, outer):
            name = name if name.isprintable() else ascii(name)
            with _naming(name):
                for found, note in _tables(kind, body, options):
                    try:
                        TableReader(found, name, options, reading, note).read()
                    except UnreadableError as error:
                        error.header = tuple(found.header)
                        raise
            if len(reading.invoices) + len(reading.rejected) > MAX_ROWS:
                raise TooLargeError("rows", MAX_ROWS)
    if not reading.understood:
        raise UnreadableError("There is no table or e-invoice in it. Check what was sent.")
    return reading


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        error.args = (f"{file}: {error}",) if file else error.args
        raise


def _tables(kind: str, body: bytes, options: Options) -> Iterator[tuple[table.Table, str]]:
    # The XML, workbook and PDF libraries are imported late: a plain CSV shouldn't wait for them.
    if kind == "workbook":
        from commonday.formats.binary import sheets

        name, rows = _choose_sheet(sheets(body), options)
        yield table.from_rows(rows, options.mapping), f"Read from the sheet {quoted(name)}."
    elif kind == "pdf":
        from commonday.formats.binary import attachments

        if not (found := attachments(body)):
            raise UnreadableError(
                "The PDF has no e-invoice attached. Send a Factur-X PDF, the XML, or a table."
            )
        yield from _einvoices(found)
    elif body.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        yield from _einvoices([body])
    else:
        text, encoding = decode(body, options.encoding)
        text = text.lstrip("\ufeff")
        if not text or text.isspace():
            raise UnreadableError("The file is empty. Send a table of invoices, or JSON.")
        note = "" if encoding.startswith("utf") else f"Read as {encoding}; encoding= sets another."
        if text[:1000].lstrip().startswith(("{", "[")):
            yield table.from_json(text), note
        else:
            yield table.from_delimited(text, options.mapping), note


def _einvoices(documents: list[bytes]) -> Iterator[tuple[table.Table, str]]:
    from commonday.formats.einvoices import en16931

    if rows := list(filter(None, map(en16931.read, documents))):
        yield table.from_records(rows), "Read as an EN 16931 e-invoice."


def _choose_sheet(sheets: Mapping[str, table.Rows], options: Options) -> tuple[str, table.Rows]:
    if options.sheet is not None:
        names = [
            name
            for n, name in enumerate(sheets, 1)
            if options.sheet.casefold() == name.casefold()
            or (options.sheet == str(n) and options.sheet not in sheets)
        ]
    else:
        names = [n for n, rows in sheets.items() if table.find_header(rows, options.mapping)[0] > 2]
        names = names or [name for name, rows in sheets.items() if rows]
    if len(names) != 1:
        raise UnreadableError(
            f"The workbook has the sheets {listed(list(sheets))}. Choose one with sheet=NAME."
        )
    return names[0], sheets[names[0]]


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
            turn_away(reading, n, "overlap", message)
        elif (at := seen.setdefault(invoice.uid, n)) != n:
            if reading.details[n].balance_cents != reading.details[at].balance_cents:
                message = f"Row {reading.rows[at]} gives it another balance. Send one row for it."
                turn_away(reading, n, "overlap", message)
                continue
            reading.repeats.append(invoice)
            # If either copy says disputed or paid, the invoice must not clear in full.
            if (this := reading.details[n]).disputed or this.paid_cents:
                reading.details[at] = reading.details[at].with_standing_of(this)
        else:
            known += [len(kept)] if first is not invoice else []
            kept.append(n)
    reading.keep(kept)
    return known


def turn_away(reading: Reading, n: int, reason: Reason, message: str) -> None:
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


def clearable(reading: Reading) -> list[Invoice]:
    """What a run without a ledger clears: nothing disputed, and only what is not yet paid."""
    if reading.details.count(NO_DETAILS) == len(reading.details):
        return reading.invoices
    return [
        Invoice(i.uid, i.debtor, i.creditor, i.cents - d.paid_cents, i.issued, i.due, i.validated)
        for i, d in zip(reading.invoices, reading.details, strict=True)
        if not d.disputed and d.paid_cents < i.cents
    ]


def left_out(reading: Reading) -> list[tuple[int | None, str, int]]:
    """How many rows were not kept, by issue year and reason."""
    counts = Counter[tuple[int | None, str]](
        (rejection.year, rejection.reason) for rejection in reading.rejected
    )
    counts.update((year_of(invoice.issued), "repeated") for invoice in reading.repeats)
    return [(year, reason, rows) for (year, reason), rows in counts.items()]
