"""Expiry, recall, arrears, overdue redirects, and set-off under novation."""

import pytest

from tests.banks import iban_of
from tests.networks import CHAIN, announcements, block, left, made, network, show
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")
AGAIN = [invoice(a + b, a, b, 70_000, "2025-01-09", "2025-01-16") for a, b in ("AX", "XY")]


@pytest.fixture
def ledger(site, request):
    return network(site, four_eyes=False, **getattr(request, "param", {}))


def using(**settings):
    return pytest.mark.parametrize("ledger", [settings], indirect=True)


@pytest.fixture
def order(ledger):
    """A is to pay C 600.00 by the 8th."""
    ledger.send(CHAIN)
    ledger.run("2025-01-01")
    return lambda: ledger.get("instructions/1-1")


def pay(ledger, cents, reference="1-1"):
    ledger.post("payments", {"payments": [payment("A", "C", cents, "T", reference)]})


def test_an_unpaid_instruction_expires_and_is_not_made_again(ledger, order):
    ledger.run("2025-01-21")
    assert (order()["status"], order()["expires_on"]) == ("overdue", "2025-01-22")
    ledger.run("2025-01-22")
    assert (order()["status"], order()["reversal_cause"]) == ("failed", "expired")
    assert left(ledger, "ab", "bc") == [(100_000, 0), (60_000, 0)]
    assert ledger.get("summary")["saved_cents"] == 0
    pay(ledger, 60_000)
    assert order()["status"] == "paid" and left(ledger, "ab", "bc") == [(40_000, 0), (0, 0)]


@pytest.mark.parametrize(("answer", "back"), [("decline", 50_000), ("confirm", 30_000)])
def test_only_the_part_that_is_neither_paid_nor_claimed_expires(ledger, order, answer, back):
    ok(ledger.settle("1-1", "payment", amount_cents=10_000))
    claim = ok(ledger.firm("A").settle("1-1", "payment", amount_cents=20_000))
    ledger.run("2025-01-25")
    assert (order()["reversed_cents"], order()["unpaid_cents"]) == (30_000, 20_000)
    ledger.firm("C").post(f"requests/{claim['event']}/{answer}")
    ledger.run("2025-01-26")
    assert (order()["reversed_cents"], order()["unpaid_cents"]) == (back, 0)


def test_one_in_a_payment_file_expires_only_once_that_is_void(ledger, order):
    for firm in "AC":
        ok(
            ledger.http.patch(
                "firm", params={"firm": firm}, json={"name": firm, "iban": iban_of(firm)}
            )
        )
    file = ledger.post("payment-files", {}, firm="A")
    ledger.run("2025-01-31")
    assert order()["reversed_cents"] == 0
    assert "in a payment file" in refused(ledger.firm("B").settle("1-1", "recall"), 409)
    ledger.post(f"payment-files/{file['id']}/void")
    ledger.run("2025-02-01")
    assert order()["reversed_cents"] == 60_000


def test_money_on_account_keeps_it_from_expiring(ledger, order):
    pay(ledger, 60_000, "something else")
    ledger.run("2025-01-31")
    assert order()["reversed_cents"] == 0


def test_the_firm_in_the_middle_recalls_an_overdue_instruction(ledger, order):
    b = ledger.firm("B")
    ledger.run("2025-01-07")
    assert "from the day after" in refused(b.settle("1-1", "recall"), 409)
    assert [x["recallable"] for x in b.get("statement")["if_redirects_fail"]] == [[], []]
    ledger.run("2025-01-08")
    assert [x["recallable"] for x in b.get("statement")["if_redirects_fail"]] == [["1-1"]] * 2
    for firm, status in (("A", 403), ("C", 403), ("X", 404)):
        refused(ledger.firm(firm).settle("1-1", "recall"), status)
    refused(b.settle("1-1", "fail"), 404), refused(b.settle("1-1", "recall", amount_cents=5), 422)
    assert ok(b.settle("1-1", "recall"))["amount_cents"] == 60_000
    assert order()["reversal_cause"] == "recalled"
    assert left(ledger, "ab", "bc") == [(100_000, 0), (60_000, 0)]
    refused(b.settle("1-1", "recall"), 409)


@using(instruction_expiry_days=None)
def test_without_an_expiry_there_is_no_recall(ledger, order):
    ledger.run("2025-03-01")
    assert "instruction_expiry_days" in refused(ledger.firm("B").settle("1-1", "recall"), 409)
    assert order()["status"] == "overdue"


