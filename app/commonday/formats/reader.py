"""The one reader of invoice files, for the HTTP route, `simulate`, `study` and `import`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from commonday.formats import layouts, memory, sources
from commonday.formats.containers import Unpacker
from commonday.formats.identities import Identities
from commonday.formats.limits import MAX_ROWS, TooLargeError, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables.rows import TableReader
from commonday.kernel.invoice import year_of
from commonday.kernel.invoicing.batch import Reading, Rejection, Understood
from commonday.kernel.messages import Joined, _

_INVOLVED_ROW = 5000
"""The bytes that a ledger needs to hold a row, or to place a credit."""
_NO_EINVOICE = _("The PDF has no e-invoice attached. Send a Factur-X PDF, the XML, or a table.")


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
                raise TooLargeError(_("rows"), MAX_ROWS)
    _pass_over_copies(reading, pictures, einvoices)
    if not reading.understood:
        raise UnreadableError(_("There is no table or e-invoice in it. Check what was sent."))
    involved = sum(bool(d.doubts or (d.terms and d.terms.holds)) for d in reading.details)
    memory.charge((involved + len(reading.credits)) * _INVOLVED_ROW)
    reading.named = identities.named
    reading.debtor_names, reading.creditor_names = identities.stated_names
    return reading


def _read_table(
    found: sources.Opened, name: str, options: Options, reading: Reading, identities: Identities
) -> None:
    notes, table = [found.note] if found.note else [], found.table
    if found.layout:
        notes.append(
            _(
                "Remembered for this layout: {described}.",
                described=layouts.described(found.layout),
            ).plainly(
                "The choices that were made for an earlier file of this layout were used again."
            )
        )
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
            note = _(
                "It has no e-invoice attached, and was taken to be the copy of an XML invoice."
            )
            reading.understood.append(Understood(name, {}, [], [note]))


def _stem(name: str) -> str:
    return name.rpartition("/")[2].casefold().removesuffix(".p7m").rpartition(".")[0]


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except UnreadableError as error:
        error.args = (Joined([file, str(error)], ": "),) if file else error.args
        raise


def left_out(reading: Reading) -> list[tuple[int | None, str, int]]:
    """How many rows were not kept, by issue year and reason."""
    counts = Counter[tuple[int | None, str]](
        (rejection.year, rejection.reason) for rejection in reading.rejected
    )
    counts.update((year_of(invoice.issued), "repeated") for invoice in reading.repeats)
    return [(year, reason, rows) for (year, reason), rows in counts.items()]
