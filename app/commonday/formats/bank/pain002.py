"""A bank's report on a payment file: ISO 20022 pain.002."""

from xml.etree.ElementTree import Element

from commonday.formats.bank import values
from commonday.formats.elements import every, first, text, texts
from commonday.kernel.payment_runs.payment_files import Status

MESSAGES = ("CstmrPmtStsRpt", "pain.002.001.02")
_REJECTED = ("RJCT", "CANC")


def read(message: Element) -> list[Status]:
    """Only the most detailed statuses. A file that is called rejected, with some of its transfers
    listed, may be rejected only in those."""
    group, made = first(message, "OrgnlGrpInfAndSts"), text(message, "GrpHdr/CreDtTm")[:19]
    file = _status(group, "OrgnlMsgId", "GrpSts", Status(id="", rejected=False, made=made))
    found = [_transfer(each, file) for each in every(message, "TxInfAndSts")]
    for part in every(message, "OrgnlPmtInfAndSts"):
        block = _status(part, "OrgnlPmtInfId", "PmtInfSts", file)
        found += [_transfer(each, block) for each in every(part, "TxInfAndSts")] or [block]
    return found or [file]


def _transfer(part: Element, above: Status) -> Status:
    return _status(part, "OrgnlEndToEndId", "TxSts", above)


def _status(part: Element, name: str, status: str, above: Status) -> Status:
    codes, said = (
        texts(part, "StsRsnInf/Rsn/Cd|StsRsnInf/Rsn/Prtry|StsRsnInf/StsRsn/Cd"),
        text(part, status),
    )
    reason = values.line(" ".join([*codes, *texts(part, "StsRsnInf/AddtlInf")]))
    return Status(
        id=text(part, name),
        rejected=said in _REJECTED if said else above.rejected,
        accepted=said.startswith("AC") if said else above.accepted,
        made=above.made,
        codes=(*codes, *above.codes),
        reason=reason or above.reason,
    )
