"""After a merge, earlier events are read as if they had named the firm that stays."""

from collections.abc import Mapping
from typing import TypeVar, cast

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.kernel.events import FirmMerged

T = TypeVar("T")
Merged = Mapping[str, str]
"""Each id that has gone, and the one that it went into, which may have gone since."""
_FIRMS = frozenset(
    ("debtor", "creditor", "payer", "payee", "by", "firm", "firms", "route", "choices", "seller")
)


def lineage(firm: str, merged: Merged) -> list[str]:
    """The id, and each that it has become."""
    return [firm, *lineage(merged[firm], merged)] if firm in merged else [firm]


def former_ids(firm: str, merged: Merged) -> list[str]:
    return [old for old in merged if lineage(old, merged)[-1] == firm]


def renamed(value: T, merged: Merged) -> T:
    return cast(T, _renamed(value, merged, False)) if merged else value


def _renamed(value: object, merged: Merged, names_firms: bool) -> object:
    match value:
        case str() if names_firms and value in merged:
            return lineage(value, merged)[-1]
        case list():
            return [_renamed(each, merged, names_firms) for each in value]
        case dict() if names_firms:
            return {key: _renamed(each, merged, True) for key, each in value.items()}
        case Struct() if not isinstance(value, FirmMerged):
            fields = asdict(value).items()
            return replace(value, **{k: _renamed(each, merged, k in _FIRMS) for k, each in fields})
    return value
