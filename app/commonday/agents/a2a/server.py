"""The agent, with an A2A server for its callers and a client for its peers."""

import asyncio
import socket
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import anyio
import httpx
import uvicorn
from a2a.server.routes import create_agent_card_routes, create_jsonrpc_routes
from anyio.abc import TaskGroup
from anyio.to_thread import run_sync
from starlette.applications import Starlette
from starlette.authentication import SimpleUser
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from commonday.agents import folder
from commonday.agents.a2a import messages
from commonday.agents.a2a.handler import OUTAGE, Handler
from commonday.agents.a2a.identity import Identity, StrangerError
from commonday.agents.a2a.peers import Peers
from commonday.agents.a2a.tasks import Tasks
from commonday.agents.agent import OUTAGES, Agent
from commonday.agents.connection import AnswerError
from commonday.service.addresses import system_resolver
from commonday.service.work import wall_clock

FOLLOW_SECONDS = 0.5
"""Between looks at the proposals that it has tasks for."""
_REST_SECONDS = 0.05
_MAX_REQUEST = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Setup:
    ledger: str
    state: Path
    url: str
    """Where peers reach it."""
    interval: float
    private_addresses: bool = False
    resolve: Callable[[str, int], list[str]] = system_resolver
    clock: Callable[[], datetime] = wall_clock


class Server:
    def __init__(self, agent: Agent, setup: Setup) -> None:
        self._agent, self._setup, self._news = agent, setup, asyncio.Event()
        ledger, state, clock, wake = setup.ledger, setup.state, setup.clock, self._news.set
        self._identity = Identity(agent, ledger, state / folder.KEY, clock)
        self._tasks = Tasks(agent, ledger, state, clock, wake)
        tls = httpx.create_ssl_context()
        self._peers = Peers(agent, self._identity, self._tasks, setup, tls, wake)
        [methods] = create_jsonrpc_routes(Handler(self._tasks), messages.RPC_PATH)
        self._dispatch = methods.endpoint
        routes = create_agent_card_routes(messages.card(setup.url))
        routes.append(Route(messages.RPC_PATH, self._admit, methods=["POST"]))
        app = Starlette(routes=routes, max_body_size=_MAX_REQUEST)
        # A stream lasts as long as its task, so a stop doesn't wait for it. Callers come again.
        config = uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=1, ws="none")
        self.http = uvicorn.Server(config)

    async def run(self, listener: socket.socket) -> None:
        async with anyio.create_task_group() as group:
            group.start_soon(self._act, group)
            group.start_soon(self._follow)
            await self.http.serve([listener])
            group.cancel_scope.cancel()

    async def _admit(self, request: Request) -> Response:
        if not self._agent.firm:
            return JSONResponse({"detail": OUTAGE}, 503, {"Retry-After": "2"})
        try:
            caller = await self._identity.caller(request.headers.get("authorization", ""))
        except StrangerError as error:
            return JSONResponse({"detail": str(error)}, 401, {"WWW-Authenticate": "Bearer"})
        except (httpx.HTTPError, AnswerError):  # the agent's own loop reports the cause
            return JSONResponse({"detail": OUTAGE}, 503, {"Retry-After": "2"})
        request.scope["user"] = SimpleUser(caller)
        answer: Response = await self._dispatch(request)
        return answer

    async def _act(self, group: TaskGroup) -> None:
        """Only this signs, so each decision sees the one before it."""
        while True:
            self._news.clear()
            try:
                if not self._agent.firm:
                    await run_sync(self._agent.advertise, self._setup.url)
                self._peers.carry(await run_sync(self._agent.look), group)
            except OUTAGES as outage:
                self._agent.report(outage)
            await anyio.sleep(_REST_SECONDS)
            with anyio.move_on_after(self._setup.interval):
                await self._news.wait()

    async def _follow(self) -> None:
        while True:
            await anyio.sleep(FOLLOW_SECONDS)
            try:
                await self._tasks.follow()
            except OUTAGES as outage:
                self._agent.report(outage)
                await anyio.sleep(10 * FOLLOW_SECONDS)
