import json
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from commonday.audit import verify_log, verify_receipt
from commonday.service.audit import recovery
from tests.forgery import find, forge
from tests.parties import Party
from tests.processes import Process, eventually
from tests.site import CHAIN, TRIANGLE, invoice, ok, payment, refused


def network(site, rows=CHAIN, clearing="consent"):
    ledger = site.ledger(clearing=clearing)
    ledger.send(rows)
    firms = sorted({row[side] for row in rows for side in ("debtor", "creditor")})
    return ledger, *(Party(ledger, firm) for firm in firms)


def held(ledger):
    return [ledger.invoice(uid)["held_cents"] for uid in ("ab", "bc")]


def all_sign(number, *parties):
    for party in parties:
        ok(party.sign(number))


def test_three_firms_agree_a_path_and_each_receipt_carries_its_signature(site):
    ledger, a, b, c = network(site)
    assert b.api.get("opportunities")["items"] == [
        {"kind": "path", "route": list("ABC"), "amount_cents": 60}
    ]
    assert {tuple(advert) for advert in a.api.every("advertisements")} == {
        ("firm", "public_key", "kinds", "min_amount_cents")
    }
    number = b.propose("ABC")
    all_sign(number, b)
    assert held(ledger) == [0, 0]  # nothing of another firm's without its signature
    all_sign(number, a)
    assert held(ledger) == [60, 0]
    assert "1 of its parties" in refused(b.step(number, "commit"), 409)
    all_sign(number, c)
    assert '"bc"' not in a.api.http.get(f"proposals/{number}").text + a.api.http.get("feed").text
    assert [ok(party.step(number, "commit"))["operation"] for party in (c, a)] == [1, 1]
    assert (held(ledger), ledger.verified()["pmr_cents"]) == ([0, 0], 60)
    for interim in (True, False):
        for who, signers in ((ledger, "ABC"), (a.api, "A")):
            receipt = who.get("operations/1/receipt")
            verdict = verify_receipt(json.dumps(receipt).encode(), [site.public_key]).describe()
            assert (verdict["trusted"], verdict["interim"], verdict["checks"][-1]["name"]) == (
                True,
                interim,
                "consents",
            )
            assert "".join(x.get("firm", "") for x in receipt["operation"]["consents"]) == signers
        ledger.run()
    before = ledger.verified()
    list(recovery.rebuild(site.service, ledger.id))
    assert ledger.verified() == before


def test_a_counter_offer_voids_signatures_and_may_move_the_date_for_compensation(site):
    ledger, a, b, c = network(site)
    assert "can take 60" in refused(
        b.api.http.post("proposals", json={"route": list("ABC"), "amount_cents": 61}), 409
    )
    number = b.propose("ABC", amount_cents=50)
    all_sign(number, b, c)
    old = b.signature(number)
    assert "not raise" in refused(
        a.step(number, "counter", {"version": 1, "amount_cents": 51}), 409
    )
    terms = {"amount_cents": 40, "due_date": "2025-01-25", "compensation_cents": 2}
    assert ok(a.step(number, "counter", {"version": 1, **terms}))["signatures"] == 0
    assert held(ledger) == [0, 0]
    refused(b.step(number, "sign", old), 409)
    refused(b.step(number, "sign", old | {"version": 2}), 422)
    all_sign(number, a, b, c)
    ok(b.step(number, "commit"))
    assert [(i["amount_cents"], i["due_date"]) for i in c.api.every("instructions")] == [
        (40, "2025-01-25")
    ]
    owed = a.api.every("invoices")[-1]
    assert (owed["debtor"], owed["creditor"], owed["amount_cents"], owed["state"]) == (
        "B",
        "A",
        2,
        "open",
    )
    ledger.verified()


def test_a_signature_serves_one_firm_one_proposal_and_one_ledger(site):
    (_, a, b, _), (_, twin, other, _) = network(site), network(site)
    first, second, elsewhere = b.propose("ABC"), b.propose("ABC"), other.propose("ABC")
    assert elsewhere == first
    for party, number in ((b, first), (a, second), (twin, elsewhere)):
        assert "signature" in refused(party.step(number, "sign", a.signature(first)), 422)


def test_a_firm_proposes_only_through_itself_to_firms_that_are_open_to_it(site):
    ledger, a, b, _, d = network(site, [*CHAIN, invoice("db", "D", "B", 5)])
    refused(a.api.http.post("proposals", json={"route": list("ABC")}), 403)
    refused(d.api.http.get(f"proposals/{b.propose('ABC')}"), 404)
    assert d.api.every("proposals") == []
    Party(ledger, "C", kinds=["reciprocal"])
    assert b.api.get("opportunities")["items"] == []
    assert "advertised" in refused(b.api.http.post("proposals", json={"route": list("ABC")}), 409)
    ledger.configure(clearing="schedule")
    assert "schedule only" in refused(
        b.api.http.post("proposals", json={"route": list("ABC")}), 409
    )


