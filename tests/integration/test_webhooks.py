"""Webhooks, against real receivers on loopback. The site's resolver knows no other host."""

import json
import re
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from standardwebhooks import WebhookVerificationError

from commonday.kernel.access import Caller, Role
from commonday.kernel.refusals import UnknownKeyError
from commonday.kernel.webhooks import MAX_FAILURES, MAX_WEBHOOKS, RETRIES
from commonday.service.jobs.worker import Worker
from commonday.service.notices import dispatch, posting, rounds
from commonday.service.notices.addresses import parse
from commonday.service.notices.webhooks import create
from commonday.store import webhooks
from tests.processes import eventually
from tests.receivers import Receiver
from tests.site import CHAIN, Site, invoice, new_database, ok, payment, refused
from tests.tour_webhooks import hooks


@pytest.fixture(scope="module")
def shared(postgres, tmp_path_factory):
    with Site(new_database(postgres), tmp_path_factory.mktemp("hooks"), tick=59) as running:
        yield running


@pytest.fixture
def site(shared):
    shared.now, shared.service.private_addresses = datetime.now(UTC), False
    yield shared
    shared.sql("DELETE FROM webhooks")
    shared.hosts.clear()


@pytest.fixture
def listen(site):
    with ExitStack() as stack:
        yield lambda *answer: stack.enter_context(Receiver(*answer)).known_to(site)


class Hook:
    def __init__(self, who, receiver, **more):
        made = who.post("webhooks", {"url": receiver.url, **more})
        self.who, self.id, self.secret = who, made["id"], made["secret"]
        self.path = f"webhooks/{self.id}"

    def state(self):
        return self.who.get(self.path)

    def do(self, action, body=None):
        return self.who.post(f"{self.path}/{action}", body)

    def log(self, **params):
        return self.who.every(f"{self.path}/deliveries", **params)

    def attempts(self, count):
        """Each one's outcome and status, once there are so many."""

        def made():
            found = [(a["outcome"], a["http_status"]) for d in self.log() for a in d["attempts"]]
            return len(found) >= count and found

        return eventually(made)


def bill(ledger, *uids):
    ledger.send([invoice(str(uid), "A", "B", 100 + n) for n, uid in enumerate(uids)])


def uids(receiver):
    return [post.payload["data"]["uid"] for post in receiver.posts]


def settled(site):
    """Wait until nothing is left that the worker could do at this time."""
    busy = """SELECT 1 FROM outbox UNION ALL SELECT 1 FROM webhooks WHERE lease IS NOT NULL
              OR paused IS NULL AND due_at IS NOT NULL AND greatest(due_at, rests_until) <= %s"""
    eventually(lambda: not site.sql(busy, site.now))


def later(site, **time):
    settled(site)
    site.now += timedelta(**time)
    settled(site)


def test_an_operators_webhook_gets_every_later_event_signed_and_in_order(site, ledger, listen):
    bill(ledger, "before")
    receiver = listen()
    answer = ledger.http.post("webhooks", json={"url": f"{receiver.url}?token=1"})
    made = answer.json()
    assert answer.status_code == 201 and re.fullmatch(r"whsec_[\w+/]{43}=", made["secret"])
    ledger.send([*CHAIN, invoice("ü “x”", "C", "A", 50)]), ledger.run()
    settled(site)
    assert [post.verified(made["secret"]) for post in receiver.posts] == [
        {"type": e["type"], "timestamp": e["at"], "ledger": ledger.id}
        | {"seq": e["seq"], "data": e["data"]}
        for e in ledger.events()[made["after_seq"] :]
    ]
    first = receiver.posts[0]
    assert first.payload["data"]["uid"] == "ab" and receiver.got(1)[-1]["type"] == "day.sealed"
    assert (first.path, first.headers["host"]) == ("/hooks?token=1", f"erp.example:{receiver.port}")
    assert len({post.headers["webhook-id"] for post in receiver.posts}) == len(receiver.posts)
    assert made["secret"] not in json.dumps(ledger.get("webhooks"))


