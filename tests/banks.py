"""A bank's files, written from the formats' own descriptions with none of the product's code."""

from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.sax.saxutils import escape


def iban(number):
    account = f"37040044{number:010}"
    return f"DE{98 - int(account + '131400') % 97:02}{account}"


def iban_of(firm):
    return iban(int.from_bytes(firm.encode()[:4]))


def euros(cents, mark="."):
    return f"{cents // 100}{mark}{cents % 100:02}"


@dataclass
class Entry:
    """`cents` is below zero where money left the account. `other` is the firm at the other end."""

    cents: int
    other: str = ""
    text: str = ""
    e2e: str = ""
    date: str = "2025-01-02"
    reference: str = ""
    name: str = ""
    back: bool = False
    """It returns an earlier transfer."""
    status: str = "BOOK"
    code: str = ""
    fee: int = 0
    """What the bank kept or added, which `cents` includes."""
    block: str = ""
    parts: list = field(default_factory=list)
    currency: str = "EUR"


def _tag(path, value):
    for name in reversed(path.split("/")):
        value = f"<{name}>{value}</{name}>" if value else ""
    return value


def _money(cents, currency="EUR"):
    return f'<Amt Ccy="{currency}">{euros(abs(cents))}</Amt>'


def _way(entry):
    return _tag("CdtDbtInd", "CRDT" if entry.cents > 0 else "DBIT")


def _details(entry, version):
    role = "Dbtr" if (entry.cents > 0) != entry.back else "Cdtr"
    party = _tag(f"{role}/Pty/Nm" if version > 6 else f"{role}/Nm", escape(entry.name))
    party += _tag(f"{role}Acct/Id/IBAN", entry.other and iban_of(entry.other))
    amounts = _tag("InstdAmt", entry.fee and _money(entry.cents + entry.fee))
    amounts += _tag("TxAmt", _money(entry.cents, entry.currency))
    return _tag(
        "TxDtls",
        _tag("Refs/EndToEndId", escape(entry.e2e) or "NOTPROVIDED")
        + (_money(entry.cents, entry.currency) + _way(entry)) * (version > 2)
        + _tag("AmtDtls", amounts)
        + _tag("Chrgs/Rcrd" if version > 2 else "Chrgs", entry.fee and _money(entry.fee))
        + _tag("RltdPties", party)
        + _tag("RmtInf/Ustrd", escape(entry.text))
        + _tag("RtrInf/Rsn/Cd", "AC04" * entry.back),
    )


def _entry(entry, version):
    details = "".join(_details(part, version) for part in entry.parts)
    if entry.block:
        named = _tag("PmtInfId", entry.block * (entry.block != "?"))
        details = _tag("Btch", named + _tag("NbOfTxs", str(len(entry.parts) or 2))) + details
    family = "RCDT" if (entry.cents > 0) != entry.back else "ICDT"
    code = _tag("Cd", family) + _tag("SubFmlyCd", entry.code or ("RRTN" if entry.back else "ESCT"))
    return _tag(
        "Ntry",
        _money(entry.cents, entry.currency)
        + _way(entry)
        + _tag("Sts/Cd" if version > 6 else "Sts", entry.status)
        + _tag("BookgDt/Dt", entry.date * (entry.status == "BOOK"))
        + _tag("AcctSvcrRef", entry.reference)
        + _tag("BkTxCd/Domn", _tag("Cd", "PMNT") + _tag("Fmly", code))
        + _tag("NtryDtls", details or _details(entry, version)),
    )


def _document(kind, body):
    head = (
        '<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="urn:iso:std:iso:20022:tech:xsd:'
    )
    return f'{head}{kind}">{body}</Document>'.encode()


_CREATED = _tag("CreDtTm", "2025-01-02T18:00:00")


def camt(firm, *entries, kind=53, version=8):
    message, part = ("BkToCstmrStmt", "Stmt") if kind == 53 else ("BkToCstmrDbtCdtNtfctn", "Ntfctn")
    balance = _tag("Tp/CdOrPrtry/Cd", "CLBD") + _money(0) + _tag("CdtDbtInd", "CRDT")
    body = _tag("Id", "1") + _CREATED + _tag("Acct/Id/IBAN", iban_of(firm))
    body += _tag("Bal", balance + _tag("Dt/Dt", "2025-01-02")) * (kind == 53)
    body += "".join(_entry(entry, version) for entry in entries)
    body = _tag("GrpHdr", _tag("MsgId", "1") + _CREATED) + _tag(part, body)
    return _document(f"camt.0{kind}.001.{version:02}", _tag(message, body))


def camt_v2(firm, *entries):
    return camt(firm, *entries, version=2)


