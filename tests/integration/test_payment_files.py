"""What goes into a payment file, what is left out, and the bank's checks on it, over HTTP."""

import pytest
from lxml import etree

from tests.banks import Entry, camt, iban_of, mt940, pain002, read_pain001
from tests.files import ALDER, BIRCH, ubl
from tests.integration.test_bank import WHOLE_RUN, content, hear, register
from tests.schemas import account, qr, rf
from tests.site import CHAIN, invoice, ok, refused
from tests.unit.test_national_einvoices import faktura

pytestmark = pytest.mark.usefixtures("replayed")
BERN = {"town": "Bern", "country": "CH"}
BELGIAN_IBAN = "BE71096123456769"


def owing(ledger, *rows, **accounts):
    """Each row is what A owes a firm, with the payment reference that it asks for."""
    lines = ["Invoice no,Customer,Supplier,Total,Payment reference,Invoice date,Due date"]
    lines += [f"{n},A,{row},2025-01-01,2025-01-31" for n, row in enumerate(rows, 101)]
    ledger.send("\n".join(lines).encode())
    for firm in {"A", *(row[0] for row in rows)}:
        register(ledger, firm, iban=accounts.get(firm) or iban_of(firm))
    return ledger.firm("A")


def texts(data, path):
    steps = "/".join(f"{{*}}{step}" for step in path.split("/"))
    return [each.text for each in etree.fromstring(data).iterfind(f".//{steps}")]


def missing(answer):
    return {each["payee"]: each["missing"] for each in answer["left_out"]}


def named(vat, name):
    return (
        f"<PartyName><Name>{name}</Name></PartyName><PartyTaxScheme><CompanyID>{vat}</CompanyID>"
        "<TaxScheme><ID>VAT</ID></TaxScheme></PartyTaxScheme>"
    )


def test_an_address_in_parts_stands_beside_the_one_on_a_line_and_goes_into_the_file(ledger):
    a = owing(ledger, "B,5.00,")
    place = {"street": "Hauptstraße", "building": "1", "postcode": "80331", "town": "München"}
    register(ledger, "B", address="c/o X", postal_address=place | {"country": "Deutschland"})
    ok(a.http.patch("firm", json={"postal_address": BERN}))
    refused(a.http.patch("firm", json={"postal_address": BERN, "name": "Another"}), 403)
    refused(a.http.patch("firm", params={"firm": "B"}, json={"postal_address": BERN}), 404)
    refused(a.http.patch("firm", json={"postal_address": BERN | {"country": "XX"}}), 422)
    entry = ledger.get("firm", firm="B")
    assert (entry["address"], entry["postal_address"]) == ("c/o X", place | {"country": "DE"})
    data = content(a, file := a.post("payment-files", WHOLE_RUN))
    assert texts(data, "Cdtr/PstlAdr/*") == ["Hauptstrasse", "1", "80331", "Munchen", "DE"]
    assert texts(data, "Dbtr/PstlAdr/*") == ["Bern", "CH"]
    register(ledger, "B", postal_address=None)
    assert content(a, file) == data and file["warnings"] == []


def test_a_merge_keeps_the_address_and_the_name_from_invoices(ledger):
    ledger.send(ubl(1, 10, seller=named(ALDER, "Alder GmbH")))
    register(ledger, ALDER, postal_address=BERN)
    ledger.send([invoice("x", BIRCH, "DE136695976", 5)])
    merged = ledger.post("firm/merge", {"other": ALDER}, firm="DE136695976")
    assert merged["postal_address"] == BERN
    [payee] = ledger.get("payees", firm=BIRCH, include_invoices=True)["items"]
    assert payee["name"] == "Alder GmbH"