def test_a_firms_webhook_gets_its_feed_and_nothing_of_the_others(site, ledger, listen):
    firm, receivers = ledger.firm("A"), [listen() for _ in range(3)]
    Hook(firm, receivers[0]), Hook(ledger, receivers[1], firm="A")
    ledger.post("webhooks", {"url": receivers[2].url}, firm="A")
    circle = [("A", "B"), ("B", "hidden1"), ("hidden1", "C"), ("C", "A")]
    rows = [invoice(a + b, a, b, 50) for a, b in circle]
    ledger.send([*rows, invoice("AD", "A", "D", 20), invoice("hidden-de", "D", "E", 20)])
    ledger.run(), ok(ledger.settle("2-1", "fail"))
    ledger.post("payments", {"payments": [payment("B", "hidden1", 7, "hidden-tx")]})
    settled(site)
    feed = firm.every("feed")
    assert {"operation.executed", "instruction.reversed"} <= {item["type"] for item in feed}
    for receiver in receivers:
        got = [(p["seq"], p["type"], p["timestamp"], p["data"]) for p in receiver.got(1)]
        assert got == [(item["seq"], item["type"], item["at"], item["data"]) for item in feed]
        assert not any(b"hidden" in post.body for post in receiver.posts)


def test_a_firm_can_neither_see_nor_touch_anothers_webhook(site, ledger, listen):
    receiver, firm = listen(), ledger.firm("A")
    others = [Hook(who, receiver) for who in (ledger, ledger.firm("B"), site.ledger().firm("A"))]
    own = Hook(firm, receiver)
    bill(ledger, 1), settled(site)
    assert [hook["id"] for hook in firm.every("webhooks")] == [own.id]
    assert len(ledger.keyed("auditor").every("webhooks", limit=1)) == 3
    refused(firm.http.post("webhooks", json={"url": receiver.url, "firm": "B"}), 404)
    for path in (*(hook.path for hook in others), "webhooks/none"):
        for action in ("pause", "resume", "secret", "resend", "deliveries/2/resend"):
            refused(firm.http.post(f"{path}/{action}"), 404)
        for answer in map(firm.http.get, (path, f"{path}/deliveries")):
            refused(answer, 404)
        refused(firm.http.delete(path), 404)


def test_sending_again_never_reaches_an_earlier_event_or_anothers(site, ledger, listen):
    bill(ledger, "earlier")
    hook = Hook(ledger.firm("A"), receiver := listen())
    ledger.send([invoice("theirs", "B", "C", 5), invoice("own", "A", "B", 5)]), settled(site)
    for seq in (2, 3, 5):
        assert "no delivery" in refused(
            hook.who.http.post(f"{hook.path}/deliveries/{seq}/resend"), 404
        )
    assert hook.do("resend", {"from_seq": 1}) == {"deliveries": 1}
    settled(site)
    assert uids(receiver) == ["own", "own"]


def test_types_choose_the_events_and_a_wrong_request_names_its_cause(site, ledger, listen):
    receiver, firm = listen(), ledger.firm("A")
    Hook(ledger, receiver, types=["day.sealed"])
    ledger.send(CHAIN), ledger.run(), settled(site)
    assert [payload["type"] for payload in receiver.got(1)] == ["day.sealed"]
    for who, body, cause in (
        (ledger, {"types": ["invoice.record"]}, "nearest are invoice.recorded"),
        (firm, {"types": ["day.sealed"]}, "A firm is sent no events"),
        (ledger, {"types": []}, "body.types"),
        (ledger, {"url": "ftp://erp.example"}, "must start with https://"),
    ):
        assert cause in refused(who.http.post("webhooks", json={"url": receiver.url} | body), 422)
    both = ledger.http.post("webhooks?firm=B", json={"url": receiver.url, "firm": "A"})
    assert "different firms" in refused(both, 422)
    for _ in range(MAX_WEBHOOKS):
        Hook(firm, receiver)
    assert "Delete one" in refused(firm.http.post("webhooks", json={"url": receiver.url}), 409)


