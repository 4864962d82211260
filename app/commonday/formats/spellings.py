"""One tax number in its several spellings: with or without its country, zeros or register."""

import re
from collections.abc import Collection
from functools import lru_cache

from msgspec import Struct

from commonday.formats.limits import MAX_ID
from commonday.formats.parties import canonical_firm, is_vat_number

# ISO 6523 schemes whose number is the core of a country's VAT number.
_REGISTERS = {"0002": "FR", "0183": "CH", "0184": "DK", "0192": "NO", "0208": "BE", "0211": "IT"}
_QUALIFIED = re.compile(r"(\d{4}|[A-Z]{2}):(.+)")
_BARE = re.compile(r"[A-Z]?\d{2,14}(?:[A-Z]\d{0,2})?")
_SUFFIXED = re.compile(r"(CHE|NO)(\d{9})(?:MWST|TVA|IVA|TPV|MVA)?")
_MADE_UP = re.compile(r"[A-Z]{2,3}(0?12345678(90?)?|(\d)\3{6,})")
_LONG = 6
"""From so many digits on, two ids that agree in them all are no coincidence."""
_LONG_NUMBER = re.compile(
    rf"^(?:\d{{4}}:)?(?:\d{{{_LONG},}}(?:[A-Z]\d*)?|[A-Z]\d{{7}}[0-9A-Z])$", re.M
)


class TaxNumber(Struct, frozen=True):
    country: str | None
    core: str
    valid: bool = False
    """Whether it is a VAT number whose check digits hold."""


def long_numbers(firms: Collection[str]) -> list[str]:
    """Those that could surely be another spelling of a VAT number, with no column to say so."""
    return sorted(_LONG_NUMBER.findall("\n".join(firms)))


def digits(number: str) -> str:
    return re.sub("[^0-9]", "", number).lstrip("0")


def last_digits(firm: str) -> str:
    """The same for all spellings of one number, and quick to find. Postgres has it as well."""
    return digits(firm.rpartition(":")[2])[-_LONG:]


@lru_cache(maxsize=1 << 16)
def tax_number(firm: str) -> TaxNumber | None:
    country = None
    if qualified := _QUALIFIED.fullmatch(firm):
        scheme, firm = qualified[1], canonical_firm(qualified[2])
        country = _REGISTERS.get(scheme, scheme if scheme.isalpha() else None)
        if not country and not is_vat_number(firm):
            return None
    compact = re.sub(r"[ .-]", "", firm).upper()
    if suffixed := _SUFFIXED.fullmatch(compact):
        return TaxNumber(suffixed[1][:2], suffixed[2].lstrip("0"), True)
    if is_vat_number(compact):
        from stdnum import vatin

        country, core = compact[:2].replace("GR", "EL"), compact[2:]
        core = core[-9:] if country == "FR" else core
        return TaxNumber(country, core.lstrip("0"), vatin.is_valid(compact))
    return TaxNumber(country, compact.lstrip("0")) if _BARE.fullmatch(compact) else None


def is_unique(firm: str) -> bool:
    """Whether no two firms can have this id: a VAT number, or one in an international register."""
    if _MADE_UP.fullmatch(firm):
        return False
    number = tax_number(firm)
    numbered = re.fullmatch(r"\d{4}:[\d .]+", firm)
    return bool(numbered or (number and number.country and (number.valid or is_vat_number(firm))))


def is_official(text: str) -> bool:
    """Whether it is a tax number or a register's, with or without its country."""
    number = tax_number(text[:MAX_ID])
    long = number and (number.country or len(number.core) > _LONG)
    return bool(long or (_QUALIFIED.fullmatch(text) and len(digits(text)) > _LONG))


def alike(first: str, second: str) -> bool:
    """Whether they could be one number. Two with no country are compared as they are written."""
    one, other = tax_number(first), tax_number(second)
    if not (one and other and one.core == other.core):
        return False
    return len({one.country, other.country} - {None}) == 1


def surely_one(first: str, second: str) -> bool:
    """For two that are alike, and that no column says are tax numbers."""
    one, other = tax_number(first), tax_number(second)
    assert one and other
    checked = (one.valid or other.valid) and len(one.core) >= _LONG
    return one.country == other.country or checked


def in_series(series: str, number: str) -> str:
    """An invoice's whole number. In Italy the series comes last, as in 15/A."""
    if series.startswith("/"):
        return number if not number or number.endswith(series) else number + series
    repeated = number.startswith(series) and not series.isdigit()
    return number if repeated or not number else series + number
