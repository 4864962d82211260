"""ISO 20022 statements and notifications: camt.052, .053 and .054, from version 2 on."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Self
from xml.etree.ElementTree import Element

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import balances, camt_figures, ibans, values
from commonday.formats.bank.pages import Page
from commonday.formats.elements import NOTHING, amount, every, first, number_in, text, texts, total
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Former, Line, LineKind
from commonday.kernel.messages import _

MESSAGES = {
    "BkToCstmrAcctRpt": ("camt.052", "Rpt"),
    "BkToCstmrStmt": ("camt.053", "Stmt"),
    "BkToCstmrDbtCdtNtfctn": ("camt.054", "Ntfctn"),
}
# ISO's bank transaction codes, and SWIFT's and the German banks' in the proprietary field.
_RETURNS = frozenset({"RRTN", "RPCR", "UPDD", "NRTI", "159"})
_FORMERLY_TRANSFERS = frozenset({"XRTN", "ARET", "AREV", "PRDD", "UPCQ"})
"""Returns too."""
_FEES = frozenset({"CHRG", "FEES", "COMM", "COMT", "INTR", "NCHG", "NCOM", "NINT"})
_CHARGES = "Chrgs/Rcrd|Chrgs"
_PARTIES = {
    role: (
        f"RltdPties/{role}Acct/Id/IBAN|RltdPties/{role}Acct/Id/Othr/Id",
        f"RltdPties/{role}/Nm|RltdPties/{role}/Pty/Nm",
    )
    for role in ("Cdtr", "Dbtr")
}
_YES = ("true", "1")
_CODES = "BkTxCd/Domn/Fmly/SubFmlyCd|BkTxCd/Prtry/Cd"
_MOST_IDS = 100


class _Shared(Struct, frozen=True):
    """What an entry says of all its transactions."""

    codes: list[str]
    reversal: bool
    text: str

    @classmethod
    def of(cls, entry: Element) -> Self:
        said = text(entry, "AddtlNtryInf")[: values.MAX_DETAILS]
        return cls(_codes(entry), text(entry, "RvslInd") in _YES, said)


def read(message: Element, currency: str, before: int = 0) -> list[Page]:
    """`before` is the number of entries that its file has above it."""
    source, tag = MESSAGES[message.tag]
    found, header = list[Page](), first(message, "GrpHdr")
    for part in every(message, tag):
        entries = every(part, "Ntry")
        values.count(max(before + len(entries), len(found)))
        found.append(_page(source, header, part, entries, before, currency))
        before += len(entries)
    if not found:
        raise UnreadableError(
            _("The {source} has no statement in it. Export it again.", source=source)
        )
    return found


def _page(
    source: str, header: Element, part: Element, entries: list[Element], before: int, currency: str
) -> Page:
    own = values.account(text(part, "Acct/Id/IBAN|Acct/Id/Othr/Id"))
    made = text(part, "CreDtTm") or text(header, "CreDtTm")
    each = [list(_lines(e, n, own, currency, made)) for n, e in enumerate(entries, before + 1)]
    paging = next(iter(every(part, f"{part.tag}Pgntn") + every(header, "MsgPgntn")), NOTHING)
    number, last = int(amount(paging, "PgNb") or 1), text(paging, "LastPgInd") in _YES
    paged = paging is not NOTHING and not (number == 1 and last)
    opening, closing, interim = camt_figures.balances_of(part, paged)
    movements = list(map(camt_figures.movement, entries, each))
    totals = [] if paged else camt_figures.totals_of(part)
    checked = balances.check(movements, opening, closing, totals)
    doubt = (
        checked.notes[0] if paged and not interim and checked.notes and not checked.proven else ""
    )
    if doubt:
        checked = balances.check(movements)
    lines = [
        checked.line(n, line).formerly(
            line.former.kind if line.former else line.kind, line.incoming
        )
        for n, lines in enumerate(each)
        for line in lines
    ]
    whole = text(part, "ElctrncSeqNb|Id"), text(part, "FrToDt/FrDtTm") or made[:10]
    return Page(
        BankStatement(source, own, lines, checked.notes),
        opening,
        closing,
        sum(checked.amounts, Decimal(0)),
        of=repr((source, own, *whole)) if paged else "",
        number=number,
        last=last or not paged,
        doubt=doubt,
    )


def _lines(entry: Element, number: int, own: str, currency: str, made: str) -> Iterator[Line]:
    """An entry need not have a date, and then the day when the message was `made` stands in."""
    direction = text(entry, "CdtDbtInd")
    if direction not in ("CRDT", "DBIT"):
        raise UnreadableError(
            _("Entry {number} is neither a credit nor a debit. Export it again.", number=number)
        )
    if not (status := text(entry, "Sts/Cd|Sts/Prtry|Sts")):
        raise UnreadableError(
            _("Entry {number} doesn't say whether it is booked. Export it again.", number=number)
        )
    credit = direction == "CRDT"
    if status != "BOOK":
        yield Line(entry=number, kind=LineKind.PENDING, incoming=credit, cents=0, date="")
        return
    day = text(entry, "BookgDt/Dt|BookgDt/DtTm|ValDt/Dt|ValDt/DtTm") or made
    details, batch = every(entry, "NtryDtls/TxDtls"), bool(every(entry, "NtryDtls/Btch"))
    whole = Line(
        entry=number,
        incoming=credit,
        cents=0,
        date=values.day(day, number),
        reference=values.reference(text(entry, "AcctSvcrRef")),
        batch_ids=tuple(
            texts(entry, "NtryDtls/Btch/PmtInfId|NtryDtls/Btch/MsgId")[:_MOST_IDS] if batch else ()
        ),
        batch=batch,
    )
    said = text(entry, "NtryDtls/Btch/NbOfTxs").lstrip("0") if batch else ""
    several = len(details) > 1 or said not in ("", "1")
    amounts = "Amt|AmtDtls/TxAmt/Amt|AmtDtls/InstdAmt/Amt"
    booked = [first(detail, amounts) for detail in details] if several else []
    in_one_sum = len(booked) == 1 and number_in(booked[0]) == amount(entry, "Amt")
    if not booked or NOTHING in booked or in_one_sum:
        detail = NOTHING if several or not details else details[0]
        line = _line(whole, _Shared.of(entry), detail, own)
        line = _with_amount(line, first(entry, "Amt"), [detail, entry], currency)
        if several:
            ids = texts(entry, "NtryDtls/TxDtls/Refs/EndToEndId|NtryDtls/TxDtls/Refs/PmtInfId")
            line = replace(line, batch_ids=(*line.batch_ids, *ids), batch=True)
        yield line
        return
    values.count(len(details))
    directions = _directions(entry, details, booked)
    whole = replace(
        whole, batch=False, doubt=camt_figures.doubt_on_parts(entry, booked, directions)
    )
    shared = _Shared.of(entry)
    for detail, money, incoming in zip(details, booked, directions, strict=True):
        line = _line(replace(whole, incoming=incoming), shared, detail, own)
        yield _with_amount(line, money, [detail], currency)


def _directions(entry: Element, details: list[Element], booked: list[Element]) -> list[bool]:
    """A transaction's own counts only if the entry's sum bears it out."""
    usual = text(entry, "CdtDbtInd")
    own = [text(detail, "CdtDbtInd") or usual for detail in details]
    net = sum(
        (1 if way == usual else -1) * (number_in(money) or 0)
        for way, money in zip(own, booked, strict=True)
    )
    return [(way if net == amount(entry, "Amt") else usual) == "CRDT" for way in own]


def _has(parent: Element, tag: str) -> bool:
    return parent.find(tag) is not None


def _codes(parent: Element) -> list[str]:
    return [part for code in texts(parent, _CODES)[:4] for part in code[:40].split("+")[:2]]


def _kind(entry: _Shared, detail: Element, returns: frozenset[str]) -> LineKind:
    codes = set((_has(detail, "BkTxCd") and _codes(detail)) or entry.codes)
    if codes & _FEES:
        return LineKind.FEE
    back = codes & returns or entry.reversal or _has(detail, "RtrInf")
    return LineKind.RETURN if back else LineKind.TRANSFER


def _party(detail: Element, role: str) -> tuple[str, str]:
    if not _has(detail, "RltdPties"):
        return "", ""
    iban, name = _PARTIES[role]
    return values.account(text(detail, iban)), values.line(text(detail, name))


def _remittance(detail: Element) -> tuple[str, tuple[str, ...]]:
    """The text, and its other readings."""
    if not _has(detail, "RmtInf"):
        return "", ()
    pieces = [each.text or "" for each in every(detail, "RmtInf/Ustrd")[:_MOST_IDS]]
    written = values.line(values.unwrapped(pieces, 140, 70, 35, 27))
    if not (documents := every(detail, "RmtInf/Strd")):
        return written, values.other_texts(pieces, written)
    named = list(map(_document, documents))
    rest = values.line(" ".join([written, *texts(detail, "RmtInf/Strd/AddtlRmtInf")]))
    if len(named) > 1 and all(paid is not None for _, paid in named):
        parts = [f"{' '.join(numbers)} {paid:.2f}" for numbers, paid in named]
    else:
        parts = texts(detail, "RmtInf/Strd/RfrdDocInf/Nb|RmtInf/Strd/CdtrRefInf/Ref")
    return values.line(" ".join([*parts, rest]), values.MAX_DETAILS), ()


def _document(structured: Element) -> tuple[list[str], Decimal | None]:
    """Its numbers, and what the payer says that it pays of it. A credit note pays nothing."""
    numbers = texts(structured, "RfrdDocInf/Nb|CdtrRefInf/Ref")
    figures = first(structured, "RfrdDocAmt")
    if _has(figures, "CdtNoteAmt") or text(structured, "RfrdDocInf/Tp/CdOrPrtry/Cd") == "CREN":
        return numbers, amount(figures, "RmtdAmt") if _has(figures, "DuePyblAmt") else None
    if (paid := amount(figures, "RmtdAmt")) is None and (due := amount(figures, "DuePyblAmt")):
        paid = due - total(figures, "DscntApldAmt|DscntApldAmt/Amt")
    return numbers, paid if numbers else None


def _line(whole: Line, entry: _Shared, detail: Element, own: str) -> Line:
    line = replace(whole, kind=_kind(entry, detail, _RETURNS | _FORMERLY_TRANSFERS))
    if line.kind is LineKind.RETURN and _kind(entry, detail, _RETURNS) is LineKind.TRANSFER:
        line = replace(line, former=Former(LineKind.TRANSFER, line.incoming, 0))
    iban, name = _party(detail, role := "Cdtr" if line.pays else "Dbtr")
    # A return should keep the roles that its transfer had, but some banks turn them round.
    if line.kind is LineKind.RETURN and (iban == own or not (iban or name)):
        iban, name = _party(detail, "Dbtr" if line.pays else "Cdtr")
    free, others = _remittance(detail)
    more = "" if free and iban else text(detail, "AddtlTxInf")[: values.MAX_DETAILS]
    refs = "Refs/AcctSvcrRef|Refs/TxId|Refs/UETR"
    ultimate = f"RltdPties/Ultmt{role}/Nm|RltdPties/Ultmt{role}/Pty/Nm"
    return replace(
        line,
        iban=iban,
        accounts=() if iban else tuple(ibans.every(f"{free} / {more} / {entry.text}")),
        name=name,
        on_behalf_of=values.line(text(detail, ultimate)),
        end_to_end_id=values.reference(text(detail, "Refs/EndToEndId")),
        reference=line.reference or values.reference(text(detail, refs)),
        text=free or values.line(more or entry.text),
        other_texts=others,
        batch_ids=(*line.batch_ids, *texts(detail, "Refs/PmtInfId")),
    )


def _with_amount(line: Line, booked: Element, about: list[Element], currency: str) -> Line:
    """What was sent. A bank's charge is its own customer's cost, and no part of the debt."""
    converted = booked.get("Ccy", currency) != currency
    # Most give one amount throughout, and finding each by its path takes longer than this.
    differs = converted or len({e.text for part in about for e in part.iter("Amt")}) > 1
    stated = [
        found
        for part in (about if differs else ())
        for money in every(part, "AmtDtls/InstdAmt/Amt|AmtDtls/TxAmt/Amt|Amt")
        if (converted or money.text != booked.text)
        and money.get("Ccy") == currency
        and (found := number_in(money))
    ]
    if converted:
        if not stated:
            return replace(line, kind=LineKind.OTHER_CURRENCY)
        return replace(line, cents=values.cents(stated[0], currency, line.entry))
    net, sign = values.cents(number_in(booked), currency, line.entry), 1 if line.incoming else -1
    records = next((every(part, _CHARGES) for part in about if _has(part, "Chrgs")), [])
    if not (stated or records):
        return replace(line, cents=net)
    charges = sum(total(record, "Amt") for record in records)
    for sent in (values.cents(each, currency, line.entry) for each in dict.fromkeys(stated)):
        fee = sign * (sent - net)
        if fee > 0 and (
            10 * fee <= sent or fee == values.cents(Decimal(charges), currency, line.entry)
        ):
            return replace(line, cents=sent)
    included = [
        r
        for r in records
        if text(r, "ChrgInclInd") in _YES and first(r, "Amt").get("Ccy") == currency
    ]
    fee = sum(values.cents(amount(record, "Amt"), currency, line.entry) for record in included)
    return replace(line, cents=max(0, net + sign * fee))