def test_a_short_fault_is_retried_in_order_under_the_same_id(site, ledger, listen):
    receiver = listen(lambda request: request.reply(500, b"private words"))
    hook = Hook(ledger, receiver)
    bill(ledger, 1, 2), later(site, seconds=2)
    first, second = hook.log()
    assert (len(first["attempts"]), second["attempts"]) == (2, [])
    assert first["next_attempt_at"] == second["next_attempt_at"]
    receiver.answer = lambda request: 200
    later(site, seconds=5)
    assert uids(receiver) == ["1", "1", "1", "2"]
    assert hook.attempts(4) == [("refused", 500)] * 2 + [("delivered", 200)] * 2
    tries = receiver.posts[:3]
    assert len({(post.headers["webhook-id"], post.body) for post in tries}) == 1
    assert len({post.headers["webhook-timestamp"] for post in tries}) == 3
    assert all(post.verified(hook.secret) for post in tries)
    assert "private words" not in json.dumps(hook.log())


def test_a_refused_event_blocks_no_other_is_given_up_and_can_be_sent_again(site, ledger, listen):
    receiver = listen(lambda request: 422 if request.post.payload["data"]["uid"] == "bad" else 200)
    hook = Hook(ledger, receiver)
    bill(ledger, "bad", "good")
    for seconds in (2, 5, 13):
        later(site, seconds=seconds)
    assert uids(receiver) == ["bad", "bad", "bad", "good"]
    for _ in RETRIES[1:]:
        later(site, days=2)
    [failed] = hook.log(status="failed")
    assert len(failed["attempts"]) == len(RETRIES) + 1 and failed["next_attempt_at"] is None
    assert f'deliveries_failed{{ledger="{ledger.id}"}} 1' in site.admin.get("/metrics").text
    receiver.answer = lambda request: 200
    assert hook.do("resend") == {"deliveries": 1}
    settled(site)
    assert [each["status"] for each in hook.log(limit=1)] == ["delivered"] * 2
    assert (hook.state()["failed"], hook.state()["failures"]) == (0, 0)


def test_a_dead_receiver_gets_one_probe_at_a_time_and_then_its_backlog(site, ledger, listen):
    hook = Hook(ledger, receiver := listen(lambda request: 503))
    bill(ledger, *range(500))
    for seconds in (2, 5, 13, 40):
        later(site, seconds=seconds)
    assert len(receiver.posts) == 5 and hook.state()["pending"] == 500
    site.sql("UPDATE deliveries SET due_at = due_at + interval '5 h' WHERE tries > 0")
    receiver.answer, receiver.posts, receiver.connections = lambda request: 200, [], 0
    later(site, minutes=2)
    probe, *rest = receiver.seqs
    assert rest == [seq for seq in range(2, 502) if seq != probe]
    assert receiver.connections < 250


def test_retry_after_rests_the_whole_webhook(site, ledger, listen):
    Hook(ledger, receiver := listen(lambda request: request.reply(429, retry_after=120)))
    bill(ledger, 1, 2), later(site, seconds=119)
    assert uids(receiver) == ["1"]
    receiver.answer = lambda request: 200
    later(site, seconds=1)
    assert uids(receiver) == ["1", "1", "2"]


@pytest.mark.parametrize("why", ["asked", "gone", "failing", "maker_removed"])
def test_a_paused_webhook_is_sent_nothing_and_loses_nothing(site, ledger, listen, why):
    receiver = listen(lambda request: 410 if why == "gone" else 500)
    hook = Hook(ledger.firm("A"), receiver)
    maker, hook.who = hook.state()["created_by"], ledger.firm("A")
    if why == "failing":
        site.sql("UPDATE webhooks SET failures = %s", MAX_FAILURES - 1)
    bill(ledger, 1), settled(site)
    if why == "asked":
        hook.do("pause")
    if why == "maker_removed":
        ok(site.admin.delete(f"/v1/keys/{maker}"))
    bill(ledger, 2), later(site, days=1)
    assert (hook.state()["paused"], uids(receiver)) == (why, ["1"])
    receiver.answer = lambda request: 200
    assert (hook.do("resume")["created_by"] == maker) == (why != "maker_removed")
    bill(ledger, 3), settled(site)
    assert uids(receiver) == ["1", "1", "2", "3"]


