"""Cash days, and what a month's end makes of them."""

import random
import re
from datetime import date, timedelta

import pytest

from commonday.audit.replay import verify_log
from commonday.service.joining.estimates import AN_HOUR
from tests import networks
from tests.banks import iban_of
from tests.forgery import find, forge
from tests.parties import Party
from tests.post import Someone
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")
RATES = {"compensation_bp_a_year": 3650, "fee_bp": 100, "operator_firm": "Op"}
"""A thousandth a day, and a hundredth."""
CHANGING = "compensation_bp_a_year", "fee_bp", "min_fee_cents"
# A pays C on the 11th, so A pays 20 days early, and B has its money that much sooner.
CHAIN = [invoice("ab", "A", "B", 100_000), invoice("bc", "B", "C", 100_000, due="2025-01-11")]
JANUARY = [
    ("cash_days", "Op", "A", 2000),
    ("cash_days", "B", "Op", 2000),
    ("fee", "B", "Op", 1000),
]


@pytest.fixture
def ledger(site):
    made = site.ledger(**RATES)
    made.send(CHAIN)
    return made


def monthly(ledger, month="2025-01"):
    recorded = [e["data"] for e in ledger.events() if e["type"] == "invoice.recorded"]
    return [each for each in recorded if "origin" in each and each["issue_date"][:7] == month]


def billed(ledger, month="2025-01"):
    fields = "origin", "debtor", "creditor", "amount_cents"
    return [tuple(map(each.get, fields)) for each in monthly(ledger, month)]


def gain(ledger, firm, *names, **period):
    found = ledger.get("gain", firm=firm, **period)
    return tuple(found[name] for name in names)


def test_a_month_is_accrued_then_invoiced_once_and_is_no_trade(ledger):
    ledger.run("2025-01-30")
    figures = "cash_days_cents", "days_gained", "spared_cents"
    assert [gain(ledger, firm, *figures) for firm in "ABC"] == [
        (-2_000_000, -20, 0),
        (2_000_000, 20, 100_000),
        (0, 0, 0),
    ]
    money = "compensation_cents", "fee_cents", "accrued_compensation_cents", "accrued_fee_cents"
    assert gain(ledger, "B", *money) == (0, 0, -2000, 1000) and billed(ledger) == []
    ledger.run("2025-01-31"), ledger.run("2025-03-01")
    assert billed(ledger) == JANUARY and billed(ledger, "2025-02") == []
    assert gain(ledger, "B", *money) == (-2000, 1000, 0, 0)
    assert gain(ledger, "Op", *money) == (0, -1000, 0, 0)
    assert ledger.get("summary")["face_value_cents"] == 200_000
    lines = {line["account"]: line for line in ledger.get("trial-balance", firm="B")["lines"]}
    assert lines["payable/fees"]["debit_cents"] == 1000
    assert lines["payable/compensation"]["debit_cents"] == 2000
    assert "Fee for clearing" in ledger.http.get("statement?firm=B").text
    assert ledger.job("verifications")["trial_balance"] == ledger.get("trial-balance")["lines"]


@pytest.mark.parametrize("steps", [["2025-02-03"], ["2025-01-31", "2025-02-03"]])
def test_the_next_day_clears_them(ledger, steps):
    for through in steps:
        ledger.run(through)
    assert [op["day"] for op in ledger.every("operations")] == ["2025-01-01", "2025-02-01"]


def test_a_firm_sees_its_own_and_any_period(ledger):
    ledger.run("2025-01-02")
    assert ledger.firm("B").get("gain") == ledger.get("gain", firm="B")
    assert "sees no other firm" in refused(ledger.firm("A").http.get("gain?firm=B"), 404)
    assert "ends before" in refused(
        ledger.http.get("gain?firm=B&from=2025-02-01&to=2025-01-01"), 422
    )
    for period, spared in [
        ({"to": "2024-12-31"}, 0),
        ({"to": "2025-01-01"}, 100_000),
        ({"from": "2025-01-01", "to": "2030-01-01"}, 100_000),
        ({"from": "2025-01-02"}, 0),
        ({"from": "2026-01-01"}, 0),
    ]:
        assert gain(ledger, "B", "spared_cents", **period) == (spared,)


def test_a_reversal_takes_back_what_was_given_whatever_has_changed_since(ledger):
    ledger.run("2025-01-31")
    ledger.configure(compensation_bp_a_year=0, fee_bp=0, operator_firm=None)
    ok(ledger.settle("1-1", "fail"))
    ok(ledger.change("ab", "reschedule", due_date="2025-06-30"))
    ledger.run("2025-02-28")
    back = [(origin, creditor, debtor, cents) for origin, debtor, creditor, cents in JANUARY]
    assert billed(ledger, "2025-02") == back
    assert gain(ledger, "A", "cash_days_cents", to="2025-01-31") == (-2_000_000,)
    everyone = [gain(ledger, firm, "spared_cents")[0] for firm in ("A", "B", "C", "Op")]
    assert sum(everyone) == ledger.get("summary")["saved_cents"]


