"""The daily digest, and what goes at once."""

from datetime import timedelta

import pytest

from commonday.service.audit import backups
from commonday.store.backups import Backup
from tests.banks import iban, pain002, read_pain001
from tests.parties import Party
from tests.post import Someone, all_sent, joined, staff, with_mail
from tests.processes import client
from tests.site import Ledger, Site, invoice, new_database, ok, payment

DAY = timedelta(days=1)


def june(uid, debtor, creditor, cents, due=30):
    return invoice(uid, debtor, creditor, cents, "2026-06-01", f"2026-06-{due:02}")


@pytest.fixture
def chain(mailed):
    """A owes B, which owes C, and each has a person. Nothing has cleared."""
    ledger = mailed.ledger(start_date="2026-06-01", timezone="Europe/Bucharest")
    ledger.send([june("ab", "A", "B", 100_00), june("bc", "B", "C", 60_00, due=20)])
    for firm in "ABC":
        joined(mailed, ledger, firm, f"{firm.lower()}@firm.example")
    all_sent(mailed)
    return ledger


def digests(site, who):
    all_sent(site)
    return [m.get_content() for m in site.inbox.to(f"{who}@firm.example", "what to do")]


def test_each_firm_is_told_its_own_part_and_nothing_of_the_rest(mailed, chain):
    assert digests(mailed, "a") == []
    chain.run()
    [a], [b], [c] = (digests(mailed, who) for who in "abc")
    assert (
        'Pay 60.00 EUR to "C" by 20 Jun 2026: redirected payment 1-1, '
        'in place of that much of invoice "ab"' in a
    )
    assert '"ab" from "B", due 30 Jun 2026: 60.00 EUR is cleared. 40.00 EUR is left to pay' in a
    assert '"bc" from "C", due 20 Jun 2026: 60.00 EUR is cleared. Nothing is left to pay' in b
    assert "40.00 EUR is left to collect" in b and "redirected payment" not in b
    assert 'Expect 60.00 EUR from "A" by 20 Jun 2026' in c
    assert '"bc"' not in a and '"ab"' not in c


@pytest.mark.full
def test_there_is_one_digest_a_day_and_none_with_nothing_to_do(mailed, chain):
    chain.run()
    assert len(digests(mailed, "a")) == 1
    chain.firm("D").send([june("da", "A", "D", 5_00)])
    mailed.now += timedelta(hours=15, minutes=59)  # 06:59 in Bucharest
    assert len(digests(mailed, "a")) == 1
    mailed.now += timedelta(minutes=1)
    _, second = digests(mailed, "a")
    assert 'Invoice "da": "A" owes "D" 5.00 EUR' in second
    assert "cleared" not in second and "Pay 60.00" not in second  # it was told, and is not near
    ok(chain.change("da", "reject"))
    mailed.now += DAY
    assert len(digests(mailed, "a")) == 2
    mailed.now += 14 * DAY
    assert "Pay 60.00 EUR" in digests(mailed, "a")[2]
    mailed.now += 7 * DAY
    assert "20 Jun 2026 (OVERDUE)" in digests(mailed, "a")[3]
    ok(chain.settle("1-1", "payment"))
    mailed.now += DAY
    assert len(digests(mailed, "a")) == 4 and len(digests(mailed, "b")) == 1


@pytest.mark.full
def test_what_a_refused_digest_would_have_said_is_in_the_next(mailed, chain):
    mailed.inbox.answers["b@firm.example"] = "550 no such mailbox"
    chain.run()
    assert digests(mailed, "b") == []
    olga = staff(mailed, chain, "olga@operator.example")
    assert "550 no such mailbox" in olga.get(f"{olga.home}/invitations").text
    assert f'stuck_mails{{ledger="{chain.id}"}} 1.0' in mailed.admin.get("/metrics").text
    mailed.inbox.answers.clear()
    mailed.now += DAY
    assert "Nothing is left to pay" in digests(mailed, "b")[0]
    assert "no such mailbox" not in olga.sign_in().get(f"{olga.home}/invitations").text


@pytest.mark.parametrize(
    ("act", "says"),
    [
        (lambda a: a.post("payment-files"), "60.00 EUR is in a payment file"),
        (lambda a: a.settle("1-1", "payment"), "60.00 EUR is reported as paid"),
        (lambda a: a.change("ab", "dispute"), "60.00 EUR is on hold"),
    ],
)
def test_a_digest_never_asks_for_what_may_be_paid_or_is_held(mailed, chain, act, says):
    chain.run()
    with_accounts(chain)
    all_sent(mailed)
    act(chain.firm("A"))
    mailed.now += 15 * DAY
    latest = digests(mailed, "a")[-1]
    assert "make no new payment" in latest and says in latest and "Pay 60" not in latest