def test_a_firms_or_a_makers_webhooks_end_and_no_others(site, ledger, listen):
    receiver, elsewhere = listen(), site.ledger()
    made = [Hook(who, receiver, firm=firm) for who in (ledger, elsewhere) for firm in "AB"]
    bill(ledger, 1), settled(site)
    with site.service.work() as work:
        assert webhooks.pause_made_by(work.db, made[0].state()["created_by"], ledger.id, "B") == 1
        assert webhooks.delete_of_firm(work.db, ledger.id, "A") == 1
    assert [(h["firm"], h["paused"]) for h in ledger.every("webhooks")] == [("B", "maker_removed")]
    assert [hook["paused"] for hook in elsewhere.every("webhooks")] == [None, None]


def test_a_request_that_waited_while_its_key_was_revoked_starts_no_webhook(site, ledger, listen):
    for path in ("webhooks", "webhooks/{}/resume"):
        firm, receiver = ledger.firm("A"), listen()
        hook = Hook(firm, receiver)
        with ThreadPoolExecutor(1) as pool, site.holding(ledger):
            asking = pool.submit(firm.http.post, path.format(hook.id), json={"url": receiver.url})
            eventually(site.waiting_for_locks)
            ok(site.admin.delete(f"/v1/keys/{hook.state()['created_by']}"))
        assert "has ended" in refused(asking.result(), 401)
    assert [hook["paused"] for hook in ledger.every("webhooks")] == ["maker_removed"] * 2


def test_a_person_makes_a_webhook_only_while_they_have_the_role(site, ledger):
    new = {"email": "ana@example.com", "role": "operator", "ledger": ledger.id}
    ok(site.admin.post("/v1/people", json=new))
    [[role, person]] = site.sql("SELECT id, person FROM members WHERE ledger = %s", ledger.id)

    def make():
        with site.service.work(Caller(person, Role.OPERATOR, ledger.id)) as work:
            return create(work, ledger.id, parse("https://erp.example/"), None, None)

    assert make().created_by == person
    ok(site.admin.delete(f"/v1/roles/{role}"))
    assert [hook["paused"] for hook in ledger.every("webhooks")] == ["maker_removed"]
    with pytest.raises(UnknownKeyError):
        make()


def test_the_next_address_is_tried_when_one_takes_no_connection(site, ledger, listen):
    hook = Hook(ledger, receiver := listen())
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.2", receiver.port))
        site.hosts["erp.example", receiver.port] = ["127.0.0.2"]
        bill(ledger, 1), settled(site)
        site.hosts["erp.example", receiver.port].append("127.0.0.1")
        later(site, seconds=2)
    assert hook.attempts(2) == [("unreachable", None), ("delivered", 204)]


def test_both_secrets_sign_during_the_overlap_and_then_only_the_new(site, ledger, listen):
    hook = Hook(ledger, receiver := listen())
    new = hook.do("secret", {"overlap_seconds": 60})["secret"]
    bill(ledger, 1), later(site, seconds=60), bill(ledger, 2), settled(site)
    during, after = receiver.posts
    assert during.verified(hook.secret) == during.verified(new) and after.verified(new)
    with pytest.raises(WebhookVerificationError):
        after.verified(hook.secret)


def test_asking_again_while_it_is_on_its_way_sends_it_again(site, ledger, listen):
    asked = threading.Event()
    hook = Hook(ledger, receiver := listen(lambda request: asked.wait() and 200))
    bill(ledger, 1), receiver.got(1)
    hook.do("deliveries/2/resend"), asked.set()
    assert hook.attempts(2) == [("delivered", 200)] * 2


