"""Whatever a bank sends back, told from its bytes."""

from collections.abc import Iterable

from msgspec import Struct

from commonday.formats.bank import camt, pain002
from commonday.formats.containers import Unpacker
from commonday.formats.elements import outermost, parsed
from commonday.formats.limits import MAX_BYTES, MAX_XML_BYTES, TooLargeError, UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement
from commonday.kernel.payment_runs.payment_files import Status
from commonday.kernel.refusals import quoted

MAX_ENTRIES = 50_000
_OURS = "CstmrCdtTrfInitn"
_MESSAGES = frozenset({*camt.MESSAGES, *pain002.MESSAGES, _OURS})
_WANTED = "Send camt.053, camt.054, MT940 or pain.002, as the bank gives it."


class BankFile(Struct, frozen=True):
    name: str
    format: str
    statements: list[BankStatement] = []
    statuses: list[Status] = []

    @property
    def entries(self) -> int:
        return sum(len(statement.lines) for statement in self.statements) + len(self.statuses)


def read(files: Iterable[tuple[str, bytes]], currency: str) -> list[BankFile]:
    unpacker, found, entries = Unpacker(MAX_BYTES), [], 0
    for outer, packed in files:
        for name, kind, data in unpacker.unpack(packed, outer):
            try:
                if kind != "text":
                    raise UnreadableError(
                        f"A {'PDF' if kind == 'pdf' else kind} is not read. {_WANTED}"
                    )
                found.append(_read(name, data, currency))
            except UnreadableError as error:
                raise UnreadableError(f"{quoted(name)}: {error}" if name else str(error)) from None
            if (entries := entries + found[-1].entries) > MAX_ENTRIES:
                raise TooLargeError("entries", MAX_ENTRIES)
    if not found:
        raise UnreadableError(f"There is no file in the request. {_WANTED}")
    return found


def _text(data: bytes) -> str:
    """Names and texts only help to match, so a wrong code page costs no cent."""
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _read(name: str, data: bytes, currency: str) -> BankFile:
    if len(data) > MAX_XML_BYTES:
        raise TooLargeError("bytes", MAX_XML_BYTES)
    if not (text := _text(data)).lstrip().startswith("<"):
        from commonday.formats.bank import mt940  # only this needs its library

        if not mt940.is_one(text):
            raise UnreadableError(
                f"The file is {'no bank statement' if text.strip() else 'empty'}. {_WANTED}"
            )
        return BankFile(name, "mt940", mt940.read(text, currency))
    root = parsed(data)
    by_tag = [(element.tag, element) for element in outermost(root, _MESSAGES)]
    statements = [s for tag, e in by_tag if tag in camt.MESSAGES for s in camt.read(e, currency)]
    statuses = [s for tag, e in by_tag if tag in pain002.MESSAGES for s in pain002.read(e)]
    if not (statements or statuses):
        ours = any(tag == _OURS for tag, _ in by_tag)
        what = "a payment file, which goes to the bank" if ours else "no bank statement"
        raise UnreadableError(f"The XML is {what}. {_WANTED}")
    return BankFile(name, statements[0].source if statements else "pain.002", statements, statuses)