def camt054(firm, *entries):
    return camt(firm, *entries, kind=54)


def _cut(text, width):
    return [text[at : at + width] for at in range(0, len(text), width)]


def _german(entry):
    code = "159" if entry.back else "191" if entry.block else "166" if entry.cents > 0 else "116"
    words = {"EREF": entry.e2e, "KREF": entry.block.strip("?"), "SVWZ": entry.text}
    lines = [line for word, text in words.items() if text for line in _cut(f"{word}+{text}", 27)]
    fields = {20 + n: line for n, line in enumerate(lines)}
    fields |= {31: entry.other and iban_of(entry.other), 32: entry.name}
    return f"{code}?00SEPA" + "".join(f"?{n}{text}" for n, text in fields.items() if text)


def _dutch(entry):
    words = {
        "RTRN": "AC04" * entry.back,
        "PREF": entry.block.replace("?", "NONREF"),
        "EREF": entry.e2e,
    }
    words["CNTP"] = entry.other and f"{iban_of(entry.other)}/COBADEFF/{entry.name}/"
    words["REMI"] = entry.text and f"USTD//{entry.text}"
    return "".join(f"/{word}/{text}/" for word, text in words.items() if text)


def mt940(firm, *entries, narrative=_german):
    lines = [":20:STARTUMS", f":25:{iban_of(firm)}", ":28C:1/1", ":60F:C250101EUR0,00"]
    booked = [entry for entry in entries if entry.status == "BOOK"]
    for entry in booked:
        day, kind = entry.date.replace("-", ""), "NCHG" if entry.code == "CHRG" else "NTRF"
        money = ("C" if entry.cents > 0 else "D") + euros(abs(entry.cents), ",")
        reference = f"//{entry.reference}" * bool(entry.reference)
        lines.append(f":61:{day[2:]}{day[4:]}{money}{kind}NONREF{reference}")
        lines += [f"/OCMT/EUR{euros(abs(entry.cents + entry.fee), ',')}/"] * bool(entry.fee)
        lines += _cut(f":86:{narrative(entry)}", 65)
    net = sum(entry.cents for entry in booked)
    lines += [f":62F:{'C' if net >= 0 else 'D'}250131EUR{euros(abs(net), ',')}", "-"]
    return "\r\n".join(lines).encode("cp1252")


def mt940_dutch(firm, *entries):
    return mt940(firm, *entries, narrative=_dutch)


WRITERS = [camt, camt_v2, camt054, mt940, mt940_dutch]


def pain002(message, transfers=(), blocks=(), status="RJCT", reason="AC04"):
    """It is about the transfers, or else the blocks, or else the whole message."""
    why = _tag("StsRsnInf/Rsn/Cd", reason)
    group = _tag("OrgnlMsgId", message) + _tag("OrgnlMsgNmId", "pain.001.001.09")
    group += _tag("GrpSts", "PART") if transfers or blocks else _tag("GrpSts", status) + why
    parts = [_tag("OrgnlPmtInfId", name) + _tag("PmtInfSts", status) + why for name in blocks]
    parts += [
        _tag("OrgnlPmtInfId", name.rpartition("-")[0])
        + _tag("TxInfAndSts", _tag("OrgnlEndToEndId", name) + _tag("TxSts", status) + why)
        for name in transfers
    ]
    body = _tag("GrpHdr", _tag("MsgId", "1") + _CREATED) + _tag("OrgnlGrpInfAndSts", group)
    body += "".join(_tag("OrgnlPmtInfAndSts", part) for part in parts)
    return _document("pain.002.001.10", _tag("CstmrPmtStsRpt", body))


@dataclass
class Asked:
    """A transfer, as a bank reads it from a payment file."""

    message: str
    block: str
    e2e: str
    date: str
    payer_iban: str
    iban: str
    name: str
    cents: int
    text: str


def read_pain001(data):
    document = ElementTree.fromstring(data)

    def text(parent, path):
        return parent.findtext("/".join(f"{{*}}{step}" for step in path.split("/")))

    return [
        Asked(
            text(document[0], "GrpHdr/MsgId"),
            text(block, "PmtInfId"),
            text(each, "PmtId/EndToEndId"),
            text(block, "ReqdExctnDt/Dt") or text(block, "ReqdExctnDt"),
            text(block, "DbtrAcct/Id/IBAN"),
            text(each, "CdtrAcct/Id/IBAN"),
            text(each, "Cdtr/Nm"),
            int(text(each, "Amt/InstdAmt").replace(".", "")),
            text(each, "RmtInf/Ustrd"),
        )
        for block in document.iterfind(".//{*}PmtInf")
        for each in block.iterfind("{*}CdtTrfTxInf")
    ]
