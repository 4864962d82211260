"""Look up operations and sealed days."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.clearing.operation import Kind
from commonday.store.eventlog import log, sealing
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import OF_LEDGER, Db, Place
from commonday.store.queries.invoices import CLEARED

_DAY = "seq, day, first_operation, operations"


class Proof(Struct, frozen=True):
    index: int
    """The operation's place among its day's."""
    siblings: list[str]
    """From the leaf up."""


class _SealedDay(Struct):
    seq: int
    day: str
    first_operation: int
    operations: int


class _Placed(Struct):
    seq: int
    id: int


def page(
    db: Db,
    ledger: Ledger,
    place: Place,
    *,
    day: str | None = None,
    kind: Kind | None = None,
    firm: str | None = None,
    uid: str | None = None,
) -> list[ev.Entry[ev.OperationExecuted]]:
    """By their place in the log. The narrowest filter drives the search."""
    params: dict[str, object] = {"ledger": ledger.number, "after": 0, "last": ledger.seq}
    params |= dict(day=day, kind=kind, firm=firm, uid=uid)
    if day:
        sealed = db.rows(
            _SealedDay,
            f"""SELECT {_DAY} FROM days
                WHERE ledger = %(ledger)s AND day BETWEEN %(day)s::date - 1 AND %(day)s""",
            **params,
        )
        for row in sealed:
            params["last" if row.day == day else "after"] = row.seq
        if not sealed and day != ledger.start_date:
            return []
    conditions = ["s.ledger = %(ledger)s", "s.seq > %(after)s", "s.seq <= %(last)s"]
    if uid:
        source = "movements s"
        conditions += ["uid = %(uid)s", CLEARED]
    elif firm:
        source = "mentions s"
        conditions += ["s.topic = 'o'", "s.firm = %(firm)s"]
    else:
        source = "operations s"
    if firm and uid:
        conditions.append(
            """EXISTS (SELECT FROM mentions WHERE ledger = s.ledger AND firm = %(firm)s
                       AND topic = 'o' AND seq = s.seq)"""
        )
    if kind:
        own = "(SELECT kind FROM operations WHERE ledger = s.ledger AND seq = s.seq)"
        conditions.append(f"{own if source == 'mentions s' else 's.kind'} = %(kind)s")
    seqs = db.column(
        int,
        f"SELECT seq FROM {source} WHERE {' AND '.join(conditions)} AND {place.clause('seq')}",
        **params,
    )
    return log.entries(db, ledger, ev.OperationExecuted, seqs)


def between(db: Db, ledger: Ledger, ids: range) -> list[ev.OperationExecuted]:
    """As they were stored and hashed, whatever has been merged since."""
    seqs = db.column(
        int,
        """SELECT seq FROM operations
           WHERE ledger = %(ledger)s AND id >= %(first)s AND id < %(stop)s ORDER BY id""",
        ledger=ledger.number,
        first=ids.start,
        stop=ids.stop,
    )
    return [entry.event for entry in log.as_stored(db, ledger, ev.OperationExecuted, seqs)]


def find(db: Db, ledger: Ledger, number: int) -> ev.OperationExecuted | None:
    if not 1 <= number <= ledger.totals.operations:
        return None
    return between(db, ledger, range(number, number + 1))[0]


def proofs(
    db: Db, ledger: Ledger, on: str, ids: Sequence[int]
) -> tuple[dict[int, Proof], ev.DaySealed] | None:
    """The way up from each of these operations of one day to its seal, if the day is sealed."""
    where = "FROM days WHERE ledger = %(ledger)s AND day = %(day)s"
    params = {"ledger": ledger.number, "day": on}
    if not (day := db.row(_SealedDay, f"SELECT {_DAY} {where}", **params)):
        return None
    ways = {n: sealing.proof_offsets(n - day.first_operation, day.operations) for n in ids}
    offsets = sorted({at for way in ways.values() for at in way})
    hashes = db.value(
        list[str],
        f"""SELECT ARRAY(SELECT encode(substring(tree FROM at + 1 FOR 32), 'hex')
                         FROM unnest(%(offsets)s::int[]) at) {where}""",
        offsets=offsets,
        **params,
    )
    nodes = dict(zip(offsets, hashes, strict=True))
    found = {n: Proof(n - day.first_operation, [nodes[at] for at in ways[n]]) for n in ids}
    return found, log.events(db, ledger, ev.DaySealed, [day.seq])[day.seq]


def seals(
    db: Db, ledger: Ledger, after: int, limit: int, step: int = 1
) -> list[ev.Entry[ev.DaySealed]]:
    """Sealed days in order; with `step`, only every so many, counted back from the last."""
    seqs = db.column(
        int,
        """SELECT seq FROM days WHERE ledger = %(ledger)s AND seq > %(after)s
           AND (%(last)s::date - day) %% %(step)s = 0 ORDER BY day LIMIT %(limit)s""",
        ledger=ledger.number,
        after=after,
        limit=limit,
        last=ledger.cleared_through,
        step=step,
    )
    return log.entries(db, ledger, ev.DaySealed, seqs)


def ids_at(db: Db, ledger: Ledger, seqs: list[int]) -> dict[int, int]:
    """The ids of the operations among these events."""
    rows = db.rows(
        _Placed,
        f"SELECT seq, id FROM operations WHERE {OF_LEDGER} AND seq = ANY(%(seqs)s::bigint[])",
        ledger=ledger.number,
        seqs=seqs,
    )
    return {row.seq: row.id for row in rows}


def sealed_before(db: Db, ledger: Ledger, day: str) -> int:
    """Where in the log the day before this one was sealed, or 0."""
    sql = f"SELECT seq FROM days WHERE {OF_LEDGER} AND day = %(day)s::date - 1"
    return max(db.column(int, sql, ledger=ledger.number, day=day), default=0)
