"""Jobs as users see them. The queue, in the same database, only carries their ids."""

from datetime import datetime
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import force_setattr

from commonday.kernel.encoding import Wording, reworded, to_json, wording
from commonday.store.postgres import queue
from commonday.store.postgres.db import Db

_PENDING = "status IN ('queued', 'running')"


class JobKind(StrEnum):
    RUN = "run"
    VERIFICATION = "verification"
    LP = "lp"
    OPTIMUM = "optimum"
    COMPARISON = "comparison"
    STUDY = "study"


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"


class StoredJob(Struct, frozen=True):
    """What its parameters and its result mean is for its kind to say."""

    id: str
    ledger: str
    kind: JobKind
    params: object
    status: JobStatus
    progress: float
    result: object
    error: str | None
    attempts: int
    created_at: datetime
    finished_at: datetime | None
    asked_by: str
    wording: Wording | None = None

    def __post_init__(self) -> None:
        for name in ("result", "error"):
            force_setattr(self, name, reworded(getattr(self, name), self.wording))


class Backlog(Struct, frozen=True):
    ledger: str
    status: JobStatus
    jobs: int


def add(
    db: Db, job_id: str, ledger: str, kind: JobKind, params: Struct, now: datetime, by: str
) -> None:
    db.run(
        """INSERT INTO jobs (id, ledger, kind, params, created_at, asked_by)
           VALUES (%(id)s, %(ledger)s, %(kind)s, %(params)s, %(now)s, %(by)s)""",
        by=by,
        id=job_id,
        ledger=ledger,
        kind=kind,
        params=to_json(params).decode(),
        now=now,
    )
    _defer(db, job_id, ledger, kind)


def _defer(db: Db, job_id: str, ledger: str, kind: JobKind) -> None:
    """Runs have a queue to themselves. A ledger has three lines, so it never takes every slot."""
    line = kind if kind in (JobKind.RUN, JobKind.VERIFICATION) else "analysis"
    name = queue.CLEARING if kind is JobKind.RUN else queue.ANALYSIS
    queue.join(db, job_id, name, f"{line} {ledger}")


def find(db: Db, job_id: str) -> StoredJob | None:
    return db.row(StoredJob, "SELECT * FROM jobs WHERE id = %(id)s", id=job_id)


def recent(db: Db, ledger: str, kind: str | None, limit: int) -> list[StoredJob]:
    return db.rows(
        StoredJob,
        """SELECT * FROM jobs WHERE ledger = %(ledger)s
           AND (%(kind)s::text IS NULL OR kind = %(kind)s) ORDER BY number DESC LIMIT %(limit)s""",
        ledger=ledger,
        kind=kind,
        limit=limit,
    )


def pending(db: Db, ledger: str) -> list[StoredJob]:
    """A ledger's unfinished jobs. No other transaction adds one until this one ends."""
    db.lock(f"jobs {ledger}")
    sql = f"SELECT * FROM jobs WHERE ledger = %(ledger)s AND {_PENDING} ORDER BY number"
    return db.rows(StoredJob, sql, ledger=ledger)


def backlog(db: Db) -> list[Backlog]:
    sql = f"SELECT ledger, status, count(*) AS jobs FROM jobs WHERE {_PENDING} GROUP BY 1, 2"
    return db.rows(Backlog, sql)


def start(db: Db, job_id: str) -> StoredJob | None:
    return db.row(
        StoredJob,
        f"""UPDATE jobs SET status = 'running', attempts = attempts + 1
            WHERE id = %(id)s AND {_PENDING} RETURNING *""",
        id=job_id,
    )


def advance(db: Db, job_id: str, progress: float) -> None:
    """Record progress. A job that gets further than before starts its attempts afresh."""
    db.run(
        f"""UPDATE jobs SET progress = %(progress)s, attempts = 1
            WHERE id = %(id)s AND {_PENDING} AND progress < %(progress)s""",
        id=job_id,
        progress=progress,
    )


def finish(db: Db, job_id: str, result: Struct | None, error: str | None, now: datetime) -> None:
    db.run(
        f"""UPDATE jobs SET status = %(status)s, result = %(result)s, error = %(error)s,
            wording = %(wording)s, finished_at = %(now)s, progress = greatest(progress, %(done)s)
            WHERE id = %(id)s AND {_PENDING}""",
        id=job_id,
        status=JobStatus.FAILED if error else JobStatus.SUCCEEDED,
        result=to_json(result).decode(),
        error=error,
        wording=to_json(wording([result, error])).decode(),
        done=0 if error else 1,
        now=now,
    )
    queue.leave(db, [job_id])


def send_back(db: Db, job: StoredJob) -> None:
    """To the back of the queue, with those that must follow it. That counts as no attempt."""
    runs = [later for later in pending(db, job.ledger) if later.kind is JobKind.RUN]
    moved = runs if job.kind is JobKind.RUN else [job]
    db.run(
        f"UPDATE jobs SET status = 'queued', attempts = 0 WHERE id = %(id)s AND {_PENDING}",
        id=job.id,
    )
    queue.leave(db, [each.id for each in moved])
    for each in moved:
        _defer(db, each.id, each.ledger, each.kind)


def mend(db: Db) -> None:
    """Queue the unfinished jobs that the queue doesn't have, as after a restore."""
    db.lock("mend")
    for job in db.rows(
        StoredJob,
        f"""SELECT * FROM jobs j WHERE {_PENDING} AND NOT EXISTS (
                SELECT FROM procrastinate_jobs q
                WHERE q.status IN ('todo', 'doing') AND q.args ->> 'job_id' = j.id)
            ORDER BY number""",
    ):
        _defer(db, job.id, job.ledger, job.kind)


def pause(db: Db, ledger: str) -> None:
    """Its schedule closes no day until a person has asked for a run."""
    db.run("INSERT INTO paused VALUES (%(ledger)s)", ledger=ledger)


def resume(db: Db, ledger: str) -> None:
    db.run("DELETE FROM paused WHERE ledger = %(ledger)s", ledger=ledger)


def is_paused(db: Db, ledger: str) -> bool:
    return bool(db.column(bool, "SELECT true FROM paused WHERE ledger = %(ledger)s", ledger=ledger))
