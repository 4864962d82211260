"""Field 86 of an MT940 entry: in numbered subfields, in /CODE/ words, or as free text."""

import re
from collections.abc import Sequence
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import ibans, values
from commonday.kernel.bank.bank_lines import LineKind

_WIDTH, _SUBFIELD = 65, 27
# Each bank has its own separator. Some put a line with only the code before it all.
_NUMBERED = re.compile(r" ?(\w{3,4})?(?:\1)? ?([?>~^<+|\\!$@#*=;_§¦¬])[0-6]\d")
_SEPA_WORD = re.compile(r"(EREF|KREF|MREF|CRED|DEBT|COAM|OAMT|SVWZ|ABWA|ABWE|IBAN|BIC|PURP)\+")
_CODE_WORD = re.compile(
    r"/(EREF|PREF|KREF|CNTP|NAME|IBAN|BIC|REMI|RTRN|OCMT|CHGS|ORDP|BENM|TRTP|TRCD|ISDT|ADDR|MARF"
    r"|CSID|PURP|ULTC|ULTD|ULTB|NRTX|ACCW|EXCH)/"
)
_LABELLED = re.compile(r"(?:EREF|End-?to-?End[- ]?(?:Ref\.?|Id)|Kenmerk)\s*+[:+]\s*+(\S+)", re.I)
# The German banks' business transaction codes.
_KINDS = dict.fromkeys(("108", "109", "159", "181", "184"), LineKind.RETURN)
_KINDS |= dict.fromkeys(("805", "806", "808", "809", "814"), LineKind.FEE)
_BATCHES = ("079", "191", "194")


class Narrative(Struct, frozen=True, kw_only=True):
    kind: LineKind = LineKind.TRANSFER
    iban: str = ""
    """From a field that is meant for it."""
    accounts: tuple[str, ...] = ()
    """From anywhere else."""
    name: str = ""
    on_behalf_of: str = ""
    end_to_end_id: str = ""
    text: str = ""
    pieces: Sequence[str] = ()
    """The lines that the text was put together from."""
    batch: bool = False
    batch_id: str = ""
    original: tuple[str, Decimal] | None = None
    """The currency, if it is given, and the amount that was sent, where only a bank can write."""
    claimed: tuple[str, Decimal] | None = None
    """The same, where the payer's own text could have put it."""
    former_kind: LineKind | None = None
    """Earlier versions took every bank's codes for German ones."""
    former_original: tuple[str, Decimal] | None = None
    """And they trusted the whole supplement."""


def read(details: str, supplement: str) -> Narrative:
    """The supplement is the end of field 61. Most banks keep it for themselves, but some repeat
    the payer's text there."""
    said = _read(details, supplement)
    sent = _by_word(_CODE_WORD, supplement)
    own = not sent[""] and supplement[:12] not in details.replace("\n", "")
    found = ibans.every(" / ".join((details.replace("\n", ""), supplement, *details.split("\n"))))
    return replace(
        said,
        original=(own and _money(sent.get("OCMT", ""))) or said.original,
        claimed=_money(sent.get("OCMT", "")) or said.claimed,
        former_original=_money(sent.get("OCMT", "")) or said.original,
        accounts=(*found, *said.accounts),
    )


def _read(details: str, supplement: str) -> Narrative:
    joined = details.replace("\n", "")
    if numbered := _NUMBERED.match(joined):
        parts = re.split(rf"{re.escape(numbered[2])}(\d\d)", joined)
        if len(parts) > 3 or (numbered[1] or "").isdigit():
            found = _numbered((numbered[1] or "") * (numbered[2] == "?"), parts)
            return replace(found, former_kind=_KINDS.get(numbered[1] or ""))
    if _CODE_WORD.match(joined.lstrip()):
        return _coded(
            _by_word(_CODE_WORD, joined + supplement * supplement.startswith("/")), supplement
        )
    text = values.unwrapped(lines := [*details.splitlines(), supplement], _WIDTH)
    said, labelled = _by_word(_SEPA_WORD, text), _LABELLED.search(text)
    return Narrative(
        end_to_end_id=labelled[1] if labelled else "",
        text=said.get("SVWZ") or text,
        pieces=lines,
        claimed=_money(_by_word(_CODE_WORD, text).get("OCMT", "")),
    )


