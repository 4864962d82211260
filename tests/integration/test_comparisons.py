"""Comparisons and bounds keep to a ledger's settings, and say their scope."""

import re
from random import Random

import pytest

from commonday.kernel.invoice import day_of, iso
from tests.figures import (
    CHAIN,
    README,
    console,
    live,
    pay,
    words,
)
from tests.site import invoice, ok


@pytest.mark.parametrize(
    ("settings", "saved"),
    [
        ({}, 160_000),
        pytest.param({"overdue_set_off": False, "grace_days": 5}, 160_000, marks=pytest.mark.full),
        pytest.param({"overdue_set_off": False, "grace_days": 4}, 0, marks=pytest.mark.full),
        pytest.param({"clearing_days": "weekly"}, 160_000, marks=pytest.mark.full),
    ],
)
def test_a_comparison_and_the_bounds_keep_to_the_ledgers_own_settings(site, settings, saved):
    rows = [
        invoice("B/1", "A", "B", 100_000, "2025-01-02", "2025-01-08"),
        invoice("A/2", "B", "A", 80_000, "2025-01-13", "2025-01-20"),
    ]
    ledger = live(site, rows, "flow", **settings)
    assert ledger.run("2025-01-31")["saved_cents"] == saved
    found = ledger.job("diagnostics/comparison")
    [own] = [row for row in found["policies"] if row["policy"] == "flow"]
    assert (own["pmr_cents"], found["ceiling_cents"], found["as_of"]) == (
        saved,
        saved,
        "2025-02-01",
    )
    if "clearing_days" not in settings:
        assert ledger.job("diagnostics/optimum", {})["best"]["pmr_cents"] == saved


def test_a_comparison_knows_an_invoice_only_from_when_it_came_and_who_has_stated_it(site):
    ledger = live(site, CHAIN[:1], overdue_set_off=False)
    ledger.firm("B").send([invoice("C/2", "B", "C", 30_000)])  # its creditor has yet to state it
    ledger.run("2025-01-20")
    ledger.send([invoice("A/3", "B", "A", 5_000, due="2025-01-10"), invoice("A/4", "B", "A", 700)])
    assert ledger.run("2025-01-22")["saved_cents"] == 1_400
    assert {row["pmr_cents"] for row in ledger.job("diagnostics/comparison")["policies"]} == {
        1_400,
        0,
    }


def test_the_best_possible_is_no_less_than_what_cleared_and_a_comparison_has_its_date(site):
    ledger = live(site, README, "flow")
    assert ledger.run("2025-01-17")["saved_cents"] == 180_000
    browser, form = console(site, ledger, "/analysis")
    chosen = re.search(r'name="move_set">\s*<option value="(\w+)"', form)[1]
    csrf = re.search(r'name="csrf" value="(\w+)"', form)[1]
    fields = {"csrf": csrf, "kind": "lp", "move_set": chosen, "time_limit_seconds": 60}
    started = browser.post(f"/console/ledgers/{ledger.id}/analysis", data=fields)
    ledger.job("diagnostics/comparison")  # jobs of one ledger run in turn
    page = words(browser.get(started.headers["location"]).text)
    assert "Most payments saved 1,800.00" in page
    assert "in circles of up to 8 firms. It covers 3 confirmed invoices" in page
    ledger.run("2025-03-01")
    page = words(console(site, ledger)[1])
    assert re.search(r"for the days through 17.Jan\w*.2025\. More days have closed since", page)


def own_row(ledger):
    found = ledger.job("diagnostics/comparison")
    return next(row for row in found["policies"] if row["policy"] == "cycle-then-path")


