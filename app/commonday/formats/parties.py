"""Ids of firms and invoices."""

import re
import unicodedata
from collections.abc import Collection
from typing import TypeGuard, cast

from commonday.formats.limits import MAX_ID, MAX_TEXT, Fault, NotText
from commonday.kernel.likeness import VAT_COUNTRIES
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_VAT_LIKE = re.compile(
    rf"({VAT_COUNTRIES})[ .-]?[A-Z]{{0,2}}[ .-]?[0-9][0-9A-Z .-]{{3,20}}", re.I | re.A
)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_BREAK = re.compile(r"[\t\r\n\v\f\x85 ]+")
_PLACEHOLDER = re.compile(
    rf"({VAT_COUNTRIES.lower()}|atu|che|oo)?(0+(b0[01])?|9{{11,}})|9{{7,}}|x{{3,}}|na|none|null|nil|tbd|tba||"
    r"unknown|notapplicable|notprovided|dummy|(cash|walkin|onetime)(customer|vendor|supplier|sale)|"
    r"sundry|misc|miscellaneous|various|keine?|unbekannt|diverse?(kunden|lieferanten)?|cpd|"
    r"barverkauf|laufkund(e|schaft)|inconnu|neant|clients?divers|desconocido|(clientes)?varios|"
    r"sconosciuto|(clienti)?(vari|diversi)|necunoscut|persoanafizica"
)
_LEGAL_FORMS = frozenset(
    [
        "ltd",
        "limited",
        "plc",
        "llc",
        "llp",
        "inc",
        "corp",
        "co",
        "company",
        "gmbh",
        "ag",
        "kg",
        "ug",
        "ohg",
        "gbr",
        "mbh",
        "ek",
        "srl",
        "sa",
        "sc",
        "pfa",
        "sarl",
        "sas",
        "sasu",
        "eurl",
        "sl",
        "slu",
        "spa",
        "snc",
        "srls",
        "bv",
        "nv",
        "oy",
        "ab",
        "as",
        "the",
        "and",
        "und",
        "et",
        "y",
        "e",
    ]
)


def read_text(cell: object, limit: int = MAX_ID) -> str | Fault:
    """A cell as one trimmed line of text, which may be empty."""
    if cell is None:
        return ""
    if isinstance(cell, NotText):
        return Fault(_("is not text. Give it as a string."))
    text = str(cell).strip()
    if len(text) > limit:
        return Fault(
            _(
                "{text} is longer than {limit} characters. Shorten it.",
                text=quoted(text),
                limit=limit,
            )
        )
    if not text.isprintable() and _CONTROL.search(text):
        return Fault(
            _("{text} has a line break or a control character. Remove it.", text=quoted(text))
        )
    return text


def read_name(cell: object) -> str | Fault:
    """A firm's name or id. An address book's tab or line break becomes a space."""
    if isinstance(cell, str) and len(cell := cell.strip()) <= MAX_TEXT and not cell.isprintable():
        cell = _BREAK.sub(lambda run: " " if run[0].strip(" ") else run[0], cell)
    return read_text(cell)


def is_vat_number(compact: str) -> bool:
    """Whether it has its country's form. Its check digits may still be wrong."""
    if not _VAT_LIKE.fullmatch(compact):
        return False
    from stdnum import exceptions, vatin  # slow to import, and most files never need it

    try:
        vatin.validate(compact)
    except exceptions.ValidationError as error:
        return isinstance(error, exceptions.InvalidChecksum)
    return True


def canonical_firm(text: str) -> str:
    """A VAT number without its spacing. Any other id stays as it is written."""
    if not text.isascii():
        text = re.sub("[\u00a0\u2007\u202f]", " ", unicodedata.normalize("NFC", text))  # no-break
    # Greece's VAT prefix is EL. A GR number was always stored as written, so it stays so.
    if not _VAT_LIKE.fullmatch(text) or text[:2].upper() == "GR":
        return text
    compact = re.sub(r"[ .-]", "", text).upper()
    return compact if is_vat_number(compact) else text


def is_placeholder(firm: str) -> bool:
    """Whether an id or a name is what people write where they have none."""
    return bool(_PLACEHOLDER.fullmatch("".join(_words(firm.rpartition(":")[2])))) and bool(firm)


def _words(text: str) -> list[str]:
    letters = re.sub("[\u0300-\u036f.]", "", unicodedata.normalize("NFKD", text.casefold()))
    return re.findall(r"[^\W_]+", letters)


def name_words(name: str) -> list[str]:
    """Those that tell one firm from another."""
    spelled = [re.sub("(?<=[aou])e", "", word) for word in _words(name)]  # Müller is Mueller
    return [word for word in spelled if word not in _LEGAL_FORMS] or spelled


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
    return joined.isascii() and not re.search(f"\n({VAT_COUNTRIES})", joined.upper())