def test_old_deliveries_are_forgotten_but_can_still_be_sent_again(site, ledger, listen):
    hook = Hook(ledger, receiver := listen())
    bill(ledger, "old"), later(site, days=29), bill(ledger, "new"), later(site, days=2)
    rounds.forget_old(site.service, threading.Event())
    assert [each["seq"] for each in hook.log()] == [3]
    hook.do("deliveries/2/resend"), settled(site)
    old, _, again = receiver.posts
    assert (again.body, again.headers["webhook-id"]) == (old.body, old.headers["webhook-id"])


def test_a_webhook_follows_its_firm_into_a_merge(site, ledger, listen):
    hook = Hook(ledger, receiver := listen(lambda request: 500), firm="Old")
    ledger.send([invoice("1", "Old", "B", 5), invoice("2", "New", "B", 5)]), settled(site)
    ledger.post("firm/merge", {"other": "Old"}, firm="New")
    receiver.answer, receiver.posts = lambda request: 200, []
    ledger.send([invoice("3", "New", "B", 6)]), later(site, seconds=2)
    recorded = [p["data"] for p in receiver.got(1) if p["type"] == "invoice.recorded"]
    assert [(each["uid"], each["debtor"]) for each in recorded] == [("1", "New"), ("3", "New")]
    assert hook.state()["firm"] == "New"


def test_a_closed_ledger_takes_no_webhook_but_delivers_what_waits(site, ledger, listen):
    hook = Hook(ledger, receiver := listen())
    hook.do("pause"), bill(ledger, 1)
    site.sql("""UPDATE ledgers SET state = state || '{"closed": true}' WHERE id = %s""", ledger.id)
    assert "closed" in refused(ledger.http.post("webhooks", json={"url": receiver.url}), 409)
    hook.do("resume"), settled(site)
    assert uids(receiver) == ["1"]


def test_a_private_address_is_refused_when_saved_and_again_at_each_delivery(site, ledger, listen):
    receiver = listen()
    site.service.private_addresses = False
    answer = ledger.http.post("webhooks", json={"url": receiver.url})
    assert "COMMONDAY_PRIVATE_ADDRESSES=allow" in refused(answer, 422)
    site.hosts.clear()
    hook = Hook(ledger, receiver)
    bill(ledger, 1), settled(site)
    site.hosts["erp.example", receiver.port] = ["127.0.0.1"]
    later(site, seconds=2)
    assert hook.attempts(2) == [("unresolved", None), ("private_address", None)]
    assert receiver.connections == 0


def test_a_slow_look_up_holds_up_no_write_to_the_ledger(site, ledger, monkeypatch):
    asked, over = threading.Event(), threading.Event()
    monkeypatch.setattr("commonday.service.notices.addresses.LOOKUP_SECONDS", 600)
    monkeypatch.setattr(site.service, "resolve", lambda *_: asked.set() or (over.wait() and []))
    body = {"url": "https://slow.example/"}
    saving = threading.Thread(target=ledger.firm("A").post, args=["webhooks", body])
    saving.start(), asked.wait()
    try:
        bill(ledger, 1)
        assert saving.is_alive()
    finally:
        over.set(), saving.join()


