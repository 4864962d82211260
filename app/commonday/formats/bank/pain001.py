"""A payment file: ISO 20022 pain.001, the customer credit transfer initiation."""

import re
import textwrap
from collections.abc import Sequence
from itertools import groupby
from xml.etree import ElementTree as ET

from commonday.kernel.events import BankAccount, FileFormat, PostalAddress, ReferenceKind
from commonday.kernel.money import major_units
from commonday.kernel.payment_runs.file_transfers import FileTransfer, PaymentFile

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:"
_BIC_OF_2009 = re.compile(r"[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?")


def _add(parent: ET.Element, path: str, text: object = None) -> ET.Element:
    for tag in path.split("/"):
        parent = ET.SubElement(parent, tag)
    parent.text = None if text is None else str(text)
    return parent


def _address(party: ET.Element, place: PostalAddress, in_lines: bool) -> None:
    parts = [("StrtNm", place.street), ("BldgNb", place.building), ("PstCd", place.postcode)]
    parts += [("TwnNm", place.town), ("Ctry", place.country)]
    if in_lines:
        lines = ((place.street, place.building), (place.postcode, place.town))
        parts = parts[-1:] + [("AdrLine", " ".join(filter(None, x))[-70:].strip()) for x in lines]
    address = _add(party, "PstlAdr")
    for tag, text in parts:
        if text:
            _add(address, tag, text)


def _remittance(parent: ET.Element, transfer: FileTransfer) -> None:
    if not (reference := transfer.reference):
        for line in textwrap.wrap(transfer.text, 140, break_on_hyphens=False):
            _add(parent, "Ustrd", line)
        return
    about = _add(parent, "Strd/CdtrRefInf")
    kind = _add(about, "Tp")
    if reference.kind is ReferenceKind.QR:
        _add(kind, "CdOrPrtry/Prtry", "QRR")
    else:
        _add(kind, "CdOrPrtry/Cd", "SCOR")
        _add(kind, "Issr", "BBA" if reference.kind is ReferenceKind.BELGIAN else "ISO")
    _add(about, "Ref", reference.number)


def write(file: PaymentFile, payer: BankAccount, created_at: str, currency: str) -> bytes:
    """The same arguments give the same bytes, so a bank knows a second copy by its ids.

    A file of format 1 has no `format`. It lacks the scheme's fields, and may have several lines of
    references.
    """
    version, accounts = file.issued.format, file.issued.accounts
    older, transfers = version is FileFormat.V3, list(file.transfers.values())

    def control(parent: ET.Element, group: Sequence[FileTransfer]) -> None:
        _add(parent, "NbOfTxs", len(group))
        _add(parent, "CtrlSum", major_units(sum(t.cents for t in group), currency))

    def party(parent: ET.Element, role: str, account: BankAccount) -> None:
        _add(named := _add(parent, role), "Nm", account.name[:140])
        if account.address:  # the German banks' older schema has only lines
            _address(named, account.address, older and payer.iban.startswith("DE"))
        _add(parent, f"{role}Acct/Id/IBAN", account.iban)

    def bank(parent: ET.Element, role: str, account: BankAccount) -> None:
        if (bic := account.bic) and not (older and not _BIC_OF_2009.fullmatch(bic)):
            _add(parent, f"{role}/FinInstnId/{'BIC' if older else 'BICFI'}", bic)
        elif account.swiss_bank_id:
            member = _add(parent, f"{role}/FinInstnId/ClrSysMmbId")
            _add(member, "ClrSysId/Cd", "CHBCC")
            _add(member, "MmbId", account.swiss_bank_id)
        elif role == "DbtrAgt":
            _add(parent, f"{role}/FinInstnId/Othr/Id", "NOTPROVIDED")

    document = ET.Element("Document", xmlns=NAMESPACE + (version or FileFormat.V9))
    body = _add(document, "CstmrCdtTrfInitn")
    header = _add(body, "GrpHdr")
    _add(header, "MsgId", file.message_id)
    _add(header, "CreDtTm", created_at)
    control(header, transfers)
    _add(header, "InitgPty/Nm", payer.name[:140])
    for block_id, in_block in groupby(transfers, key=lambda transfer: transfer.block_id):
        group, block = list(in_block), _add(body, "PmtInf")
        _add(block, "PmtInfId", block_id)
        _add(block, "PmtMtd", "TRF")
        if version:  # so that the statement shows each transfer with its id
            _add(block, "BtchBookg", "false")
        control(block, group)
        if group[0].sepa:
            _add(block, "PmtTpInf/SvcLvl/Cd", "SEPA")
        _add(block, "ReqdExctnDt" if older else "ReqdExctnDt/Dt", group[0].day)
        party(block, "Dbtr", payer)
        bank(block, "DbtrAgt", payer)
        if version:
            _add(block, "ChrgBr", "SLEV" if group[0].sepa else "SHAR")
        for transfer in group:
            entry, payee = _add(block, "CdtTrfTxInf"), accounts[transfer.to]
            _add(entry, "PmtId/EndToEndId", transfer.end_to_end_id)
            _add(entry, "Amt/InstdAmt", major_units(transfer.cents, currency)).set("Ccy", currency)
            bank(entry, "CdtrAgt", payee)
            party(entry, "Cdtr", payee)
            _remittance(_add(entry, "RmtInf"), transfer)
    ET.indent(document)
    data: bytes = ET.tostring(document, encoding="UTF-8", xml_declaration=True)
    return data