def test_an_agreed_operation_counts_with_the_date_that_was_agreed(ledger):
    ledger.configure(clearing="consent")
    _, b, _ = parties = [Party(ledger, firm) for firm in "ABC"]
    number = b.propose("ABC", due_date="2025-01-06")
    for party in parties:
        ok(party.sign(number))
    ok(b.step(number, "commit"))
    assert [gain(ledger, firm, "days_gained")[0] for firm in "ABC"] == [-25, 20, 5]
    ledger.run("2025-01-31")
    assert billed(ledger) == [
        ("cash_days", "Op", "A", 2500),
        *JANUARY[1:],
        ("cash_days", "C", "Op", 500),
    ]


def test_an_overdue_instruction_that_is_set_off_spares_both_firms(site):
    ledger = networks.network(site, discharge="novation", **RATES)
    ledger.send(networks.CHAIN), ledger.run("2025-01-08")
    ledger.configure(default_mandate={"accepts_redirects": False})
    ledger.send([invoice("ca", "C", "A", 25_000, "2025-01-05", "2025-01-19")])
    ledger.run("2025-01-31")
    names = "spared_cents", "cash_days_cents", "overdue_collected_cents"
    assert [gain(ledger, firm, *names, **{"from": "2025-01-09"}) for firm in "AC"] == [
        (25_000, 250_000, 0),
        (25_000, -250_000, 25_000),
    ]
    assert [gain(ledger, firm, "compensation_cents", "fee_cents") for firm in "ABC"] == [
        (-250, 250),
        (0, 600),
        (250, 250),
    ]


def test_an_overdue_redirect_counts_from_its_new_date_until_it_expires(site):
    ledger = networks.network(site, default_mandate={"accepts_overdue": True}, **RATES)
    ledger.run("2025-01-19")
    ledger.send([each | {"due_date": "2025-01-02"} for each in CHAIN])
    ledger.run("2025-01-31")
    names = "days_gained", "overdue_collected_cents", "compensation_cents"
    assert [gain(ledger, firm, *names) for firm in "ABC"] == [
        (7, 0, -700),
        (0, 100_000, 0),
        (-7, 100_000, 700),
    ]
    ledger.configure(clearing="consent"), ledger.run("2025-02-28")
    assert [gain(ledger, firm, "compensation_cents", "fee_cents") for firm in "ABC"] == [(0, 0)] * 3


def test_rates_reach_no_earlier_operation(ledger):
    ledger.configure(compensation_bp_a_year=0, fee_bp=0)
    ledger.run("2025-01-02")
    ledger.configure(**RATES, min_fee_cents=500)
    ledger.send([invoice("de", "D", "E", 700), invoice("ed", "E", "D", 700)])
    ledger.run("2025-01-31")
    assert billed(ledger) == [("fee", "D", "Op", 500), ("fee", "E", "Op", 500)]


def test_a_mistyped_operator_is_merged_into_the_right_one_which_owes_itself_nothing(ledger):
    ledger.run("2025-01-02")
    ledger.post("firm/merge", {"other": "Op"}, firm="B")
    ledger.run("2025-01-31")
    assert billed(ledger) == [("cash_days", "B", "A", 2000)]
    assert gain(ledger, "B", "compensation_cents", "fee_cents") == (-2000, 0)


def test_a_blocked_firm_is_invoiced_and_closing_the_ledger_ends_its_month(ledger):
    ledger.run("2025-01-02")
    ok(ledger.http.put("block", params={"firm": "B"}, json={}))
    ledger.post("closure", {"confirm": True})
    assert billed(ledger) == JANUARY