def test_neither_a_redirect_nor_a_proxy_is_followed(site, ledger, listen, monkeypatch):
    bystander = listen()
    for name in ("HTTP_PROXY", "http_proxy", "ALL_PROXY"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{bystander.port}")
    hook = Hook(ledger, listen(lambda request: request.reply(307, location=bystander.url)))
    bill(ledger, 1)
    assert hook.attempts(1) == [("refused", 307)] and bystander.connections == 0


def test_each_way_to_answer_badly_ends_and_has_its_outcome(site, ledger, listen, monkeypatch):
    monkeypatch.setattr(posting, "ATTEMPT_SECONDS", 3)

    def flood(request):
        request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while True:
            request.wfile.write(b"x" * 65536)

    ways = [
        (lambda r: r.drip(b"HTTP/1.1 200 OK\r\nx-slow: "), ("timeout", None)),
        (lambda r: r.drip(b"HTTP/1.1 200 OK\r\ncontent-length: 99999\r\n\r\n"), ("delivered", 200)),
        (lambda r: r.drip(b"SSH-2.0\r\n\r\n"), ("bad_answer", None)),
        (lambda r: setattr(r, "close_connection", True), ("bad_answer", None)),
        (flood, ("delivered", 200)),
    ]
    made = [Hook(ledger, listen(way)) for way, _ in ways]
    bill(ledger, 1)
    assert [hook.attempts(1) for hook in made] == [[outcome] for _, outcome in ways]


def test_a_receiver_that_closes_each_connection_unannounced_misses_nothing(site, ledger, listen):
    receiver = listen(lambda request: setattr(request, "close_connection", True) or 200)
    hook = Hook(ledger, receiver)
    bill(ledger, *range(50)), settled(site)
    assert hook.attempts(50) == [("delivered", 200)] * 50 and len(receiver.posts) == 50


def test_silent_receivers_hold_no_connection_and_delay_nothing(own_site, monkeypatch):
    monkeypatch.setattr(posting, "ATTEMPT_SECONDS", 3600)
    ledger = own_site.ledger()
    with Receiver(lambda r: r.drip(b"HTTP/1.1 200 OK\r\nx: ")) as silent, Receiver() as healthy:
        silent.known_to(own_site), healthy.known_to(own_site)
        for firm in "ABC" * MAX_WEBHOOKS:
            Hook(ledger, silent, firm=firm)
        Hook(ledger, healthy, types=["day.sealed"])
        ledger.send(CHAIN), silent.got(30), ledger.run(), healthy.got(1)
        eventually(lambda: own_site.service.database.engine.pool.checkedout() == 0)
        own_site.stop_worker()
    assert len(silent.posts) == 30
    assert own_site.sql("SELECT max(failures), count(lease) FROM webhooks") == [(0, 0)]


def test_two_workers_send_each_event_once_and_in_order(site, ledger, listen):
    other, receivers = Worker(site.service, 59), [listen() for _ in range(4)]
    thread = threading.Thread(target=other.run)
    thread.start()
    try:
        for receiver in receivers:
            Hook(ledger, receiver)
        for batch in range(5):
            ledger.send([invoice(f"{batch}-{n}", "A", f"B{batch}", 1 + n) for n in range(100)])
        settled(site)
    finally:
        other.stopping.set(), thread.join()
    assert [receiver.seqs for receiver in receivers] == [list(range(2, 502))] * 4


def test_a_failure_while_deliveries_are_made_loses_none(own_site, monkeypatch):
    own_site.stop_worker()
    ledger = own_site.ledger()
    made = ledger.post("webhooks", {"url": "https://erp.example/"})
    bill(ledger, 1, 2)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(dispatch, "_LISTENERS", (rounds.enqueue, lambda *_: 1 / 0))
        dispatch.dispatch(own_site.service, ledger.id)
    assert ledger.get(f"webhooks/{made['id']}")["pending"] == 0
    dispatch.dispatch(own_site.service, ledger.id)
    assert ledger.get(f"webhooks/{made['id']}")["pending"] == 2


def certified(name, path):
    key, subject = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=Test")
    now, day, pem = datetime.now(UTC), timedelta(days=1), serialization.Encoding.PEM
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), False)
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path)
    return context


def test_a_certificate_must_be_trusted_and_for_the_urls_name(own_site, tmp_path, monkeypatch):
    trusted, untrusted = (certified("erp.example", tmp_path / name) for name in "ab")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "a"))
    ledger = own_site.ledger()
    with Receiver(tls=trusted) as good, Receiver(tls=untrusted) as bad:
        made = [Hook(ledger, receiver.known_to(own_site)) for receiver in (good, bad)]
        own_site.hosts["other.example", good.port] = ["127.0.0.1"]
        made.append(Hook(ledger, good, url=good.url.replace("erp.", "other.")))
        bill(ledger, 1)
        assert [hook.attempts(1)[0][0] for hook in made] == ["delivered", "tls", "tls"]
    assert (len(good.posts), bad.posts) == (1, [])


def test_the_tours_calls_leave_no_webhook_behind(ledger, site):
    hooks(site, ledger)
    assert ledger.every("webhooks") == []
