"""A2A's methods. The SDK's own handler runs a task in memory, and ours live on the ledger."""

from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing, contextmanager
from typing import NoReturn

import httpx
from a2a import types
from a2a.server.context import ServerCallContext
from a2a.server.events.event_queue import Event
from a2a.server.request_handlers.request_handler import RequestHandler, validate_request_params
from a2a.utils import errors
from a2a.utils import task as paging
from a2a.utils.constants import DEFAULT_LIST_TASKS_PAGE_SIZE

from commonday.agents.a2a import messages
from commonday.agents.a2a.tasks import Task, Tasks
from commonday.agents.connection import AnswerError
from commonday.kernel.consent.tasks import Stage
from commonday.kernel.refusals import RefusalError

OUTAGE = "The agent can't use the ledger just now. Try again."
_MAX_CONTEXT = 200


@contextmanager
def _refusals() -> Iterator[None]:
    """What the ledger says to this firm is not for the caller."""
    try:
        yield
    except RefusalError as refusal:
        raise errors.InvalidParamsError(str(refusal)) from None
    except (httpx.HTTPError, AnswerError, OSError) as error:
        raise errors.InternalError(OUTAGE) from error


def _place(task: Task) -> paging.ListTasksCursor:
    return paging.ListTasksCursor(messages.status(task).timestamp.ToNanoseconds(), task.id)


class Handler(RequestHandler):
    def __init__(self, tasks: Tasks) -> None:
        self._tasks = tasks

    def _own(self, name: str, context: ServerCallContext) -> Task:
        if not (task := self._tasks.find(context.user.user_name, name)):
            raise errors.TaskNotFoundError
        return task

    def _running(self, name: str, context: ServerCallContext) -> Task:
        if (task := self._own(name, context)).stage.final:
            raise errors.UnsupportedOperationError(
                f"The task is {task.stage}. Get it for the rest."
            )
        return task

    async def _take(self, message: types.Message, context: ServerCallContext) -> Task:
        brought = messages.read(message)
        if len(message.context_id) > _MAX_CONTEXT:
            raise errors.InvalidParamsError(f"A contextId has at most {_MAX_CONTEXT} characters.")
        if message.task_id:
            task = self._running(message.task_id, context)
            if task.terms.proposal != brought.proposal or message.context_id not in (
                "",
                task.context,
            ):
                raise errors.InvalidParamsError("That task is of another proposal or context.")
        caller = context.user.user_name
        with _refusals():
            return await self._tasks.take(
                caller, brought.proposal, brought.version, message.context_id
            )

    async def _until_answered(self, name: str) -> AsyncGenerator[Task]:
        """Up to its end, or the caller's turn."""
        async with aclosing(self._tasks.updates(name)) as updates:
            yield (task := await anext(updates))
            with _refusals():
                await self._tasks.refresh(name)
            while task.stage is Stage.WORKING and (later := await anext(updates, None)):
                yield (task := later)

    @staticmethod
    async def _events(updates: AsyncGenerator[Task]) -> AsyncGenerator[Event]:
        async with aclosing(updates):
            yield messages.whole(await anext(updates))
            async for task in updates:
                for event in messages.changes(task):
                    yield event

    @validate_request_params
    async def on_message_send(
        self, params: types.SendMessageRequest, context: ServerCallContext
    ) -> types.Task:
        task = await self._take(params.message, context)
        if params.configuration.return_immediately:
            return messages.whole(await self._latest(task))
        return messages.whole([each async for each in self._until_answered(task.id)][-1])

    @validate_request_params
    async def on_message_send_stream(
        self, params: types.SendMessageRequest, context: ServerCallContext
    ) -> AsyncGenerator[Event]:
        task = await self._take(params.message, context)
        async with aclosing(self._events(self._until_answered(task.id))) as events:
            async for event in events:
                yield event

    async def on_subscribe_to_task(
        self, params: types.SubscribeToTaskRequest, context: ServerCallContext
    ) -> AsyncGenerator[Event]:
        task = self._running(params.id, context)
        async with aclosing(self._events(self._tasks.updates(task.id))) as events:
            async for event in events:
                yield event

    async def _latest(self, task: Task) -> Task:
        with _refusals():
            return await self._tasks.refresh(task.id)

    async def on_get_task(
        self, params: types.GetTaskRequest, context: ServerCallContext
    ) -> types.Task:
        return messages.whole(await self._latest(self._own(params.id, context)))

    async def on_cancel_task(
        self, params: types.CancelTaskRequest, context: ServerCallContext
    ) -> types.Task:
        with _refusals():
            task = await self._tasks.cancel(self._own(params.id, context).id)
        if task.stage is not Stage.CANCELLED:
            raise errors.TaskNotCancelableError(f"The task is {task.stage}.")
        return messages.whole(task)

    async def on_list_tasks(
        self, params: types.ListTasksRequest, context: ServerCallContext
    ) -> types.ListTasksResponse:
        paging.validate_page_size(size := params.page_size or DEFAULT_LIST_TASKS_PAGE_SIZE)
        after = paging.decode_list_tasks_cursor(params.page_token)
        if params.page_token and not after:
            raise errors.InvalidParamsError("Give the nextPageToken of the page before.")
        since = params.status_timestamp_after.ToNanoseconds()
        found = {
            place: task
            for task in self._tasks.of(context.user.user_name)
            if params.context_id in ("", task.context)
            and params.status in (0, messages.STATES[task.stage])
            and ((place := _place(task)).timestamp_ns or 0) >= since
        }
        rest = [place for place in found if not after or place.sort_key() < after.sort_key()]
        rest.sort(key=paging.ListTasksCursor.sort_key, reverse=True)
        return types.ListTasksResponse(
            tasks=[messages.whole(found[place]) for place in rest[:size]],
            next_page_token=paging.encode_list_tasks_cursor(rest[size - 1]) if rest[size:] else "",
            page_size=size,
            total_size=len(found),
        )

    async def _no_push(self, params: object, context: ServerCallContext) -> NoReturn:
        raise errors.PushNotificationNotSupportedError

    on_create_task_push_notification_config = on_get_task_push_notification_config = _no_push
    on_list_task_push_notification_configs = on_delete_task_push_notification_config = _no_push

    async def on_get_extended_agent_card(
        self, params: types.GetExtendedAgentCardRequest, context: ServerCallContext
    ) -> NoReturn:
        raise errors.UnsupportedOperationError("This agent has one card.")
