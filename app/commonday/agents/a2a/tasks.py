"""The tasks that callers have brought. Each follows its proposal, and is kept in a file."""

import asyncio
import uuid
from collections import deque
from collections.abc import AsyncGenerator, Callable
from datetime import datetime, timedelta
from pathlib import Path

import anyio
import msgspec
from anyio.to_thread import run_sync
from msgspec import Struct
from msgspec.structs import replace

from commonday.agents import folder
from commonday.agents.a2a import receipts
from commonday.agents.agent import Agent
from commonday.agents.connection import AnswerError
from commonday.kernel.consent.tasks import Stage, Told, stage, told
from commonday.kernel.consent.views import ProposalView
from commonday.kernel.refusals import NotFoundError, RefusalError

KEPT = timedelta(days=30)
"""After its end."""
MAX_STREAMS = 8
"""Of one task. A further one ends the oldest, which may well be a dead peer's."""


class Task(Struct, frozen=True, kw_only=True):
    id: str
    context: str
    ledger: str
    caller: str
    answered: int
    """The version that the caller last brought."""
    terms: Told
    stage: Stage
    at: datetime
    cancelling: bool = False
    receipt: bytes | None = None


class Tasks:
    def __init__(
        self,
        agent: Agent,
        ledger: str,
        state: Path,
        clock: Callable[[], datetime],
        wake: Callable[[], None],
    ) -> None:
        self._agent, self._ledger, self._clock, self._wake = agent, ledger, clock, wake
        self._folder = state / "tasks"
        self._folder.mkdir(mode=0o700, exist_ok=True)
        files = self._folder.glob("*.json")
        kept = (folder.kept(file, Task) for file in files)
        self._tasks = {task.id: task for task in kept if task.ledger == ledger}
        self._streams: dict[str, deque[asyncio.Queue[Task | None]]] = {}
        # From reading the ledger to saving, so that an older reading never follows a newer.
        self._lock = anyio.Lock()

    def of(self, caller: str) -> list[Task]:
        return [task for task in self._tasks.values() if task.caller == caller]

    def find(self, caller: str, name: str) -> Task | None:
        task = self._tasks.get(name)
        return task if task and task.caller == caller else None

    def brought(self, caller: str, proposal: int) -> Task | None:
        return self._tasks.get(self._name(caller, proposal))

    def _name(self, caller: str, proposal: int) -> str:
        """One task for a caller and a proposal, so that a retry makes no second."""
        return str(uuid.uuid5(uuid.NAMESPACE_URL, f"{self._ledger}/{proposal}/{caller}"))

    async def take(self, caller: str, proposal: int, version: int, context: str) -> Task:
        """Start a task, or go on with one. It is working until `refresh` says more."""
        async with self._lock:
            task = self.brought(caller, proposal)
            if task and task.stage.final:
                return task
            own = await self._read(proposal)
            if not own or caller not in own.firms:
                raise NotFoundError(f"The two firms are in no proposal {proposal} together.")
            if version > own.version:
                raise RefusalError(f"The proposal is at version {own.version}. Read it again.")
            task = task or Task(
                id=self._name(caller, proposal),
                context=context or self._name(caller, proposal),
                ledger=self._ledger,
                caller=caller,
                answered=version,
                terms=told(own, caller),
                stage=Stage.WORKING,
                at=self._clock(),
            )
            if version > task.answered:
                task = replace(task, answered=version, terms=told(own, caller), stage=Stage.WORKING)
            return await self._save(task)

    async def cancel(self, name: str) -> Task:
        """Decline the proposal, as the caller could. If it was committed first, it stands."""
        if not (await self.refresh(name)).stage.final:
            async with self._lock:
                task = await self._save(replace(self._tasks[name], cancelling=True))
            await run_sync(self._agent.decline, task.terms.proposal, f"{task.caller} cancelled")
        return await self.refresh(name)

    async def refresh(self, name: str) -> Task:
        async with self._lock:
            if (task := self._tasks[name]).stage.final:
                return task
            if not (own := await self._read(task.terms.proposal)):  # the ledger was restored
                return await self._save(replace(task, stage=Stage.CANCELLED))
            if own.awaits_commit:
                self._wake()
            terms, receipt = told(own, task.caller), None
            if own.operation:
                path = f"operations/{own.operation}/receipt"
                whole = await run_sync(self._agent.api.get, msgspec.Raw, path)
                receipt = receipts.shared_with(task.caller, bytes(whole))
            reached = stage(terms, task.answered, task.cancelling)
            return await self._save(replace(task, terms=terms, stage=reached, receipt=receipt))

    async def follow(self) -> None:
        """Bring every task up to date, with one question to the ledger while none has moved."""
        for task in list(self._tasks.values()):
            if task.stage.final and task.at + KEPT < self._clock():
                (self._folder / f"{task.id}.json").unlink(missing_ok=True)
                del self._tasks[task.id]
        if not (running := [task for task in self._tasks.values() if not task.stage.final]):
            return
        listed = {own.id: own for own in await run_sync(self._agent.open_proposals)}
        for task in running:
            own = listed.get(task.terms.proposal)
            if (
                not own
                or own.awaits_commit
                or told(own, task.caller) != task.terms
                or stage(task.terms, task.answered, task.cancelling) is not task.stage
            ):
                await self.refresh(task.id)

    async def updates(self, name: str) -> AsyncGenerator[Task]:
        """The task as it is, then each change, up to its end."""
        changes: asyncio.Queue[Task | None] = asyncio.Queue()
        changes.put_nowait(self._tasks[name])
        streams = self._streams.setdefault(name, deque())
        streams.append(changes)
        if len(streams) > MAX_STREAMS:
            streams.popleft().put_nowait(None)
        try:
            while task := await changes.get():
                yield task
                if task.stage.final:
                    break
        finally:
            if changes in streams:
                streams.remove(changes)
            if not streams and self._streams.get(name) is streams:
                del self._streams[name]

    async def _read(self, proposal: int) -> ProposalView | None:
        try:
            return await run_sync(self._agent.read, proposal)
        except AnswerError as error:
            if error.status == 404:
                return None
            raise

    async def _save(self, task: Task) -> Task:
        if task != self._tasks.get(task.id):
            task = replace(task, at=self._clock())
            with anyio.CancelScope(shield=True):  # a caller may hang up at any moment
                await run_sync(folder.keep, self._folder / f"{task.id}.json", task)
            self._tasks[task.id] = task
            self._wake()
            for changes in self._streams.get(task.id, ()):
                changes.put_nowait(task)
        return task
