"""`commonday agent`: one firm's side of clearing by consent."""

import signal
import threading
import tomllib
from argparse import Namespace
from pathlib import Path

import msgspec

from commonday.agents.agent import OUTAGES, Agent
from commonday.agents.connection import AnswerError, Connection
from commonday.cli import terminal
from commonday.cli.arguments import CommandError
from commonday.cli.send import client
from commonday.formats.parties import canonical_firm
from commonday.kernel.consent.bargaining import Limits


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


def agent(given: Namespace) -> None:
    with client(given) as http:
        try:
            worker = Agent(Connection(http), read_limits(given.limits), Path(given.state), say)
        except (ValueError, msgspec.DecodeError):
            raise CommandError(
                f"The files in {given.state} are damaged. Use a new folder."
            ) from None
        try:
            _poll(worker, max(given.interval, 0.05))
        except AnswerError as error:
            raise CommandError(terminal.printable(error)) from None
