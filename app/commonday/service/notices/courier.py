"""Send what is due to many webhooks at once, and to each in order.

A webhook is leased for one short round, so workers share them, and a dead worker's pass to another.
One that waits for its receiver costs a socket, and no thread, connection or lock.
"""

import ssl
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property

import anyio
import httpx
from anyio.to_thread import run_sync

from commonday.kernel.webhooks import Attempt, Outcome
from commonday.service.notices import payloads, rounds
from commonday.service.notices.posting import Line
from commonday.service.work import Service
from commonday.store.webhooks import Lease

AT_ONCE = 256
_POLL = 0.25
_ROUND_SECONDS = 1
"""No attempt starts later in a round. So a pause is felt within it, and a crash repeats no more."""
_CONNECTIONS = 2


class Courier:
    def __init__(
        self,
        service: Service,
        stopping: threading.Event,
        guarded: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        """`guarded` logs the failure of a task, which then comes round again."""
        self._service, self._stopping, self._guarded = service, stopping, guarded
        self._in_hand: dict[Lease, anyio.CancelScope] = {}

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        return httpx.create_ssl_context()

    def run(self) -> None:
        """Until `stopping` is set."""
        anyio.run(self._run)

    async def _run(self) -> None:
        self._database = anyio.CapacityLimiter(_CONNECTIONS)
        async with anyio.create_task_group() as tasks:
            while not self._stopping.is_set():
                self._news = anyio.Event()
                with self._guarded("take webhooks"):
                    held, room = list(self._in_hand), AT_ONCE - len(self._in_hand)
                    for lease in await run_sync(rounds.take, self._service, held, room):
                        self._in_hand[lease] = anyio.CancelScope()
                        tasks.start_soon(self._round, lease)
                with anyio.move_on_after(_POLL):
                    await self._news.wait()
            for sending in self._in_hand.values():
                sending.cancel()

    async def _round(self, lease: Lease) -> None:
        with self._guarded(f"webhook {lease.webhook}"):
            if work := await run_sync(rounds.begin, self._service, lease, limiter=self._database):
                with self._in_hand[lease]:
                    await self._send(work)
                await run_sync(rounds.end, self._service, work, limiter=self._database)
        del self._in_hand[lease]
        self._news.set()

    async def _send(self, work: rounds.Round) -> None:
        async with Line(self._service, work.hook.url, self._tls) as line:
            last_start = anyio.current_time() + _ROUND_SECONDS
            for _, message in work.due:
                now = self._service.clock()
                reply = await line.post(payloads.headers(work.hook, message, now), message.body)
                work.attempts.append(Attempt(now, reply.outcome, reply.http_status))
                work.retry_after = reply.retry_after
                if reply.outcome is not Outcome.DELIVERED or anyio.current_time() > last_start:
                    return
