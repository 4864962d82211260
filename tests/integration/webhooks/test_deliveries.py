"""What a webhook is sent, when it is sent again, and who may manage it."""

import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from standardwebhooks import WebhookVerificationError

from commonday.kernel.access import Caller, Role
from commonday.kernel.refusals import UnknownKeyError
from commonday.kernel.webhooks import MAX_FAILURES, MAX_WEBHOOKS, RETRIES
from commonday.service.addresses import parse
from commonday.service.notices import rounds
from commonday.service.notices.webhooks import create
from commonday.store.tables import webhooks
from tests.integration.webhooks.hooks import Hook, bill, later, settled, uids
from tests.processes import eventually
from tests.site import CHAIN, invoice, ok, payment, refused
from tests.tour_webhooks import hooks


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


def test_the_tours_calls_leave_no_webhook_behind(ledger, site):
    hooks(site, ledger)
    assert ledger.every("webhooks") == []
