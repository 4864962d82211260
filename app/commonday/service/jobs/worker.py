"""Carry out jobs, tick the scheduler, and pick up what a dead worker left."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar, TypeVarTuple

import procrastinate
from msgspec import Struct

from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.refusals import RefusalError
from commonday.service.audit.replay import replay
from commonday.service.clearing import runs
from commonday.service.jobs import kinds, scheduler
from commonday.service.work import Progress, Service
from commonday.store import documents, jobs
from commonday.store.db import Db, StartupError, UnavailableError

log = logging.getLogger("commonday.worker")

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
MAX_ATTEMPTS = 20
"""Starts in a row with no progress, after which a job is taken to be what kills its worker."""
_SLOTS = {jobs.CLEARING: 4, jobs.ANALYSIS: 2}
_HEARTBEAT, _STALLED = 1.0, 6.0


class StoppingError(Exception):
    """The worker is stopping. The job goes back to the queue."""


def _carry_out(service: Service, job: kinds.Job, progress: Progress) -> Struct:
    if isinstance(job, kinds.RunJob):
        return runs.advance(service, job.ledger, job.params, progress)
    if isinstance(job, kinds.VerificationJob):
        return replay(service, job.ledger, progress)
    # Late, so that a worker that only clears never loads the numerical libraries.
    from commonday.service.analysis import bounds, studies

    match job:
        case kinds.LpJob():
            return bounds.solve_lp(service, job.ledger, job.params, progress)
        case kinds.ComparisonJob():
            return bounds.compare(service, job.ledger, progress)
        case kinds.StudyJob():
            return studies.conduct(service, job.ledger, job.params, progress)


@contextmanager
def _until_next_time(task: str) -> Iterator[None]:
    """A periodic task that finds Postgres down loses nothing, since it comes round again."""
    try:
        yield
    except UnavailableError as error:
        log.warning("put off a periodic task", extra={"task": task, "cause": str(error)})


class Worker:
    def __init__(self, service: Service, tick_seconds: int = 5) -> None:
        self.service = service
        self.stopping = threading.Event()
        connector = procrastinate.PsycopgConnector(
            conninfo=service.database.url,
            min_size=1,
            max_size=6,
            timeout=3,
            reconnect_timeout=2,
        )
        self.app = app = procrastinate.App(connector=connector)
        retry = procrastinate.RetryStrategy(retry_exceptions=[StoppingError])

        @app.task(name=jobs.TASK, retry=retry)
        def perform(job_id: str) -> None:
            self._perform(job_id)

        @app.periodic(cron=f"* * * * * */{tick_seconds}")
        @app.task(name="tick", queue=jobs.CLEARING)
        def tick(timestamp: int) -> None:
            with _until_next_time("tick"):
                scheduler.tick(service)

        @app.periodic(cron="7 * * * *")
        @app.task(name="forget", queue=jobs.ANALYSIS)
        def forget(timestamp: int) -> None:
            with _until_next_time("forget"), service.work() as work:
                documents.forget_old(work.db, work.now)

    def run(self) -> None:
        """Work until `stopping` is set."""
        asyncio.run(self._run())

    async def _run(self) -> None:
        async with self.app.open_async():
            tasks = [asyncio.create_task(self._serve(queue)) for queue in _SLOTS]
            tasks.append(asyncio.create_task(self._recover()))
            while not self.stopping.is_set():
                await asyncio.sleep(0.1)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _serve(self, queue: str) -> None:
        # Procrastinate's worker stops when it loses Postgres, so it is started again.
        while not self.stopping.is_set():
            try:
                await self.app.run_worker_async(
                    queues=[queue],
                    concurrency=_SLOTS[queue],
                    install_signal_handlers=False,
                    delete_jobs="always",
                    fetch_job_polling_interval=0.25,
                    update_heartbeat_interval=_HEARTBEAT,
                )
            except Exception as error:
                log.warning("lost the queue", extra={"queue": queue, "cause": repr(error)})
            await asyncio.sleep(0.3)

    async def _recover(self) -> None:
        while True:
            try:
                manager = self.app.job_manager
                for job in await manager.get_stalled_jobs(seconds_since_heartbeat=_STALLED):
                    await manager.retry_job(job)
                await asyncio.to_thread(self._in_store, jobs.mend)
            except Exception as error:
                log.warning("could not look for stalled jobs", extra={"cause": repr(error)})
            await asyncio.sleep(_HEARTBEAT)

    def _in_store(self, act: Callable[[Db, *Arguments], T], *arguments: *Arguments) -> T:
        with self.service.work() as work:
            return act(work.db, *arguments)

    def _perform(self, job_id: str) -> None:
        """Every job may be done twice, so losing Postgres half way just means starting over."""
        while not self.stopping.is_set():
            try:
                if job := self._in_store(jobs.start, job_id):
                    result, error = self._attempt(job)
                    self._in_store(jobs.finish, job_id, result, error, self.service.clock())
                    about = {"job": job_id, "ledger": job.ledger, "kind": job.kind, "error": error}
                    log.info("job finished", extra=about)
                return
            except UnavailableError:
                self.stopping.wait(0.3)
        raise StoppingError

    def _attempt(self, job: jobs.StoredJob) -> tuple[Struct | None, str | None]:
        if job.attempts > MAX_ATTEMPTS:
            return None, "The job was interrupted again and again. Check the worker's memory."
        try:
            return _carry_out(self.service, kinds.typed(job), self._reporter(job.id)), None
        except (RefusalError, StartupError, WorkLimitError) as refusal:
            return None, str(refusal)
        except (UnavailableError, StoppingError):
            raise
        except Exception:
            log.exception("job failed", extra={"job": job.id})
            return None, f"The job met a fault in Commonday. Look for {job.id} in the worker's log."

    def _reporter(self, job_id: str) -> Progress:
        reported = 0.0

        def report(share: float) -> None:
            nonlocal reported
            if self.stopping.is_set():
                raise StoppingError
            if time.monotonic() - reported > 0.2:
                reported = time.monotonic()
                self._in_store(jobs.advance, job_id, round(share, 4))

        return report
