"""A loose key for suggesting aliases to a person. It never merges two firms."""

import re
import unicodedata
from functools import lru_cache

VAT_COUNTRIES = (
    "AT|BE|BG|CY|CZ|DE|DK|EE|EL|ES|FI|FR|GB|HR|HU|IE|IT|LT|LU|LV|MT|NL|NO|PL|PT|RO|SE|SI|SK|XI|"
    "CH|GR"
)
_MARKS = re.compile(r"[\W_]")
_ENDS = re.compile(
    rf"^({VAT_COUNTRIES.lower()})(?=\d{{4}})|(srl|gmbh|ltd|limited|sarl|spa|llc|inc)$"
)


@lru_cache(maxsize=1 << 16)
def likeness(firm: str) -> str:
    """The store keeps an index of it, so a change here needs a rebuild."""
    return _ENDS.sub("", _MARKS.sub("", unicodedata.normalize("NFKD", firm).casefold()))
