"""Comparisons and bounds keep to a ledger's settings, and say their scope."""

import re

import pytest

from tests.figures import (
    CHAIN,
    README,
    console,
    live,
    words,
)
from tests.site import invoice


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
    assert "Best possible PMR 1,800.00" in page
    assert "paths, and circles of up to 8 firms, on the 3 confirmed invoices" in page
    ledger.run("2025-03-01")
    page = words(console(site, ledger)[1])
    assert re.search(r"for the days through 17.Jan\w*.2025, .* More days have closed since", page)
