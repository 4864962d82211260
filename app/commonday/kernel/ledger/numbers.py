"""Whether two documents' numbers could be one, as two firms' clerks would type it."""

import re
from functools import lru_cache

from commonday.kernel.events import InvoiceRecorded
from commonday.kernel.invoice import derived_uid
from commonday.kernel.messages import ByAudience
from commonday.kernel.refusals import quoted

Key = tuple[str, ...]
_NOT_1_TO_9 = re.compile("[^1-9]+")


@lru_cache(maxsize=1 << 14)
def key(number: str) -> Key:
    """Its letters and digits in groups, without case, punctuation or leading zeros."""
    return tuple(
        part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", number.casefold())
    )


def _digits(number: str) -> Key:
    return tuple(filter(str.isdigit, key(number)))


@lru_cache(4096)
def mark(number: str) -> str:
    """The same for all numbers that are alike, and quick to find."""
    return _NOT_1_TO_9.sub("", number)


def alike(first: str, second: str) -> bool:
    """INV-0001 and inv 1, or 2025/17 and 202517."""
    letters = [re.sub(r"[\W_]", "", number.casefold()) for number in (first, second)]
    return bool(key(first)) and (key(first) == key(second) or letters[0] == letters[1])


def may_name(first: str, second: str) -> bool:
    """Also with the letters of one left out, as 2022-001 for RE-2022-001."""
    bare = any(key(number) == _digits(number) for number in (first, second))
    return alike(first, second) or (bare and _digits(first) == _digits(second) != ())


def of_one_series(first: str, second: str) -> bool:
    """Numbers that differ only as a seller's own next number would."""
    shapes = [[part for part in key(number) if not part.isdigit()] for number in (first, second)]
    one, other = _digits(first), _digits(second)
    return (
        shapes[0] == shapes[1]
        and len(one) == len(other)
        and all(abs(len(a) - len(b)) < 4 for a, b in zip(one, other, strict=True))
        and not alike(first, second)
    )


def in_uid(uid: str) -> str:
    """The number that a uid was made from, or else the uid."""
    return re.sub(r"(#\d{4})?(@\d{4}-\d\d-\d\d)?(~\d+)?$", "", uid.partition("/")[2] or uid)


def printed(invoice: InvoiceRecorded) -> str:
    return invoice.number or of_uid(invoice.uid, invoice.creditor)


def of_uid(uid: str, seller: str | None = None) -> str:
    """A uid that was not made from the seller's id is the number itself, slashes and all."""
    coded = "@" in uid.rpartition("/")[0]  # an account code, which may have been merged since
    return in_uid(uid) if not seller or coded or uid.startswith(derived_uid(seller, "")) else uid


def by_number(uid: str, seller: str | None = None) -> str:
    """An invoice in a sentence. A program knows it by its uid, and a person by its number."""
    return ByAudience(quoted(uid), quoted(of_uid(uid, seller)))