def test_a_payee_is_named_by_the_register_then_itself_then_the_payer_and_by_no_third_firm(ledger):
    def name():
        [payee] = payer.get("payees", include_invoices=True)["items"]
        return payee["name"], payee["name_source"]

    ledger.send(ubl(1, 10))
    register(ledger, ALDER), register(ledger, BIRCH, iban=iban_of("B"))
    payer, third = ledger.firm(BIRCH), ledger.firm("DE136695976")
    third.send(ubl(2, 20, seller=named(ALDER, "Thief"), buyer="DE136695976"))
    assert name() == (None, None)
    assert "checks the name" in refused(payer.http.post("payment-files", json=WHOLE_RUN), 409)
    payer.send(ubl(3, 30, seller=named(ALDER, "Alder (north)")))
    assert name() == ("Alder (north)", "payers_invoices")
    ledger.firm(ALDER).send(ubl(4, 40, seller=named(ALDER, "Alder &amp; Co")))
    assert name() == ("Alder & Co", "own_invoices")
    file = payer.post("payment-files", WHOLE_RUN)
    assert texts(content(payer, file), "Cdtr/Nm") == ["Alder + Co"]
    register(ledger, ALDER, name="Alder Holz GmbH")
    ledger.send(ubl(5, 50))
    assert name() == ("Alder Holz GmbH", "register")
    assert "Thief" not in str([payer.get("feed"), ledger.firm(ALDER).get("feed")])


def test_a_code_for_a_name_and_the_older_format_are_warned_of(ledger):
    ledger.send([invoice("x", "A", "70001", 5)])
    register(ledger, "A"), register(ledger, "70001")
    file = ledger.post("payment-files", WHOLE_RUN | {"format": "pain.001.001.03"}, firm="A")
    assert ["announced the end" in file["warnings"][0], "'70001'" in file["warnings"][1]] == [1, 1]


def test_outside_the_eea_a_transfer_waits_for_a_bic_and_both_addresses(ledger):
    a = owing(ledger, "B,5.00,", "C,7.00,", C=account("CH"))
    before = a.get("payees", include_invoices=True)
    file = a.post("payment-files", WHOLE_RUN)
    assert missing(before) == missing(file) == {"C": ["bic", "address", "payer_address"]}
    assert (file["amount_cents"], file["left_out"][0]["invoices"]) == (500, ["C/102"])
    assert a.get("payables")["pay_cents"] == 700
    assert "BIC" in refused(a.http.post("payment-files", json=WHOLE_RUN), 409)
    register(ledger, "C", iban=account("CH"), bic="POFICHBE", postal_address=BERN)
    register(ledger, "A", postal_address=BERN)
    file = a.post("payment-files", WHOLE_RUN)
    assert (file["amount_cents"], file["sepa"], file["left_out"]) == (700, True, [])


@pytest.mark.parametrize("at_once", [False, True])
def test_what_sepa_cannot_hold_goes_into_a_file_of_its_own(ledger, at_once):
    a = owing(ledger, "B,5.00,", f"C,7.00,{qr(7)}", A=account("LI"), C=account("QR"))
    first = a.post("payment-files", WHOLE_RUN | {"all_schemes": at_once})
    assert missing(first) == ({} if at_once else {"C": ["own_file"]})
    [second] = first["other_files"] or [a.post("payment-files", WHOLE_RUN)]
    assert [(f["sepa"], f["amount_cents"]) for f in (first, second)] == [(True, 500), (False, 700)]
    data = content(a, second)
    assert texts(data, "CdOrPrtry/Prtry") + texts(data, "CdtrRefInf/Ref") == ["QRR", qr(7)]
    assert texts(data, "DbtrAgt/FinInstnId/ClrSysMmbId/MmbId") == ["8810"]


def test_a_qr_iban_takes_only_its_own_bills_and_a_qr_reference_needs_one(ledger):
    rows = f"B,1.00,{qr(1)}", "C,2.00,", f"C,3.00,{qr(3)}", f"D,4.00,{qr(4)}"
    a = owing(ledger, *rows, A=account("CH"), B=account("CH", 2), C=account("QR"), D=account("QR"))
    ledger.send([invoice("ae", "A", "E", 9), invoice("ed", "E", "D", 9)])
    ledger.run()
    file = a.post("payment-files", WHOLE_RUN | {"all_schemes": True})
    assert missing(file) == {"C": ["qr_reference"], "D": ["ordinary_iban"]}
    assert texts(content(a, file), "Ustrd") == [qr(1)]
    register(ledger, "A", iban=account("QR", 9))
    assert "only receives" in refused(a.http.post("payment-files", json=WHOLE_RUN), 409)