@pytest.mark.full
def test_one_digest_covers_all_of_a_persons_roles_with_what_to_confirm_and_resolve(mailed, chain):
    for firm in "AB":
        joined(mailed, chain, firm, "books@firm.example")
    (
        staff(mailed, chain, "books@firm.example"),
        staff(mailed, chain, "audit@firm.example", "auditor"),
    )
    ok(chain.firm("A").change("ab", "payment", amount_cents=10_00))
    chain.post("payments", {"payments": [payment("B", "C", 7_77, "T1")]})
    before = len(digests(mailed, "books"))
    mailed.now += DAY
    [digest] = digests(mailed, "books")[before:]
    assert '"A" asks you to confirm a payment of 10.00 EUR on invoice "ab"' in digest
    assert digest.count("TO CHECK") == 2 and "As the operator" in digest and "7.77" in digest
    assert '== "A"' not in digest and digests(mailed, "audit") == []


def test_a_reversed_instruction_reaches_all_three_at_once_each_with_its_own_legs(mailed, chain):
    chain.run()
    all_sent(mailed)
    chain.post("payments", {"payments": [payment("A", "B", 100_00, "T1", "ab")]})
    a, b, c = (mailed.inbox.next(f"{who}@firm.example", "Urgent") for who in "abc")
    assert 'DON\'T PAY 60.00 EUR of redirected payment 1-1 to "C": it was taken back' in a
    assert (
        '"bc", which "B" owes "C" by 20 Jun 2026. 60.00 EUR is left to pay' in b and "1-1" not in b
    )
    assert "Don't expect 60.00 EUR of redirected payment 1-1" in c
    assert '"bc"' not in a and '"ab"' not in c


def test_a_rejected_transfer_and_late_money_go_at_once(mailed, chain):
    chain.run()
    with_accounts(chain)
    a = chain.firm("A")
    [sent] = read_pain001(a.http.get(f"payment-files/{a.post('payment-files')['id']}").content)
    ok(a.http.post("bank-statements", content=pain002(sent.message, [sent.e2e])))
    assert sent.e2e in mailed.inbox.next("a@firm.example", "bank rejected")
    ok(chain.settle("1-1", "fail"))
    assert "in your place has come back: it failed" in mailed.inbox.next(
        "b@firm.example", "reversed"
    )
    chain.post("payments", {"payments": [payment("A", "C", 60_00, "T1", "1-1")]})
    assert 'no longer to pay on invoice "bc"' in mailed.inbox.next("b@firm.example", "reinstated")


def test_what_changes_a_payment_of_today_does_not_wait_for_tomorrows_digest(mailed, chain):
    chain.send([june("today", "B", "C", 7_00, due=1)])
    chain.run()
    a, b = (mailed.inbox.next(f"{who}@firm.example", "today's payments") for who in "ab")
    assert 'Pay 7.00 EUR to "C" by 1 Jun 2026' in a and "60.00" not in a
    assert 'Invoice "today"' in b and '"bc"' not in b
    all_sent(mailed)
    assert mailed.inbox.to("c@firm.example", "Urgent") == []


def test_an_operator_hears_at_once_of_an_account_that_no_colleague_can_approve(mailed, chain):
    chain.configure(four_eyes=True)
    olga = staff(mailed, chain, "olga@operator.example")
    ok(chain.firm("A").http.put("bank-account", json={"iban": iban(1)}))
    assert "Approve…" in olga.get(mailed.inbox.link(olga.email, "account waits")).text


@pytest.mark.full
def test_people_come_back_with_a_backup_and_get_no_digest_until_the_ledger_runs_again(
    mailed, chain, postgres, tmp_path
):
    chain.run()
    all_sent(mailed)
    chain.post("invitations", {"firm": "D", "email": "d@firm.example"})
    token = mailed.inbox.link("d@firm.example").partition("?")[2]
    backups.make(mailed.service, tmp_path / "backup.zip", with_key=True)
    (folder := tmp_path / "restored").mkdir()
    restored = Site(new_database(postgres), folder, mailed.now + 12 * DAY)
    with (tmp_path / "backup.zip").open("rb") as file:
        backups.restore(restored.service, Backup(file), [], new_key=False)
    with with_mail(restored), restored:
        assert digests(restored, "a") == []
        newcomer = Someone(restored, "d@firm.example")
        assert newcomer.accept(f"/console/join?{token}").status_code == 303
        Ledger(restored.url, chain.id).run()
        restored.now += DAY
        assert "Pay 60.00 EUR" in digests(restored, "a")[0]


