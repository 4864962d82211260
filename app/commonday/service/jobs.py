"""Queue long work, and report on it."""

from typing import Any

from commonday.kernel.refusals import NotFoundError, TooManyError
from commonday.service.access import May
from commonday.service.core import Json, Work
from commonday.store import jobs

MAX_PENDING = 100
"""Per ledger, for runs and for the other jobs each, so that analysis can't crowd out clearing."""


def submit(work: Work, ledger_id: str, kind: str, params: Json) -> Json:
    waiting = [j for j in jobs.pending(work.db, ledger_id) if (j.kind == "run") == (kind == "run")]
    if len(waiting) >= MAX_PENDING:
        raise TooManyError(f"This ledger has {MAX_PENDING} such jobs waiting. Let some finish.")
    job_id = work.service.token()
    jobs.add(work.db, job_id, ledger_id, kind, params, work.now)
    return _describe(jobs.find(work.db, job_id))


def _describe(job: Any) -> Json:
    fields = "id ledger kind params status progress result error created_at finished_at"
    return {name: getattr(job, name) for name in fields.split()}


def get(work: Work, ledger_id: str, job_id: str) -> Json:
    work.caller.require(May.AUDIT, ledger_id)
    job = jobs.find(work.db, job_id)
    if not job or job.ledger != ledger_id:
        raise NotFoundError("There is no such job. Follow the Location that came with it.")
    return _describe(job)


def listed(work: Work, ledger_id: str, kind: str | None, limit: int) -> Json:
    work.ledger(ledger_id, May.AUDIT)
    return {"items": [_describe(job) for job in jobs.recent(work.db, ledger_id, kind, limit)]}
