"""Rules of a partner account that need settled invoices, or an earlier batch, from the store."""

import pytest

from tests.site import invoice, payment

pytestmark = pytest.mark.usefixtures("replayed")
HEADER = "Invoice no,Buyer,Supplier,Total,Invoice date,Due date,Type,Applies to"


@pytest.fixture
def ledger(site):
    return site.ledger(allocation="oldest_first", timing_days=14)


def bill(ledger, number, cents):
    return ledger.send([invoice(f"B/{number}", "A", "B", cents, number=number)])["batch"]


def credit(who, names="", number="GS-1", euros="1.50"):
    row = f"{number},A,B,{euros},2025-01-01,2025-01-01,Credit note,{names}"
    return who.send(f"{HEADER}\n{row}".encode())["batch"]


def pay(ledger, payer, payee, cents, *names, **more):
    body = payment(payer, payee, cents, f"TX{cents}", *names) | more
    return ledger.post("payments", {"payments": [body]})["items"][0]


def owed(ledger, debtor="A"):
    [found] = [each for each in ledger.every("partner-accounts") if each["debtor"] == debtor]
    return found["owed_at_least_cents"], found["owed_at_most_cents"]


@pytest.mark.parametrize("names", ["", "RE-1"])
def test_a_credit_outlives_the_wrong_invoice_that_it_was_put_to(ledger, names):
    credit(ledger.firm("B"), names)
    done = ledger.post(f"batches/{bill(ledger, 'RE-1', 9000)}/withdrawal")
    assert (done["withdrawn"], done["credit_notes_reversed"]) == (1, 0)
    bill(ledger, "RE-1", 1000)
    assert owed(ledger) == (850, 850)


def test_and_so_does_cash_and_an_excess(ledger):
    bill(ledger, "RE-1", 400), pay(ledger, "A", "B", 500, "RE-1"), credit(ledger, "RE-1")
    assert ledger.post(f"batches/{bill(ledger, 'RE-2', 9000)}/withdrawal")["withdrawn"] == 1
    bill(ledger, "RE-3", 1000)
    assert (owed(ledger), owed(ledger, "B")) == ((900, 900), (150, 150))


@pytest.mark.parametrize("invoice_first", [True, False])
def test_a_credit_on_account_is_withdrawn_wherever_it_went_and_may_come_again(
    ledger, invoice_first
):
    b = ledger.firm("B")
    if invoice_first:
        bill(ledger, "RE-1", 1000)
    batch = credit(b)
    bill(ledger, "RE-1", 1000)
    assert b.post(f"batches/{batch}/withdrawal")["credit_notes_reversed"] == 1
    assert owed(ledger) == (1000, 1000)
    credit(b), credit(b)
    assert owed(ledger) == (850, 850)


@pytest.mark.parametrize(("number", "euros"), [("GS-1", "1.80"), ("BA-7", "1.50")])
def test_a_credit_on_account_that_may_repeat_another_is_held(ledger, number, euros):
    bill(ledger, "RE-1", 1000), credit(ledger), credit(ledger, "", number, euros)
    assert owed(ledger) == (850 - int(euros.replace(".", "")), 850)


def test_a_credit_on_an_invoice_long_paid_counts_once_and_can_be_paid_out(ledger):
    bill(ledger, "RE-1", 400), credit(ledger, "RE-1"), pay(ledger, "A", "B", 250, "RE-1")
    ledger.run("2025-01-20")
    bill(ledger, "RE-2", 1000), credit(ledger)
    assert owed(ledger) == (1000, 1000)
    pay(ledger, "B", "A", 150, "GS-1")
    assert (owed(ledger), owed(ledger, "B")) == ((1150, 1150), (0, 0))


def test_the_opening_balance_is_known_long_after_its_invoices_were_paid(ledger):
    ledger.run("2025-01-10")
    listed = f"{HEADER}\nRE-1,A,B,4.00,2025-01-01,2025-01-31,Invoice,"
    ledger.send(listed.encode(), mode="open_items", creditor="B")
    pay(ledger, "A", "B", 400, "RE-1", date="2025-01-11")
    ledger.run("2025-01-28")
    bill(ledger, "RE-2", 1000)
    assert pay(ledger, "A", "B", 333, date="2025-01-02")["status"] == "set_aside"
    assert owed(ledger) == (1000, 1000)


def test_a_refund_to_a_firm_that_cannot_answer_shows_nobodys_account(site):
    ledger = site.ledger(profile="live")
    x, iban = ledger.firm("X"), "DE89370400440532013000"
    ledger.http.patch("firm", params={"firm": "V"}, json={"iban": iban}).raise_for_status()
    pay(x, "V", "X", 200)
    assert pay(x, "X", "V", 200)["status"] == "applied"
    x.send([invoice("V/1", "X", "V", 100)])
    assert iban not in str(x.get("payees", include_invoices=True))


@pytest.mark.parametrize(("rows", "status", "least"), [(1, 200, 800), (4, 422, 1000)])
def test_a_few_rows_with_a_minus_are_held_as_credit(ledger, rows, status, least):
    bill(ledger, "RE-1", 1000)
    lines = [f"GS-{n},A,B,-2.00,2025-01-01,2025-01-01,," for n in range(rows)]
    answer = ledger.firm("B").http.post("invoices", content="\n".join([HEADER, *lines]))
    assert (answer.status_code, owed(ledger)) == (status, (least, 1000))


def test_a_partner_with_an_at_sign_is_read_the_same_way_when_its_file_comes_again(ledger):
    a, row = ledger.firm("A"), f"{HEADER}\n7,A,Bikes@Work,10.00,2025-01-01,2025-01-31,Invoice,"
    assert a.send(row.encode())["accepted"] == 1
    ledger.send([invoice("other", "C", "Bikes@Work", 5)])
    assert a.send(row.encode())["accepted"] == 0
