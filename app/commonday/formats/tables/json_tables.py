"""Find the table in JSON."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import chain

import msgspec

from commonday.formats import limits, memory
from commonday.formats.limits import NotText, TooLargeError, UnreadableError
from commonday.formats.tables.headers import recognised
from commonday.formats.tables.table import Table, check_size
from commonday.kernel.messages import _

_JSON_VALUE, _JSON_PLACE, _JSON_OBJECT = 60, 50, 130
"""Bytes: a value stays, and its place in an object and the object itself are freed."""
_JSON = msgspec.json.Decoder(float_hook=Decimal)


def check_json(data: bytes) -> None:
    """Refuse JSON that is too deep or has too many values, before any of it is built."""
    if data.count(b",") > limits.MAX_CELLS:
        raise TooLargeError(_("values"), limits.MAX_CELLS)
    if data.count(b"{") + data.count(b"[") > 2 * limits.MAX_ROWS:
        raise TooLargeError(_("rows"), limits.MAX_ROWS)
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(bytes.maketrans(b"{}", b"[]"), bytes(set(range(256)) - set(b'[]{}"')))
    brackets = re.sub(rb'"[^"]*"', b"", marks.replace(b'""', b""))
    for _rest in range(limits.MAX_JSON_DEPTH):
        brackets = brackets.replace(b"[]", b"")
    if b"[]" in brackets or b"[" * limits.MAX_JSON_DEPTH in brackets:
        raise UnreadableError(
            _(
                "The JSON is nested more than {max_json_depth} deep. Send flat objects.",
                max_json_depth=limits.MAX_JSON_DEPTH,
            )
        )


def from_json(text: str) -> Table:
    """Read `{"invoices": [...]}`, a bare list, or one object a line."""
    data = text.encode(errors="replace")
    values, containers = data.count(b",") + data.count(b"\n"), data.count(b"{") + data.count(b"[")
    memory.charge(values * _JSON_VALUE)
    with memory.lent(values * _JSON_PLACE + containers * _JSON_OBJECT):
        check_json(data)
        return _from_json(data)


def _from_json(data: bytes) -> Table:
    numbers: Sequence[int] | None = None
    try:
        document = _JSON.decode(data)
    except (msgspec.DecodeError, ArithmeticError) as error:
        check_size(data.count(b"\n") - 1, 1)
        lines = {n: _json_line(line) for n, line in enumerate(data.splitlines(), 1) if line.strip()}
        if not isinstance(next(iter(lines.values())), dict):
            raise UnreadableError(_malformed(data, error)) from None
        document, numbers = list(lines.values()), list(lines)
    if isinstance(document, dict):
        lone = "invoices" not in document and recognised(list(document), {}) >= 3
        document = [document] if lone else document.get("invoices")
    if not isinstance(document, list):
        raise UnreadableError(_('The JSON has no list of invoices. Send {{"invoices": [...]}}.'))
    return from_records(document, numbers)


def _malformed(data: bytes, error: Exception) -> str:
    cause, _rest, place = str(error).partition(" (byte ")
    at = int(place.rstrip(")")) if place else len(data.rstrip())
    cause = cause.removeprefix("JSON is malformed: ")
    line, column = data.count(b"\n", 0, at) + 1, at - data.rfind(b"\n", 0, at)
    return _(
        "The JSON can't be read at line {line}, column {column}: {cause}. Correct it.",
        line=line,
        column=column,
        cause=cause,
    )


def _json_line(line: bytes) -> object:
    try:
        return _JSON.decode(line)
    except (msgspec.DecodeError, ArithmeticError):
        return None


def from_records(items: Sequence[object], numbers: Sequence[int] | None = None) -> Table:
    records = [item if isinstance(item, dict) else {} for item in items]
    header = list(dict.fromkeys(chain.from_iterable(records)))
    check_size(len(records), len(header))
    memory.charge(8 * len(records) * len(header))
    columns: list[Sequence[object]] = []
    for key in header:
        column = [record.get(key) for record in records]
        if {list, dict, bool} & set(map(type, column)):
            column = [
                NotText(str(c)[:60]) if isinstance(c, list | dict | bool) else c for c in column
            ]
        columns.append(column)
    return Table(header, columns, numbers or range(1, len(records) + 1), records=True)
