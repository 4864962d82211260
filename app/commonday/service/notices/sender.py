"""Send what is due to many webhooks at once, and to each in order.

A webhook is leased for one short round, so workers share them, and a dead worker's pass to another.
One that waits for its receiver costs a socket, and no thread, connection or lock.
"""

import math
import ssl
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property

import anyio
import httpx
from anyio.to_thread import run_sync

from commonday.kernel.webhooks import Attempt, AttemptOutcome
from commonday.service.notices import payloads, rounds
from commonday.service.notices.posting import Line
from commonday.service.work import Service
from commonday.store.tables.webhooks import Lease

AT_ONCE, _BRISK_AT_ONCE = 256, 24
"""Rounds in all, and those that are not yet waiting for a slow receiver. More of the second would
only share the processor, and each be cut short."""
_POLL, _GATHER = 0.25, 0.02
_ROUND_SECONDS = 1
"""No attempt starts later in a round. So a pause is felt within it, and a crash repeats no more."""
_CONNECTIONS = 2


@dataclass
class _InHand:
    sending: anyio.CancelScope = field(default_factory=anyio.CancelScope)
    last_start: float = math.inf


class WebhookSender:
    def __init__(
        self,
        service: Service,
        stopping: threading.Event,
        guarded: Callable[[str], AbstractContextManager[None]],
    ) -> None:
        """`guarded` logs the failure of a task, which then comes round again."""
        self._service, self._stopping, self._guarded = service, stopping, guarded
        self._in_hand: dict[Lease, _InHand] = {}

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
                    held, room = list(self._in_hand), self._room()
                    for lease in await run_sync(rounds.take, self._service, held, room):
                        self._in_hand[lease] = _InHand()
                        tasks.start_soon(self._round, lease)
                with anyio.move_on_after(_POLL):
                    await self._news.wait()
                    await anyio.sleep(_GATHER if self._in_hand else 0)  # others may end too
            for each in self._in_hand.values():
                each.sending.cancel()

    def _room(self) -> int:
        now = anyio.current_time()
        brisk = sum(each.last_start > now for each in self._in_hand.values())
        return max(0, min(AT_ONCE - len(self._in_hand), _BRISK_AT_ONCE - brisk))

    async def _round(self, lease: Lease) -> None:
        with self._guarded(f"webhook {lease.webhook}"):
            if work := await run_sync(rounds.begin, self._service, lease, limiter=self._database):
                with (hand := self._in_hand[lease]).sending:
                    hand.last_start = anyio.current_time() + _ROUND_SECONDS
                    await self._send(work, hand.last_start)
                await run_sync(rounds.end, self._service, work, limiter=self._database)
        del self._in_hand[lease]
        self._news.set()

    async def _send(self, work: rounds.Round, last_start: float) -> None:
        async with Line(self._service, work.hook.url, self._tls) as line:
            for _, message in work.due:
                now = self._service.clock()
                reply = await line.post(payloads.headers(work.hook, message, now), message.body)
                work.attempts.append(Attempt(now, reply.outcome, reply.http_status))
                work.retry_after = reply.retry_after
                if (
                    reply.outcome is not AttemptOutcome.DELIVERED
                    or anyio.current_time() > last_start
                ):
                    return
