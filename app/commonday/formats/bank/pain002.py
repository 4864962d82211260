"""A bank's report on a payment file: ISO 20022 pain.002."""

from xml.etree.ElementTree import Element

from msgspec.structs import replace

from commonday.formats.bank import values
from commonday.formats.elements import every, first, text, texts
from commonday.kernel.events import PayeeMatch
from commonday.kernel.payment_runs.payment_files import Status

MESSAGES = ("CstmrPmtStsRpt", "pain.002.001.02")
_REJECTED = ("RJCT", "CANC")
_MATCHES = {
    "RVNM": PayeeMatch.NO_MATCH,
    "RVMC": PayeeMatch.CLOSE_MATCH,
    "RVNA": PayeeMatch.NOT_POSSIBLE,
    "RVCM": PayeeMatch.NOT_ITEMISED,
}


def read(message: Element) -> list[Status]:
    """The most detailed statuses, and after them one for the rest of what is called rejected."""
    group, made = first(message, "OrgnlGrpInfAndSts"), text(message, "GrpHdr/CreDtTm")[:19]
    file = _status(group, "OrgnlMsgId", "GrpSts", Status(id="", rejected=False, made=made))
    found, rests = [_transfer(each, file) for each in every(message, "TxInfAndSts")], []
    for part in every(message, "OrgnlPmtInfAndSts"):
        block = _status(part, "OrgnlPmtInfId", "PmtInfSts", file)
        listed = [_transfer(each, block) for each in every(part, "TxInfAndSts")]
        found += listed or [block]
        rests += _rest(block, listed)
    if any(each.match not in (None, PayeeMatch.NOT_ITEMISED) for each in found):
        found = [replace(x, match=None) if x.match is PayeeMatch.NOT_ITEMISED else x for x in found]
    return [*found, *(_rest(file, found) or rests)] or [file]


def _rest(whole: Status, listed: list[Status]) -> list[Status]:
    if not (whole.rejected and listed):
        return []
    culprits = [each for each in listed if each.rejected]
    cause = next((each for each in culprits if each.duplicate), culprits[0] if culprits else whole)
    return [replace(whole, rest=True, codes=cause.codes, reason=cause.reason)]


def _transfer(part: Element, above: Status) -> Status:
    return _status(part, "OrgnlEndToEndId", "TxSts", above)


def _status(part: Element, name: str, status: str, above: Status) -> Status:
    codes, said = (
        texts(part, "StsRsnInf/Rsn/Cd|StsRsnInf/Rsn/Prtry|StsRsnInf/StsRsn/Cd"),
        text(part, status),
    )
    match = next((_MATCHES[code] for code in (*codes, said) if code in _MATCHES), None)
    words = texts(part, "StsRsnInf/AddtlInf")
    if match is PayeeMatch.CLOSE_MATCH and not words:  # the name that the payee's bank has
        words = texts(part, "OrgnlTxRef/Cdtr/Pty/Nm|OrgnlTxRef/Cdtr/Nm")
    return Status(
        id=text(part, name),
        rejected=said in _REJECTED if said else above.rejected,
        accepted=said.startswith("AC") if said else above.accepted,
        made=above.made,
        codes=(*codes, *above.codes),
        reason=values.line(" ".join([*codes, *words])) or above.reason,
        match=match or (None if said else above.match),
    )