def test_what_is_held_is_safe_from_the_daily_run_until_refusal_or_expiry(own_site):
    ledger, a, b, c = network(own_site, clearing="both")
    number = b.propose("ABC")
    all_sign(number, a, b, c)
    assert ledger.run()["operations"] == 0
    refused(ledger.change("bc", "payment", amount_cents=1), 409)
    assert (ok(c.step(number, "decline"))["status"], held(ledger)) == ("refused", [0, 0])
    assert ok(b.step(b.propose("ABC"), "decline"))["status"] == "withdrawn"
    number = b.propose("ABC", lifetime_seconds=60)
    all_sign(number, a, b, c)
    own_site.now += timedelta(seconds=60)
    assert "expired" in refused(b.step(number, "commit"), 409)
    eventually(lambda: held(ledger) == [0, 0])
    ledger.run()
    assert ledger.verified()["pmr_cents"] == 60


@pytest.mark.parametrize(
    "spoil",
    [
        lambda ledger: ledger.change("ab", "dispute"),
        lambda ledger: ledger.change("ab", "reschedule", due_date="2025-01-15"),
        lambda ledger: ledger.http.put("block?firm=C", json={}),
        lambda ledger: ledger.http.put("mandate?firm=A", json={"max_acceleration_days": 10}),
        lambda ledger: ledger.firm("A").http.put("advertisement", json={"public_key": "1" * 64}),
        lambda ledger: ledger.run("2025-01-20"),
    ],
)
def test_a_commit_checks_everything_again_and_writes_all_or_nothing(site, spoil):
    ledger, a, b, c = network(site)
    all_sign(number := b.propose("ABC"), a, b, c)
    spoil(ledger)
    before = ledger.log()
    refused(b.step(number, "commit"), 409)
    assert ledger.log() == before


def test_races_for_one_invoice_never_overspend_it(site):
    rows = [invoice("ab", "A", "B", 100), *(invoice(f"b{x}", "B", x, 40) for x in "CDEFG")]
    ledger, a, b, *payees = network(site, rows)
    numbers = [b.propose(f"AB{x}") for x in "CDEFG"]

    def race(number, payee):
        return (
            all(p.sign(number).is_success for p in (payee, b, a))
            and b.step(number, "commit").is_success
        )

    with ThreadPoolExecutor(5) as pool:
        assert sum(pool.map(race, numbers, payees)) == 2
    assert ledger.invoice("ab")["residual_cents"] == 20
    ledger.verified()


def test_the_operator_brokers_a_days_preview(site):
    ledger, *parties = network(site, TRIANGLE)
    offered = ledger.post("preview/proposals")["items"]
    assert [(p["kind"], p["amount_cents"]) for p in offered] == [("cycle", 50), ("path", 10)]
    for proposal in offered[::-1]:
        all_sign(proposal["id"], *parties)
        ledger.post(f"proposals/{proposal['id']}/commit")
    ledger.run()
    assert ledger.verified()["pmr_cents"] == 160


def drop_a_signature(events):
    find(events, "operation.executed")["consents"].pop()


def change_the_agreed_date(events):
    operation = find(events, "operation.executed")
    for part in operation["consents"] + operation["instructions"]:
        part["due_date"] = "2025-01-19"


def clear_without_asking(events):
    del find(events, "operation.executed")["consents"]


def swap_a_firms_key(events):
    find(events, "firm.advertised")["public_key"] = "1" * 64


def commit_too_late(events):
    next(e for e in events if e["type"] == "proposal.ended")["at"] = "2030-01-01T00:00:00Z"


def hold_on_one_signature(events):
    find(events, "proposal.signed", firm="A")["holds"] = find(
        events, "proposal.signed", firm="B"
    ).pop("holds")


@pytest.mark.parametrize(
    "alter",
    [
        drop_a_signature,
        change_the_agreed_date,
        clear_without_asking,
        swap_a_firms_key,
        commit_too_late,
        hold_on_one_signature,
    ],
)
def test_replay_checks_the_consents(site, alter):
    ledger, a, b, c = network(site)
    all_sign(number := b.propose("ABC"), a, b, c)
    ok(b.step(number, "commit"))
    events = ledger.events()
    assert verify_log(forge(events)).ok
    alter(events)
    assert list(verify_log(forge(events)).failures) == ["consents"]


