"""Carry out one job, to its end or until it gives up its turn."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from msgspec import Struct

from commonday.kernel.access import SYSTEM, Caller
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.service.audit.replay import replay
from commonday.service.clearing import runs
from commonday.service.clearing.kept import KeptGraphs
from commonday.service.jobs import kinds
from commonday.service.work import Service
from commonday.store.postgres import queue
from commonday.store.postgres.db import StartupError, UnavailableError
from commonday.store.tables import jobs

log = logging.getLogger("commonday.worker")

MAX_ATTEMPTS = 20
"""Starts in a row with no progress, after which a job is taken to be what kills its worker."""
LEASE_SECONDS = 3.0
"""After this long, a run makes way for one that has no slot."""
_PAUSE, _LONGEST_PAUSE = 0.2, 2.0


class MakeWayError(Exception):
    """The job goes to the back of the queue."""


@dataclass
class JobRunner:
    service: Service
    turn: queue.Turn
    graphs: KeptGraphs
    stopping: threading.Event
    crowded: Callable[[], bool]
    """Whether every slot of its queue is taken."""
    _started: float = field(default_factory=time.monotonic)
    _reported: float = 0

    def carry_out(self) -> None:
        with self.service.work() as work:
            if not (job := jobs.start(work.db, self.turn.job)):
                return queue.leave(work.db, [self.turn.job])
        try:
            self._see_through(job)
        except MakeWayError:
            with self.service.work() as work:
                jobs.send_back(work.db, job)

    def _see_through(self, job: jobs.StoredJob) -> None:
        """Every job may be done twice, so losing Postgres half way just means starting over."""
        pause, outcome = _PAUSE, None
        while True:
            try:
                self._make_way()
                result, error = outcome = outcome or self._attempt(job)
                with self.service.work() as work:
                    jobs.finish(work.db, job.id, result, error, work.now)
            except UnavailableError as outage:
                log.warning("a job waits", extra={"job": job.id, "cause": str(outage)})
                self.stopping.wait(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            else:
                about = {"job": job.id, "ledger": job.ledger, "kind": job.kind, "error": error}
                return log.info("job finished", extra=about)

    def _attempt(self, job: jobs.StoredJob) -> tuple[Struct | None, str | None]:
        if job.attempts > MAX_ATTEMPTS:
            return None, _(
                "The job was interrupted again and again. Check the worker's memory."
            ).plainly(
                "The job was interrupted again and again. Tell whoever runs this service that it "
                "may lack memory."
            )
        try:
            return self._result(kinds.typed(job), replace(SYSTEM, id=job.asked_by)), None
        except (RefusalError, StartupError, WorkLimitError) as refusal:
            return None, str(refusal)
        except (UnavailableError, MakeWayError):
            raise
        except Exception:
            log.exception("job failed", extra={"job": job.id})
            return None, _(
                "The job met a fault in Commonday. Look for {id} in the worker's log.", id=job.id
            ).plainly(
                "The job met a fault in Commonday. Whoever runs this service will find it in the "
                "log."
            )

    def _result(self, job: kinds.Job, asker: Caller) -> Struct:
        service, progress = self.service, self._report
        if isinstance(job, kinds.RunJob):
            return runs.advance(
                service, job.ledger, job.params, progress, self.graphs, LEASE_SECONDS, asker
            )
        if isinstance(job, kinds.VerificationJob):
            return replay(service, job.ledger, progress)
        # Late, so that a worker that only clears never loads the numerical libraries.
        from commonday.service.analysis import bounds, studies

        match job:
            case kinds.LpJob():
                return bounds.solve_lp(service, job.ledger, job.params, progress)
            case kinds.OptimumJob():
                return bounds.solve_optimum(service, job.ledger, job.params, progress)
            case kinds.ComparisonJob():
                return bounds.compare(service, job.ledger, progress)
            case kinds.StudyJob():
                return studies.conduct(service, job.ledger, job.params, progress)

    def _report(self, share: float) -> None:
        if time.monotonic() - self._reported > 0.2:
            self._reported = time.monotonic()
            with self.service.work() as work:
                jobs.advance(work.db, self.turn.job, round(share, 4))
        self._make_way()

    def _make_way(self) -> None:
        """Only a run makes way for another, since only a run can go on from where it stopped."""
        if self.stopping.is_set():
            raise MakeWayError
        lease_is_over = time.monotonic() - self._started > LEASE_SECONDS
        if self.turn.queue == queue.CLEARING and lease_is_over and self.crowded():
            with self.service.work() as work:
                if queue.others_wait(work.db, queue.CLEARING):
                    raise MakeWayError
