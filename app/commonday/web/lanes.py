"""Let requests in by turns, so that a busy ledger only slows itself.

A request waits here, where it holds no thread and no connection. Together the lanes take fewer
connections than the pool has, which leaves room to check keys and health.
"""

import time
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager

import anyio
from fastapi import Request
from starlette.concurrency import run_in_threadpool

from commonday.store.db import BusyError

MAX_WAITING = 200
"""In one lane, for one ledger."""


class Patience:
    """What is left of the time that one request may wait, for its lane and its locks together."""

    def __init__(self, seconds: float) -> None:
        self._until = time.monotonic() + seconds

    @property
    def seconds(self) -> float:
        return max(0, self._until - time.monotonic())


class Lane:
    def __init__(self, in_all: int, for_a_ledger: int) -> None:
        self._in_all, self._width = anyio.Semaphore(in_all), for_a_ledger
        self._own: dict[str | None, anyio.Semaphore] = {}
        self._present: dict[str | None, int] = {}

    def present(self, ledger: str | None) -> int:
        """Those of its requests that have their turn, or wait for it."""
        return self._present.get(ledger, 0)

    @asynccontextmanager
    async def turn(self, ledger: str | None, seconds: float | None) -> AsyncIterator[None]:
        if (present := self.present(ledger)) >= self._width + MAX_WAITING:
            raise BusyError("too many requests wait")
        if not present:
            self._own[ledger] = anyio.Semaphore(self._width)
        self._present[ledger] = present + 1
        async with AsyncExitStack() as held:
            held.callback(self._leave, ledger)
            with anyio.move_on_after(seconds) as waiting:
                await held.enter_async_context(self._own[ledger])
                await held.enter_async_context(self._in_all)
            if waiting.cancelled_caught:
                raise BusyError("its turn did not come")
            yield

    def _leave(self, ledger: str | None) -> None:
        self._present[ledger] -= 1
        if not self._present[ledger]:
            del self._present[ledger], self._own[ledger]


class Lanes:
    def __init__(self) -> None:
        self.reads = Lane(in_all=9, for_a_ledger=3)
        self.writes = Lane(in_all=8, for_a_ledger=1)


@asynccontextmanager
async def turn(request: Request, writes: bool) -> AsyncIterator[Patience]:
    lanes: Lanes = request.app.state.lanes
    lane = lanes.writes if writes else lanes.reads
    patience = Patience(request.app.state.service.wait_seconds)
    async with lane.turn(request.path_params.get("ledger"), patience.seconds):
        yield patience


async def in_turns(request: Request, pieces: Iterator[bytes]) -> AsyncIterator[bytes]:
    """A turn for each piece of a long answer, so that a slow reader keeps nobody waiting."""
    lanes: Lanes = request.app.state.lanes
    while True:
        async with lanes.reads.turn(request.path_params.get("ledger"), None):
            piece = await run_in_threadpool(next, pieces, None)
        if piece is None:
            return
        yield piece
