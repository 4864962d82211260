"""Look up operations and sealed days."""

from typing import Any

from commonday.kernel import events as ev
from commonday.store import log, sealing
from commonday.store.db import Db
from commonday.store.ledgers import Ledger


def page(
    db: Db,
    ledger: Ledger,
    after: int,
    limit: int,
    *,
    day: str | None = None,
    kind: str | None = None,
    firm: str | None = None,
    uid: str | None = None,
) -> list[ev.Entry]:
    """Operations past a place in the log, in order. The narrowest filter drives the search."""
    params: dict[str, Any] = {"ledger": ledger.number, "after": after, "last": ledger.seq}
    params |= dict(limit=limit, day=day, kind=kind, firm=firm, uid=uid)
    if day:
        sealed = db.rows(
            """SELECT day, seq FROM days
               WHERE ledger = %(ledger)s AND day BETWEEN %(day)s::date - 1 AND %(day)s""",
            **params,
        )
        for row in sealed:
            params["last" if row.day == day else "after"] = max(row.seq, after)
        if not sealed and day != ledger.start_date:
            return []
    conditions = ["s.ledger = %(ledger)s", "s.seq > %(after)s", "s.seq <= %(last)s"]
    if uid:
        source = "movements s"
        conditions += ["uid = %(uid)s", "s.kind IN ('cycle', 'reciprocal', 'path', 'chain')"]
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
    rows = db.rows(
        f"SELECT seq FROM {source} WHERE {' AND '.join(conditions)} ORDER BY seq LIMIT %(limit)s",
        **params,
    )
    return log.entries(db, ledger, [row.seq for row in rows])


def find(db: Db, ledger: Ledger, number: int) -> ev.OperationExecuted | None:
    if not 1 <= number <= ledger.totals.operations:
        return None
    return log.operations_between(db, ledger, range(number, number + 1))[0]


def proof(
    db: Db, ledger: Ledger, operation: ev.OperationExecuted
) -> tuple[int, list[str], ev.DaySealed] | None:
    """An operation's place in its day's tree, its siblings there, and the seal, if there is one."""
    where = "FROM days WHERE ledger = %(ledger)s AND day = %(day)s"
    params: dict[str, Any] = {"ledger": ledger.number, "day": operation.day}
    if not (day := db.row(f"SELECT seq, first_operation, operations {where}", **params)):
        return None
    index = operation.id - day.first_operation
    siblings = db.value(
        f"""SELECT ARRAY(SELECT encode(substring(tree FROM at + 1 FOR 32), 'hex')
                         FROM unnest(%(offsets)s::int[]) at) {where}""",
        offsets=sealing.proof_offsets(index, day.operations),
        **params,
    )
    return index, siblings, log.entries(db, ledger, [day.seq])[0].event


def seals(db: Db, ledger: Ledger, after: int, limit: int, step: int = 1) -> list[ev.Entry]:
    """Sealed days in order; with `step`, only every so many, counted back from the last."""
    rows = db.rows(
        """SELECT seq FROM days WHERE ledger = %(ledger)s AND seq > %(after)s
           AND (%(last)s::date - day) %% %(step)s = 0 ORDER BY day LIMIT %(limit)s""",
        ledger=ledger.number,
        after=after,
        limit=limit,
        last=ledger.cleared_through,
        step=step,
    )
    return log.entries(db, ledger, [row.seq for row in rows])


def ids_at(db: Db, ledger: Ledger, seqs: list[int]) -> dict[int, int]:
    """The ids of the operations among these events."""
    rows = db.rows(
        "SELECT seq, id FROM operations WHERE ledger = %(n)s AND seq = ANY(%(seqs)s::bigint[])",
        n=ledger.number,
        seqs=seqs,
    )
    return dict(rows)
