"""A payment file: ISO 20022 pain.001.001.09, the customer credit transfer initiation."""

import textwrap
from collections.abc import Sequence
from itertools import groupby
from xml.etree import ElementTree as ET

from commonday.kernel.books.payment_files import FileTransfer
from commonday.kernel.events import BankAccount
from commonday.kernel.money import major_units

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.09"


def _add(parent: ET.Element, path: str, text: object = None) -> ET.Element:
    for tag in path.split("/"):
        parent = ET.SubElement(parent, tag)
    parent.text = None if text is None else str(text)
    return parent


def write(
    message_id: str,
    created_at: str,
    currency: str,
    payer: BankAccount,
    transfers: Sequence[FileTransfer],
) -> bytes:
    """The same arguments give the same bytes, so a bank knows a second copy by its ids."""

    def control(parent: ET.Element, group: Sequence[FileTransfer]) -> None:
        _add(parent, "NbOfTxs", len(group))
        _add(parent, "CtrlSum", major_units(sum(t.cents for t in group), currency))

    document = ET.Element("Document", xmlns=NAMESPACE)
    body = _add(document, "CstmrCdtTrfInitn")
    header = _add(body, "GrpHdr")
    _add(header, "MsgId", message_id)
    _add(header, "CreDtTm", created_at)
    control(header, transfers)
    _add(header, "InitgPty/Nm", payer.name[:140])
    by_day = groupby(sorted(transfers, key=lambda t: t.day), key=lambda t: t.day)
    for block_number, (day, same_day) in enumerate(by_day, 1):
        group, block = list(same_day), _add(body, "PmtInf")
        _add(block, "PmtInfId", f"{message_id}-{block_number}")
        _add(block, "PmtMtd", "TRF")
        control(block, group)
        _add(block, "ReqdExctnDt/Dt", day)
        _add(block, "Dbtr/Nm", payer.name[:140])
        _add(block, "DbtrAcct/Id/IBAN", payer.iban)
        bank = "BICFI" if payer.bic else "Othr/Id"
        _add(block, f"DbtrAgt/FinInstnId/{bank}", payer.bic or "NOTPROVIDED")
        for transfer in group:
            entry, payee = _add(block, "CdtTrfTxInf"), transfer.payee
            _add(entry, "PmtId/EndToEndId", transfer.end_to_end_id)
            _add(entry, "Amt/InstdAmt", major_units(transfer.cents, currency)).set("Ccy", currency)
            if payee.bic:
                _add(entry, "CdtrAgt/FinInstnId/BICFI", payee.bic)
            _add(entry, "Cdtr/Nm", payee.name[:140])
            _add(entry, "CdtrAcct/Id/IBAN", payee.iban)
            remittance = _add(entry, "RmtInf")
            for line in textwrap.wrap(", ".join(transfer.references), 140, break_on_hyphens=False):
                _add(remittance, "Ustrd", line)
    ET.indent(document)
    data: bytes = ET.tostring(document, encoding="UTF-8", xml_declaration=True)
    return data
