"""The characters of SEPA."""

import re
import unicodedata

from anyascii import anyascii

_OUTSIDE = re.compile(r"[^A-Za-z0-9/\-?:().,'+ ]")
_NEAREST = str.maketrans('&_"`;[]{}\\|', "+-'',()()//")


def spelled(text: str) -> str:
    """In the basic Latin set, which every bank in the scheme must take."""
    # anyascii would spell out the name of an emoji.
    letters = "".join(c if unicodedata.category(c) != "So" else " " for c in text)
    return " ".join(_OUTSIDE.sub(" ", anyascii(letters).translate(_NEAREST)).split())
