"""The papers that were issued. The database refuses to change one."""

from collections.abc import Sequence
from datetime import datetime
from hashlib import sha256

import msgspec
from msgspec import Struct, field

from commonday.kernel.messages import LanguageCode
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports import paper as rules
from commonday.kernel.reports.paper import Paper, PaperTotals, PaperWording
from commonday.store.postgres.db import Db, Place

_OWN = "ledger = %(ledger)s AND (%(firms)s::text[] = '{}' OR firm = ANY(%(firms)s::text[]))"
"""`firms` is one firm's ids, or empty for all."""
_VIEW = """SELECT number, firm, first_day AS "from", last_day AS "to", language, issued_at, sha256,
        totals, replaces,
        (SELECT number FROM papers WHERE replaces = p.number AND ledger = p.ledger) AS replaced_by
    FROM papers p"""


class PaperView(Struct, frozen=True, kw_only=True):
    number: int
    """A ledger's papers are numbered from 1, with no gap."""
    firm: str
    start: IsoDate = field(name="from")
    end: IsoDate = field(name="to")
    language: LanguageCode
    issued_at: datetime
    sha256: str
    """Of the PDF."""
    totals: PaperTotals
    replaces: int | None
    replaced_by: int | None


def next_number(db: Db, ledger: str) -> int:
    """Nobody else gets one until the transaction ends, so none is skipped."""
    db.lock(f"papers {ledger}")
    sql = "SELECT coalesce(max(number), 0) + 1 FROM papers WHERE ledger = %(ledger)s"
    return db.value(int, sql, ledger=ledger)


def add(
    db: Db, paper: Paper, number: int, replaces: int | None, facts: str, pdf: bytes, now: datetime
) -> None:
    db.run(
        """INSERT INTO papers VALUES (%(ledger)s, %(number)s, %(firm)s, %(start)s, %(end)s,
               %(language)s, %(replaces)s, %(now)s, %(totals)s, %(facts)s, %(pdf)b, %(sha256)s)""",
        ledger=paper.ledger,
        number=number,
        firm=paper.firm.id,
        start=paper.start,
        end=paper.end,
        language=paper.language,
        replaces=replaces,
        now=now,
        totals=msgspec.json.encode(rules.totals(paper.lines)).decode(),
        facts=facts,
        pdf=pdf,
        sha256=sha256(pdf).hexdigest(),
    )


def latest(
    db: Db, ledger: str, firms: Sequence[str], start: IsoDate, end: IsoDate
) -> tuple[int, str] | None:
    """The number of a period's paper, and the hash of what it says."""
    found = db.column(
        tuple[int, str],
        f"""SELECT json_build_array(number, facts) FROM papers WHERE {_OWN}
            AND first_day = %(start)s AND last_day = %(end)s ORDER BY number + 0 DESC LIMIT 1""",
        ledger=ledger,
        firms=list(firms),
        start=start,
        end=end,
    )
    return next(iter(found), None)


def page(db: Db, ledger: str, firms: Sequence[str], place: Place) -> list[PaperView]:
    sql = f"{_VIEW} WHERE {_OWN} AND {place.clause('number')}"
    return db.rows(PaperView, sql, ledger=ledger, firms=list(firms))


def find(db: Db, ledger: str, firms: Sequence[str], number: int) -> PaperView | None:
    sql = f"{_VIEW} WHERE {_OWN} AND number = %(number)s"
    return db.row(PaperView, sql, ledger=ledger, firms=list(firms), number=number)


def content(db: Db, ledger: str, number: int) -> bytes:
    sql = "SELECT content FROM papers WHERE ledger = %(ledger)s AND number = %(number)s"
    return db.value(bytes, sql, ledger=ledger, number=number)


def wording(db: Db, ledger: str, language: str) -> PaperWording:
    sql = """SELECT title, opening, closing FROM paper_wordings
             WHERE ledger = %(ledger)s AND language = %(language)s"""
    return db.row(PaperWording, sql, ledger=ledger, language=language) or PaperWording()


def set_wording(db: Db, ledger: str, language: str, words: PaperWording) -> None:
    db.run(
        """INSERT INTO paper_wordings
           VALUES (%(ledger)s, %(language)s, %(title)s, %(opening)s, %(closing)s)
           ON CONFLICT (ledger, language) DO UPDATE
           SET title = excluded.title, opening = excluded.opening, closing = excluded.closing""",
        ledger=ledger,
        language=language,
        title=words.title,
        opening=words.opening,
        closing=words.closing,
    )


def months_done(db: Db) -> dict[str, IsoDate]:
    """By ledger, the day through which each firm has its monthly papers."""
    sql = "SELECT json_build_array(ledger, through) FROM paper_months"
    return dict(db.column(tuple[str, str], sql))


def month_done(db: Db, ledger: str, through: IsoDate) -> None:
    db.run(
        """INSERT INTO paper_months AS m VALUES (%(ledger)s, %(through)s)
           ON CONFLICT (ledger) DO UPDATE SET through = greatest(m.through, excluded.through)""",
        ledger=ledger,
        through=through,
    )
