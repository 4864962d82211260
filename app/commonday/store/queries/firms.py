"""Look up firms, their net positions, and the events that concern them."""

from collections.abc import Collection, Mapping, Sequence

import msgspec
from msgspec import Struct

from commonday.kernel import events as ev
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, json_array


class Position(Struct, frozen=True):
    firm: str
    net: int
    """What it is owed, less what it owes."""


def exist(db: Db, ledger: Ledger) -> bool:
    sql = "SELECT true FROM firms WHERE ledger = %(ledger)s ORDER BY firm LIMIT 1"
    return bool(db.column(bool, sql, ledger=ledger.number))


def page(db: Db, ledger: Ledger, after: str, limit: int, containing: str = "") -> list[Position]:
    return db.rows(
        Position,
        """SELECT firm, net FROM firms WHERE ledger = %(ledger)s AND firm > %(after)s
           AND strpos(lower(firm), lower(%(containing)s COLLATE "C")) > 0
           ORDER BY firm LIMIT %(limit)s""",
        ledger=ledger.number,
        after=after,
        limit=limit,
        containing=containing,
    )


def position(db: Db, ledger: Ledger, firm: str) -> Position | None:
    sql = "SELECT firm, net FROM firms WHERE ledger = %(ledger)s AND firm = %(firm)s"
    return db.row(Position, sql, ledger=ledger.number, firm=firm)


class Moved(Struct, frozen=True):
    payable: int
    """The change in the sum of the positive positions."""
    newcomers: list[str]


def move_positions(db: Db, ledger: Ledger, moves: Mapping[str, int]) -> Moved:
    [moved] = db.rows(
        Moved,
        """WITH found AS MATERIALIZED (
               SELECT key, value::numeric AS move,
                   (SELECT net FROM firms WHERE ledger = %(ledger)s AND firm = key) AS net
               FROM json_each_text(%(moves)s)),
           moves AS (SELECT *, coalesce(net, 0) AS was FROM found),
           moved AS (
               INSERT INTO firms SELECT %(ledger)s, key, was + move FROM moves
               ON CONFLICT (ledger, firm) DO UPDATE SET net = excluded.net)
           SELECT sum(greatest(was + move, 0) - greatest(was, 0)) AS payable,
               coalesce(array_agg(key) FILTER (WHERE net IS NULL), '{}') AS newcomers FROM moves""",
        ledger=ledger.number,
        moves=msgspec.json.encode(moves).decode(),
    )
    return moved


def unknown(db: Db, ledger: Ledger, firms: Sequence[str]) -> list[str]:
    if len(firms) > 100 and not exist(db, ledger):
        return list(firms)
    return db.value(
        list[str],
        """SELECT ARRAY(SELECT wanted FROM json_array_elements_text(%(firms)s) wanted
           WHERE (SELECT true FROM firms WHERE ledger = %(ledger)s AND firm = wanted) IS NULL)""",
        ledger=ledger.number,
        firms=json_array(firms),
    )


def with_invoices(db: Db, ledger: Ledger, firms: Sequence[str]) -> set[str]:
    found = db.column(
        str,
        """SELECT wanted FROM json_array_elements_text(%(firms)s) wanted, LATERAL (
               SELECT FROM mentions WHERE ledger = %(ledger)s AND firm = wanted AND topic = 'i'
               LIMIT 1) m""",
        ledger=ledger.number,
        firms=json_array(firms),
    )
    return set(found)


def trade(db: Db, ledger: Ledger, firm: str, other: str) -> bool:
    """Whether an invoice names both."""
    named = "SELECT seq FROM mentions WHERE ledger = %(ledger)s AND topic = 'i' AND firm ="
    sql = f"SELECT EXISTS ({named} %(firm)s INTERSECT {named} %(other)s)"
    return db.value(bool, sql, ledger=ledger.number, firm=firm, other=other)


def feed(db: Db, ledger: Ledger, firm: str, after: int, limit: int) -> list[ev.Entry[ev.Event]]:
    """Events that concern a firm. Writers commit in log order, so a reader never skips one."""
    seqs = db.column(
        int,
        """SELECT seq FROM unnest('{i,o,x}'::"char"[]) wanted, LATERAL (
               SELECT seq FROM mentions WHERE ledger = %(ledger)s AND firm = %(firm)s
               AND topic = wanted AND seq > %(after)s ORDER BY seq LIMIT %(limit)s) m
           ORDER BY seq LIMIT %(limit)s""",
        ledger=ledger.number,
        firm=firm,
        after=after,
        limit=limit,
    )
    return log.entries(db, ledger, ev.Event, seqs)


class _Mentions(Struct, frozen=True):
    firm: str
    seqs: list[int]


def mentioned(
    db: Db,
    ledger: Ledger,
    firms: Collection[str],
    seqs: range,
    topic: str,
    types: Sequence[type[ev.Event]] = (),
) -> dict[str, list[int]]:
    """By firm, these events of a topic that concern it: `i`nvoices, `o`perations, or the rest."""
    of_type = "(SELECT type FROM events WHERE ledger = m.ledger AND seq = m.seq) = ANY(%(types)s)"
    rows = db.rows(
        _Mentions,
        f"""SELECT wanted AS firm, seqs FROM json_array_elements_text(%(firms)s) wanted, LATERAL (
                SELECT array_agg(seq ORDER BY seq) AS seqs FROM mentions m
                WHERE ledger = %(ledger)s AND firm = wanted AND topic = %(topic)s::"char"
                AND seq >= %(start)s AND seq < %(stop)s AND {of_type if types else "true"}) m
            WHERE seqs IS NOT NULL""",
        ledger=ledger.number,
        firms=json_array(firms),
        start=seqs.start,
        stop=seqs.stop,
        topic=topic,
        types=[kind.type_name for kind in types],
    )
    return {row.firm: row.seqs for row in rows}


def events_of(db: Db, ledger: Ledger, firm: str, kind: type[ev.Event]) -> list[int]:
    return db.column(
        int,
        """SELECT seq FROM mentions m WHERE ledger = %(ledger)s AND firm = %(firm)s AND topic = 'x'
           AND (SELECT type FROM events WHERE ledger = m.ledger AND seq = m.seq) = %(type)s
           ORDER BY seq""",
        ledger=ledger.number,
        firm=firm,
        type=kind.type_name,
    )
