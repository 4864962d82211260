import asyncio
import socket
import threading
from contextlib import ExitStack

import pytest

from commonday.agents.a2a import server
from commonday.agents.agent import Agent
from commonday.agents.connection import Connection
from commonday.kernel.consent.bargaining import Limits
from tests.processes import eventually


class Running:
    """An agent with A2A in this process. It reaches only the hosts that its site names."""

    def __init__(self, site, firm, folder, limits, private_addresses):
        self.site, self.firm, self.folder, self.limits = site, firm, folder, limits
        self.private_addresses, self.said, self.port = private_addresses, [], 0

    def start(self):
        listener = socket.create_server(("127.0.0.1", self.port))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port = listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.agent = Agent(Connection(self.firm.http), self.limits, self.folder, self.said.append)
        setup = server.Setup(
            ledger=self.firm.id,
            state=self.folder,
            url=self.url,
            interval=0.2,
            private_addresses=self.private_addresses,
            resolve=self.site.service.resolve,
            clock=lambda: self.site.now,
        )
        self.server = server.Server(self.agent, setup)
        self.thread = threading.Thread(target=asyncio.run, args=[self.server.run(listener)])
        self.thread.start()
        eventually(lambda: self.agent.firm)

    def stop(self):
        assert self.thread.is_alive()
        self.server.http.should_exit = True
        self.thread.join()

    def says(self, words):
        return eventually(lambda: [line for line in self.said if words in line])


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "FOLLOW_SECONDS", 0.1)
    with ExitStack() as stack:

        def started(site, ledger, firm, private_addresses=True, **limits):
            running = Running(
                site, ledger.firm(firm), tmp_path / firm, Limits(**limits), private_addresses
            )
            running.start()
            stack.callback(running.stop)
            return running

        yield started
