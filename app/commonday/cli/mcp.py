"""`commonday mcp`. Standard output is the protocol's alone."""

from argparse import Namespace
from functools import partial

import anyio
import httpx

from commonday.cli.extras import agents_extra
from commonday.cli.send import client

_SECONDS = 60


def serve(given: Namespace) -> None:
    with agents_extra():
        from commonday.agents.mcp import server
        from commonday.agents.mcp.seat import Seat
    with client(given, whole_service=True) as http:
        http.timeout = httpx.Timeout(_SECONDS, connect=10)
        tools = server.build(partial(Seat, http, given.ledger), given.allow_writes)
        anyio.run(server.over_stdio, tools)
