"""Find the table in one file, whatever its format, and the options to read it with."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

from msgspec import Struct

from commonday.formats import layouts, memory
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import dates, json_tables, table
from commonday.formats.tables.encodings import decode
from commonday.formats.tables.headers import listed
from commonday.formats.tables.table import Table
from commonday.kernel.hold_reasons import Layout
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

# The XML, workbook and PDF libraries are imported late: a plain CSV shouldn't wait for them.
if TYPE_CHECKING:
    from commonday.formats.einvoices.syntaxes import Found
    from commonday.formats.workbooks import Sheet

_TOP = 65_536


class Opened(Struct):
    table: Table
    note: str
    layout: Layout | None = None
    """What its sender chose for the last file like it."""


def opened(kind: str, body: bytes, options: Options) -> Opened | None:
    """None for a PDF with no e-invoice in it, and for what an exchange packs beside an invoice."""
    if kind == "workbook":
        from commonday.formats.binary import sheets

        return _workbook(sheets(body), options)
    top = body[:_TOP].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    if kind != "pdf" and not top.startswith(b"<"):
        if len(body) > _TOP and top[:1] not in b"{[" and not (b"\n" in top or b"\r" in top):
            raise TooLargeError(
                _("bytes in its first line"), _TOP, _("Send a table, with a header.")
            )
        with memory.lent(2 * memory.of_text(body)):  # its text, and a copy with tidy line ends
            return _text(body, options)
    if kind != "pdf" and b"urn:schemas-microsoft-com:office:spreadsheet" in top[:2000]:
        from commonday.formats import elements, xml_workbooks

        return _workbook(xml_workbooks.read(elements.parsed(body)), options)
    from commonday.formats.binary import attachments
    from commonday.formats.einvoices import document, syntaxes

    found: Found = (
        syntaxes.read_attached(attachments(body)) if kind == "pdf" else syntaxes.read(body)
    )
    return Opened(document.as_table(found[0]), found[1]) if found[0] else None


def _text(body: bytes, options: Options) -> Opened:
    def code_page(layout: Layout | None) -> str | None:
        """A file that is good Unicode needs none, whatever the last one was."""
        unicode = (
            body.startswith((b"\xff\xfe", b"\xfe\xff"))
            or body.decode(errors="ignore").encode() == body
        )
        return options.encoding or (layout.encoding if layout and not unicode else None)

    def first_rows(layout: Layout) -> table.Rows:
        page = layout.encoding and code_page(layout)
        top = body[:_TOP].decode(page, "replace") if page else usual[:_TOP]
        return [line.split(by) for line in re.split("[\r\n]+", top)[:40] for by in ",;\t|"] + list(
            table.quoted_rows(top)
        )

    def decoded(layout: Layout | None) -> tuple[str, str]:
        text, encoding = decode(body, code_page(layout) if layout else options.encoding)
        note = (
            ""
            if encoding.startswith("utf")
            else _("Read as {encoding}; encoding= sets another.", encoding=encoding).plainly(
                "Read in the character set {encoding}. If letters look wrong, choose another."
            )
        )
        return text.lstrip("\ufeff"), note

    failure = None
    try:
        usual, note = decoded(None)
    except UnreadableError as error:
        usual, note, failure = "", "", error
    layout = layouts.recall(options, first_rows)
    text, note = decoded(layout) if layout and layout.encoding else (usual, note)
    usual = ""
    if failure and not text:
        raise failure
    if not text or text.isspace():
        raise UnreadableError(_("The file is empty. Send a table of invoices, or JSON."))
    if text[:1000].lstrip().startswith(("{", "[")):
        found = json_tables.from_json(text)
        return Opened(found, note, layouts.recall(options, lambda _: [found.header]))
    return Opened(
        table.from_delimited(text, layouts.applied(options, layout).mapping), note, layout
    )


def _workbook(book: Mapping[str, "Sheet"], options: Options) -> Opened:
    def named(layout: Layout | None) -> list[str]:
        wanted = options.sheet or (layout and layout.sheet)
        return _called(wanted, book) if wanted else list(book)

    layout = layouts.recall(
        options, lambda each: [r for n in named(each) for r in book[n].rows[:40]]
    )
    mapping, names = layouts.applied(options, layout).mapping, named(layout)
    if not (options.sheet or (layout and layout.sheet)):
        tables = [name for name in names if table.find_header(book[name].rows, mapping)[0] > 2]
        names = tables or [name for name in names if book[name].rows]
    if len(names) != 1:
        raise UnreadableError(
            _(
                "The workbook has the sheets {listed}. Choose one with sheet=NAME.",
                listed=listed(list(book)),
            ).plainly("The workbook has the sheets {listed}. Choose one below.")
        )
    sheet = book[names[0]]
    found = table.from_rows(sheet.rows, mapping)
    found.broken, found.epoch = sheet.broken, dates.EPOCH_1904 if sheet.from_1904 else dates.EPOCH
    return Opened(found, _("Read from the sheet {names}.", names=quoted(names[0])), layout)


def _called(wanted: str, book: Mapping[str, "Sheet"]) -> list[str]:
    return [
        name
        for n, name in enumerate(book, 1)
        if wanted.casefold() == name.casefold() or (wanted == str(n) and wanted not in book)
    ]
