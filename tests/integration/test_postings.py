"""The trial balance, the check on every write, and text that must not decide money."""

import pytest
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.invoicing.actions import InvoiceChange
from commonday.kernel.ledger import totals
from commonday.kernel.ledger.invariants import InvariantError
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.totals import LedgerTotals
from commonday.service.audit import recovery
from commonday.service.invoicing import changes
from commonday.store.eventlog import log
from commonday.store.queries import postings
from tests.memory import START, MemoryUnitOfWork
from tests.site import CHAIN, TRIANGLE, invoice, ok, payment, refused
from tests.world.reports import booked


def balances(ledger, **params):
    lines = ledger.get("trial-balance", **params)["lines"]
    assert {x["currency"] for x in lines} <= {"EUR"}
    return {x["account"]: x["debit_cents"] - x["credit_cents"] for x in lines}


@pytest.fixture(scope="module")
def busy(site):
    ledger = site.ledger()
    ledger.send([*TRIANGLE, invoice("later", "A", "C", 9, "2025-01-05")])
    ledger.firm("B").send([invoice("asked", "C", "B", 40), invoice("open", "C", "B", 3)])
    ok(ledger.change("asked", "credit_note", amount_cents=5, reference="CN"))
    ledger.run()
    ok(ledger.change("asked", "confirm")), ok(ledger.change("ab", "write_off", amount_cents=2))
    ok(ledger.settle("2-1", "payment", amount_cents=4)), ok(ledger.settle("2-1", "fail"))
    ledger.post("payments", {"payments": [payment("A", "B", 7, "TX", "unknown")]})
    return ledger


def test_a_firms_trial_balance_keeps_apart_what_an_accountant_does(busy):
    assert balances(busy.firm("B")) == {
        "receivable/invoices": 44 + 35,
        "receivable/on_account": -7,
        "receivable/invoiced": -140,
        "receivable/cash": 7,
        "receivable/credit_notes": 5,
        "receivable/write_offs": 2,
        "receivable/clearing": 54,
        "payable/invoices": -6,
        "payable/invoiced": 60,
        "payable/clearing": -54,
    }
    assert balances(busy, firm="B", as_of="2025-01-01") == {
        "receivable/invoices": 40,
        "receivable/invoiced": -100,
        "receivable/clearing": 60,
        "payable/invoiced": 60,
        "payable/clearing": -60,
    }
    assert balances(busy, as_of="2024-12-31") == {}
    assert "no other firm" in refused(busy.firm("B").http.get("trial-balance?firm=A"), 404)


def test_the_firms_add_up_to_the_ledger_and_the_verifier_comes_to_the_same(busy):
    whole, each = balances(busy), [balances(busy, firm=firm) for firm in "ABC"]
    assert whole == {name: sum(own.get(name, 0) for own in each) for name in whole}
    assert busy.job("verifications")["trial_balance"] == busy.get("trial-balance")["lines"]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE postings SET cents = cents + 1 WHERE ledger = %s AND kind = 'write_off'",
        "UPDATE postings SET debit = 'cash' WHERE ledger = %s AND kind = 'write_off'",
        "UPDATE postings SET debtor = 'C' WHERE ledger = %s AND kind = 'write_off'",
        "UPDATE invoices SET origin = 'refund' WHERE ledger = %s AND uid = 'ab'",
        "UPDATE ledgers SET state = jsonb_set(state::jsonb, '{balances,cash}', '1') "
        "WHERE ledger = %s",
    ],
)
def test_replay_notices_a_wrong_posting_and_a_rebuild_mends_it(site, busy, damage):
    before = balances(busy)
    site.sql(damage, site.number(busy))
    assert busy.job("verifications")["first_failure"]["check"] == "projections"
    list(recovery.rebuild(site.service, busy.id))
    assert (busy.verified()["ledger"], balances(busy)) == (busy.id, before)


def test_the_bulk_paths_come_to_the_same_as_each_events_effects(site, busy):
    with site.service.work() as work:
        ledger = work.ledger(busy.id, May.READ)
        events = [
            entry.event
            for entry in log.entries(work.db, ledger, ev.Event, range(1, ledger.seq + 1))
        ]
        stored = {p for firm in "ABC" for p in postings.of_firm(work.db, ledger, firm)}
    uow, sums, accounts = MemoryUnitOfWork(START, 0), LedgerTotals(), {}
    for event in events:
        if effects := uow.apply(event):
            totals.add(sums, accounts, effects)
        uow.today += isinstance(event, ev.DaySealed)
    # A confirmed invoice's line has the event that recorded it.
    own = {
        replace(p, seq=uow.invoices[p.item].seq) if p.kind == "invoice" else p for p in booked(uow)
    }
    assert stored == own
    assert {a: c for a, c in accounts.items() if c} == {
        a: c for a, c in ledger.balances.items() if c
    }
    counts = (
        "invoices",
        "operations",
        "fragments",
        "net_payable_cents",
        "pmr_by_kind",
        "pmr_by_year",
    )
    assert replace(sums, **{name: getattr(ledger.totals, name) for name in counts}) == ledger.totals


def test_a_rule_that_writes_off_more_than_is_owed_stores_nothing(site, monkeypatch):
    ledger, post = site.ledger(), UnitOfWork.post
    ledger.send(CHAIN)
    before = ledger.events()

    def faulty(uow, *events):
        post(uow, *(replace(event, amount_cents=250) for event in events))

    with monkeypatch.context() as patch, pytest.raises(InvariantError, match="would be -150"):
        patch.setattr(UnitOfWork, "post", faulty)
        with site.service.work() as work:
            changes.many(
                work, ledger.id, [InvoiceChange("ab", ev.InvoiceAction.WRITE_OFF, 10)], True
            )
    assert (ledger.events(), ledger.verified()["credited_cents"]) == (before, 0)


def test_a_payment_whose_reference_reads_like_a_lists_is_a_payment(site):
    ledger = site.ledger()
    ledger.send(CHAIN)
    for _ in range(2):
        ok(ledger.change("ab", "payment", amount_cents=30, reference="status in a batch"))
    ledger.post("payments", {"payments": [payment("A", "B", 30, "TX1", "ab")]})
    for _ in range(2):
        assert ledger.invoice("ab")["residual_cents"] == 40
        paid = [x["bank_reference"] for x in ledger.get("statement", firm="A")["lines"][1:]]
        assert (paid, ledger.verified()["paid_cents"]) == (["status in a batch", "TX1"], 60)
        list(recovery.rebuild(site.service, ledger.id))


def test_a_credit_note_or_an_invoice_that_reads_like_the_ledgers_own_is_the_senders(site):
    ledger = site.ledger()
    ledger.send([invoice("refund/1", "A", "B", 100)])
    assert ledger.events()[1]["data"]["origin"] == "sender"
    ok(ledger.change("refund%2F1", "credit_note", amount_cents=30, reference="settled on x"))
    list(recovery.rebuild(site.service, ledger.id))
    assert balances(ledger, firm="B") == {
        "receivable/invoices": 70,
        "receivable/invoiced": -100,
        "receivable/credit_notes": 30,
    }
    assert ledger.verified()["face_value_cents"] == 100