@pytest.mark.full
def test_three_agents_haggle_to_a_verified_path_and_one_survives_a_restart(site, tmp_path):
    ledger = site.ledger(clearing="consent")
    ledger.send([invoice("ab", "A", "B", 10**6), invoice("bc", "B", "C", 10**6, due="2025-01-20")])
    limits = {
        "A": "max_acceleration_days = 8\nearly_payment_bp_a_year = 730",
        "B": "max_compensation_bp = 50",
        "C": "max_delay_days = 5\nmax_offer_cents = 600000",
    }
    agents = {}
    for firm, text in limits.items():
        (file := tmp_path / f"{firm}.toml").write_text(f'kinds = ["path"]\n{text}')
        flags = ["--ledger", ledger.id, "--url", site.url, "--limits", file, "--interval", 0.1]
        key = ledger.firm(firm).key
        agents[firm] = Process(
            tmp_path / f"{firm}.log", "agent", *flags, "--state", tmp_path / firm, COMMONDAY_KEY=key
        )
    with agents["A"], agents["B"], agents["C"]:
        eventually(lambda: ledger.get("summary")["pmr_cents"] == 10**6)
        first = ledger.every("instructions")[0]
        assert (first["payer"], first["payee"], first["amount_cents"], first["due_date"]) == (
            "A",
            "C",
            600000,
            "2025-01-23",
        )
        assert ledger.every("invoices")[2]["amount_cents"] == 960  # 6,000.00 for 8 days at 7.3%

        agents["C"].kill()
        ledger.send(
            [invoice("db", "A", "B", 5000, due="2025-01-20"), invoice("bd", "B", "C", 5000)]
        )
        eventually(
            lambda: any(
                p["signatures"] == 2 and len(p["instructions"])
                for p in ledger.every("proposals", open=True)
            )
        )
        agents["C"].start()
        eventually(lambda: ledger.get("summary")["instruction_cents"] > 10**6)
    assert sum(event["type"] == "firm.advertised" for event in ledger.events()) == 3
    assert ledger.verified()["instruction_cents"] > 10**6


@pytest.mark.parametrize("discharge", ["on_performance", "instruction_only", "novation"])
def test_compensation_for_paying_early_goes_in_step_with_what_the_payer_fails_to_pay(
    site, discharge
):
    ledger = site.ledger(clearing="consent", discharge=discharge)
    ledger.send(CHAIN)
    a, b, c = (Party(ledger, firm) for firm in "ABC")
    all_sign(number := b.propose("ABC", compensation_cents=12), a, b, c)
    ok(b.step(number, "commit"))
    reward = a.api.every("invoices")[-1]["uid"]
    b.api.send(
        b"uid,amount_cents,creditor,issue_date,due_date\nbc,60,C,2025-01-01,2025-01-20",
        mode="open_items",
    )
    ok(ledger.settle("1-1", "payment", amount_cents=15))
    for _ in range(2):
        ledger.settle("1-1", "fail")
    assert (ledger.invoice(reward)["residual_cents"], ledger.invoice(reward)["held_cents"]) == (
        3,
        0,
    )
    ledger.verified()


def test_cash_goes_before_a_proposal_which_then_cannot_commit(site):
    ledger, a, b, c = network(site)
    all_sign(number := b.propose("ABC"), a, b, c)
    ledger.post("payments", {"payments": [payment("B", "C", 10, "TX1", "bc")]})
    assert "since used" in refused(b.step(number, "commit"), 409)
    ok(b.step(number, "decline"))
    assert (ledger.verified()["paid_cents"], held(ledger)) == (10, [0, 0])


def test_an_agents_address_is_advertised_replayed_and_gone_when_its_firm_leaves(site):
    ledger = site.ledger(clearing="consent")
    a, b = Party(ledger, "A", a2a_url="https://agent.example/a"), Party(ledger, "B")
    [advert] = b.api.every("advertisements", firm="A")
    assert advert["a2a_url"] == "https://agent.example/a"
    assert b.api.every("advertisements", firm="nobody") == []
    for url in ("ftp://agent.example", "https://u:p@agent.example", "https://a.example/?x", ""):
        body = {"public_key": advert["public_key"], "a2a_url": url}
        assert "URL" in refused(a.api.http.put("advertisement", json=body), 422)
    a.api.post("firm/departure")
    assert [each["firm"] for each in b.api.every("advertisements")] == ["B"]
    assert b.api.every("advertisements", firm="A") == []
    ledger.verified()


def test_a_firm_may_ask_what_its_own_invoices_allow_and_learns_no_mandate_by_it(ledger):
    ledger.send([*TRIANGLE, invoice("bd", "B", "D", 30)])
    ok(ledger.http.put("mandate?firm=C", json={"max_exposure_cents": 7}))
    b = ledger.firm("B")
    assert b.every("opportunities") == []
    found = b.every("opportunities", limit=1, advertised=False)
    assert [("".join(x["route"]), x["amount_cents"]) for x in found] == [("ABC", 60), ("ABD", 30)]
    assert b.get("diagnostics/capacity", route=list("ABC"))["capacity_cents"] == 60
    ok(ledger.http.patch("firm?firm=D", json={"aliases": ["10001@C"]}))
    asked = b.get("diagnostics/capacity", route=["B", "10001@C"])
    assert (asked["route"], asked["capacity_cents"]) == (["B", "10001@C"], 0)
    for route in ("BCA", "CA", "ABCA"):
        asked = b.http.get("diagnostics/capacity", params={"route": list(route)})
        assert "its own edges" in refused(asked, 403)