@pytest.mark.parametrize(
    ("value_date", "saved"), [("2025-01-12", 120_000), ("2025-01-13", 160_000)]
)
def test_a_comparison_takes_a_part_payment_by_its_value_date(site, value_date, saved):
    rows = [
        invoice("B/1", "A", "B", 100_000, "2025-01-02"),
        invoice("A/2", "B", "A", 80_000, "2025-01-13"),
    ]
    ledger = live(site, rows)
    assert ledger.run("2025-01-20")["saved_cents"] == 160_000
    pay(ledger, "A", "B", 40_000, "T1", "B/1", date=value_date)  # reported late
    own = own_row(ledger)
    assert (own["pmr_cents"], own["pmr_share"]) == (saved, saved / 180_000)


def paying_early(site, policy, **settings):
    ledger = live(site, CHAIN, policy, **settings)
    ledger.run("2025-01-10")
    pay(ledger, "B", "C", 30_000, "T1", "C/2", date="2025-01-11")
    ledger.run("2025-01-31")
    job = ledger.http.post("diagnostics/comparison", headers={"Prefer": "wait=60"}).json()
    return ledger, job["result"]["recommendation"], f"/jobs/{job['id']}"


def test_an_operator_applies_the_recommendation_once(site):
    ledger, best, path = paying_early(site, "flow")
    assert (best["pmr_cents"], best["gain_cents"]) == (30_000, 30_000)
    browser, page = console(site, ledger, path)
    assert "The days of notice change from 3 to 14. Apply" in words(page)
    form = {"csrf": re.search(r'name="csrf" value="(\w+)"', page)[1]}
    url = f"/console/ledgers/{ledger.id}{path}/recommendation"

    auditor, seen = console(site, ledger.keyed("auditor"), path)
    assert "An operator can apply it" in seen and "Apply the recommendation" not in seen
    token = re.search(r'name="csrf" value="(\w+)"', seen)[1]
    assert auditor.post(url, data={"csrf": token}).status_code == 403

    def choose(name):
        ok(ledger.http.patch(f"{site.url}/v1/ledgers/{ledger.id}", json={"policy": {"name": name}}))

    choose("cycle")
    assert browser.post(url, data=form).status_code == 409
    assert "Apply the recommendation" not in console(site, ledger, path)[1]
    choose("flow")
    asked = browser.post(url, data=form).text
    assert "from 3 to 14" in asked and "Apply the rec" in console(site, ledger, path)[1]
    form["shown"] = re.search(r'name="shown" value="(\w+)"', asked)[1]
    page = browser.post(url, data=form, follow_redirects=True).text
    assert "The ledger has this policy" in page and "Apply the recommendation" not in page


@pytest.mark.parametrize(
    ("policy", "settings"),
    [("cycle", {}), ("flow", {"default_mandate": {"accepts_redirects": False}})],
)
def test_a_ledger_that_only_sets_off_is_not_told_to_redirect(site, policy, settings):
    _, best, _ = paying_early(site, policy, **settings)
    assert (best["policy"]["name"], best["set_off_only"]) == ("cycle", True)


def test_the_ledgers_own_row_is_what_it_cleared_if_payments_are_reported_at_once(site):
    random, start, rows, paying = Random(1), day_of("2025-01-02"), [], []
    for n in range(40):
        issued, firms = start + random.randrange(12), random.sample("ABCDE", 2)
        cents = random.randrange(20_000, 90_000)
        rows.append(invoice(f"i{n}", *firms, cents, iso(issued), iso(issued + 12)))
        paying += [
            (issued + random.randrange(1, 6), n, 3),
            (issued + random.randrange(6, 18), n, 1),
        ]
    ledger = live(site, rows, "flow")
    for day in range(start, start + 30):
        for _, n, part in (each for each in paying if each[0] == day):
            row = rows[n]
            if cents := ledger.invoice(row["uid"])["residual_cents"] // part:
                terms = row["debtor"], row["creditor"], cents, f"T{n}-{part}", row["uid"]
                pay(ledger, *terms, date=iso(day))
        saved = ledger.run(iso(day))["saved_cents"]
    found = ledger.job("diagnostics/comparison")
    assert 0 < saved == next(r["pmr_cents"] for r in found["policies"] if r["policy"] == "flow")
