"""The names of firms and the numbers of invoices that their ids don't show.

The table only grows, so a firm is also found under a name that it once had.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator
from enum import StrEnum
from functools import cache

from commonday.kernel import events as ev
from commonday.kernel.firms.account_codes import without_codes
from commonday.kernel.merging import former_ids
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, json_array

Labelled = ev.InvoiceRecorded | ev.InvoiceChanged | ev.FirmRegistered | ev.NameStated
_NO_CONTROLS = dict.fromkeys(range(32), " ")
_MARKS = r"[ -/:-@\[-`{-~\u00a0\u2010-\u201f\u202f]*"
_LAST_LETTER = 0x2000
"""The alphabets that have cases or accents come before it."""


class Kind(StrEnum):
    NUMBER = "number"
    """Or a payment reference."""
    REGISTERED = "registered"
    ALIAS = "alias"
    STATED = "stated"


def _of(event: Labelled) -> Iterator[tuple[Kind, str, ev.Actor, str | None]]:
    match event:
        case ev.FirmRegistered():
            yield Kind.REGISTERED, event.firm, None, event.name or event.firm
            for alias in without_codes(event.aliases):
                yield Kind.ALIAS, event.firm, None, alias
            return
        case ev.NameStated():
            yield Kind.STATED, event.firm, event.by, event.name
            return
        case ev.InvoiceRecorded():
            terms = event.terms
            if event.number and event.number not in event.uid:
                yield Kind.NUMBER, event.uid, None, event.number
        case ev.InvoiceChanged():
            terms = event.copy.terms if event.copy else None
    if terms:
        yield Kind.NUMBER, event.uid, event.by, terms.own_number
        yield Kind.NUMBER, event.uid, None, terms.payment_reference


def rows(ledger: int, seq: int, event: Labelled) -> list[tuple[object, ...]]:
    return [(ledger, seq, *about, plain(text)) for *about, text in _of(event) if text]


def plain(*texts: str) -> str:
    text = " ".join(texts)
    return text if text.isprintable() else text.translate(_NO_CONTROLS)


_GERMAN = {"ae": "[äÄ]", "oe": "[öÖ]", "ue": "[üÜ]", "ss": "ß", "ß": "[sS][sS]"}
_GERMAN |= {"ä": "[aA][eE]", "ö": "[oO][eE]", "ü": "[uU][eE]"}


def _folded(letter: str) -> str:
    return unicodedata.normalize("NFD", letter.lower())[0]


@cache
def _spellings() -> dict[str, str]:
    found = defaultdict[str, str](str)
    for letter in filter(str.isalpha, map(chr, range(_LAST_LETTER))):
        found[_folded(letter)] += letter
    return dict(found)


def _either(letters: str) -> str:
    """German writes ä as ae, and ß as ss."""
    typed = _MARKS.join(f"[{_spellings().get(_folded(each), each)}]" for each in letters)
    other = _GERMAN.get(letters.lower())
    return f"({typed}|{other})" if other else typed


def pattern(text: str) -> str:
    """For Postgres, which doesn't backtrack: the text in any case, with any accents and any
    punctuation. It is empty if the text has no letter or digit."""
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFC", text)))
    return _MARKS.join(map(_either, re.findall("(?i)ae|oe|ue|ss|.", letters)))


def part(text: str) -> str:
    """One or two letters or digits are in nearly everything, so they must start or end it."""
    short = 0 < sum(map(str.isalnum, text)) < 3
    return f"^{pattern(text)}|{ending(text)}" if short else pattern(text)


def whole(text: str) -> str:
    return f"^{_MARKS}{pattern(text)}{_MARKS}$"


def ending(text: str) -> str:
    """As 1001 ends INV-001001, and not 21001."""
    return f"(^|[^0-9])0*{pattern(text)}{_MARKS}$"


def sieve(text: str) -> str:
    """For LIKE, which is several times quicker, and passes all that the pattern would."""
    return "%".join(["", *re.findall("[0-9]", text), ""])


def ids_of(ledger: Ledger, firm: str | None) -> list[str]:
    return [firm, *former_ids(firm, ledger.merged)] if firm else []


NUMBERED = f"""SELECT subject, label FROM labels WHERE {OF_LEDGER} AND kind = 'number'
    AND label LIKE %(sieve)s AND label ~ %(part)s
    AND (said_by IS NULL OR %(me)s::text[] = '{{}}' OR said_by = ANY(%(me)s::text[]))"""
"""The invoices' labels that match. `me` is the reader's ids, and empty for staff."""
_RANK = """CASE WHEN kind = 'registered' THEN 3 WHEN said_by = subject THEN 2
    ELSE (said_by IS NULL)::int END"""
Label = tuple[str, Kind, str | None, str]


def of_firms(db: Db, ledger: Ledger, firms: Collection[str] | None) -> list[Label]:
    """Each one's firm, kind, author and text. The name to go by comes after any other."""
    own = f"labels WHERE {OF_LEDGER} AND kind IN ('registered', 'alias', 'stated')"
    if firms is not None:
        own = f"""json_array_elements_text(%(firms)s) wanted,
                  LATERAL (SELECT * FROM {own} AND subject = wanted OFFSET 0) l"""
    return db.value(
        list[Label],
        f"""SELECT coalesce(json_agg(json_build_array(subject, kind, said_by, label)
                                     ORDER BY {_RANK}, seq), '[]') FROM {own}""",
        ledger=ledger.number,
        firms=json_array(each for firm in firms or () for each in ids_of(ledger, firm)),
    )


def firms_like(db: Db, ledger: Ledger, text: str) -> list[str]:
    """For staff: the firms with the text in an id or a name. Some may have been merged since."""
    return db.value(
        list[str],
        f"""SELECT ARRAY(
                SELECT firm FROM firms WHERE {OF_LEDGER} AND firm LIKE %(sieve)s AND firm ~ %(part)s
                UNION SELECT subject FROM labels WHERE {OF_LEDGER}
                AND kind IN ('registered', 'alias', 'stated') AND label LIKE %(sieve)s
                AND label ~ %(part)s)""",
        ledger=ledger.number,
        sieve=sieve(text),
        part=part(text),
    )


def matching(db: Db, texts: Collection[str], text: str) -> set[str]:
    """Those of the texts that have it, by the same rule."""
    sql = """SELECT ARRAY(SELECT each FROM json_array_elements_text(%(texts)s) each
                          WHERE each COLLATE "C" ~ %(part)s)"""
    return set(db.value(list[str], sql, texts=json_array(texts), part=part(text)))
