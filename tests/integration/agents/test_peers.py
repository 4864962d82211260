"""An agent takes its proposal to a peer that lies, stalls or misleads. All are on loopback."""

import gzip
import json
import threading
from contextlib import suppress
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from commonday.agents.a2a import peers
from tests.parties import Party
from tests.processes import eventually
from tests.site import CHAIN, invoice, ok


class Peer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Answering)
        self.url, self.asked, self.over = (
            f"http://peer.test:{self.server_port}",
            [],
            threading.Event(),
        )
        self.card, self.answer = self.pointing_at(self.url), None

    def pointing_at(self, url):
        interface = {"url": f"{url}/rpc", "protocolBinding": "JSONRPC", "protocolVersion": "1.0"}
        card = {"supportedInterfaces": [interface], "capabilities": {"streaming": True}}
        return 200, {}, json.dumps(card).encode()


class Answering(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers, b""))
        self.send(self.server.card)

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.asked.append((self.path, self.headers, body))
        self.send(self.server.answer)

    def send(self, answer):
        if not answer:
            self.server.over.wait()
            return
        with suppress(OSError):
            self.send_response(answer[0])
            for name, value in answer[1].items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer[2])

    def log_message(self, *_):
        pass


def saying(state):
    event = {"jsonrpc": "2.0", "id": 1, "result": {"task": {"id": "t", "status": {"state": state}}}}
    return 200, {"content-type": "text/event-stream"}, f"data: {json.dumps(event)}\n\n".encode()


@pytest.fixture
def peer(monkeypatch):
    monkeypatch.setattr(peers, "FIRST_PAUSE", 0.05)
    with Peer() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.over.set()
        server.shutdown()


def network(site, start, peer, **more):
    """B's agent proposes. A's address is the peer's, and C has none."""
    site.hosts["peer.test", peer.server_port] = ["127.0.0.1"]
    ledger = site.ledger(clearing="consent")
    ledger.send(CHAIN)
    a, c = Party(ledger, "A", a2a_url=peer.url), Party(ledger, "C")
    agent = start(site, ledger, "B", **more)
    [proposal] = eventually(lambda: ledger.every("proposals"))
    return ledger, agent, proposal["id"], a, c


def test_a_peer_that_says_completed_has_cleared_nothing_and_was_told_no_secret(site, start, peer):
    peer.answer = saying("TASK_STATE_COMPLETED")
    ledger, agent, number, *_ = network(site, start, peer)
    agent.says("its agent says completed")
    assert ledger.get(f"proposals/{number}")["signed_by"] == ["B"]
    assert ledger.get("summary")["operations"] == ledger.invoice("ab")["held_cents"] == 0
    (_, card, _), (_, headers, body) = peer.asked
    assert "authorization" not in card and agent.firm.key not in str(headers)
    parts = json.loads(body)["params"]["message"]["parts"]
    assert [part["data"] for part in parts] == [{"proposal": number, "version": 1}]


def test_a_peer_that_stalls_holds_up_no_other_proposal_and_nothing_past_its_expiry(
    own_site, start, peer
):
    ledger, _, number, _, c = network(own_site, start, peer)
    eventually(lambda: len(peer.asked) == 2)
    ok(c.sign(number))
    ledger.send([invoice("bd", "B", "D", 5), invoice("db", "D", "B", 5)])
    d = Party(ledger, "D")
    ok(d.sign(eventually(lambda: d.api.every("proposals"))[0]["id"]))
    eventually(lambda: ledger.get("summary")["operations"])
    assert ledger.invoice("bc")["held_cents"] == 60
    own_site.now += timedelta(hours=1)
    eventually(lambda: ledger.invoice("bc")["held_cents"] == 0)
    assert ledger.get(f"proposals/{number}")["status"] == "expired"


def test_a_private_address_is_not_called_unless_that_is_allowed(site, start, peer):
    ledger, agent, number, a, c = network(site, start, peer, private_addresses=False)
    agent.says("COMMONDAY_PRIVATE_ADDRESSES=allow")
    ok(a.sign(number)), ok(c.sign(number))
    eventually(lambda: ledger.get("summary")["operations"])
    assert peer.asked == []


def test_the_url_in_a_card_passes_the_guard_too(site, start, peer, monkeypatch):
    site.hosts["inside.test", peer.server_port] = ["127.0.0.2"]
    monkeypatch.setattr(peers.addresses, "is_public", lambda found: str(found) == "127.0.0.1")
    peer.card = peer.pointing_at(f"http://inside.test:{peer.server_port}")
    _, agent, *_ = network(site, start, peer, private_addresses=False)
    agent.says("at a private or loopback address")
    assert {path for path, *_ in peer.asked} == {"/.well-known/agent-card.json"}


@pytest.mark.parametrize(
    ("card", "words"),
    [
        ((302, {"location": "/elsewhere"}, b""), "302"),
        ((200, {}, b"[]"), "can't use its agent"),
        ((200, {}, b" " * 2**21), "over 1,048,576 bytes"),
        ((200, {"content-encoding": "gzip"}, gzip.compress(b" " * 2**24)), "Failed to parse"),
        (None, "TimeoutError"),
    ],
    ids=["redirect", "nonsense", "long", "packed", "silent"],
)
def test_a_bad_card_is_reported_and_the_peer_is_tried_again(
    site, start, peer, monkeypatch, card, words
):
    good, peer.card, peer.answer = peer.card, card, saying("TASK_STATE_REJECTED")
    if not card:
        monkeypatch.setattr(peers, "CARD_SECONDS", 0.5)
    _, agent, *_ = network(site, start, peer)
    agent.says(words)
    peer.card = good
    agent.says("its agent says rejected")
    assert "/elsewhere" not in [path for path, *_ in peer.asked]
