"""A file is stale once its debt is paid in another way, and a payee check ends with its reason."""

import pytest

from tests.banks import Entry, camt, iban_of, pain002, read_pain001
from tests.files import ALDER, BIRCH, ubl
from tests.integration.test_bank import WHOLE_RUN, cleared, content, hear, register
from tests.integration.test_payment_files import filed, named, owing, resolve
from tests.schemas import account
from tests.site import invoice, ok, refused
from tests.unit.test_einvoice_sums import member

pytestmark = pytest.mark.usefixtures("replayed")


def one_transfer(ledger, debt):
    a = owing(ledger, "C,10.00,") if debt == "invoice" else cleared(ledger)
    return a, a.post("payment-files", {"include_invoices": debt == "invoice"})


def shown(ledger, side, transfer, e2e):
    cents, other = (-1, "C") if side == "A" else (1, "A")
    entry = Entry(cents * transfer["amount_cents"], other, transfer["reference"], e2e)
    assert hear(ledger.firm(side), camt(side, entry))["matched"] == 1


@pytest.mark.parametrize("debt", ["invoice", "instruction"])
@pytest.mark.parametrize("sides", ["A", "C", "AC", "CA"])
@pytest.mark.parametrize("how", ["by hand", "voided", "rejected", "itself"])
def test_a_file_is_stale_once_another_transfer_has_paid_all_of_it(ledger, debt, sides, how):
    a, file = one_transfer(ledger, debt)
    [transfer] = file["transfers"]
    e2e = "MANUAL-77" if how == "by hand" else transfer["end_to_end_id"]
    if how == "voided":
        ok(a.http.post(f"payment-files/{file['id']}/void"))
    elif how == "rejected":
        hear(a, pain002(read_pain001(content(a, file))[0].message, [e2e]))
    if how in ("voided", "rejected"):
        file = a.post("payment-files", {"include_invoices": debt == "invoice"})
    for side in sides:
        shown(ledger, side, transfer, e2e)
        stale = a.get("payment-files")["items"][-1]["no_longer_owed_cents"]
        assert stale == (0 if how == "itself" else file["amount_cents"])
    if how != "itself":
        ok(a.http.post(f"payment-files/{file['id']}/void"))
        assert a.get("payment-files")["items"][-1]["no_longer_owed_cents"] == 0
    ledger.verified()


@pytest.mark.parametrize("debt", ["invoice", "instruction"])
@pytest.mark.parametrize("side", "AC")
def test_a_payee_check_ends_once_its_transfer_is_paid_and_is_not_asked_again(ledger, debt, side):
    a, file = one_transfer(ledger, debt)
    [asked], [transfer] = read_pain001(content(a, file)), file["transfers"]
    report = pain002(asked.message, [asked.e2e], status="RVNM", reason="")
    [item], [found] = hear(a, report)["items"], a.get("breaks")["items"]
    assert (item["payee"], item["amount_cents"], found["payee"]) == ("C", asked.cents, "C")
    shown(ledger, side, transfer, asked.e2e)
    assert a.get("breaks", status="open")["items"] == []
    assert hear(a, report)["open_breaks"] == 0
    ledger.verified()


def test_a_payee_check_outlasts_a_void_file(ledger):
    a, message, ids = filed(ledger)
    hear(a, pain002(message, ids[:1], status="RVNM", reason=""))
    ok(a.http.post(f"payment-files/{a.get('payment-files')['items'][0]['id']}/void"))
    assert a.get("payees", include_invoices=True)["to_pay"] == ["C", "D"]


def test_what_the_payers_bank_has_paid_is_not_rejected_with_the_rest_of_a_file(ledger):
    ledger.send([invoice("more", "A", "B", 7)])
    a = cleared(ledger)
    asked = read_pain001(content(a, file := a.post("payment-files", WHOLE_RUN)))
    [paid] = [each for each in file["transfers"] if each["payee"] == "C"]
    hear(a, pain002(asked[0].message, status="RVCM", reason=""))
    shown(ledger, "A", paid, paid["end_to_end_id"])
    resolve(a, a.get("breaks")["items"][0], "not_paid")
    [file] = a.get("payment-files")["items"]
    assert {each["payee"]: each["rejected"] for each in file["transfers"]} == {
        "B": True,
        "C": False,
    }