def test_a_payer_in_arrears_gets_no_new_instruction_until_it_pays(ledger, order):
    ledger.run("2025-01-08"), ledger.send(AGAIN), ledger.run("2025-01-09")
    assert made(ledger) == [("ABC", 60_000)]
    told = [ledger.firm(firm).invoice("AX")["why"]["reason"] for firm in "AX"]
    assert told == ["in_arrears", "no_match"]
    pay(ledger, 60_000), ledger.run("2025-01-10")
    assert made(ledger)[1:] == [("AXY", 70_000)]


@pytest.mark.parametrize(("day", "more"), [("2025-02-21", 0), ("2025-02-22", 1)])
def test_it_stays_in_arrears_for_30_days_after_an_expiry(ledger, order, day, more):
    ledger.run(f"{day[:-2]}{int(day[-2:]) - 1}")
    ledger.send([each | {"due_date": "2025-02-27"} for each in AGAIN])
    ledger.run(day)
    assert len(made(ledger)) == 1 + more


@using(redirect_in_arrears=True)
def test_arrears_may_be_allowed(ledger, order):
    ledger.run("2025-01-08"), ledger.send(AGAIN), ledger.run("2025-01-09")
    assert len(made(ledger)) == 2


def accept(ledger, firms, **more):
    terms = [{"firm": firm, "mandate": {"accepts_overdue": True, **more}} for firm in firms]
    ledger.post("mandates", {"mandates": terms})


@pytest.mark.parametrize("dues", [(3, 3), (3, 31), (31, 3), (3, 14)])
def test_a_chain_with_an_overdue_leg_clears_once_all_its_firms_accept_that(ledger, dues):
    ledger.run("2025-01-12")
    ledger.send([x | {"due_date": f"2025-01-{d:02}"} for x, d in zip(CHAIN, dues, strict=True)])
    accept(ledger, "AC"), ledger.run("2025-01-13")
    assert made(ledger) == []
    accept(ledger, "B"), ledger.run("2025-01-14")
    [order] = ledger.every("instructions")
    assert (order["amount_cents"], order["due_date"]) == (60_000, "2025-01-21")


def test_an_overdue_redirect_keeps_to_the_payers_limit_on_paying_early(ledger):
    ledger.run("2025-01-12")
    ledger.send([CHAIN[0] | {"due_date": "2025-03-31"}, CHAIN[1]])
    accept(ledger, "ABC", max_acceleration_days=30), ledger.run("2025-01-13")
    assert made(ledger) == []


def test_an_overdue_redirect_on_old_data_is_announced_and_due_from_its_final_day(ledger):
    ledger.send([each | {"due_date": "2025-01-02"} for each in CHAIN])
    ledger.run("2025-01-12"), accept(ledger, "ABC"), ledger.run("2025-01-13")
    assert [each["final_on"] for each in announcements(ledger)] == ["2025-01-15"]
    ledger.run("2025-01-15")
    assert [each["due_date"] for each in ledger.every("instructions")] == ["2025-01-22"]


BACK = invoice("ca", "C", "A", 25_000, "2025-01-05", "2025-02-28")


@using(discharge="novation")
def test_under_novation_an_overdue_instruction_is_set_off_and_never_expires(ledger, order):
    ledger.run("2025-01-05"), ledger.send([BACK | {"uid": "ca"}], dry_run=True)
    ledger.configure(default_mandate={"accepts_redirects": False})
    ledger.send([BACK]), ledger.run("2025-01-08")
    assert order()["unpaid_cents"] == 60_000
    ledger.run("2025-01-09")
    assert (order()["unpaid_cents"], order()["set_off_cents"]) == (35_000, 25_000)
    assert left(ledger, "ab", "bc", "ca") == [(40_000, 0), (0, 0), (0, 0)]
    assert ledger.get("summary")["saved_cents"] == 110_000
    for firm in "AC":
        *_, entry = ledger.get("journal", firm=firm)["entries"]
        assert {(x["invoice"], x["instruction"]) for x in entry["lines"]} == {
            ("ca", None),
            (None, "1-1"),
        }
        totals = ledger.get("statement", firm=firm)["totals"]
        assert [totals[side]["movements"]["set_off"] for side in totals] == [-25_000] * 2
    show(ledger, "C", [BACK]), ledger.run("2025-02-05")
    assert order()["status"] == "overdue" and ledger.every("breaks") == []


