"""The mails' templates, in each language."""

import unicodedata
from collections.abc import Mapping
from functools import cache

from jinja2 import Environment

from commonday.formats.languages import Language
from commonday.formats.reports.pages import environment
from commonday.kernel.ledger import numbers
from commonday.kernel.words import word
from commonday.service.notices.digests import SHOWN

_BREAKING = ("Cc", "Cf", "Zl", "Zp")


def one_line(text: str) -> str:
    """So that users' text can neither start a line of its own nor turn the rest around.

    A no-break space goes too, since an English mail is then ASCII and needs no encoding.
    """
    return "".join(" " if c == "\xa0" or unicodedata.category(c) in _BREAKING else c for c in text)


@cache
def _templates(speech: Language) -> Environment:
    found = environment("commonday.service.notices", speech, html=False)
    found.finalize = lambda value: one_line(speech.say(str(value)))
    found.globals |= {"most": SHOWN, "number_of": numbers.of_uid, "word": word}
    return found


def render(speech: Language, kind: str, context: Mapping[str, object]) -> str:
    return f"{_templates(speech).get_template(f'{kind}.txt').render(context).strip()}\n"