def test_no_list_closes_them_no_row_poses_as_one_and_a_file_pays_them(ledger):
    ledger.run("2025-01-31")
    fee, b = monthly(ledger)[-1], ledger.firm("B")
    posing = invoice(fee["uid"][:-16] + "0" * 16, "B", "Op", 5)
    [rejected] = b.send([posing])["rejected"]
    assert rejected["reason"] == "bad_uid"
    listed = [invoice("x", "Z", "Op", 5)]
    ledger.firm("Op").send(listed, mode="open_items", as_of="2025-02-01")
    b.send([invoice("y", "B", "Z", 5)], mode="open_items", as_of="2025-02-01")
    own = invoice(fee["uid"], "B", "Op", 1000, fee["issue_date"], fee["due_date"])
    assert b.send([own])["rejected"] == []
    booked = "Invoice no,Supplier,Total,Invoice date,Due date\n{},{},10.00,2025-02-01,2025-02-28\n"
    for number, mode in ((fee["uid"], {}), (fee["uid"].upper(), {"mode": "open_items"})):
        report = b.send(booked.format(number, "Op"), **mode)
        assert (report["accepted"], report["duplicates"], report["rejected"]) == (0, 1, [])
    assert b.send(booked.format(fee["uid"], "Opp"))["rejected"][0]["reason"] == "bad_uid"
    assert ledger.invoice(fee["uid"])["residual_cents"] == 1000
    assert not any("Op" in each["firms"] for each in ledger.every("breaks"))
    for firm in ("B", "Op"):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    made = b.post("payment-files", {"due_by": fee["due_date"], "include_invoices": True})
    assert made["amount_cents"] == 3000


def test_a_waived_fee_leaves_the_face_value_alone(ledger):
    ledger.run("2025-01-31")
    ok(ledger.change(monthly(ledger)[-1]["uid"].replace("/", "%2F"), "cancel"))
    assert ledger.get("summary")["face_value_cents"] == 200_000


@pytest.mark.parametrize("seed", range(2))
def test_the_engine_and_replay_agree_while_rates_dates_and_firms_change(site, seed):
    rng, firms = random.Random(seed), [*"ABCDE", "Op", "X"]
    ledger = site.ledger(currency="JPY", clearing_days=["daily", "weekly"][seed], **RATES)
    for week in range(13):
        today = date(2025, 1, 1) + timedelta(weeks=week)
        issued, *dues = (str(today + timedelta(n)) for n in (0, *rng.choices(range(70), k=12)))
        pairs = [pair for pair in (rng.sample(firms, 2) for _ in dues) if {*pair} != {"A", "X"}]
        rows = zip(pairs, dues, strict=False)
        ledger.send(
            [
                invoice(f"{week}.{n}", *pair, rng.randrange(1, 9999), issued, due)
                for n, (pair, due) in enumerate(rows)
            ]
        )
        ledger.run(str(today + timedelta(6)))
        for n in range(4):
            ledger.change(f"{week}.{n}", "reschedule", due_date=rng.choice(dues))
        for each in ledger.every("instructions"):
            if rng.random() < 0.2 or {each["payer"], each["payee"]} == {"A", "X"}:
                ledger.settle(each["id"], "fail")
        ledger.configure(**{name: rng.choice([0, 7, 800]) for name in CHANGING})
        if week == 2:
            ledger.post("firm/merge", {"other": firms.pop()}, firm="A")
    names = "cash_days_cents", "compensation_cents", "fee_cents", "spared_cents"
    sums = map(sum, zip(*(gain(ledger, firm, *names) for firm in firms), strict=True))
    assert [*sums] == [0, 0, 0, ledger.get("summary")["saved_cents"]]
    assert all(billed(ledger, f"2025-0{month}") for month in (1, 2, 3))


def _fee(events):
    return next(e for e in events if e["data"].get("origin") == "fee")


def _twice(events):
    fee = _fee(events)
    copy = fee | {"data": fee["data"] | {"uid": fee["data"]["uid"][:-16] + "0" * 16}}
    events.insert(events.index(fee), copy)


def _a_day_early(events):
    events.remove(fee := _fee(events))
    fee["data"] |= {"issue_date": "2025-01-30", "due_date": "2025-03-01"}
    events.insert(-4, fee)


def _not_invoiced(events):
    events[:] = [e for e in events if "origin" not in e["data"]]


def _changed(of, **fields):
    return lambda events: find(events, "invoice.recorded", origin=of).update(fields)


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (_changed("cash_days", amount_cents=2001), "owes compensation of -2000, not -2001"),
        (_changed("fee", amount_cents=999), "owes a fee of 1000, not 999"),
        (_changed("fee", debtor="C"), "owes a fee of 1000, not 0"),
        (_changed("fee", creditor="C"), "no party"),
        (_changed("fee", due_date="2025-02-01"), "due in 30 days"),
        (_changed("fee", origin="cash_days"), "its uid"),
        (_twice, "not 2000"),
        (_a_day_early, "no month ends"),
        (_not_invoiced, "not 0"),
    ],
)
def test_replay_catches_a_forged_month(ledger, lie, words):
    ledger.run("2025-01-31")
    events = ledger.events()
    assert verify_log(forge(events)).ok
    lie(events)
    first = verify_log(forge(events)).failures["month_ends"]
    assert words in first["message"]


