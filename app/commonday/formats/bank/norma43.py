"""Norma 43, the Spanish banks' statement (Cuaderno 43 of the AEB)."""

import re
from decimal import Decimal

import pycountry
from msgspec.structs import replace
from stdnum.es import ccc

from commonday.formats.bank import balances, ibans, values
from commonday.formats.bank.balances import Movement, Of, Total
from commonday.formats.bank.pages import Page
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.cash.statement_entries import NORMA43
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_WIDTH, _PIECE, _MOST_TEXTS = 80, 38, 20
_START = re.compile(r"(?:00[^\r\n]{0,78}\s{0,80})?11[0-9]{8}.{10}[0-9]{12}[012][0-9]{14}")
# The banks' common concepts: returns, cancellations, and interest or charges.
_KINDS = {"14": LineKind.RETURN, "98": LineKind.RETURN, "17": LineKind.FEE}
_PURPOSES = re.compile(r"2303(?:[A-Z]{4}| {4}){2}")


def is_one(text: str) -> bool:
    return bool(_START.match(text[:400].lstrip()))


def read(text: str, currency: str) -> list[Page]:
    found: list[Page] = []
    head, entries, before, counted = "", list[list[str]](), 0, 0
    for place, record in enumerate(values.records(text, _WIDTH), 1):
        code = record[:2]
        counted += code not in ("00", "88")
        if code == "11" and not head:
            head = record
        elif code == "22" and head:
            entries.append([record])
            values.count(before + len(entries))
        elif code in ("23", "24") and entries:
            entries[-1] += [record] * (len(entries[-1]) <= _MOST_TEXTS)
        elif code == "33" and head:
            found.append(_page(head, entries, record, before, currency))
            head, entries, before = "", [], before + len(entries)
            values.count(len(found))
        elif code == "88" and found and not head:
            # Some banks count records 00 and 88 too. Each account's own sums guard its amounts.
            stated = record[20:26].strip()
            if stated.isdecimal() and int(stated) and not 0 <= int(stated) - counted <= 2:
                found[-1].statement.notes.append(
                    _(
                        "It counts {stated:,} records, but has {counted:,}. If an account or a "
                        "text is missing, export it again.",
                        stated=int(stated),
                        counted=counted,
                    )
                )
            counted = 0
        elif head or code != "00":
            raise UnreadableError(
                _(
                    "Record {place} of the Norma 43 file, {record}, is unknown or out of place. "
                    "Export it again.",
                    place=place,
                    record=quoted(record[:20]),
                )
            )
    if found and counted:
        found[-1].statement.notes.append(
            _("It lacks its last record, so an account may be missing.")
        )
    if head:
        raise UnreadableError(
            _("The Norma 43 file is cut short: it has no totals. Export it again.")
        )
    return found


def _number(record: str, start: int, end: int) -> Decimal:
    return values.figure(record, start, end, "Norma 43", padded=True)


def _signed(record: str, at: int) -> Decimal:
    """1 is a debit and 2 a credit. Amounts have two decimals in any currency."""
    amount = _number(record, at + 1, at + 15).scaleb(-2)
    if record.startswith("22") and amount and record[at] not in "12":
        raise UnreadableError(
            _(
                "The Norma 43 record {record} is neither a credit nor a debit.",
                record=quoted(record[:45]),
            )
        )
    return -amount if record[at] == "1" else amount


def _currency(code: str) -> str:
    found = pycountry.currencies.get(numeric=code)
    return str(found.alpha_3) if found else code


def _page(head: str, entries: list[list[str]], end: str, before: int, currency: str) -> Page:
    movements = [Movement(_signed(entry[0], 27), whole=tuple(entry)) for entry in entries]
    totals = [
        Total(Of.DEBITS, _number(end, 25, 39).scaleb(-2)),
        Total(Of.CREDITS, _number(end, 44, 58).scaleb(-2)),
        Total(Of.DEBITS, _number(end, 20, 25), True),
        Total(Of.CREDITS, _number(end, 39, 44), True),
    ]
    checked = balances.check(movements, _signed(head, 32), _signed(end, 58), totals)
    own = values.account(head[2:20])
    if re.fullmatch("[0-9]{18}", own):
        own = ccc.to_iban(own[:8] + ccc.calc_check_digits(f"{own[:8]}00{own[8:]}") + own[8:])
    lines = []
    for n, (entry, movement) in enumerate(zip(entries, movements, strict=True)):
        line = _line(entry, before + n + 1, movement.amount > 0)
        sent = {_currency(head[47:50]): abs(movement.amount)}
        for record in (each for each in entry if each.startswith("24")):
            sent.setdefault(_currency(record[4:7]), _number(record, 7, 21).scaleb(-2))
        if currency in sent:
            line = replace(line, cents=values.cents(sent[currency], currency, line.entry))
        else:
            line = replace(line, kind=LineKind.OTHER_CURRENCY)
        lines.append(checked.line(n, line))
    return Page(BankStatement(NORMA43, own, lines, checked.notes))


def _line(entry: list[str], number: int, incoming: bool) -> Line:
    """Each bank puts the name, the references and the text where it likes, so all are text."""
    main, texts = entry[0], [record for record in entry if record.startswith("23")]
    pieces = [record[at : at + _PIECE].rstrip() for record in texts for at in (4, 4 + _PIECE)]
    references = list(filter(None, map(values.reference, (main[52:64], main[64:]))))
    text = values.line(" ".join([values.unwrapped(pieces, _PIECE), *references]))
    # In the layout for SEPA, two purpose codes run into the text.
    parted = (f"{r[4:12]} {r[12:]}" if _PURPOSES.match(r) else r[4:] for r in texts)
    others = (
        values.line(" ".join(["".join(parted), *references])),
        *values.other_texts(pieces, text),
    )
    return Line(
        entry=number,
        kind=_KINDS.get(main[22:24], LineKind.TRANSFER),
        incoming=incoming,
        cents=0,
        date=values.day(f"20{main[10:12]}-{main[12:14]}-{main[14:16]}", number),
        accounts=tuple(ibans.every(text)),
        text=text,
        other_texts=tuple(other for other in others if other != text),
    )
