"""Find IBANs in whatever a bank writes."""

import re
from functools import cache, lru_cache
from itertools import islice

from stdnum import iban as ibans
from stdnum import numdb

# Polish banks leave out the country.
_START = re.compile(r"[A-Z]{2}[0-9]{2}|(?<![0-9])(?=[0-9]{2}(?: ?[0-9]{4}){6}(?![0-9]))")
_MOST_TRIED = 40


@cache
def _length(country: str) -> int:
    parts = numdb.get("iban").info(country)[0][1].get("bban", "")
    return 4 + sum(map(int, re.findall(r"\d+", parts))) if parts else 0


@lru_cache(maxsize=4096)
def _is_valid(number: str) -> bool:
    return bool(ibans.is_valid(number, check_country=False))


def every(text: str) -> list[str]:
    """Those of their country's length and form, with a true checksum."""
    text, found = text.upper(), []
    starts = (each for each in _START.finditer(text) if not each[0] or _length(each[0][:2]))
    for start in islice(starts, _MOST_TRIED):
        number = "PL" * (not start[0]) + text[start.start() : start.start() + 45].replace(" ", "")
        number = number[: _length(number[:2])]
        if number.isalnum() and _is_valid(number):
            found.append(number)
    return list(dict.fromkeys(found))


def first(text: str) -> str:
    return next(iter(every(text)), "")
