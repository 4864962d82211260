"""Cash days and a month's end, in memory, against the verifier."""

import random
from fractions import Fraction

import pytest

from commonday.kernel import events as ev
from commonday.kernel.gain import month_end
from commonday.kernel.gain.cash_days import gains
from commonday.kernel.invoice import NO_DETAILS, Invoice
from commonday.kernel.ledger.postings import Account
from commonday.kernel.money import MAX_CENTS
from tests.memory import START, MemoryLedger, steps_in


def owes(uid, debtor, creditor, cents, due, issued=0):
    return Invoice(uid, debtor, creditor, cents, START + issued, START + due), NO_DETAILS


def gained(ledger, first=0, last=999):
    return gains(steps_in(ledger.uow.events, START + first, START + last))


def monthly(ledger, origin):
    recorded = (e for e in ledger.uow.events if isinstance(e, ev.InvoiceRecorded))
    return [(e.debtor, e.creditor, e.amount_cents) for e in recorded if e.origin == origin]


def test_a_near_claim_against_a_far_debt_loses_the_days_between():
    ledger = MemoryLedger()
    ledger.send([owes("1", "A", "B", 100, 7), owes("2", "B", "A", 100, 60)])
    ledger.run()
    assert {firm: (g.cash_days, g.days) for firm, g in gained(ledger).items()} == {
        "A": (5300, 53),
        "B": (-5300, -53),
    }


def test_an_overdue_claim_is_collected_and_earns_no_days():
    ledger = MemoryLedger(overdue_set_off=True)
    ledger.send([owes("1", "A", "B", 100, -5, -30), owes("2", "B", "A", 100, 10)])
    ledger.run()
    found = gained(ledger)
    assert [(found[f].cash_days, found[f].overdue_collected) for f in "AB"] == [
        (1000, 0),
        (-1000, 100),
    ]


def test_late_money_gives_again_what_a_failure_took_back():
    ledger = MemoryLedger()
    ledger.send([owes("1", "A", "B", 100, 30), owes("2", "B", "C", 100, 10)])
    ledger.run()
    ledger.settle("1-1", "fail")
    assert gained(ledger)["B"].cash_days == gained(ledger)["B"].spared == 0
    ledger.settle("1-1", "payment", 40, as_fact=True)
    assert (gained(ledger)["B"].cash_days, gained(ledger)["B"].spared) == (800, 40)


def test_what_is_too_large_for_one_invoice_takes_several():
    ledger = MemoryLedger(compensation_bp_a_year=10_000, operator_firm="A")
    ledger.send([owes("1", "A", "B", MAX_CENTS, 438), owes("2", "B", "A", MAX_CENTS, 0)])
    for _ in range(31):
        ledger.run()
    assert monthly(ledger, "cash_days") == [("B", "A", MAX_CENTS), ("B", "A", MAX_CENTS // 5)]
    assert not ledger.replay()


@pytest.mark.parametrize("seed", range(4))
def test_each_month_cancels_within_a_cent_and_replays(seed):
    rng, rates = random.Random(seed), dict(compensation_bp_a_year=730, fee_bp=25, min_fee_cents=99)
    ledger = MemoryLedger(operator_firm="A", **rates)
    for day in range(59):
        ledger.send(
            [
                owes(f"{day}.{n}", *rng.sample("ABCDEFG", 2), rng.randrange(1, 10**5), due, day)
                for n in range(3)
                for due in [day + rng.randrange(60)]
            ]
        )
        unpaid = [i for i in ledger.uow.instructions.values() if i.unpaid]
        if unpaid and rng.random() < 0.4:
            ledger.settle(rng.choice(unpaid).id, "fail")
        ledger.run()
    assert not ledger.replay()
    assert sum(g.spared for g in gained(ledger).values()) == ledger.balances()[Account.CLEARING]
    for first, last in ((0, 30), (31, 58)):
        found, net = gained(ledger, first, last), dict.fromkeys("ABCDEFG", 0)
        assert month_end.month_of(START + first) == (START + first, START + last)
        assert sum(g.cash_days for g in found.values()) == 0
        for each in ledger.uow.invoices.values():
            if each.origin == "cash_days" and each.issued == START + last:
                net[each.debtor] += each.amount
                net[each.creditor] -= each.amount
        assert any(net.values())
        assert all(abs(net[f] - Fraction(found[f].cash_days, 5000)) < 1 for f in net)
