"""What a network's members are told."""

from datetime import timedelta

import pytest

from tests.integration.test_notices import digests, june
from tests.networks import announcements, block, grown_old, network
from tests.post import all_sent, joined
from tests.site import ok


@pytest.fixture
def ledger(mailed):
    mailed.now += timedelta(days=7)
    ledger = network(mailed, start_date="2026-06-01")
    grown_old(ledger, [june("ab", "A", "B", 900_00), june("ba", "B", "A", 600_00)], "2026-06-07")
    return ledger


def members(mailed, ledger):
    found = [joined(mailed, ledger, firm, f"{firm.lower()}@firm.example") for firm in "AB"]
    all_sent(mailed)
    return found


def test_a_debtor_is_told_not_to_pay_and_then_that_it_must_after_all(mailed, ledger):
    _, b = members(mailed, ledger)
    ledger.run("2026-06-08")
    [told] = digests(mailed, "a")
    first, _, rest = told.partition("DON'T CHASE THESE")
    assert "DON'T PAY THESE" in first and '"ab" from "B": 600.00 EUR of it, on 10 Jun 2026' in first
    assert '"ba" to "B"' in rest and f"{ledger.id}/announcements?as=" in rest
    [notice] = announcements(ledger)
    assert b.post(f"{b.home}/announcements/objection", only=f"{notice['id']} ba").status_code == 303
    mailed.now += timedelta(days=1)
    again = digests(mailed, "a")[1]
    assert "PAY AFTER ALL" in again and "900.00 EUR is left to pay" in again
    assert "DON'T PAY" not in again and len(digests(mailed, "b")) == 1


def test_a_creditor_gets_its_claim_by_mail(mailed, ledger):
    members(mailed, ledger)
    block(ledger, "A", since="2026-06-05")
    all_sent(mailed)
    [mail] = [m.get_content() for m in mailed.inbox.to("b@firm.example", "is insolvent")]
    assert "YOUR CLAIM is 900.00 EUR." in mail and "YOU OWE IT 600.00 EUR" in mail
    assert "whether you may set that off" in mail
    [own] = mailed.inbox.to("a@firm.example", "a block on your firm")
    assert "insolvent since 5 Jun 2026" in own.get_content()


def test_an_expiry_is_told_at_once(mailed):
    mailed.now += timedelta(days=30)
    ledger = network(mailed, start_date="2026-06-01")
    members(mailed, ledger)
    ledger.send([june("ab", "A", "B", 900_00, 5), june("bc", "B", "C", 600_00, 5)])
    ledger.run("2026-06-19")
    all_sent(mailed)
    [mail] = mailed.inbox.to("a@firm.example", "reversed")
    assert (
        'DON\'T PAY 600.00 EUR of redirected payment 1-1 to "C": it expired unpaid'
        in mail.get_content()
    )
    assert ok(ledger.http.get("summary"))["saved_cents"] == 0
