"""An agent's A2A server, called with plain JSON-RPC."""

import json
from base64 import b64decode, urlsafe_b64encode
from datetime import timedelta

import httpx
import pytest

from commonday.agents.a2a import tasks
from commonday.audit import verify_receipt
from tests.parties import Party
from tests.processes import NO_TLS, command, eventually
from tests.site import invoice, ok

pytestmark = pytest.mark.full

BOOK = [invoice("ab", "A", "B", 100), invoice("secret-bc", "B", "C", 60), invoice("d", "D", "B", 1)]


def token(key, claims, alg="Ed25519"):
    def encoded(data):
        return urlsafe_b64encode(data).rstrip(b"=")

    signed = b".".join(encoded(json.dumps(each).encode()) for each in ({"alg": alg}, claims))
    return (signed + b"." + encoded(key.sign(signed))).decode()


class Caller:
    def __init__(self, party, firm, agent):
        self.party, self.firm, self.agent = party, firm, agent
        self.http = httpx.Client(trust_env=False, verify=NO_TLS, timeout=90)

    def claims(self, **changed):
        audience = f"{self.party.api.id}/{self.agent.agent.firm}"
        return {
            "iss": self.firm,
            "aud": audience,
            "exp": self.agent.site.now.timestamp() + 60,
        } | changed

    def request(self, method, params, bearer=None):
        bearer = token(self.party.key, self.claims()) if bearer is None else bearer
        headers = {"A2A-Version": "1.0"} | ({"Authorization": f"Bearer {bearer}"} if bearer else {})
        body = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        return self.http.build_request("POST", f"{self.agent.url}/a2a", json=body, headers=headers)

    def call(self, method, **params):
        answer = ok(self.http.send(self.request(method, params)))
        return answer.get("result") or answer["error"]

    def bring(self, proposal, version=1, task="", wait=False, **more):
        data = {"proposal": proposal, "version": version, **more}
        message = {"messageId": "m", "taskId": task, "role": "ROLE_USER", "parts": [{"data": data}]}
        answer = self.call(
            "SendMessage", message=message, configuration={"returnImmediately": not wait}
        )
        return answer.get("task", answer)

    def awaited(self, task, wanted):
        eventually(lambda: state(self.call("GetTask", id=task["id"])) == wanted)
        return self.call("GetTask", id=task["id"])

    def subscribe(self, task):
        answer = self.http.send(self.request("SubscribeToTask", {"id": task["id"]}), stream=True)
        return (json.loads(x[5:])["result"] for x in answer.iter_lines() if x.startswith("data:"))


def state(task):
    return task["status"]["state"].removeprefix("TASK_STATE_").lower()


def terms(task):
    return task["status"]["message"]["parts"][0]["data"]


def network(site, start, firm, **limits):
    """One firm runs an agent. The others are callers of it."""
    ledger = site.ledger(clearing="consent")
    ledger.send(BOOK)
    agent = start(site, ledger, firm, propose=False, **limits)
    return ledger, agent, *(Caller(Party(ledger, x), x, agent) for x in "ABCD" if x != firm)


def test_the_card_is_open_and_names_its_skill_but_no_firm(site, start):
    ledger, agent, b, *_ = network(site, start, "A")
    [advert] = ledger.every("advertisements", firm="A")
    card = b.http.get(advert["a2a_url"] + "/.well-known/agent-card.json")
    assert [skill["id"] for skill in card.json()["skills"]] == ["clearing"]
    assert card.json()["supportedInterfaces"][0]["url"] == f"{agent.url}/a2a"
    assert card.json()["capabilities"]["streaming"] and ledger.id not in card.text


