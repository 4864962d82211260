"""ISO 20022 statements and notifications: camt.052, .053 and .054, from version 2 on."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import count
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from commonday.formats.bank import values
from commonday.formats.elements import NOTHING, amount, every, first, number_in, text, texts, total
from commonday.formats.limits import UnreadableError
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind

MESSAGES = {
    "BkToCstmrAcctRpt": ("camt.052", "Rpt"),
    "BkToCstmrStmt": ("camt.053", "Stmt"),
    "BkToCstmrDbtCdtNtfctn": ("camt.054", "Ntfctn"),
}
# ISO's bank transaction codes, and SWIFT's and the German banks' in the proprietary field.
_RETURNS = frozenset({"RRTN", "RPCR", "UPDD", "NRTI", "159"})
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


def read(message: Element, currency: str) -> list[BankStatement]:
    """The pages of one statement count as one, so that twins on two pages stay two."""
    source, tag = MESSAGES[message.tag]
    pages: dict[tuple[str, str], dict[str, list[Line]]] = {}
    found, numbers = [], count(1)
    for part in every(message, tag):
        own = values.account(text(part, "Acct/Id/IBAN|Acct/Id/Othr/Id"))
        made = text(part, "CreDtTm") or text(message, "GrpHdr/CreDtTm")
        lines = [
            line
            for entry in every(part, "Ntry")
            for line in _lines(entry, next(numbers), own, currency, made)
        ]
        page = text(part, f"{tag}Pgntn/PgNb")
        earlier = pages.setdefault((own, text(part, "Id")), {})
        if page and earlier and page not in earlier:
            earlier[page] = next(iter(earlier.values()))
            earlier[page] += lines
        else:
            earlier[page] = lines
            found.append(BankStatement(source, own, lines))
    if not found:
        raise UnreadableError(f"The {source} has no statement in it. Export it again.")
    return found


def _lines(entry: Element, number: int, own: str, currency: str, made: str) -> Iterator[Line]:
    """An entry need not have a date, and then the day when the message was `made` stands in."""
    direction = text(entry, "CdtDbtInd")
    if direction not in ("CRDT", "DBIT"):
        raise UnreadableError(f"Entry {number} is neither a credit nor a debit. Export it again.")
    if not (status := text(entry, "Sts/Cd|Sts/Prtry|Sts")):
        raise UnreadableError(f"Entry {number} doesn't say whether it is booked. Export it again.")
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
            texts(entry, "NtryDtls/Btch/PmtInfId|NtryDtls/Btch/MsgId") if batch else ()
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
        line = _line(whole, entry, detail, own)
        line = _with_amount(line, first(entry, "Amt"), [detail, entry], currency)
        if several:
            ids = texts(entry, "NtryDtls/TxDtls/Refs/EndToEndId|NtryDtls/TxDtls/Refs/PmtInfId")
            line = replace(line, batch_ids=(*line.batch_ids, *ids), batch=True)
        yield line
        return
    for detail, money, incoming in zip(
        details, booked, _directions(entry, details, booked), strict=True
    ):
        line = _line(replace(whole, incoming=incoming, batch=False), entry, detail, own)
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


def _kind(entry: Element, detail: Element) -> LineKind:
    paths = "BkTxCd/Domn/Fmly/SubFmlyCd|BkTxCd/Prtry/Cd"
    written = (_has(detail, "BkTxCd") and texts(detail, paths)) or texts(entry, paths)
    codes = {part for code in written for part in code.split("+")[:2]}
    if codes & _FEES:
        return LineKind.FEE
    back = codes & _RETURNS or text(entry, "RvslInd") in _YES or _has(detail, "RtrInf")
    return LineKind.RETURN if back else LineKind.TRANSFER


def _party(detail: Element, role: str) -> tuple[str, str]:
    if not _has(detail, "RltdPties"):
        return "", ""
    iban, name = _PARTIES[role]
    return values.account(text(detail, iban)), values.line(text(detail, name))


def _remittance(detail: Element) -> str:
    if not _has(detail, "RmtInf"):
        return ""
    written = values.unwrapped([e.text or "" for e in every(detail, "RmtInf/Ustrd")], 140)
    if every(detail, "RmtInf/Strd"):
        numbers = texts(detail, "RmtInf/Strd/RfrdDocInf/Nb|RmtInf/Strd/CdtrRefInf/Ref")
        written = " ".join([*numbers, written, *texts(detail, "RmtInf/Strd/AddtlRmtInf")])
    return written.strip()


def _line(whole: Line, entry: Element, detail: Element, own: str) -> Line:
    line = replace(whole, kind=_kind(entry, detail))
    iban, name = _party(detail, "Cdtr" if line.pays else "Dbtr")
    # A return should keep the roles that its transfer had, but some banks turn them round.
    if line.kind is LineKind.RETURN and (iban == own or not (iban or name)):
        iban, name = _party(detail, "Dbtr" if line.pays else "Cdtr")
    free = _remittance(detail) or text(detail, "AddtlTxInf") or text(entry, "AddtlNtryInf")
    refs = "Refs/AcctSvcrRef|Refs/TxId|Refs/UETR"
    return replace(
        line,
        iban=iban,
        name=name,
        end_to_end_id=values.reference(text(detail, "Refs/EndToEndId")),
        reference=line.reference or values.reference(text(detail, refs)),
        text=values.line(free),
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