def _by_word(word: re.Pattern[str], text: str) -> dict[str, str]:
    start, *parts = word.split(text)
    return {"": start} | dict(reversed(list(zip(parts[::2], parts[1::2], strict=True))))


def _money(text: str) -> tuple[str, Decimal] | None:
    found = re.match(r"\s*+([A-Z]{3})? ?([0-9]{1,15})[,.]([0-9]{0,3})(?![0-9.,])", text)
    return (found[1] or "", Decimal(f"{found[2]}.{found[3] or 0}")) if found else None


def _numbered(code: str, parts: list[str]) -> Narrative:
    """The code is given only where it is a German bank's."""
    every = list(zip(parts[1::2], parts[2::2], strict=True))
    fields = dict(every)
    lines = [text for name, text in every if "20" <= name <= "29" or "60" <= name <= "63"]
    # A subfield ends where the bank likes, so it may cut a word, and a space is no part of an id.
    said, ids = (
        _by_word(_SEPA_WORD, text) for text in (values.unwrapped(lines, _SUBFIELD), "".join(lines))
    )
    kind, sent = _KINDS.get(code, LineKind.TRANSFER), _money(ids.get("OAMT", ""))
    sent = sent if "OAMT+" in "".join(lines).partition("SVWZ+")[0] else None
    bank, account = fields.get("30", "").strip(), fields.get("31", "").strip()
    names = (fields.get(name, "") for name in ("32", "33"))
    start = next((n for n, line in enumerate(lines) if line.startswith("SVWZ+")), 0)
    purpose = _by_word(_SEPA_WORD, "\n".join(lines[start:]))
    return Narrative(
        kind=kind,
        iban=ibans.first(" / ".join((account, fields.get("38", ""), ids.get("IBAN", "")))),
        accounts=(bank + account.zfill(10),) if (bank + account).isdigit() else (),
        name="".join(name for name in names if not ibans.first(name)).rstrip("/"),
        on_behalf_of=said.get("ABWA") or said.get("ABWE", ""),
        end_to_end_id=ids.get("EREF", "").partition("MTLG:")[0],
        text=said.get("SVWZ") or said[""],
        pieces=(purpose.get("SVWZ") or purpose[""]).split("\n"),
        batch=code in _BATCHES,
        batch_id=ids.get("KREF", "").partition("MTLG:")[0],
        # A bank writes a return's text. Any other may be the payer's, down to its subfields.
        original=sent if kind is LineKind.RETURN else None,
        claimed=sent,
    )


def _coded(said: dict[str, str], supplement: str) -> Narrative:
    account, _, name, *_ = [*said.get("CNTP", "").split("/"), "", ""]
    # Without the word for it, the text follows whichever word came last.
    rest = (said.get("OCMT", "").partition("/")[2], said.get("ORDP", ""), said.get("BENM", ""))
    text = re.sub(r"^(USTD//|STRD/\w*/)", "", said.get("REMI", " ".join(rest).strip(" /")))
    return Narrative(
        kind=LineKind.RETURN if "RTRN" in said else LineKind.TRANSFER,
        iban=ibans.first(
            " / ".join((account, said.get("IBAN", ""), said.get("ACCW", ""), supplement))
        ),
        name=name or said.get("NAME", "").strip("/"),
        on_behalf_of=(said.get("ULTD") or said.get("ULTC", "")).strip("/").partition("/")[0],
        end_to_end_id=said.get("EREF", "").strip("/"),
        text=text.strip("/"),
        batch="PREF" in said and "EREF" not in said,
        batch_id=(said.get("PREF") or said.get("KREF", "")).strip("/"),
        claimed=_money(said.get("OCMT", "")),
    )
