"""Whose turn it is. Procrastinate's tables hold the jobs that wait, and the workers."""

from collections.abc import Collection, Iterator

import procrastinate
from msgspec import Struct

from commonday.store.postgres import connections
from commonday.store.postgres.db import Database, Db, outages

CLEARING, ANALYSIS = "clearing", "analysis"
_TASK = "perform"
_DEFERRER = procrastinate.App(connector=procrastinate.SyncPsycopgConnector())


class Turn(Struct, frozen=True):
    id: int
    queue: str
    job: str
    """Empty for a periodic task that an earlier release left."""


def join(db: Db, job_id: str, queue: str, line: str) -> None:
    """The jobs of one line go one at a time, in order."""
    task = _DEFERRER.configure_task(_TASK, queue=queue, lock=line, connection=db.connection)
    task.defer(job_id=job_id)


def take(db: Db, worker: int, queues: list[str]) -> Turn | None:
    return db.row(
        Turn,
        """SELECT id, queue_name AS queue, coalesce(args ->> 'job_id', '') AS job
           FROM procrastinate_fetch_job_v2(%(queues)s::varchar[], %(worker)s)
           WHERE id IS NOT NULL""",
        queues=queues,
        worker=worker,
    )


def leave(db: Db, job_ids: Collection[str]) -> None:
    sql = "DELETE FROM procrastinate_jobs WHERE coalesce(args ->> 'job_id', '') = ANY(%(ids)s)"
    db.run(sql, ids=list(job_ids))


def others_wait(db: Db, queue: str) -> bool:
    """Whether a line has a job that nobody has had room to take."""
    return db.value(
        bool,
        """SELECT EXISTS (SELECT FROM procrastinate_jobs WHERE queue_name = %(queue)s
                          GROUP BY lock HAVING bool_and(status = 'todo'))""",
        queue=queue,
    )


def beat(db: Db, worker: int | None) -> int:
    """The worker's number, which is new if it had none, or was taken for dead."""
    sql = "UPDATE procrastinate_workers SET last_heartbeat = now() WHERE id = %(id)s"
    if worker and db.run(sql, id=worker):
        return worker
    return db.value(int, "SELECT worker_id FROM procrastinate_register_worker_v1()")


def bury(db: Db, seconds: float) -> None:
    """Forget the workers that have been silent so long."""
    db.run("SELECT procrastinate_prune_stalled_workers_v1(%(seconds)s)", seconds=seconds)


def resign(db: Db, worker: int) -> None:
    db.run("SELECT procrastinate_unregister_worker_v1(%(worker)s)", worker=worker)


def free_turns(db: Db, worker: int, in_hand: Collection[int]) -> None:
    """Those of workers that are gone, and any that this one took and never heard that it had."""
    db.run(
        """UPDATE procrastinate_jobs SET status = 'todo' WHERE id IN (
               SELECT id FROM procrastinate_jobs WHERE status = 'doing'
               AND (worker_id IS NULL OR worker_id = %(worker)s)
               AND id <> ALL(%(in_hand)s::bigint[]) FOR UPDATE SKIP LOCKED)""",
        worker=worker,
        in_hand=list(in_hand),
    )


def arrivals(database: Database, seconds: float) -> Iterator[bool]:
    """Whether a job came, at once if one does and else after so long.

    It ends at once behind a pooler, which can't pass the news on.
    """
    with outages(), connections.connect(database.url) as connection:
        if connections.is_direct(connection):
            connection.execute("SET idle_session_timeout = 0; LISTEN procrastinate_any_queue_v1")
            while True:
                yield bool(list(connection.notifies(timeout=seconds, stop_after=1)))


def is_deserted(db: Db, seconds: float) -> bool:
    """Whether jobs wait, and no worker has been heard from for so long."""
    return db.value(
        bool,
        """SELECT EXISTS (SELECT FROM procrastinate_jobs j JOIN procrastinate_events e
                          ON e.job_id = j.id WHERE j.status IN ('todo', 'doing')
                          AND e.at < now() - make_interval(secs => %(seconds)s))
           AND NOT EXISTS (SELECT FROM procrastinate_workers
                           WHERE last_heartbeat > now() - make_interval(secs => %(seconds)s))""",
        seconds=seconds,
    )
