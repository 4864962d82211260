"""Let requests in by turns, so that a busy ledger only slows itself.

A request waits here, where it holds no thread and no connection. Together the lanes take fewer
connections than the pool has, which leaves room to check keys and health.
"""

import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from operator import countOf

import anyio
from fastapi import Request
from starlette.concurrency import run_in_threadpool

from commonday.store.postgres.db import BusyError

MAX_WAITING = 200
"""In one lane, for one ledger."""


class Patience:
    """What is left of the time that one request may wait, for its lane and its locks together."""

    def __init__(self, seconds: float) -> None:
        self._until = time.monotonic() + seconds

    @property
    def seconds(self) -> float:
        return max(0, self._until - time.monotonic())


class ConcurrencyLimiter:
    """A ledger gets more than one place only while half of them are free for others."""

    def __init__(self, places: int, for_a_ledger: int) -> None:
        self._places, self._width = places, for_a_ledger
        self._at_work: Counter[str | None] = Counter()
        self._waiting: dict[anyio.Event, str | None] = {}

    def present(self, ledger: str | None) -> int:
        """Those of its requests that have their turn, or wait for it."""
        return self._at_work[ledger] + countOf(self._waiting.values(), ledger)

    @asynccontextmanager
    async def turn(self, ledger: str | None, seconds: float | None) -> AsyncIterator[None]:
        if self.present(ledger) >= self._width + MAX_WAITING:
            raise BusyError("too many requests wait")
        self._waiting[called := anyio.Event()] = ledger
        try:
            self._call_next()
            with anyio.move_on_after(seconds):
                await called.wait()
            if not called.is_set():
                raise BusyError("its turn did not come")
            yield
        finally:
            if called.is_set():
                self._at_work -= Counter([ledger])
                self._call_next()
            else:
                del self._waiting[called]

    def _call_next(self) -> None:
        for called, ledger in list(self._waiting.items()):
            own, taken = self._at_work[ledger], self._at_work.total()
            if own < self._width and taken < (self._places // 2 if own else self._places):
                self._at_work[ledger] += 1
                del self._waiting[called]
                called.set()


class ConcurrencyLimiters:
    def __init__(self) -> None:
        self.reads = ConcurrencyLimiter(places=8, for_a_ledger=3)
        self.writes = ConcurrencyLimiter(places=8, for_a_ledger=1)
        self.desk = ConcurrencyLimiter(places=4, for_a_ledger=2)
        """For what belongs to no ledger, such as keys and metrics. It only ever uses two places."""


@asynccontextmanager
async def turn(request: Request, writes: bool) -> AsyncIterator[Patience]:
    limiters: ConcurrencyLimiters = request.app.state.limiters
    ledger = request.path_params.get("ledger")
    limiter = limiters.desk if ledger is None else limiters.writes if writes else limiters.reads
    patience = Patience(request.app.state.service.wait_seconds)
    async with limiter.turn(ledger, patience.seconds):
        yield patience


async def in_turns(request: Request, pieces: Iterator[bytes]) -> AsyncIterator[bytes]:
    """A turn for each piece of a long answer, so that a slow reader keeps nobody waiting."""
    limiters: ConcurrencyLimiters = request.app.state.limiters
    while True:
        async with limiters.reads.turn(request.path_params.get("ledger"), None):
            piece = await run_in_threadpool(next, pieces, None)
        if piece is None:
            return
        yield piece