@using(discharge="novation", default_mandate={"accepts_overdue": False})
def test_it_is_not_set_off_against_an_invoice_that_may_be_paid_already(ledger, order):
    ledger.configure(default_mandate={"accepts_redirects": False})
    ledger.send([BACK]), ledger.run("2025-01-12")
    assert order()["set_off_cents"] == 0
    show(ledger, "C", [BACK]), ledger.run("2025-01-13")
    assert order()["set_off_cents"] == 25_000


@using(discharge="novation")
def test_two_overdue_instructions_are_set_off(ledger):
    back = [invoice(a + b, a, b, 20_000, due="2025-01-08") for a, b in ("CX", "XA")]
    ledger.send(CHAIN), ledger.run("2025-01-01")
    ledger.configure(policy={"name": "path"})
    (
        ledger.send(back),
        ledger.post("mandates", {"mandates": [{"firm": "B", "mandate": {"takes_part": False}}]}),
    )
    ledger.run("2025-01-09")
    assert [each["unpaid_cents"] for each in ledger.every("instructions")] == [40_000, 0]


@pytest.mark.parametrize(
    "rules",
    [
        {"grace_days": 3, "redirect_in_arrears": False},
        {"grace_days": 3, "instruction_expiry_days": 2},
        {"grace_days": 2, "instruction_expiry_days": 0},
    ],
)
def test_an_instruction_may_be_overdue_from_the_start(site, rules):
    ledger = site.ledger("path", **rules)
    ledger.run("2025-01-09"), ledger.send(CHAIN), ledger.run("2025-01-10")
    assert ledger.verified()["saved_cents"] == 60_000
    ledger.run("2025-01-20"), ledger.verified()


@pytest.mark.parametrize("excuse", ["insolvency", "dispute"])
def test_a_payer_that_was_told_not_to_pay_is_not_in_arrears(ledger, order, excuse):
    if excuse == "dispute":
        ok(ledger.change("bc", "dispute"))
    else:
        block(ledger, "C", since="2025-01-01")
    ledger.run("2025-01-08"), ledger.send(AGAIN), ledger.run("2025-01-09")
    assert made(ledger)[1:] == [("AXY", 70_000)]


@pytest.mark.parametrize("until", ["the payer's list", "30 days", "a longer expiry", "no expiry"])
def test_where_lists_report_cash_an_expired_instruction_may_have_been_paid(ledger, order, until):
    show(ledger, "A", CHAIN[:1]), ledger.run("2025-01-22")
    assert left(ledger, "ab", "bc") == [(100_000, 60_000), (60_000, 60_000)]
    if until == "30 days":
        ledger.run("2025-02-21")
    elif until == "a longer expiry":
        ledger.configure(instruction_expiry_days=90), ledger.run("2025-02-21")
    elif until == "no expiry":
        ledger.configure(instruction_expiry_days=None, redirect_in_arrears=True)
    else:
        show(ledger, "A", CHAIN[:1]), ledger.run("2025-01-23")
    assert left(ledger, "ab", "bc") == [(100_000, 0), (60_000, 0)]


def test_a_payee_whose_list_shows_a_recalled_one_as_paid_is_asked_who_paid(ledger, order):
    ledger.run("2025-01-10"), ok(ledger.firm("B").settle("1-1", "recall"))
    show(ledger, "C", [], "creditor")
    assert [held >= 60_000 for _, held in left(ledger, "ab", "bc")] == [True, True]
    ledger.run("2025-01-31")
    (theirs,), (middle,) = (ledger.firm(f).get("breaks", status="open")["items"] for f in "CB")
    assert "came from A" in theirs["message"] and "reference 1-1" in theirs["message"]
    assert "came from" not in middle["message"]
    pay(ledger, 60_000)
    assert left(ledger, "ab", "bc") == [(40_000, 0), (0, 0)]
    assert ledger.get("breaks", status="open")["items"] == []


@pytest.fixture
def expired(ledger):
    """Alder was to pay Cedar 600.00."""
    rows = [("RE-1001", "Alder", "Birch", 100_000), ("RE-2001", "Birch", "Cedar", 60_000)]
    ledger.send([invoice(*row, due="2025-01-08") for row in rows]), ledger.run("2025-01-25")
    assert ledger.get("instructions/1-1")["reversal_cause"] == "expired"
    head = "Booking date,Name,Description,Amount\n2025-01-20,"
    return lambda firm, row: ok(ledger.firm(firm).http.post("bank-statements", content=head + row))


