"""References that have a form of their own, wherever they stand in a transfer's text."""

import re

from stdnum import iso11649
from stdnum.ch import esr

_RF = re.compile(r"\bRF ?\d\d(?: ?[A-Z0-9]){1,21}", re.I | re.A)
_BELGIAN = re.compile(r"(?:[+*]{3} ?|\b)(\d{3}) ?/ ?(\d{4}) ?/ ?(\d{5})\b(?: ?[+*]{3})?", re.A)
_QR = re.compile(r"\b\d\d(?: \d{5}){5}\b", re.A)
# A bank may break the line anywhere, even inside a word.
_SPLIT_PAYMENT = re.compile(
    "/VAT/[0-9,. ]{1,20}/IDC/[^/]{1,20}/INV/(.{1,60}?)(?:/TXT/|$|;)".replace(
        "/IDC/", " ?".join("/IDC/")
    )
    .replace("/INV/", " ?".join("/INV/"))
    .replace("/TXT/", " ?".join("/TXT/")),
    re.I,
)


def as_words(text: str) -> str:
    """Each becomes one word, however it was grouped. A Polish split payment gives its invoice."""
    if "/" in text:
        text = _BELGIAN.sub(r" \1\2\3 ", _SPLIT_PAYMENT.sub(r" invoice \1 ", text))
    return _RF.sub(_whole_rf, _QR.sub(lambda found: found[0].replace(" ", ""), text))


def _whole_rf(found: re.Match[str]) -> str:
    """It is printed in fours, and its checksum tells where it ends."""
    groups = found[0].split(" ")
    for size in range(len(groups), 1, -1):
        if all(len(g) <= 4 for g in groups[:size]) and iso11649.is_valid("".join(groups[:size])):
            return " ".join(["".join(groups[:size]), *groups[size:]])
    return found[0]


def number_in(word: str) -> str:
    """What its creditor made it from, which is often the invoice's number."""
    if not word.isascii():
        return ""
    if word[:2].upper() == "RF" and iso11649.is_valid(word):
        return word[4:]
    if word.isdigit() and len(word) == 12 and (int(word[:10]) % 97 or 97) == int(word[10:]):
        return word[:10]
    return word[:26] if word.isdigit() and len(word) == 27 and esr.is_valid(word) else ""
