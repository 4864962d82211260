"""An agent takes its proposal to a peer that lies, stalls or misleads. All are on loopback."""

import gzip
import json
from datetime import timedelta

import pytest

from commonday.agents.a2a import peers
from tests.parties import Party
from tests.processes import eventually
from tests.receivers import Receiver
from tests.site import CHAIN, invoice, ok

pytestmark = pytest.mark.full


class Peer(Receiver):
    def __init__(self):
        super().__init__(self._answer)
        self.url = f"http://peer.test:{self.port}"
        self.card, self.stream = self.pointing_at(self.url), None

    def pointing_at(self, url):
        interface = {"url": f"{url}/rpc", "protocolBinding": "JSONRPC", "protocolVersion": "1.0"}
        card = {"supportedInterfaces": [interface], "capabilities": {"streaming": True}}
        return 200, {}, json.dumps(card).encode()

    def _answer(self, request):
        if answer := self.card if request.command == "GET" else self.stream:
            status, headers, body = answer
            request.reply(status, body, **headers)
        else:
            self.closing.wait()


def saying(state):
    event = {"jsonrpc": "2.0", "id": 1, "result": {"task": {"id": "t", "status": {"state": state}}}}
    return 200, {"content-type": "text/event-stream"}, f"data: {json.dumps(event)}\n\n".encode()


@pytest.fixture
def peer(monkeypatch):
    monkeypatch.setattr(peers, "FIRST_PAUSE", 0.05)
    with Peer() as server:
        yield server


def network(site, start, peer, **more):
    """B's agent proposes. A's address is the peer's, and C has none."""
    site.hosts["peer.test", peer.port] = ["127.0.0.1"]
    ledger = site.ledger(clearing="consent")
    ledger.send(CHAIN)
    a, c = Party(ledger, "A", a2a_url=peer.url), Party(ledger, "C")
    agent = start(site, ledger, "B", **more)
    [proposal] = eventually(lambda: ledger.every("proposals"))
    return ledger, agent, proposal["id"], a, c


def test_a_peer_that_says_completed_has_cleared_nothing_and_was_told_no_secret(site, start, peer):
    peer.stream = saying("TASK_STATE_COMPLETED")
    ledger, agent, number, *_ = network(site, start, peer)
    agent.says("its agent says completed")
    assert ledger.get(f"proposals/{number}")["signed_by"] == ["B"]
    assert ledger.get("summary")["operations"] == ledger.invoice("ab")["held_cents"] == 0
    card, message = peer.posts
    assert "authorization" not in card.headers and agent.firm.key not in str(message.headers)
    parts = message.payload["params"]["message"]["parts"]
    assert [part["data"] for part in parts] == [{"proposal": number, "version": 1}]


def test_a_peer_that_stalls_holds_up_no_other_proposal_and_nothing_past_its_expiry(
    own_site, start, peer
):
    ledger, _, number, _, c = network(own_site, start, peer)
    eventually(lambda: len(peer.posts) == 2)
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
    assert peer.posts == []


def test_the_url_in_a_card_passes_the_guard_too(site, start, peer, monkeypatch):
    site.hosts["inside.test", peer.port] = ["127.0.0.2"]
    monkeypatch.setattr(peers.addresses, "is_public", lambda found: str(found) == "127.0.0.1")
    peer.card = peer.pointing_at(f"http://inside.test:{peer.port}")
    _, agent, *_ = network(site, start, peer, private_addresses=False)
    agent.says("at a private or loopback address")
    assert {asked.path for asked in peer.posts} == {"/.well-known/agent-card.json"}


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
    good, peer.card, peer.stream = peer.card, card, saying("TASK_STATE_REJECTED")
    if not card:
        monkeypatch.setattr(peers, "CARD_SECONDS", 0.5)
    _, agent, *_ = network(site, start, peer)
    agent.says(words)
    peer.card = good
    agent.says("its agent says rejected")
    assert "/elsewhere" not in [asked.path for asked in peer.posts]
