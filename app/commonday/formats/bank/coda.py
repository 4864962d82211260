"""CODA, the Belgian banks' coded statement of account, in version 2."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import balances, ibans, values
from commonday.formats.bank.balances import Movement, Of, Total
from commonday.formats.bank.pages import Page
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_WIDTH = 128
_START = re.compile(r"00000[0-9]{6}[0-9 ]{3}05[ D] {7}")
# A movement's code is its type, its family, its transaction and its category.
_SUMS, _TRANSFERS, _PARTS = "12", "567", "8"
_GROSS = "100"
# Febelfin's families and transactions. Fees: closings, separate charges, costs and their refunds.
_FEES = re.compile("(35|80)..|..[38]7|4138")
# Cancellations, then transfers, cheques, direct debits and bills that came back unpaid.
_RETURNS = re.compile("..[49]9|00[38]9|0[12]54|0162|[04]362|05(03|05|54|56|58)|(07|43|47)07")


class _Move(Struct):
    """Records 2.1, 2.2 and 2.3, and the free text of the records 3 after them."""

    main: str
    second: str = " " * _WIDTH
    third: str = " " * _WIDTH
    information: str = ""

    @property
    def amount(self) -> Decimal:
        return _signed(self.main, 31)


def is_one(text: str) -> bool:
    return bool(_START.match(text[:200].lstrip()))


def read(text: str, currency: str) -> list[Page]:
    found: list[Page] = []
    ends: dict[str, str] = {}
    moves, before, counted = list[_Move](), 0, 0
    for place, record in enumerate(values.records(text, _WIDTH), 1):
        code = record[:2]
        counted += code[0] in "1238"
        if code[0] == "0" and record[127] == "1":
            raise UnreadableError(_("CODA version 1 is not read. Ask the bank for version 2."))
        if code[0] in "018" and code[0] not in ends:
            ends[code[0]] = record
        elif code == "21" and "1" in ends:
            moves.append(_Move(record))
            values.count(before + len(moves))
        elif code in ("22", "23") and moves and record[2:6] == moves[-1].main[2:6]:
            setattr(moves[-1], "second" if code == "22" else "third", record)
        elif code[0] == "3" and moves:
            if code == "31" and record[39] == "0" and not moves[-1].information:
                moves[-1].information = record[40:113]
        elif code[0] == "9" and "1" in ends:
            found.append(_page(ends | {"9": record}, moves, before, counted, currency))
            ends, moves, before, counted = {}, [], before + len(moves), 0
            values.count(len(found))
        elif code[0] != "4":
            raise UnreadableError(
                _(
                    "Record {place} of the CODA file, {record}, is unknown or out of place. "
                    "Export it again.",
                    place=place,
                    record=quoted(record[:20]),
                )
            )
    if ends:
        raise UnreadableError(_("The CODA file is cut short: it has no totals. Export it again."))
    return found


def _number(record: str, start: int, end: int) -> Decimal:
    return values.figure(record, start, end, "CODA")


def _signed(record: str, at: int) -> Decimal:
    """0 is a credit and 1 a debit. Amounts have three decimals."""
    if record[at] not in "01":
        raise UnreadableError(
            _(
                "The CODA record {record} is neither a credit nor a debit.",
                record=quoted(record[:45]),
            )
        )
    return _number(record, at + 1, at + 16).scaleb(-3) * (-1 if record[at] == "1" else 1)


def _page(
    ends: dict[str, str], moves: list[_Move], before: int, counted: int, currency: str
) -> Page:
    old, trailer = ends["1"], ends["9"]
    entries = [list(group) for _, group in groupby(moves, lambda move: move.main[2:6])]
    movements = [Movement(first.amount) for first, *_ in entries]
    totals = [
        Total(Of.DEBITS, _number(trailer, 22, 37).scaleb(-3)),
        Total(Of.CREDITS, _number(trailer, 37, 52).scaleb(-3)),
    ]
    closing = _signed(ends["8"], 41) if "8" in ends else None
    checked = balances.check(movements, _signed(old, 42), closing, totals)
    if (stated := _number(trailer, 16, 22)) > counted:
        checked.notes.append(
            _("It counts {stated:,} records, but has {counted:,}.", stated=stated, counted=counted)
        )
    belgian = old[1] == "0"
    own, own_currency = (old[5:17], old[18:21]) if belgian else (old[5:39], old[39:42])
    lines = []
    for n, entry in enumerate(entries):
        for line, amount in _lines(entry, before + n + 1):
            if own_currency.strip() in ("", currency):
                line = replace(line, cents=values.cents(abs(amount), currency, line.entry))
            else:
                line = replace(line, kind=LineKind.OTHER_CURRENCY)
            lines.append(checked.line(n, line))
    return Page(
        BankStatement("coda", ibans.first(own) or values.account(own), lines, checked.notes)
    )


def _lines(entry: list[_Move], number: int) -> Iterator[tuple[Line, Decimal]]:
    """A sum stands for its details, which are not booked again."""
    whole, *details = entry
    transfers = [move for move in details if move.main[53] in _TRANSFERS]
    if transfers:
        parts = sum((move.amount for move in transfers), Decimal(0))
        doubt = "" if parts == whole.amount else balances.parts_differ(whole.amount, parts)
        yield from ((replace(_line(move, number), doubt=doubt), move.amount) for move in transfers)
        return
    line, amount = _line(whole, number), whole.amount
    for move in details:  # what was sent, before the bank's charge
        gross = move.main[53] == _PARTS and move.main[58:61] == _GROSS
        if gross and 0 < 10 * (move.amount - whole.amount) <= abs(move.amount):
            amount = move.amount
    if whole.main[53] in _SUMS and not (line.iban or line.name):
        named = tuple(filter(None, [line.end_to_end_id]))
        line = replace(line, batch=True, batch_ids=named, end_to_end_id="")
    yield line, amount


def _line(move: _Move, number: int) -> Line:
    main, second, third = move.main, move.second, move.third
    kind = LineKind.TRANSFER
    if _FEES.fullmatch(main[54:58]):
        kind = LineKind.FEE
    elif second[112] in "12345" or _RETURNS.fullmatch(main[54:58]):
        kind = LineKind.RETURN
    day = main[115:121] if main[115:121].strip("0 ") else main[47:53]
    account = values.account(third[10:44].strip().partition(" ")[0])
    return Line(
        entry=number,
        kind=kind,
        incoming=main[31] == "0",
        cents=0,
        date=values.day(f"20{day[4:]}-{day[2:4]}-{day[:2]}", number),
        iban=(iban := ibans.first(third[10:44])),
        accounts=(account,) if account.strip("0") and not iban else (),
        name=values.line(third[47:82]),
        end_to_end_id=values.reference(second[63:98]),
        reference=values.reference(main[10:31]),
        text=values.line(_text(main[61], main[62:115] + second[10:63] + third[82:125]))
        or values.line(move.information),
    )


def _text(structured: str, text: str) -> str:
    """A structured one starts with its type. Those of cards and loans name no invoice."""
    if structured != "1":
        return text
    match text[:3]:
        case "100":
            return text[3:]
        case "101" | "102" | "103":
            return f"+++{text[3:6]}/{text[6:10]}/{text[10:15]}+++"
        case "105":
            return text[48:60]
        case "127":
            return text[82:144]
    return ""
