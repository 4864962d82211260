"""Field 86 of an MT940 entry: in numbered subfields, in /CODE/ words, or as free text."""

import re
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace
from stdnum import iban as ibans

from commonday.formats.bank import values
from commonday.kernel.bank.bank_lines import LineKind

_WIDTH, _SUBFIELD = 65, 27
_NUMBERED = re.compile(r"(\d{3})([?>~^<])\d\d")
_SEPA_WORD = re.compile(r"(EREF|KREF|MREF|CRED|DEBT|COAM|OAMT|SVWZ|ABWA|ABWE|IBAN|BIC|PURP)\+")
_CODE_WORD = re.compile(
    r"/(EREF|PREF|KREF|CNTP|NAME|IBAN|BIC|REMI|RTRN|OCMT|CHGS|ORDP|BENM|TRTP|TRCD|ISDT|ADDR|MARF"
    r"|CSID|PURP|ULTC|ULTD|ULTB|NRTX|ACCW|EXCH)/"
)
_LABELLED = re.compile(r"(?:EREF|End-?to-?End[- ]?(?:Ref\.?|Id)|Kenmerk)\s*[:+]\s*(\S+)", re.I)
_IBAN = re.compile(r"(?<![A-Z0-9])(?=([A-Z]{2}\d\d(?: ?[A-Z0-9]){11,30}|\d{26}))")
# The German banks' business transaction codes.
_KINDS = dict.fromkeys(("108", "109", "159", "181", "184"), LineKind.RETURN)
_KINDS |= dict.fromkeys(("805", "806", "808", "809", "814"), LineKind.FEE)
_BATCHES = ("079", "191", "194")


class Narrative(Struct, frozen=True, kw_only=True):
    kind: LineKind = LineKind.TRANSFER
    iban: str = ""
    name: str = ""
    end_to_end_id: str = ""
    text: str = ""
    batch: bool = False
    batch_id: str = ""
    original: tuple[str, Decimal] | None = None
    """The currency, if it is given, and the amount that was sent, where only a bank can write."""
    claimed: tuple[str, Decimal] | None = None
    """The same, where the payer's own text could have put it."""


def iban_in(text: str) -> str:
    """The first with a true checksum. Polish banks leave out the country."""
    for found in _IBAN.findall(text.upper()):
        number = "PL" * found.isdigit() + found.replace(" ", "")
        for length in range(len(number), 14, -1):
            if ibans.is_valid(number[:length], check_country=False):
                return str(number[:length])
    return ""


def read(details: str, supplement: str) -> Narrative:
    """The supplement is the end of field 61, which is the bank's own."""
    said = _read(details, supplement)
    original = _money(_by_word(_CODE_WORD, supplement).get("OCMT", "")) or said.original
    return replace(said, original=original)


def _read(details: str, supplement: str) -> Narrative:
    joined = details.replace("\n", "")
    if numbered := _NUMBERED.match(joined):
        return _numbered(numbered[1], re.split(rf"{re.escape(numbered[2])}(\d\d)", joined))
    if _CODE_WORD.match(joined.lstrip()):
        return _coded(
            _by_word(_CODE_WORD, joined + supplement * supplement.startswith("/")), supplement
        )
    text = values.unwrapped([*details.splitlines(), supplement], _WIDTH)
    said, labelled = _by_word(_SEPA_WORD, text), _LABELLED.search(text)
    return Narrative(
        iban=iban_in(text),
        end_to_end_id=labelled[1] if labelled else "",
        text=said.get("SVWZ") or text,
        claimed=_money(_by_word(_CODE_WORD, text).get("OCMT", "")),
    )


def _by_word(word: re.Pattern[str], text: str) -> dict[str, str]:
    start, *parts = word.split(text)
    return {"": start} | dict(reversed(list(zip(parts[::2], parts[1::2], strict=True))))


def _money(text: str) -> tuple[str, Decimal] | None:
    found = re.match(r"\s*([A-Z]{3})? ?([0-9]{1,15})[,.]([0-9]{0,3})(?![0-9.,])", text)
    return (found[1] or "", Decimal(f"{found[2]}.{found[3] or 0}")) if found else None


def _numbered(code: str, parts: list[str]) -> Narrative:
    fields = dict(zip(parts[1::2], parts[2::2], strict=True))
    lines = [text for name, text in fields.items() if "20" <= name <= "29" or "60" <= name <= "63"]
    purpose = values.unwrapped(lines, _SUBFIELD)
    said = _by_word(_SEPA_WORD, purpose)
    # A subfield ends where the bank likes, so a space at its end is no part of an id.
    ids = _by_word(_SEPA_WORD, "".join(lines))
    kind, sent = _KINDS.get(code, LineKind.TRANSFER), _money(ids.get("OAMT", ""))
    sent = sent if "OAMT+" in "".join(lines).partition("SVWZ+")[0] else None
    return Narrative(
        kind=kind,
        iban=iban_in(" / ".join((fields.get("31", ""), fields.get("38", ""), ids.get("IBAN", "")))),
        name=fields.get("32", "") + fields.get("33", ""),
        end_to_end_id=ids.get("EREF", "").partition("MTLG:")[0],
        text=said.get("SVWZ") or said[""],
        batch=code in _BATCHES,
        batch_id=ids.get("KREF", "").partition("MTLG:")[0],
        # A bank writes a return's text. Any other may be the payer's, down to its subfields.
        original=sent if kind is LineKind.RETURN else None,
        claimed=sent,
    )


def _coded(said: dict[str, str], supplement: str) -> Narrative:
    account, _, name, *_ = [*said.get("CNTP", "").split("/"), "", ""]
    text = re.sub(r"^(USTD//|STRD/\w*/)", "", said.get("REMI", ""))
    return Narrative(
        kind=LineKind.RETURN if "RTRN" in said else LineKind.TRANSFER,
        iban=iban_in(" / ".join((account, said.get("IBAN", ""), said.get("ACCW", ""), supplement))),
        name=name or said.get("NAME", "").strip("/"),
        end_to_end_id=said.get("EREF", "").strip("/"),
        text=text.strip("/"),
        batch="PREF" in said and "EREF" not in said,
        batch_id=(said.get("PREF") or said.get("KREF", "")).strip("/"),
        claimed=_money(said.get("OCMT", "")),
    )