def test_only_a_fresh_token_for_this_agent_by_an_advertised_key_is_admitted(site, start):
    ledger, _, b, c, d = network(site, start, "A")
    key, now = b.party.key, site.now.timestamp()

    def status(bearer):
        return b.http.send(b.request("ListTasks", {}, bearer)).status_code

    good = token(key, b.claims())
    wrong = [
        "",
        "a.b.c",
        b.party.api.key,
        token(c.party.key, b.claims()),
        token(key, b.claims(), "none"),
        token(key, b.claims(), "HS256"),
        token(key, b.claims(), ["Ed25519"]),
        token(key, b.claims(aud=f"{ledger.id}/C")),
        token(key, b.claims(aud="another/A")),
        token(key, b.claims(aud=[f"{ledger.id}/A", f"{ledger.id}/C"])),
        token(key, b.claims(exp=now - 61)),
        token(key, b.claims(nbf=now + 61)),
        token(key, b.claims(exp=now + 3600)),
        *(token(key, b.claims(iss=odd)) for odd in ("nobody", "", "B\n", "\ud800", "B" * 9000, 7)),
    ]
    assert [status(bearer) for bearer in wrong] == [401] * len(wrong)
    assert status(good) == 200
    ok(b.party.api.http.put("advertisement", json={"public_key": "ab" * 32}))
    assert status(good) == 401
    assert status(token(d.party.key, d.claims())) == 200
    ledger.post("firm/departure", {"confirm": True}, firm="D")
    assert status(token(d.party.key, d.claims())) == 401


def test_a_caller_learns_only_its_own_leg_and_its_receipt_still_verifies(site, start):
    ledger, _, a, c, d = network(site, start, "B")
    number = ledger.post("proposals", {"route": list("ABC")})["id"]
    task = a.bring(number)
    stream = a.subscribe(task)
    heard = [task, next(stream)]
    assert d.bring(number)["message"] == d.bring(10**9)["message"].replace(str(10**9), str(number))
    for method in ("GetTask", "CancelTask", "SubscribeToTask"):
        assert c.call(method, id=task["id"])["code"] == -32001
    assert c.call("ListTasks")["tasks"] == []
    ok(a.party.sign(number)), ok(c.party.sign(number))
    heard += [*stream, a.call("ListTasks", includeArtifacts=True)]
    done = a.awaited(task, "completed")
    assert terms(done)["legs"] == [
        {"debtor": "A", "creditor": "B", "fragments": [{"uid": "ab", "amount_cents": "60"}]}
    ]
    receipt = b64decode(done["artifacts"][0]["parts"][0]["raw"])
    verdict = verify_receipt(receipt, [site.public_key]).describe()
    assert (verdict["trusted"], verdict["legs_shown"]) == (True, 1)
    for text in (json.dumps(heard), receipt.decode()):
        assert "secret" not in text and '"C"' not in text
    assert a.call("CancelTask", id=task["id"])["code"] == -32002
    assert a.bring(number, task=task["id"])["code"] == -32004
    assert a.bring(number) == done


def test_a_task_waits_for_its_caller_across_a_restart(site, start):
    ledger, agent, b, c, _ = network(site, start, "A", max_amount_cents=40)
    number = b.party.propose("ABC")
    task = b.bring(number, wait=True)
    assert (state(task), terms(task)["version"], terms(task)["amount_cents"]) == (
        "input_required",
        2,
        "40",
    )
    agent.stop(), agent.start()
    assert state(b.call("GetTask", id=task["id"])) == "input_required"
    assert state(b.bring(number, 2, task["id"])) == "working"
    eventually(lambda: terms(b.call("GetTask", id=task["id"]))["signed"])
    agent.stop()
    ok(b.party.sign(number)), ok(c.party.sign(number)), ok(c.party.step(number, "commit"))
    agent.start()
    done = b.awaited(task, "completed")
    agent.stop(), agent.start()
    assert b.call("GetTask", id=task["id"]) == done and done["artifacts"]
    assert ledger.verified()["instruction_cents"] == 40


def test_a_caller_cannot_state_terms_or_claim_a_version_that_the_ledger_lacks(site, start):
    ledger, _, b, *_ = network(site, start, "A")
    first, second = (b.party.propose("ABC", amount_cents=cents) for cents in (1, 2))
    task = b.bring(first)
    for answer, words in (
        (b.bring(first, amount_cents=60), "unknown field"),
        (b.bring(first, 2), "at version 1"),
        (b.bring(first + 0.5), "data part"),
        (b.bring(second, task=task["id"]), "another proposal"),
        (
            b.call(
                "SendMessage",
                message={"messageId": "m", "role": "ROLE_USER", "parts": [{"text": "Sign"}]},
            ),
            "data part",
        ),
    ):
        assert answer["code"] == -32602 and words in answer["message"]
    assert b.http.send(b.request("GetTask", {"id": "x" * 10**5})).status_code == 413
    assert b.bring(first)["id"] == task["id"]
    assert b.call("ListTasks")["totalSize"] == 1
    assert ledger.get("summary")["operations"] == 0


