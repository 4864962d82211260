"""A block with a date."""

import pytest

from tests.banks import iban_of
from tests.networks import CHAIN, block, left, made, network, show
from tests.site import invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")
EARLIER = [invoice("ad", "A", "D", 50_000), invoice("da", "D", "A", 20_000)]


@pytest.fixture
def ledger(site, request):
    """A and D set off on the 1st, and on the 3rd A is told to pay C 600.00 in B's place."""
    ledger = network(site, four_eyes=False, **getattr(request, "param", {}))
    for firm in "ABCD":
        entry = {"name": f"{firm} Ltd", "iban": iban_of(firm)}
        ok(ledger.http.patch("firm", params={"firm": firm}, json=entry))
    ledger.send(EARLIER), ledger.run("2025-01-02")
    ledger.send(CHAIN), ledger.run("2025-01-03")
    assert made(ledger) == [("ADA", 20_000), ("ABC", 60_000)]
    return ledger


def claims(ledger, firm):
    fields = "debtor", "claim_cents", "agreed_cents", "owes_cents", "cleared_since_cents"
    return [tuple(map(each.get, fields)) for each in ledger.firm(firm).get("claims")["items"]]


@pytest.mark.parametrize("firm", "ABC")
def test_an_unpaid_redirect_is_reversed_wherever_the_firm_stands_on_it(ledger, firm):
    assert block(ledger, firm, since="2025-01-02")["insolvent_since"] == "2025-01-02"
    assert ledger.get("instructions/2-1")["reversal_cause"] == "insolvency"
    assert left(ledger, "ab", "bc") == [(100_000, 0), (60_000, 0)]
    refused(
        ledger.http.post("payment-files", params={"firm": firm}, json={"include_invoices": True}),
        409,
    )


def test_a_block_with_no_date_reverses_nothing(ledger):
    assert block(ledger, "A")["insolvent_since"] is None
    assert ledger.get("instructions/2-1")["held"] and claims(ledger, "B") == []
    refused(ledger.http.get("insolvency", params={"firm": "A"}), 404)


def test_each_creditor_sees_its_own_claim_and_its_next_step(ledger):
    ledger.firm("B").send([invoice("late", "A", "B", 7_000)])
    ledger.send([invoice("xa", "X", "A", 3_000)])
    block(ledger, "A", since="2025-01-01")
    assert claims(ledger, "B") == [("A", 107_000, 100_000, 0, 0)]
    assert claims(ledger, "D") == [("A", 30_000, 30_000, 0, 20_000)]
    assert claims(ledger, "X") == [("A", 0, 0, 3_000, 0)] and claims(ledger, "C") == []
    [own] = ledger.firm("B").get("claims")["items"]
    assert [(i["number"], i["open_cents"]) for i in own["items"]] == [
        ("ab", 100_000),
        ("late", 7_000),
    ]
    assert "File this claim" in own["next_step"]
    refused(ledger.firm("B").http.get("insolvency", params={"firm": "A"}), 404)


def test_the_administrator_gets_the_operations_since_the_date(ledger):
    block(ledger, "A", since="2025-01-02")
    found = ledger.get("insolvency", firm="A")
    assert found == ledger.firm("A").get("insolvency")
    [listed] = found["operations"]
    assert (listed["id"], listed["reversed_cents"], len(listed["legs"])) == (2, 60_000, 1)
    assert [(c["creditor"], c["claim_cents"]) for c in found["accounts"]] == [
        ("B", 100_000),
        ("D", 30_000),
    ]
    block(ledger, "A", since="2024-12-01"), block(ledger, "A", reason="The court's order")
    assert [each["id"] for each in ledger.get("insolvency", firm="A")["operations"]] == [1, 2]
    assert block(ledger, "A", blocked=False)["insolvent_since"] is None


def test_what_a_file_may_still_pay_is_held_and_late_money_counts(ledger):
    ledger.post("payment-files", {}, firm="A")
    block(ledger, "A", since="2025-01-02")
    assert left(ledger, "ab", "bc") == [(100_000, 60_000), (60_000, 60_000)]
    assert claims(ledger, "B") == [("A", 100_000, 40_000, 0, 0)]
    ledger.post("payments", {"payments": [payment("A", "C", 60_000, "T", "2-1")]})
    assert claims(ledger, "B") == [("A", 40_000, 40_000, 0, 60_000)]


def test_a_debtor_is_told_what_it_may_have_paid_already(ledger):
    ledger.post("payment-files", {}, firm="A")
    block(ledger, "B", since="2025-01-02")
    (claim,) = ledger.firm("A").get("claims")["items"]
    assert "600.00 EUR of what you owe is at the bank" in claim["next_step"]


@pytest.mark.parametrize("ledger", [{"discharge": "novation"}], indirect=True)
def test_under_novation_it_is_still_paid_if_only_the_firm_in_the_middle_fails(ledger):
    block(ledger, "B")
    refused(ledger.http.post("payment-files", params={"firm": "A"}, json={}), 409)
    block(ledger, "B", since="2025-01-02")
    assert ledger.post("payment-files", {}, firm="A")["amount_cents"] == 60_000


def test_what_is_reported_as_paid_stands_until_that_is_declined(ledger):
    claim = ok(ledger.firm("A").settle("2-1", "payment"))
    block(ledger, "A", since="2025-01-02")
    assert [each["id"] for each in ledger.get("insolvency", firm="A")["instructions"]] == ["2-1"]
    ledger.firm("C").post(f"requests/{claim['event']}/decline")
    assert claims(ledger, "B") == [("A", 100_000, 100_000, 0, 0)] and claims(ledger, "C") == []


