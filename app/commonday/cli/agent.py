"""`commonday agent`: one firm's side of clearing by consent."""

import asyncio
import logging
import os
import signal
import threading
import tomllib
import warnings
from argparse import Namespace
from pathlib import Path

import msgspec

from commonday.agents.agent import OUTAGES, Agent
from commonday.agents.connection import AnswerError, Connection
from commonday.agents.folder import DamagedError
from commonday.cli import terminal
from commonday.cli.arguments import CommandError
from commonday.cli.extras import agents_extra
from commonday.cli.listening import listen, url_of
from commonday.cli.send import client
from commonday.formats.parties import canonical_firm
from commonday.kernel.consent.bargaining import Limits
from commonday.service import addresses


def read_limits(path: str | None) -> Limits:
    try:
        stated = tomllib.loads(Path(path).read_text("utf-8-sig")) if path else {}
        limits = msgspec.convert(stated, Limits)
    except (ValueError, msgspec.ValidationError) as error:
        known = ", ".join(Limits.__struct_fields__)
        raise CommandError(f"{path}: {error}. The limits are TOML, and may set {known}.") from None
    return msgspec.structs.replace(
        limits, never_with=frozenset(map(canonical_firm, limits.never_with))
    )


def say(text: str) -> None:
    print(terminal.printable(text), flush=True)


def _poll(worker: Agent, interval: float) -> None:
    stopping = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stopping.set())
    while not stopping.is_set():
        try:
            if not worker.firm:
                worker.advertise()
            worker.look()
        except OUTAGES as outage:
            worker.report(outage)
        stopping.wait(interval)


def _address(given: Namespace, host: str) -> str:
    if not given.a2a_url and host in ("0.0.0.0", "::"):
        raise CommandError("Peers can't reach that address. Say where they can, with --a2a-url.")
    return addresses.of_agent(given.a2a_url or url_of(host, given.a2a))


def _allows_private_addresses() -> bool:
    given = os.environ.get("COMMONDAY_PRIVATE_ADDRESSES") or "refuse"
    if given not in ("refuse", "allow"):
        raise CommandError("COMMONDAY_PRIVATE_ADDRESSES must be refuse or allow.")
    return given == "allow"


def _serve(worker: Agent, given: Namespace, interval: float) -> None:
    with agents_extra():
        from commonday.agents.a2a.server import Server, Setup
    host = given.a2a_host or "127.0.0.1"
    setup = Setup(
        ledger=given.ledger,
        state=Path(given.state),
        url=_address(given, host),
        interval=interval,
        private_addresses=_allows_private_addresses(),
    )
    server = Server(worker, setup)
    listener = listen(host, given.a2a, "--a2a")
    # The SDK logs each bad request at length, and a library warns of the name EdDSA.
    logging.getLogger("a2a").setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", "EdDSA is deprecated")
    signal.signal(signal.SIGTERM, lambda *_: setattr(server.http, "should_exit", True))
    say(f"Taking A2A tasks at {setup.url}.")
    try:
        asyncio.run(server.run(listener))
    except ExceptionGroup as failed:
        raise failed.exceptions[0] from None


def agent(given: Namespace) -> None:
    if not given.a2a and (given.a2a_host or given.a2a_url):
        raise CommandError("--a2a-host and --a2a-url need --a2a PORT.")
    limits, interval = read_limits(given.limits), max(given.interval, 0.05)
    with client(given) as http:
        try:
            worker = Agent(Connection(http), limits, Path(given.state), say)
            if given.a2a:
                _serve(worker, given, interval)
            else:
                _poll(worker, interval)
        except (AnswerError, DamagedError) as error:
            raise CommandError(terminal.printable(error)) from None
