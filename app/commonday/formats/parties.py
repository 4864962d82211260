"""Ids of firms and invoices."""

import re
import unicodedata
from collections.abc import Collection
from typing import TypeGuard, cast

from commonday.formats.limits import MAX_ID, Fault, NotText
from commonday.kernel.refusals import quoted

_COUNTRIES = (
    "AT|BE|BG|CY|CZ|DE|DK|EE|EL|ES|FI|FR|GB|HR|HU|IE|IT|LT|LU|LV|MT|NL|NO|PL|PT|RO|SE|SI|SK|XI|CH"
)
_VAT_LIKE = re.compile(
    rf"({_COUNTRIES})[ .-]?[A-Z]{{0,2}}[ .-]?[0-9][0-9A-Z .-]{{3,20}}", re.I | re.A
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def read_text(cell: object, limit: int = MAX_ID) -> str | Fault:
    """A cell as one trimmed line of text, which may be empty."""
    if cell is None:
        return ""
    if isinstance(cell, NotText):
        return Fault("is not text. Give it as a string.")
    text = str(cell).strip()
    if len(text) > limit:
        return Fault(f"{quoted(text)} is longer than {limit} characters. Shorten it.")
    if not text.isprintable() and _CONTROL.search(text):
        return Fault(f"{quoted(text)} has a line break or a control character. Remove it.")
    return text


def canonical_firm(text: str) -> str:
    """One spelling for a VAT number. Any other id stays as it is written."""
    if not text.isascii():
        text = re.sub("[\u00a0\u2007\u202f]", " ", unicodedata.normalize("NFC", text))  # no-break
    if not _VAT_LIKE.fullmatch(text):
        return text
    from stdnum import exceptions, vatin  # slow to import, and most files never need it

    compact = re.sub(r"[ .-]", "", text).upper()
    try:
        vatin.validate(compact)
    except exceptions.InvalidChecksum:
        pass  # it has its country's form, and spacing doesn't make it another number
    except exceptions.ValidationError:
        return text
    return compact


def is_plain(cells: Collection[object], limit: int = MAX_ID) -> TypeGuard[Collection[str]]:
    """Whether `read_text` would leave every cell as it is. One pass in C tells."""
    texts = cast(Collection[str], cells)  # or joining them fails
    try:
        joined = "|".join(texts)
    except TypeError:
        return False
    padded = " " in joined and (" |" in f"{joined}|" or "| " in f"|{joined}")
    return joined.isprintable() and not padded and max(map(len, texts), default=0) <= limit


def all_canonical(firms: Collection[object]) -> bool:
    """Whether every cell is a firm's id in its one spelling already."""
    if "" in firms or not is_plain(firms):
        return False
    joined = "\n" + "\n".join(firms)
    return joined.isascii() and not re.search(f"\n({_COUNTRIES})", joined.upper())


def likeness(firm: str) -> str:
    """A loose key for suggesting aliases to a person. It never merges two firms."""
    plain = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", firm).casefold())
    plain = re.sub(r"(srl|gmbh|ltd|limited|sarl|spa|llc|inc)$", "", plain)
    return re.sub(rf"^({_COUNTRIES.lower()})(?=\d{{4}})", "", plain)
