"""The name under which a firm is paid, which its bank checks against the account."""

import re
from collections.abc import Callable, Iterable
from enum import StrEnum

from msgspec import Struct

_NUMBER = re.compile(r"(?:\d[ .-]?){5}")


class NameSource(StrEnum):
    """The first that gives a name counts."""

    REGISTER = "register"
    OWN_INVOICES = "own_invoices"
    """Those that the firm itself sent."""
    OPERATORS_INVOICES = "operators_invoices"
    PAYERS_INVOICES = "payers_invoices"
    """Those in the payer's books. They count in no other firm's files."""
    ID = "id"


class Name(Struct, frozen=True):
    text: str
    source: NameSource


def is_name(text: str) -> bool:
    """A tax number or a code is none. One with a name beside it is that name."""
    words = [word for word in re.split(r"[\s:]+", text) if not any(map(str.isdigit, word))]
    letters = sum(map(str.isalpha, "".join(words) if _NUMBER.search(text) else text))
    return letters > (4 if _NUMBER.search(text) else 0)


def chosen(
    firm: str, said: Iterable[tuple[str | None, NameSource]], is_tax_number: Callable[[str], bool]
) -> Name | None:
    """Ledgers have always paid to a firm's id. That goes on, unless it is a tax number."""
    found = [Name(text, source) for text, source in (*said, (firm, NameSource.ID)) if text]
    usable = [name for name in found if not is_tax_number(name.text)]

    def is_code(name: Name) -> bool:
        """An operator knows that a firm is called `2048 AB` or `1&1`."""
        return not (
            is_name(name.text) or (name.source is NameSource.REGISTER and name.text != firm)
        )

    return min(usable, key=is_code, default=None)
