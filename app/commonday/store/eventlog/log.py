"""Read a ledger's log."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future

from commonday.kernel import events as ev
from commonday.kernel.merging import renamed
from commonday.store.eventlog.encoding import E, decode
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Connection, Db, json_array

STRETCH = 2000
"""Events sent to Postgres, or read from it, at a time."""


def entries(db: Db, ledger: Ledger, kind: type[E], seqs: Iterable[int]) -> list[ev.Entry[E]]:
    """The events at these places, in the order given, with firms under the ids they have now."""
    return renamed(as_stored(db, ledger, kind, seqs), ledger.merged)


def as_stored(db: Db, ledger: Ledger, kind: type[E], seqs: Iterable[int]) -> list[ev.Entry[E]]:
    """For what must stay the same to the byte."""
    if not (wanted := list(seqs)):
        return []
    [[bodies]] = db.connection.execute(
        # A body is JSON with no line break, and one value is read far faster than many rows.
        """SELECT string_agg((SELECT body FROM events WHERE ledger = %s AND seq = wanted::bigint),
                             E'\\n' ORDER BY place)
           FROM json_array_elements_text(%s) WITH ORDINALITY w (wanted, place)""",
        (ledger.number, json_array(wanted)),
    )
    return [decode(body, kind) for _, body in zip(wanted, bodies.split("\n"), strict=True)]


def events(db: Db, ledger: Ledger, kind: type[E], seqs: Iterable[int]) -> dict[int, E]:
    return {entry.seq: entry.event for entry in entries(db, ledger, kind, seqs)}


def entry(db: Db, ledger: Ledger, kind: type[E], seq: int) -> ev.Entry[E] | None:
    """The event at a place that a user named, if it is of this kind."""
    found = db.column(
        str,
        "SELECT body FROM events WHERE ledger = %(ledger)s AND seq = %(seq)s AND type = %(type)s",
        ledger=ledger.number,
        seq=seq,
        type=kind.type_name,
    )
    return renamed(decode(found[0], kind), ledger.merged) if found else None


def of_types(db: Db, ledger: Ledger, seqs: range, *kinds: type[ev.Event]) -> list[ev.Event]:
    found = db.column(
        int,
        """SELECT seq FROM events WHERE ledger = %(ledger)s AND seq >= %(start)s AND seq < %(stop)s
           AND type = ANY(%(types)s) ORDER BY seq""",
        ledger=ledger.number,
        start=seqs.start,
        stop=seqs.stop,
        types=[kind.type_name for kind in kinds],
    )
    return [entry.event for entry in entries(db, ledger, ev.Event, found)]


def lines(db: Db, number: int, after: int, through: int) -> Future[bytes]:
    """Events as they are exported: a line each, in the canonical form with its hash added."""

    def fetch(connection: Connection) -> bytes:
        cursor = connection.execute(
            """SELECT string_agg(overlay(convert_to(body, 'UTF8')
                          PLACING convert_to(',"hash":"' || hash || E'"}\\n', 'UTF8')
                          FROM octet_length(body)), '')
               FROM (SELECT body, hash FROM events
                     WHERE ledger = %s AND seq > %s AND seq <= %s ORDER BY seq) stretch""",
            (number, after, through),
            binary=True,
        )
        return cursor.fetchall()[0][0] or b""

    return db.behind(fetch)


def spans(last: int) -> Iterator[tuple[int, int]]:
    """Stretches of a log, as (after, through), small enough to hold in memory."""
    return ((after, min(after + STRETCH, last)) for after in range(0, last, STRETCH))


def last_seq(db: Db, number: int) -> int:
    return db.value(int, "SELECT coalesce(max(seq), 0) FROM events WHERE ledger = %(n)s", n=number)


def between(db: Db, ledger: Ledger, seqs: range) -> Iterator[ev.Event]:
    for start in seqs[::STRETCH]:
        stretch = range(start, min(start + STRETCH, seqs.stop))
        yield from (entry.event for entry in entries(db, ledger, ev.Event, stretch))
