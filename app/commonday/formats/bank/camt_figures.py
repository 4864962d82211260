"""The balances and totals of a camt statement, and what each entry does to them."""

from collections.abc import Sequence
from decimal import Decimal
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from commonday.formats.bank.balances import Movement, Of, Reading, Total, parts_differ
from commonday.formats.elements import amount, every, first, number_in, text, total
from commonday.kernel.bank.bank_lines import Line, LineKind
from commonday.kernel.messages import _

_SUMMARIES = {"TtlNtries": Of.ALL, "TtlCdtNtries": Of.CREDITS, "TtlDbtNtries": Of.DEBITS}


def _signed(parent: Element, paths: str = "Amt", way: str = "CdtDbtInd") -> Decimal | None:
    found = amount(parent, paths)
    return -abs(found) if found and text(parent, way) == "DBIT" else found


def balances_of(part: Element, paged: bool) -> tuple[Decimal | None, Decimal | None, bool]:
    """The booked ones at its start and its end, and whether they are said to be this page's."""
    by_code: dict[str, list[Decimal | None]] = {}
    interim = False
    for balance in every(part, "Bal"):
        by_code.setdefault(text(balance, "Tp/CdOrPrtry/Cd"), []).append(_signed(balance))
        interim |= text(balance, "Tp/SubTp/Cd") == "INTM"
    opening, closing = by_code.get("OPBD") or by_code.get("PRCD", []), by_code.get("CLBD", [])
    # A report in the course of a day may have only the entries since the last.
    between = by_code.get("ITBD", []) if paged else []
    if len(between) > 1 or (between and bool(opening) != bool(closing)):
        opening, closing, interim = opening or between, closing or between, True
    return opening[0] if opening else None, closing[-1] if closing else None, interim


def totals_of(part: Element) -> list[Total]:
    found = []
    for tag, of in _SUMMARIES.items():
        summary = first(part, f"TxsSummry/{tag}")
        for path in ("Sum", "NbOfNtries"):
            if (stated := amount(summary, path)) is not None:
                found.append(Total(of, abs(stated), path != "Sum"))
    summary, way = first(part, "TxsSummry/TtlNtries"), "CdtDbtInd|TtlNetNtry/CdtDbtInd"
    net = _signed(summary, "TtlNetNtryAmt|TtlNetNtry/Amt", way)
    return found + ([Total(Of.NET, net)] if net is not None and text(summary, way) else [])


def movement(entry: Element, lines: Sequence[Line]) -> Movement:
    moved = _signed(entry) or Decimal(0)
    if lines[0].kind is LineKind.PENDING:
        return Movement(Decimal(0), {Reading.PENDING: moved})
    readings = {Reading.REVERSALS: -moved} if text(entry, "RvslInd") in ("true", "1") else {}
    return Movement(moved, readings, (moved, replace(lines[0], entry=0)), date=lines[0].date)


def doubt_on_parts(entry: Element, parts: Sequence[Element], incoming: Sequence[bool]) -> str:
    """A batch's transactions must make its sum, but for the charges that it shows."""
    whole = first(entry, "Amt")
    if any(part.get("Ccy") != whole.get("Ccy") for part in parts):
        ways = {each.text for each in every(entry, "CdtDbtInd|NtryDtls/TxDtls/CdtDbtInd")}
        return (
            _("The entry and its transactions differ in currency and direction.")
            if len(ways) > 1
            else ""
        )
    signs = (1 if credit else -1 for credit in incoming)
    net = sum(
        (s * (number_in(p) or Decimal(0)) for s, p in zip(signs, parts, strict=True)), Decimal(0)
    )
    booked = _signed(entry) or Decimal(0)
    charges = (
        total(entry, f"{where}Chrgs/Rcrd/Amt|{where}Chrgs/Amt")
        or total(entry, f"{where}Chrgs/TtlChrgsAndTaxAmt")
        for where in ("", "NtryDtls/TxDtls/")
    )
    return "" if net == booked or 0 < net - booked <= sum(charges) else parts_differ(booked, net)
