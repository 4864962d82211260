"""SWIFT MT940 statements, as banks really write them."""

import re
from calendar import monthrange
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain, pairwise

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import balances, ibans, narratives, values
from commonday.formats.bank.balances import Movement, Reading
from commonday.formats.bank.pages import Page
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.cash.statement_entries import MT940
from commonday.kernel.messages import _
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import quoted

_KINDS = {"RTI": LineKind.RETURN} | dict.fromkeys(("CHG", "COM", "INT"), LineKind.FEE)
_NO_REFERENCE = re.compile(r"(EREF|KREF|MARF|PREF)\+?")
_TAG = re.compile(
    r"(?:^|[\r\n\x01\x02]|\{4:(?= {0,8}:20:)) {0,8}"
    r":(2[01]|25P?|28C?|6[02][FM]?|6[145]|86|NS|34F|13D?|90[CD]):"
)
_END = re.compile(r"^-(?:\}|(?:XXX|\x03)? *$)", re.M)
_BALANCE = re.compile(r"([CD]) ?\d{6} ?([A-Z]{3})? *+(-?[\d.,]+)", re.I)
_ENTRY = re.compile(
    r"(?P<value>\d{6})(?P<booked>\d{4})?\s*+(?P<mark>R?[CD])[A-Z]?\s*+(?P<amount>-?[\d.,]++)"
    r"(?P<type>(?!NONREF)[A-Z][A-Z0-9 ]{3})?(?P<rest>.*)",
    re.I | re.S | re.A,
)
_REFERENCE = 16
_Field = tuple[str, str]


class _Entry(Struct):
    line: str
    details: str = ""
    non_swift: str = ""


class _Block(Struct):
    """From field 20, or an opening balance, to the next."""

    account: str = ""
    sequence: str = ""
    opening: _Field | None = None
    closing: _Field | None = None
    entries: list[_Entry] = []


def is_one(text: str) -> bool:
    tags = {found[1][:2] for found in _TAG.finditer(_in_lines(text[:65_536]))}
    return "25" in tags and bool(tags & {"20", "60"})


def _in_lines(text: str) -> str:
    """Some banks end their lines with @@. In any other's file, a payer wrote it."""
    head, found, _ = text[:65_536].partition(":25")
    return text.replace("@@", "\n") if found and head.rstrip().endswith("@@") else text


def read(text: str, currency: str) -> list[Page]:
    found, entries = list[Page](), 0
    for block in _blocks(_in_lines(text)):
        found.append(_page(block, values.count(len(found) + 1), entries, currency))
        entries = values.count(entries + len(block.entries))
    return found


def _fields(text: str) -> Iterator[_Field]:
    for tag, following in pairwise(chain(_TAG.finditer(text), [None])):
        assert tag
        end = min(following.start() if following else len(text), tag.end() + values.MAX_DETAILS)
        content = text[tag.end() : end].replace("\r\n", "\n").replace("\r", "\n")
        yield tag[1], "\n".join(map(str.rstrip, content.split("\n")))


def _blocks(text: str) -> Iterator[_Block]:
    block, entry = _Block(), None
    for tag, content in _fields(text):
        if entry and (tag == "86" or tag[0] in "12"):
            # A text may be in several fields, and a line of it may start as a field does.
            more = content if tag == "86" else f":{tag}:{content}"
            joined = f"{entry.details}\n{more}" if entry.details else more
            entry.details = joined[: values.MAX_DETAILS]
        elif entry and tag == "NS":
            entry.non_swift = content
        elif tag.startswith("28"):
            block.sequence = content.strip()[:20]
        elif tag == "61":
            block.entries.append(entry := _Entry(content))
            values.count(len(block.entries))
        elif tag.startswith("62"):
            block.closing, entry = (tag, content), None  # a field 86 after it is no entry's
        elif tag in ("20", "25", "25P") or tag.startswith("60"):
            if block.opening or block.entries:
                yield block
                block, entry = _Block(block.account), None
            if tag.startswith("25"):
                block.account = content.strip().partition("\n")[0]
            elif tag != "20":
                block.opening = tag, content
    yield block


def _page(block: _Block, place: int, before: int, currency: str) -> Page:
    which = _("Statement {place} of the MT940 file", place=place)
    if not block.opening:
        raise UnreadableError(
            _("{which} has no opening balance. An MT942 report is not read.", which=which)
        )
    if not block.closing:
        raise UnreadableError(
            _("{which} is cut short: it has no closing balance. Export it again.", which=which)
        )
    (opening, own_currency), (closing, other) = (
        _balance(field[1], which) for field in (block.opening, block.closing)
    )
    fields = [_parsed(entry, before + n) for n, entry in enumerate(block.entries, 1)]
    movements = list(map(_movement, fields, block.entries))
    checked = balances.check(movements, opening, closing)
    own = ibans.first(block.account) or values.account(block.account)
    lines = []
    for n, (field, entry) in enumerate(zip(fields, block.entries, strict=True)):
        line, said = _line(field, entry, before + n + 1, own)
        incoming, ours = not movements[n].amount.is_signed(), (own_currency or other) == currency
        kind = _kind(field, said.former_kind or said.kind)
        line = checked.line(n, replace(line, incoming=incoming))
        if line.kind is not LineKind.REPEATED:
            line = _with_amount(line, abs(checked.amounts[n]) if ours else None, said, currency)
            line = line.formerly(kind, incoming, _former_cents(line, field, said, ours, currency))
        lines.append(line)
    follows = block.opening[0] == "60M"
    return Page(
        BankStatement(MT940, own, lines, checked.notes),
        opening,
        closing,
        closing - opening,
        number=2 if follows and re.search(r"/0*2$", block.sequence) else 0,
        follows=follows,
        last=block.closing[0] != "62M",
    )