def test_a_bank_entry_that_may_pay_an_expired_one_holds_its_invoices(ledger, expired):
    expired("Cedar", "Alder,Payment,+600.00")
    assert left(ledger, "RE-1001", "RE-2001") == [(100_000, 60_000), (60_000, 60_000)]
    (asked,) = ledger.get("breaks", status="open")["items"]
    ledger.post(f"breaks/{asked['id']}/resolution", {"resolution": "not_ours"})
    assert left(ledger, "RE-1001", "RE-2001") == [(100_000, 0), (60_000, 0)]


def test_a_payers_entry_for_its_own_invoice_is_not_taken_for_the_expired_one(ledger, expired):
    expired("Birch", "Alder,RE-1001,+1000.00"), expired("Alder", "Birch,RE-1001,-1000.00")
    assert left(ledger, "RE-1001", "RE-2001") == [(0, 0), (60_000, 0)]
    assert ledger.get("breaks", status="open")["items"] == []


def test_such_an_entry_holds_for_as_long_as_its_break_is_open(ledger, expired):
    expired("Cedar", "Alder,Payment,+600.00"), ledger.run("2025-04-30")
    assert left(ledger, "RE-1001", "RE-2001") == [(100_000, 60_000), (60_000, 60_000)]
    (asked,) = ledger.get("breaks", status="open")["items"]
    ledger.post(f"breaks/{asked['id']}/resolution", {"resolution": "not_ours"})
    assert left(ledger, "RE-1001", "RE-2001") == [(100_000, 0), (60_000, 0)]


def test_a_recall_is_held_until_the_payers_next_list(ledger, order):
    show(ledger, "A", CHAIN[:1]), ledger.run("2025-01-10")
    ok(ledger.firm("B").settle("1-1", "recall"))
    assert left(ledger, "ab", "bc") == [(100_000, 60_000), (60_000, 60_000)]
    show(ledger, "A", CHAIN[:1]), ledger.run("2025-01-11")
    assert left(ledger, "ab", "bc") == [(100_000, 0), (60_000, 0)]


@pytest.mark.parametrize(
    ("name", "text", "cents", "after"),
    [("Cedar", "1-1", "600.00", [(40_000, 0), (0, 0)]), ("Dogwood", "RE-3001", "5.00", None)],
)
def test_an_expiry_is_held_until_the_payers_next_statement(ledger, name, text, cents, after):
    rows = [("RE-1001", "Alder", "Birch", 100_000), ("RE-2001", "Birch", "Cedar", 60_000)]
    rows.append(("RE-3001", "Alder", "Dogwood", 5_000))
    ledger.send([invoice(*row, due="2025-01-08") for row in rows]), ledger.run("2025-01-02")

    def statement(*row):
        text = "Booking date,Name,Description,Amount\n{},{},{},-{}".format(*row)
        ok(ledger.firm("Alder").http.post("bank-statements", content=text))

    statement("2025-01-02", "Dogwood", "RE-3001", "10.00")
    statement("2025-02-01", "Dogwood", "RE-3001", "11.00"), ledger.run("2025-01-22")  # dated ahead
    assert left(ledger, "RE-1001", "RE-2001") == [(100_000, 60_000), (60_000, 60_000)]
    if after:
        ledger.post("payments", {"payments": [payment("Alder", name, 60_000, "T", text)]})
    else:
        statement("2025-01-23", name, text, cents), ledger.run("2025-01-23")
    assert left(ledger, "RE-1001", "RE-2001") == (after or [(100_000, 0), (60_000, 0)])


def test_late_money_takes_the_place_of_what_the_payees_list_implied(ledger):
    """B paid its own 200.00 and A the 600.00, so the invoice left C's list."""
    ledger.send([invoice("ab", "A", "B", 60_000), invoice("bc", "B", "C", 80_000)])
    ledger.run("2025-02-03"), ok(ledger.firm("B").settle("1-1", "recall"))
    show(ledger, "C", [], "creditor")
    pay(ledger, 60_000)
    assert ledger.get("instructions/1-1")["status"] == "paid"
    assert left(ledger, "ab", "bc") == [(0, 0), (0, 0)]
    assert ledger.get("breaks", status="open")["items"] == []


def test_a_firm_that_has_recalled_may_be_who_paid(ledger, order):
    show(ledger, "C", CHAIN[1:], "creditor"), ledger.run("2025-01-10")
    ok(ledger.firm("B").settle("1-1", "recall")), ledger.run("2025-01-11")
    show(ledger, "C", [], "creditor")
    assert (order()["paid_cents"], left(ledger, "ab")) == (0, [(100_000, 60_000)])
