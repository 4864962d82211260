"""Run a use case for a request's caller, in one transaction."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, asynccontextmanager
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from typing import Annotated, TypeVar, TypeVarTuple, cast

from fastapi import Depends, Header, Request
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool

from commonday.kernel.access import Caller
from commonday.kernel.encoding import Packed
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.service.access import retries
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import J
from commonday.service.work import Service, Work
from commonday.store.postgres.db import UnavailableError
from commonday.web import limiter
from commonday.web.answers import Answer
from commonday.web.fields import Id
from commonday.web.limiter import Patience
from commonday.web.prefix import prefix

log = logging.getLogger("commonday.http")
MAX_WAIT = 3600
T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")


@dataclass
class Call:
    service: Service
    caller: Caller
    secret: str
    request: Request
    files: list[tuple[str, bytes]]
    status: int
    """The route's, when it succeeds."""
    patience: Patience | None = None

    @asynccontextmanager
    async def turn(self, writes: bool) -> AsyncIterator[None]:
        async with limiter.turn(self.request, writes) as self.patience:
            yield

    def _work(self, snapshot: bool) -> AbstractContextManager[Work]:
        assert self.patience
        return self.service.work(self.caller, snapshot, self.patience.seconds)

    def fetch(self, use_case: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> T:
        with self._work(snapshot=True) as work:
            return use_case(work, *arguments)

    def read(self, use_case: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> Answer[T]:
        return Answer(self.fetch(use_case, *arguments))

    def write(self, use_case: Callable[[Work, *Arguments], T], *arguments: *Arguments) -> Answer[T]:
        return Answer(self._once(lambda work: use_case(work, *arguments)), self.status)

    async def start(
        self, use_case: Callable[[Work, *Arguments], J], *arguments: *Arguments
    ) -> Answer[J]:
        """Queue a job; with `Prefer: wait=N`, give it that long to end."""
        async with self.turn(writes=False):  # it doesn't wait for the ledger's writer
            queued = await run_in_threadpool(self._once, lambda work: use_case(work, *arguments))
        job = retries.result_of(use_case, queued)
        started, patience = time.monotonic(), _wait(self.request.headers.getlist("prefer"))
        look = partial(self.fetch, queue.get, job.ledger, job.id)
        while True:
            try:
                async with self.turn(writes=False):
                    job = cast(J, await run_in_threadpool(look))
            except UnavailableError as outage:  # the job is queued, and a 503 would deny that
                log.warning("could not look at a job", extra={"job": job.id, "cause": str(outage)})
            waited, ended = time.monotonic() - started, job.finished_at is not None
            if ended or waited >= patience or await self.request.is_disconnected():
                break
            await asyncio.sleep(min(0.25, 0.01 + waited / 30))
        location = {"Location": f"{prefix(self.request)}/v1/ledgers/{job.ledger}/jobs/{job.id}"}
        return Answer(job, 200 if ended and patience else self.status, location)

    def _once(self, act: Callable[[Work], T]) -> T | Packed:
        with self._work(snapshot=False) as work:
            if (name := self.request.headers.get("idempotency-key")) is None:
                return act(work)
            scope, query = self.request.scope, sorted(self.request.query_params.multi_items())
            path = scope["path"].removeprefix(prefix(self.request))
            digests = [sha256(data).hexdigest() for _, data in self.files]
            asked = ascii([[scope["method"], path, query], digests]).encode()
            return retries.once(work, self.secret, name, sha256(asked).digest(), partial(act, work))


def _wait(prefer: list[str]) -> int:
    for preference in ",".join(prefer).replace(";", ",").split(","):
        name, _, seconds = (part.strip(' "') for part in preference.partition("="))
        if name.lower() == "wait" and seconds.isascii() and seconds.isdigit():
            return min(MAX_WAIT, int(seconds[:9]))
    return 0


_BEARER = HTTPBearer(auto_error=False, description="An API key")


async def _reading(request: Request, _: Annotated[object, Depends(_BEARER)]) -> Call:
    call: Call = request.state.call
    return call


async def _writing(
    call: Annotated[Call, Depends(_reading)],
    idempotency_key: Annotated[str | None, Header(description="Makes a retry safe.")] = None,
) -> Call:
    return call


async def _starting(
    call: Annotated[Call, Depends(_writing)],
    prefer: Annotated[
        str | None, Header(description="`wait=N` waits N seconds for the end.")
    ] = None,
) -> Call:
    return call


Reads = Annotated[Call, Depends(_reading)]
Writes = Annotated[Call, Depends(_writing)]
Starts = Annotated[Call, Depends(_starting)]


async def _firm(call: Reads, firm: Id | None = None) -> str:
    if not (chosen := firm or call.caller.firm):
        raise RefusalError(_("Name the firm with ?firm=ID.").plainly("Choose a firm."))
    return chosen


Firm = Annotated[str, Depends(_firm)]
