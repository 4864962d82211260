"""A language in which a text that is no message stands out."""

import re
from string import Formatter

from commonday.formats.languages import Language

_ACCENTS = str.maketrans("aeiouAEIOU", "áéíóúÁÉÍÓÚ")


class Pseudo(Language):
    """“Pay {firm}.” reads “⟦Páy {firm}.⟧”. Numbers and dates are German."""

    def __init__(self, for_people=True):
        super().__init__("de", for_people)

    def pattern(self, id, plural=None, n=1):
        parts = []
        for text, name, spec, _ in Formatter().parse(plural if plural and n != 1 else id):
            parts.append(text.translate(_ACCENTS).replace("{", "{{").replace("}", "}}"))
            if name is not None:
                parts.append(f"{{{name}:{spec}}}")
        return f"⟦{''.join(parts)}⟧"


def bare(text):
    """The words that are in no message. Links and the names of files are none."""
    depth, outside = 0, []
    for character in text:
        depth += (character == "⟦") - (character == "⟧")
        outside.append(" " if depth else character)
    return set(re.findall(r"[A-Za-z]{2,}", re.sub(r"https?://\S+|\S+\.xml", "", "".join(outside))))