def _balance(content: str, which: str) -> tuple[Decimal, str]:
    found = _BALANCE.match(content.strip())
    if not found or (amount := values.number(found[3])) is None:
        raise UnreadableError(
            _("{which} has a balance that can't be read. Export it as camt.053.", which=which)
        )
    return -abs(amount) if found[1] in "Dd" else amount, (found[2] or "").upper()


def _parsed(entry: _Entry, number: int) -> re.Match[str]:
    found = _ENTRY.match(_END.split(entry.line)[0].strip())
    if not found or values.number(found["amount"]) is None or not _day(found):
        raise UnreadableError(
            _(
                "The file has an entry that can't be read: number {number}, {line}. Export it as "
                "camt.053.",
                number=number,
                line=quoted(entry.line[:30]),
            )
        )
    return found


def _day(field: re.Match[str]) -> date | None:
    """The booking date has no year, and may be in another than the value date's."""

    def on(year: int, digits: str) -> date | None:
        month, day = int(digits[:2]), int(digits[2:])
        if not (1 <= month <= 12 and 1 <= day <= 31):
            return None
        return date(year, month, min(day, monthrange(year, month)[1]))  # as for 30 February

    year = int(field["value"][:2])
    if not (value := on(year + (2000 if year < 80 else 1900), field["value"][2:])):
        return None
    booked = (on(value.year + step, field["booked"] or "0000") for step in (0, -1, 1))
    return min(filter(None, booked), key=lambda day: abs(day - value), default=value)


def _movement(field: re.Match[str], entry: _Entry) -> Movement:
    mark, written = field["mark"].upper(), field["amount"]
    size = values.number(written) or Decimal(0)
    amount = size if mark in ("C", "RD") else size.copy_negate()
    applies = {
        Reading.REVERSALS: (mark[0] == "R", -amount),
        Reading.MINUS: (written[0] == "-", -amount),
        Reading.THOUSANDS: (bool(re.fullmatch(r"\d{1,3}[.,]\d{3}", written)), 1000 * amount),
    }
    readings = {reading: other for reading, (does, other) in applies.items() if does}
    whole = entry.line.strip(), entry.details.strip()
    return Movement(amount, readings, whole, date=str(_day(field)))


def _kind(field: re.Match[str], said: LineKind) -> LineKind:
    kind = _KINDS.get((field["type"] or "")[1:].upper(), said)
    return LineKind.RETURN if field["mark"][0] in "Rr" and kind is not LineKind.FEE else kind


def _line(
    field: re.Match[str], entry: _Entry, number: int, own: str
) -> tuple[Line, narratives.Narrative]:
    references, _, supplement = field["rest"].partition("\n")
    customers, slashes, banks = references.partition("//")
    name = ""
    if not slashes and customers[_REFERENCE - 1 : _REFERENCE] == " ":  # the name follows it
        customers, name = customers[:_REFERENCE], customers[_REFERENCE:]
    details = _END.split(entry.details)[0] or re.sub(r"(?m)^\d\d", "", entry.non_swift)
    said = narratives.read(details.strip("\n"), " ".join(supplement.split("\n")).strip())
    own_reference = values.reference(_NO_REFERENCE.sub("", customers))
    iban = said.iban or ibans.first(own_reference)
    accounts = () if iban and iban != own else tuple(n for n in said.accounts if n != own)
    text = values.line(said.text.strip() or own_reference)
    line = Line(
        entry=number,
        kind=_kind(field, said.kind),
        incoming=True,
        cents=0,
        date=values.day(str(_day(field)), number),
        iban=next((each for each in accounts if not each.isdigit()), iban),
        accounts=accounts,
        name=values.line(said.name or name),
        on_behalf_of=values.line(said.on_behalf_of),
        end_to_end_id=values.reference(said.end_to_end_id),
        reference=values.reference(banks),
        text=text,
        other_texts=values.other_texts(said.pieces, text),
        batch=said.batch,
        batch_ids=(said.batch_id,) if values.reference(said.batch_id) else (),
    )
    return line, said


def _with_amount(
    line: Line, booked: Decimal | None, said: narratives.Narrative, currency: str
) -> Line:
    # A payer may say that it sent less than it was debited. It can't say that it sent more.
    sent = said.original or (said.claimed if booked and not line.incoming else None)
    original = sent[1] if sent and sent[0] in ("", currency) else None
    if booked is None and not (sent and sent[0] == currency):
        return replace(line, kind=LineKind.OTHER_CURRENCY)
    # The original amount is what was sent, before a bank's charge.
    if original and booked is not None:
        charge = original - booked if line.incoming else booked - original
        too_much = line.incoming and line.kind is not LineKind.RETURN and 10 * charge > original
        original = None if charge <= 0 or too_much else original
    return replace(line, cents=values.cents(original or booked, currency, line.entry))


def _former_cents(
    line: Line, field: re.Match[str], said: narratives.Narrative, ours: bool, currency: str
) -> int:
    """Earlier versions read an amount up to its first point, and a fee of any size."""
    booked = values.number(field["amount"].partition(".")[0]) or Decimal(0)
    sent = said.former_original or (said.claimed if ours and not line.incoming else None)
    if sent and sent[0] in ("", currency) and (not ours or (sent[1] > booked) == line.incoming):
        return int(sent[1] * 10 ** DECIMALS[currency])
    return int(booked * 10 ** DECIMALS[currency]) if ours else 0