@pytest.mark.parametrize("ledger", [{"discharge": "novation"}], indirect=True)
def test_under_novation_the_instruction_is_the_claim(ledger):
    block(ledger, "A", since="2025-01-02")
    assert [claims(ledger, firm)[0][1] for firm in "BC"] == [40_000, 60_000]


def test_a_wrong_date_or_firm_is_refused(ledger):
    def put(firm, **body):
        return ledger.http.put("block", params={"firm": firm}, json=body)

    assert "has not come" in refused(put("A", since="2099-01-01"), 422)
    assert "lift" in refused(put("A", since="2025-01-01", blocked=False), 422)
    refused(put("Nobody", since="2025-01-01"), 404)
    assert not ledger.get("firm", firm="A")["blocked"]


def test_an_overpayment_is_a_claim_too(ledger):
    ledger.post("payments", {"payments": [payment("A", "D", 50_000, "T", "ad")]})
    block(ledger, "D", since="2025-01-03")
    assert claims(ledger, "A") == [("D", 20_000, 20_000, 0, 0)]
    assert ledger.get("insolvency", firm="D")["accounts"][0]["overpaid_cents"] == 20_000


@pytest.mark.parametrize("rows", [[], [CHAIN[0] | {"balance": "100.00"}]])
def test_a_debt_that_its_creditor_writes_down_in_its_list_is_still_its_claim(ledger, rows):
    block(ledger, "A", since="2025-01-02")
    report = show(ledger.firm("B"), "B", [*rows, invoice("xb", "X", "B", 5)], "creditor")
    assert report["missing"] == 0 and "'A' is insolvent" in report["notes"][-1]
    assert claims(ledger, "B") == [("A", 100_000, 100_000, 0, 0)]
    ledger.firm("B").send([CHAIN[0] | {"status": "paid"}])
    assert ledger.invoice("ab")["residual_cents"] == 60_000  # the rest may be its redirect


def test_a_redirect_that_money_on_account_may_have_paid_stands_until_that_is_settled(ledger):
    ledger.post("payments", {"payments": [payment("A", "C", 60_000, "T", "something else")]})
    block(ledger, "B", since="2025-01-02")
    assert ledger.get("instructions/2-1")["reversed_cents"] == 0 == claims(ledger, "C")[0][1]
    [account] = ledger.every("partner-accounts", firm="A", partner="C")
    [item] = account["reconciling_items"]
    ledger.post(f"breaks/{item['break_id']}/resolution", {"resolution": "not_ours"})
    assert claims(ledger, "C") == [("B", 60_000, 60_000, 0, 0)]


def test_a_redirect_that_is_due_may_be_paid_before_the_next_list(ledger):
    show(ledger, "C", CHAIN[1:], "creditor"), ledger.run("2025-01-10")
    block(ledger, "A", since="2025-01-02")
    assert left(ledger, "ab", "bc") == [(100_000, 60_000), (60_000, 60_000)]
    ledger.run("2025-01-12"), show(ledger, "C", [], "creditor")
    assert left(ledger, "ab", "bc") == [(40_000, 0), (0, 0)]


def test_a_write_down_that_came_before_the_block_is_in_the_statement(ledger):
    show(ledger, "D", EARLIER[:1], "creditor"), ledger.run("2025-01-10")
    batch = show(ledger, "D", [], "creditor")["batch"]
    block(ledger, "A", since="2025-01-05")
    (claim,) = ledger.firm("D").get("claims")["items"]
    assert claim["claim_cents"] == 0 and "withdraw that upload" in claim["next_step"]
    ledger.post(f"batches/{batch}/withdrawal")
    assert claims(ledger, "D")[0][:3] == ("A", 30_000, 30_000)


def test_the_insolvent_firm_cannot_reject_a_claim_away(ledger):
    ledger.firm("X").send([invoice("X/1", "A", "X", 900)])
    block(ledger, "A", since="2025-01-02")
    assert "Dispute" in refused(ledger.firm("A").change("X/1", "reject"), 409)
    ok(ledger.firm("A").change("X/1", "dispute"))
    assert claims(ledger, "X")[0][1] == 900


@pytest.mark.parametrize("ledger", [{}, {"instruction_expiry_days": None}], indirect=True)
def test_a_bank_entry_that_may_pay_a_reversed_redirect_holds_its_invoices(ledger):
    block(ledger, "A", since="2025-01-02")
    entry = "Booking date,Name,Description,Amount\n2025-01-03,A Ltd,Payment,+600.00"
    ok(ledger.firm("C").http.post("bank-statements", content=entry))
    assert left(ledger, "ab", "bc") == [(100_000, 60_000), (60_000, 60_000)]


def test_so_is_one_that_was_taken_for_a_redirect_being_paid(ledger):
    show(ledger, "C", CHAIN[1:], "creditor"), ledger.run("2025-01-10")
    batch = show(ledger, "C", [], "creditor")["batch"]
    block(ledger, "B", since="2025-01-05")
    (claim,) = ledger.firm("C").get("claims")["items"]
    assert claim["claim_cents"] == 0 and "600.00 EUR is not in your claim" in claim["next_step"]
    ledger.post(f"batches/{batch}/withdrawal")
    assert claims(ledger, "C")[0][:2] == ("B", 60_000)