BOOKS = b"""uid,debtor,creditor,amount,issue_date,due_date
1,A,New Ltd,900,2025-01-01,2025-01-31
2,New Ltd,B,500,2025-01-10,2025-02-10
3,New Ltd,A,100,2025-01-10,2025-02-10
4,New Ltd,B,800,2025-03-01,2025-03-31
"""


def test_an_estimate_is_the_same_whoever_is_a_member_and_keeps_nothing(mailed):
    pages = []
    for trade in ([], CHAIN):
        ledger, anna = mailed.ledger(currency="JPY"), Someone(mailed, "anna@new.example")
        if trade:
            ledger.send(trade)
            ok(ledger.http.patch("firm", params={"firm": "B"}, json={"name": "Birch"}))
        ledger.post("invitations", {"firm": "N", "email": anna.email})
        token, log = mailed.inbox.link(anna.email).partition("=")[2], ledger.events()

        def ask(content, token=token, anna=anna):
            return anna.http.post("/console/estimate", data={"token": token}, files={"f": content})

        pages.append(re.sub(r"[0-9a-f]{32,}", "", ask(BOOKS).text.replace(token, "")))
        assert ledger.events() == log and len(ledger.get("batches")["items"]) == bool(trade)
    assert pages[0] == pages[1]
    assert "600 <small>JPY" in pages[0] and "100 <small>JPY" in pages[0]
    sides = [
        ("f", f"Invoice number,{party},Amount,Invoice date,Due date\n1,{row},2025-01-01,2025-01-31")
        for party, row in (("Customer", "A,900"), ("Supplier", "B,700"))
    ]
    both = anna.http.post("/console/estimate", data={"token": token}, files=sides)
    assert "700 <small>JPY" in both.text
    assert "Rows left out: 1" in ask(BOOKS.replace(b"4,New Ltd", b"4,Other")).text
    assert "No row names" in ask(b"\n".join(BOOKS.splitlines()[:2])).text
    ok(ledger.http.patch("firm", params={"firm": "N"}, json={"name": "New Ltd"}))
    assert ask(b"\n".join(BOOKS.splitlines()[:2])).status_code == 200
    assert ask(BOOKS, "wrong").status_code == 404
    assert ask(b"\0\1").status_code == 422
    assert ask(b"x" * 9 * 2**20).status_code == 413
    assert [ask(BOOKS).status_code for _ in range(AN_HOUR - 5)][-2:] == [200, 429]


def test_an_estimate_counts_overdue_debt_and_takes_the_options_that_it_asks_for(mailed):
    ledger, anna = networks.network(mailed), Someone(mailed, "anna@new.example")
    ledger.post("invitations", {"firm": "N", "email": anna.email})
    link = mailed.inbox.link(anna.email, "invited")
    files = [
        b"Invoice no,Supplier code,Supplier name,Total,Balance,Invoice date,Due date\n"
        b"1,70001,Birch GmbH,1000.00,1000.00,01/10/2024,05/11/2024\n",
        b"Invoice no,Customer code,Customer name,Total,Balance,Invoice date,Due date\n"
        b"2,10001,Birch GmbH,300.00,300.00,02/12/2024,02/01/2025\n",
    ]

    def ask(**options):
        form = {"token": link.partition("=")[2], **options}
        return anna.http.post("/console/estimate", data=form, files=[("f", x) for x in files])

    assert "Choose the order of dates below" in ask().text and 'name="dates"' in ask().text
    page = ask(dates="day-first").text
    assert page.count("300.00 <small>EUR") == 2 and "Birch GmbH" in page


def test_a_fee_that_was_paid_beforehand_is_not_set_off_as_well(site):
    ledger = networks.network(site, fee_bp=100, operator_firm="Op")
    ledger.send(networks.MUTUAL), ledger.run("2025-01-10")
    ledger.post("payments", {"payments": [payment("A", "Op", 600, "T")]})
    ledger.send([invoice("oa", "Op", "A", 600, "2025-02-01", "2025-02-20")])
    ledger.run("2025-02-03")
    assert networks.made(ledger) == [("ABA", 60_000)] and ledger.verified()["open_breaks"] == 0


def test_a_fee_is_known_by_its_number_beside_the_firms_own_id(site):
    ledger = site.ledger(**RATES)
    ledger.send(CHAIN), ledger.run("2025-01-31")
    row = f"4711,{monthly(ledger)[-1]['uid']},Op,10.00,2025-02-01,2025-02-28"
    report = ledger.firm("B").send(f"uid,Invoice no,Supplier,Total,Invoice date,Due date\n{row}")
    assert (report["accepted"], report["rejected"]) == (0, [])