def test_a_transfer_with_a_structured_reference_is_merged_with_no_other(ledger):
    rows = "B,1.00,", f"B,2.00,{rf(2)}", "B,3.00,+++090/9337/55493+++", "B,4.00,RF00 1"
    a = owing(ledger, *rows, B=BELGIAN_IBAN)
    data = content(a, file := a.post("payment-files", WHOLE_RUN))
    assert [(each["amount_cents"], each["reference"]) for each in file["transfers"]] == [
        *((500, "101, RF00 1"), (200, rf(2)), (300, "090933755493"))
    ]
    assert (texts(data, "Issr"), texts(data, "Ustrd")) == (["ISO", "BBA"], ["101, RF00 1"])


def structured(firm, entry):
    plain = f"<Ustrd>{entry.text}</Ustrd>".encode()
    inner = f"<Strd><CdtrRefInf><Ref>{entry.text}</Ref></CdtrRefInf></Strd>".encode()
    return camt(firm, entry).replace(plain, inner)


@pytest.mark.parametrize("write", [structured, mt940])
@pytest.mark.parametrize("with_id", [True, False])
@pytest.mark.parametrize("order", ["AB", "BA"])
@pytest.mark.parametrize("asked", ["RF18 5390 0754 7034", "+++090/9337/55493+++"])
def test_a_transfer_with_only_its_reference_is_known_on_both_statements(
    ledger, write, with_id, order, asked
):
    a = owing(ledger, f"B,5.00,{rf(1)}", f"B,5.00,{asked}", B=BELGIAN_IBAN)
    sent = a.post("payment-files", WHOLE_RUN)["transfers"][1]
    register(ledger, "B")  # the account that the tests' bank knows
    for firm in order:
        cents, other = (-500, "B") if firm == "A" else (500, "A")
        entry = Entry(cents, other, sent["reference"], sent["end_to_end_id"] * with_id)
        assert hear(ledger.firm(firm), write(firm, entry))["matched"] == 1
    assert [ledger.invoice(f"B/{n}")["residual_cents"] for n in (101, 102)] == [500, 0]
    assert (len(ledger.get("payments")["items"]), ledger.get("breaks")["items"]) == (1, [])
    assert a.get("payables")["at_bank_cents"] == 500


SELLER, BUYER = "PL1234563218", "DE222222220"


def polish(site, currency="PLN"):
    ledger = site.ledger(currency=currency)
    marked = "<P_14_1>23.00</P_14_1><Adnotacje><P_18A>1</P_18A></Adnotacje><P_15>"
    ledger.send(faktura().replace("EUR", currency).replace("<P_15>", marked).encode())
    register(ledger, SELLER, name="Pióro", iban="PL11105010121000009012345678")
    register(ledger, BUYER, iban="PL94114020040000301122334455")
    return ledger, ledger.firm(BUYER)


def test_a_split_payment_has_the_vat_of_what_a_set_off_and_a_payment_leave(site):
    ledger, buyer = polish(site)
    ledger.send(
        [invoice("back", SELLER, BUYER, 4100), invoice("plain", BUYER, SELLER, 7, due="2025-03-01")]
    )
    ledger.run()
    ok(ledger.change(f"{SELLER}%2FFV%2F1", "payment", amount_cents=2050))
    file = buyer.post("payment-files", WHOLE_RUN)
    plain, split = sorted(read_pain001(content(buyer, file)), key=lambda each: each.cents)
    assert (split.cents, plain.cents) == (6150, 7)
    assert split.text == f"/VAT/11,50/IDC/1234563218/INV/FV/1/TXT/{split.e2e}"
    ledger.verified()


def test_a_split_payment_is_left_out_in_euros_and_where_it_is_redirected(site):
    _, buyer = polish(site, "EUR")
    assert "split payment" in refused(buyer.http.post("payment-files", json=WHOLE_RUN), 409)
    ledger, buyer = polish(site)
    ledger.send([invoice("on", SELLER, "C", 2300)])
    register(ledger, "C")
    ledger.run()
    file = buyer.post("payment-files", WHOLE_RUN)
    assert (file["amount_cents"], missing(file)) == (10000, {"C": ["split_payment"]})


def filed(ledger, **accounts):
    a = owing(ledger, "B,5.00,", "C,7.00,", "D,9.00,", **accounts)
    asked = read_pain001(content(a, a.post("payment-files", WHOLE_RUN)))
    return a, asked[0].message, [each.e2e for each in asked]