def test_a_digest_names_a_webhook_that_stopped_when_its_key_was_revoked(mailed, chain):
    made = chain.firm("A").post("webhooks", {"url": "https://erp.example/hook"})
    ok(mailed.admin.delete(f"/v1/keys/{made['created_by']}"))
    mailed.now += DAY
    assert f"Webhook {made['id']}: whoever made it has lost access" in digests(mailed, "a")[0]
    assert digests(mailed, "b") == []


def with_accounts(ledger):
    for number, firm in enumerate("ABC", 1):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban(number)}))


def test_a_newcomer_is_told_what_cleared_before_they_came_and_not_of_the_distant_past(mailed):
    ledger = mailed.ledger(start_date="2026-01-01")
    old = [invoice(a + b, a, b, 5_00, "2026-01-01", "2026-01-31") for a, b in ("AD", "DA")]
    ledger.send([*old, june("ab", "A", "B", 100_00), june("bc", "B", "C", 60_00, due=20)])
    ledger.run("2026-06-01")
    joined(mailed, ledger, "A", "a@firm.example")
    [first] = digests(mailed, "a")
    assert "Pay 60.00 EUR" in first and "60.00 EUR is cleared. 40.00 EUR is left to pay" in first
    assert '"AD"' not in first


@pytest.mark.parametrize(
    ("path", "subject"), [("firm/departure", "has ended"), ("closure", "closed")]
)
@pytest.mark.full
def test_a_parting_mail_has_what_no_digest_has_told(mailed, chain, path, subject):
    chain.run()
    assert len(digests(mailed, "b")) == 1
    ok(chain.settle("1-1", "payment"))
    chain.send([june("ba", "B", "A", 9_00)])
    chain.run()
    chain.post(path, firm="B")
    parting = mailed.inbox.next("b@firm.example", subject)
    assert '"ba" from "A", due 30 Jun 2026: 9.00 EUR is cleared. Nothing is left to pay' in parting
    assert '"bc"' not in parting


def test_no_mail_calls_an_amount_left_to_pay_while_a_file_may_pay_it(mailed, chain):
    chain.run()
    with_accounts(chain)
    all_sent(mailed)
    file = chain.post("payment-files", {"include_invoices": True}, firm="A")["id"]
    joined(mailed, chain, "A", "late@firm.example")
    [digest] = digests(mailed, "late")
    assert "40.00 EUR is left, but 40.00 EUR of it is in a payment file" in digest
    ok(chain.settle("1-1", "fail"))
    reversal = mailed.inbox.next("a@firm.example", "reversed")
    assert f"payments-{file}.xml still pays 60.00 EUR" in reversal
    assert (
        "100.00 EUR is left, but 100.00 EUR of it" in reversal and "Make no new payment" in reversal
    )


def test_on_a_friday_what_is_due_at_the_weekend_is_todays_payment(mailed, chain):
    mailed.now += 4 * DAY
    chain.run("2026-06-04")
    due = {"sunday": 7, "monday": 8}
    chain.send([june("dc", "D", "C", 9_00), *(june(n, "C", "D", 1_00, d) for n, d in due.items())])
    chain.run()
    told = mailed.inbox.next("c@firm.example", "today's payments")
    assert '"sunday"' in told and '"monday"' not in told


def test_people_hear_of_a_proposal_that_no_agent_has_answered(mailed, chain):
    chain.configure(clearing="consent")
    a, b, _ = (Party(chain, firm) for firm in "ABC")
    ok(a.sign(number := b.propose("ABC")))
    all_sent(mailed)
    mailed.now += timedelta(minutes=1)
    assert f"Proposal {number}, for 60.00 EUR" in mailed.inbox.next("c@firm.example", "signature")
    all_sent(mailed)
    assert mailed.inbox.to("a@firm.example", "signature") == []


def test_one_click_in_a_mail_program_stops_the_digest_and_opening_its_link_does_not(mailed, chain):
    chain.run()
    all_sent(mailed)
    [a], [b] = (mailed.inbox.to(f"{who}@firm.example", "what to do") for who in "ab")
    assert a["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    stranger = client(mailed.url, None)
    link, other = (mail["List-Unsubscribe"].strip("<>") for mail in (a, b))
    assert stranger.post(link, data={"List-Unsubscribe": "One-Click"}).status_code == 200
    assert stranger.post(f"{link}x").status_code == 404
    assert "Stop it" in stranger.get(other).text
    chain.firm("D").send([june("da", "A", "D", 5_00), june("db", "B", "D", 5_00)])
    mailed.now += DAY
    assert [len(digests(mailed, who)) for who in "ab"] == [1, 2]