def test_a_name_and_account_that_failed_and_were_dropped_are_warned_of_until_one_changes(ledger):
    a, message, ids = filed(ledger)
    hear(a, pain002(message, ids[:1], status="RVNM", reason=""))
    resolve(a, a.get("breaks")["items"][0], "not_paid")
    before = a.get("payees", include_invoices=True)
    assert (before["amount_cents"], before["to_pay"]) == (500, ["B"])
    [warning] = (again := a.post("payment-files", WHOLE_RUN))["warnings"]
    assert iban_of("B") in warning and before["warnings"] == [warning]
    assert a.get("payment-files")["items"][0]["warnings"] == []
    ok(a.http.post(f"payment-files/{again['id']}/void"))
    register(ledger, "B", name="Birch Ltd")
    assert a.post("payment-files", WHOLE_RUN)["warnings"] == []


def name(ledger):
    return ledger.get("payees", firm=BIRCH, include_invoices=True)["items"][0]["name"]


@pytest.mark.parametrize("sender", [None, ALDER, BIRCH])
def test_an_invoice_that_is_sent_again_gives_a_name_and_takes_no_later_one_back(ledger, sender):
    ledger.send(ubl(1, 10))
    who = ledger.firm(sender) if sender else ledger
    old = ubl(1, 10, seller=named(ALDER, "Alder GmbH"))
    assert who.send(old)["duplicates"] == 1
    assert name(ledger) == "Alder GmbH"
    who.send(ubl(2, 20, seller=named(ALDER, "Alder Holz AG")))
    who.send(old)
    assert name(ledger) == "Alder Holz AG"


def test_a_registered_name_counts_even_if_it_is_mostly_digits(ledger):
    ledger.send(ubl(1, 10, seller=named(ALDER, "Alder Trading")))
    register(ledger, ALDER, name="20481 AB")
    assert name(ledger) == "20481 AB"


@pytest.mark.parametrize("told_apart", [False, True])
def test_two_members_of_a_vat_group_may_have_one_number_date_and_amount(ledger, told_apart):
    first, second = member("Alder Energy BV", "12300045"), member("Elm Trading BV", "55500022")
    ledger.send(ubl(1, 10, seller=first))
    if told_apart:
        ledger.send(ubl(900, 77, seller=second))
        resolve(ledger, ledger.get("breaks")["items"][0], "distinct")
    report = ledger.send(ubl(1, 10, seller=second))
    assert (report["accepted"], report["held"], report["duplicates"]) == (1, 1, 0)
    while found := ledger.get("breaks", status="open")["items"]:
        resolve(ledger, found[0], "distinct")
    assert ledger.send(ubl(1, 10, seller=second))["duplicates"] == 1
    assert ledger.get("breaks", status="open")["items"] == []
    owed = ledger.get("payables", firm=BIRCH, due_by="2026-01-01")["pay_cents"]
    assert owed == 2000 + 7700 * told_apart
    ledger.verified()


@pytest.mark.parametrize("first_answer", [0, -1])
def test_one_firm_under_two_names_and_ids_has_its_invoice_once(ledger, first_answer):
    ledger.send(ubl(1, 10, seller=member("Alder Energy BV", "12300045")))
    ledger.send(ubl(1, 10, seller=member("Elm Trading BV", "55500022")))
    while found := ledger.get("breaks", status="open")["items"]:
        resolve(ledger, found[first_answer], "same")
    assert ledger.get("payables", firm=BIRCH, due_by="2026-01-01")["pay_cents"] == 1000
    ledger.verified()


def test_all_that_is_missing_abroad_is_said_in_one_sentence(ledger):
    a = owing(ledger, "C,7.00,", C=account("CH"))
    said = a.get("payees", include_invoices=True)["left_out"][0]["message"]
    assert "need the payee's BIC, the payee's town and country and your postal address." in said
    assert said.count("EEA") == said.count("approval") == 1


def test_an_iban_is_refused_with_its_reason_and_not_for_a_bank_that_is_unknown(ledger):
    owing(ledger, "B,1.00,", B="BE68539007547034")
    for iban, reason in (
        ("BE69539007547034", "check digits"),
        ("BE41539007547035", "own check"),
        ("DE5137040044053201300", "length"),
    ):
        answer = ledger.http.patch("firm", params={"firm": "B"}, json={"iban": iban})
        assert reason in refused(answer, 422)