def test_each_way_to_end_frees_the_invoices_and_is_told(own_site, start):
    ledger, agent, b, *_ = network(own_site, start, "A", min_amount_cents=10)

    def holding(**more):
        ok(b.party.sign(number := b.party.propose("ABC", **more)))
        task = b.bring(number)
        eventually(lambda: ledger.invoice("ab")["held_cents"] == 60)
        return number, task

    assert state(b.bring(b.party.propose("ABC", amount_cents=9), wait=True)) == "rejected"
    _, task = holding()
    assert state(b.call("CancelTask", id=task["id"])) == "canceled"
    agent.says("decline, since B cancelled")
    number, task = holding()
    ok(b.party.step(number, "decline"))
    assert terms(b.awaited(task, "canceled"))["status"] == "withdrawn"
    _, task = holding(lifetime_seconds=30)  # and then its caller dies
    stream = b.subscribe(task)
    own_site.now += timedelta(seconds=30)
    assert terms([*stream][-1]["statusUpdate"])["status"] == "expired"
    eventually(lambda: ledger.invoice("ab")["held_cents"] == 0)

    first = b.call("ListTasks", status="TASK_STATE_CANCELED", pageSize=2)
    rest = b.call("ListTasks", status="TASK_STATE_CANCELED", pageToken=first["nextPageToken"])
    assert first["tasks"][0]["id"] == task["id"]
    assert len({each["id"] for each in first["tasks"] + rest["tasks"]}) == first["totalSize"] == 3
    own_site.now += tasks.KEPT + timedelta(seconds=1)
    eventually(lambda: not any((agent.folder / "tasks").iterdir()))


def test_streams_that_a_caller_leaves_open_do_not_pile_up(site, start, monkeypatch):
    monkeypatch.setattr(tasks, "MAX_STREAMS", 2)
    _, _, b, *_ = network(site, start, "A")
    task, streams = b.bring(b.party.propose("ABC")), []
    for _ in range(3):
        streams.append(b.subscribe(task))
        next(streams[-1])
    assert all(state(event["statusUpdate"]) == "working" for event in streams[0])
    b.call("CancelTask", id=task["id"])
    assert [state([*stream][-1]["statusUpdate"]) for stream in streams[1:]] == ["canceled"] * 2


def test_while_the_ledger_is_away_nobody_is_admitted_and_no_task_is_lost(site, start):
    _, agent, b, *_ = network(site, start, "A")
    task, http = b.bring(b.party.propose("ABC")), agent.firm.http

    def away(request):
        raise httpx.ConnectError("down")

    http.event_hooks["request"] = [away]
    agent.says("can't be used just now")
    assert b.http.send(b.request("GetTask", {"id": task["id"]})).status_code == 503
    http.event_hooks["request"] = []
    assert state(b.call("GetTask", id=task["id"])) == "working"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--a2a-url", "https://agent.example"], "need --a2a"),
        (["--a2a", 9, "--a2a-host", "0.0.0.0"], "--a2a-url"),
        (["--a2a", 9, "--a2a-url", "agent.example"], "must start with"),
    ],
)
def test_an_address_that_peers_could_not_use_stops_it_from_starting(tmp_path, flags, words):
    done = command("agent", "--ledger", "x", "--key", "k", "--state", tmp_path, *flags)
    assert done.returncode == 1 and words in done.stderr


@pytest.mark.parametrize("name", ["firm.key", "state.json", "tasks/one.json"])
def test_a_damaged_file_is_named(tmp_path, name):
    (tmp_path / "tasks").mkdir()
    (tmp_path / name).write_text("{")
    done = command("agent", "--ledger", "x", "--key", "k", "--state", tmp_path, "--a2a", 9)
    assert done.returncode == 1 and f"{name} is damaged" in done.stderr
