"""Whatever a bank sends back, told from its bytes."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import camt, coda, mt940, norma43, ofx, pages, pain002, values
from commonday.formats.bank.downloads import entries, sheets
from commonday.formats.bank.pages import Page
from commonday.formats.containers import Unpacker
from commonday.formats.elements import outermost, parsed
from commonday.formats.limits import MAX_BYTES, MAX_XML_BYTES, TooLargeError, UnreadableError
from commonday.formats.reading import Options
from commonday.kernel.bank.bank_lines import BankStatement
from commonday.kernel.hold_reasons import Layout
from commonday.kernel.messages import Joined, _
from commonday.kernel.payment_runs.payment_files import Status
from commonday.kernel.refusals import quoted

_OURS = "CstmrCdtTrfInitn"
_MESSAGES = frozenset({*camt.MESSAGES, *pain002.MESSAGES, _OURS})
_WANTED = _(
    "Send camt.053, camt.054, MT940, CODA, Norma 43, OFX, a CSV or Excel download, or pain.002, "
    "as the bank gives it."
)


class BankFile(Struct, frozen=True):
    name: str
    format: str
    statements: list[BankStatement] = []
    statuses: list[Status] = []
    columns: dict[str, str] = {}
    """Of a download, the title that each field was read from."""
    layout: Layout | None = None
    """What to remember for the next download like it."""


def read(
    files: Iterable[tuple[str, bytes]],
    currency: str,
    options: Options | None = None,
    ask: str = "",
) -> list[BankFile]:
    """The options are for downloads. With `ask`, one raises it as a ColumnsError."""
    unpacker, found, count = Unpacker(MAX_BYTES), list[tuple[BankFile, list[Page]]](), 0
    for outer, packed in files:
        for name, kind, data in unpacker.unpack(packed, outer):
            try:
                file, own = _read(name, kind, data, currency, options or Options(), ask)
            except UnreadableError as error:
                error.args = (Joined([quoted(name), str(error)], ": "),) if name else error.args
                raise
            lines = sum(len(page.statement.lines) or 1 for page in own)
            count = values.count(count + lines + len(file.statuses))
            found.append((file, own))
    if not found:
        raise UnreadableError(_("There is no file in the request. {wanted}", wanted=_WANTED))
    joined = zip(found, pages.joined([own for _, own in found]), strict=True)
    return [replace(file, statements=statements) for (file, _), statements in joined]


def _text(data: bytes) -> str:
    """Names and texts only help to match, so a wrong code page costs no cent."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _read(
    name: str, kind: str, data: bytes, currency: str, options: Options, ask: str
) -> tuple[BankFile, list[Page]]:
    if len(data) > MAX_XML_BYTES:
        raise TooLargeError(_("bytes"), MAX_XML_BYTES)
    if kind == "pdf":
        raise UnreadableError(_("A PDF is not read. {wanted}", wanted=_WANTED))
    if kind == "workbook":
        return _download(
            name, "workbook", sheets.from_workbook(data, options), currency, options, ask
        )
    if not (top := _text(data).lstrip()[:65_536]):
        raise UnreadableError(_("The file is empty. {wanted}", wanted=_WANTED))
    if top.startswith("<") and not ofx.is_one(top):
        return _xml(name, data, currency)
    for reader in (ofx, mt940, coda, norma43):
        if reader.is_one(top):
            own: list[Page] = reader.read(_text(data).lstrip(), currency)
            return BankFile(name, own[0].statement.source), own
    return _download(name, "csv", sheets.from_text(data, options), currency, options, ask)


def _download(
    name: str, format: str, sheet: sheets.Sheet | None, currency: str, options: Options, ask: str
) -> tuple[BankFile, list[Page]]:
    if not sheet:
        raise UnreadableError(_("The file is no bank statement. {wanted}", wanted=_WANTED))
    found = entries.read(sheet, options, currency, ask)
    file = BankFile(name, format, columns=found.columns, layout=found.layout)
    return file, list(map(Page, found.statements))


def _xml(name: str, data: bytes, currency: str) -> tuple[BankFile, list[Page]]:
    own, statuses, ours, before = list[Page](), list[Status](), False, 0
    for message in outermost(parsed(data), _MESSAGES):
        if message.tag in camt.MESSAGES:
            own += (more := camt.read(message, currency, before))
            before = max(
                (line.entry for page in more for line in page.statement.lines), default=before
            )
        elif message.tag in pain002.MESSAGES:
            statuses += pain002.read(message)
        ours |= message.tag == _OURS
    if not (own or statuses):
        what = (
            _("The XML is a payment file, which goes to the bank.")
            if ours
            else _("The XML is no bank statement.")
        )
        raise UnreadableError(Joined([what, _WANTED]))
    return BankFile(name, own[0].statement.source if own else "pain.002", statuses=statuses), own