def resolve(who, found, resolution):
    return who.post(f"breaks/{found['id']}/resolution", {"resolution": resolution})


@pytest.mark.parametrize(
    ("code", "words"), [("RVNM", "not in that name"), ("RVMC", "similar"), ("RVNA", "could not")]
)
def test_a_payee_check_that_fails_goes_to_the_payer_alone_and_once(ledger, code, words):
    a, message, ids = filed(ledger)
    report = pain002(message, ids[:1], status=code, reason="")
    [item] = hear(a, report)["items"]
    [again] = hear(a, report)["items"]
    [found] = a.get("breaks")["items"]
    assert (item["outcome"], item["break_id"], again["duplicate"]) == ("queried", found["id"], True)
    assert (found["kind"], found["transfers"]) == ("payee_check", ids[:1])
    assert words in found["message"] and iban_of("B") in found["message"]
    assert ledger.firm("B").get("breaks")["items"] == []
    resolve(a, found, "ledger_is_right")
    assert hear(a, report)["open_breaks"] == 0
    assert a.get("payables")["at_bank_cents"] == 2100


def test_a_doubted_payee_gets_no_further_transfer_and_a_dropped_one_is_free_again(ledger):
    a, message, ids = filed(ledger)
    hear(a, pain002(message, ids[:1], status="RVNM", reason=""))
    ledger.send([invoice("more", "A", "B", 3)])
    assert missing(a.get("payees", include_invoices=True)) == {"B": ["payee_check"]}
    resolve(a, a.get("breaks")["items"][0], "not_paid")
    register(ledger, "B", name="Birch Ltd")
    [transfer] = a.post("payment-files", WHOLE_RUN)["transfers"]
    assert (transfer["amount_cents"], transfer["payee_name"]) == (503, "Birch Ltd")


def test_a_match_asks_nothing_and_a_mismatch_that_is_not_itemised_asks_once(ledger):
    a, message, ids = filed(ledger)
    matched = pain002(message, ids, status="RCVC", reason="").replace(b"PART", b"RCVC")
    assert hear(a, matched)["open_breaks"] == 0
    hear(a, pain002(message, status="RVCM", reason=""))
    assert [each["transfers"] for each in a.get("breaks")["items"]] == [ids]


def with_culprit(message, ids, reason="AC04"):
    return pain002(message, ids[:1], reason=reason).replace(b"PART", b"RJCT")


def test_a_rejected_file_with_one_culprit_asks_about_the_rest_and_frees_only_the_unpaid(ledger):
    a, message, ids = filed(ledger)
    report = hear(a, with_culprit(message, ids))
    assert [each["outcome"] for each in report["items"]] == ["rejected", "queried"]
    [found] = a.get("breaks")["items"]
    assert (found["kind"], found["transfers"]) == ("file_rejected", ids[1:])
    assert a.get("payables")["pay_cents"] == 500
    hear(a, camt("A", Entry(-700, "C", e2e=ids[1])))
    resolve(a, found, "not_paid")
    assert a.get("payables")["pay_cents"] == 1400
    [file] = a.get("payment-files")["items"]
    assert [each["rejected"] for each in file["transfers"]] == [True, False, True]


def test_a_swiss_bank_rejects_the_whole_file_unless_as_a_second_copy(ledger):
    a, message, ids = filed(ledger, **{firm: account("CH", n) for n, firm in enumerate("ABCD")})
    assert hear(a, with_culprit(message, ids, "AM05"))["rejected"] == 0
    report = hear(a, with_culprit(message, ids))
    assert (report["rejected"], report["open_breaks"]) == (3, 0)
    assert a.get("payables")["pay_cents"] == 2100


def test_an_instruction_never_shows_the_payer_the_reference_of_another_firms_invoice(ledger):
    ledger.send([CHAIN[0] | {"payment_reference": rf(1)}, CHAIN[1] | {"payment_reference": rf(2)}])
    ledger.run()
    register(ledger, "A"), register(ledger, "C")
    a = ledger.firm("A")
    assert texts(content(a, a.post("payment-files")), "RmtInf/*") == ["ab (instruction 1-1)"]
