"""Take jobs from the queue, tick the scheduler, and pick up what a dead worker left.

Each of those has a thread of its own, and so has each job. None waits for another, so a long job
or a lost connection holds up nothing else. Procrastinate's own worker can't promise that: once it
loses Postgres, it takes no job until all that it has in hand are done.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVarTuple

from commonday.service.clearing.kept import KeptGraphs
from commonday.service.jobs import scheduler
from commonday.service.jobs.runner import JobRunner
from commonday.service.notices import digests, dispatch, mailer, rounds
from commonday.service.notices.sender import WebhookSender
from commonday.service.reports import monthly_papers
from commonday.service.work import Service
from commonday.store.postgres import queue
from commonday.store.postgres.db import UnavailableError
from commonday.store.tables import documents, jobs

log = logging.getLogger("commonday.worker")

Arguments = TypeVarTuple("Arguments")
SLOTS = {queue.CLEARING: 4, queue.ANALYSIS: 3}
_POLL, _HEARTBEAT, _STALLED = 0.25, 1.0, 6.0
_FORGET_SECONDS, _OUTBOX_SECONDS, _PAPERS_SECONDS = 3600, 0.5, 600


@contextmanager
def _until_next_time(task: str) -> Iterator[None]:
    """A periodic task that fails loses nothing, since it comes round again."""
    try:
        yield
    except UnavailableError as error:
        log.warning("put off a periodic task", extra={"task": task, "cause": str(error)})
    except Exception:
        log.exception("a periodic task failed", extra={"task": task})


class Worker:
    def __init__(self, service: Service, tick_seconds: int = 5) -> None:
        self.service, self.tick_seconds = service, tick_seconds
        self.stopping = threading.Event()
        self._news = threading.Event()
        self._graphs = KeptGraphs(service.kept_invoices)
        self._in_hand: dict[queue.Turn, threading.Thread] = {}
        self._number = 0
        self._last_beat = self._in_touch_since = 0.0

    def run(self) -> None:
        """Work until `stopping` is set."""
        threads = [
            _started(self._every, self.tick_seconds, "tick", lambda: scheduler.tick(self.service)),
            _started(self._every, self.tick_seconds, "stalls", self._end_stalled),
            _started(self._every, _FORGET_SECONDS, "forget", self._forget),
            _started(WebhookSender(self.service, self.stopping, _until_next_time).run),
            _started(self._every, _HEARTBEAT, "listen", self._listen),
            _started(self._every, _OUTBOX_SECONDS, "outbox", self._dispatch),
            _started(self._every, self.tick_seconds, "digests", self._queue_digests),
            _started(self._every, _OUTBOX_SECONDS, "mail", self._send_mail),
            _started(self._every, _PAPERS_SECONDS, "papers", self._issue_papers),
        ]
        while not self.stopping.is_set():
            self._news.clear()
            with _until_next_time("take jobs"):
                self._beat()
                self._take_jobs()
            self._news.wait(_POLL)
        for thread in (*threads, *self._in_hand.copy().values()):
            thread.join()
        with _until_next_time("resign"), self.service.work() as work:
            queue.resign(work.db, self._number)

    def _every(self, seconds: float, task: str, act: Callable[[], None]) -> None:
        while not self.stopping.is_set():
            with _until_next_time(task):
                act()
            self.stopping.wait(seconds)

    def _end_stalled(self) -> None:
        """A frozen process may also hold rows that nobody waits for by name."""
        with self.service.work() as work:
            work.db.end_stalled()

    def _forget(self) -> None:
        with self.service.work() as work:
            documents.forget_old(work.db, work.now)
        rounds.forget_old(self.service, self.stopping)

    def _dispatch(self) -> None:
        for ledger_id in dispatch.waiting(self.service):
            with _until_next_time(f"outbox of {ledger_id}"):
                dispatch.dispatch(self.service, ledger_id)

    def _queue_digests(self) -> None:
        digests.queue_due(self.service)

    def _issue_papers(self) -> None:
        for ledger_id, months in monthly_papers.due(self.service).items():
            with _until_next_time(f"papers of {ledger_id}"):
                monthly_papers.issue(self.service, ledger_id, months, self.stopping)

    def _send_mail(self) -> None:
        mailer.send_due(self.service, self.stopping)

    def _listen(self) -> None:
        for arrived in queue.arrivals(self.service.database, _POLL):
            if self.stopping.is_set():
                return
            if arrived:
                self._news.set()
        self.stopping.wait()  # behind a pooler, polling does it all

    def _beat(self) -> None:
        if (silent := (now := time.monotonic()) - self._last_beat) < _HEARTBEAT:
            return
        if self._number and silent > _STALLED / 2:
            self._in_touch_since = now
        with self.service.work(patience=_HEARTBEAT) as work:
            number = queue.beat(work.db, self._number)
            # After an outage every worker looks dead, so the others get time to say otherwise.
            if now - self._in_touch_since > _STALLED / 2:
                queue.bury(work.db, _STALLED)
            queue.free_turns(work.db, number, [turn.id for turn in self._busy()])
            jobs.mend(work.db)
        self._number, self._last_beat = number, now

    def _busy(self) -> list[queue.Turn]:
        return list(self._in_hand.copy())

    def _take_jobs(self) -> None:
        while not self.stopping.is_set():
            used = Counter(turn.queue for turn in self._busy())
            with_room = [name for name, slots in SLOTS.items() if used[name] < slots]
            with self.service.work(patience=_HEARTBEAT) as work:
                turn = queue.take(work.db, self._number, with_room)
            if not turn:
                return
            if turn not in self._in_hand:  # it may be, if this worker was taken for dead
                thread = threading.Thread(target=self._perform, args=[turn], daemon=True)
                self._in_hand[turn] = thread
                thread.start()

    def _perform(self, turn: queue.Turn) -> None:
        def crowded() -> bool:
            return sum(other.queue == turn.queue for other in self._busy()) >= SLOTS[turn.queue]

        try:
            with _until_next_time("job"):
                JobRunner(self.service, turn, self._graphs, self.stopping, crowded).carry_out()
        finally:
            del self._in_hand[turn]
            self._news.set()


def _started(act: Callable[[*Arguments], None], *arguments: *Arguments) -> threading.Thread:
    thread = threading.Thread(target=act, args=arguments, daemon=True)
    thread.start()
    return thread
