"""An action shows its effect first, does only that, and has its way back."""

import pytest

from tests.banks import Entry, camt, iban_of
from tests.console import Console
from tests.files import table
from tests.site import invoice, ok, payment

pytestmark = pytest.mark.usefixtures("replayed")
EFFECT = "What this will do"


@pytest.fixture
def ledger(site):
    """Of invoice 1001, 150.00 is redirected to Cedar and 83.33 is left."""
    ledger = site.ledger(four_eyes=False)
    rows = [("Birch/1001", "Alder", "Birch", 23_333), ("Cedar/7", "Birch", "Cedar", 15_000)]
    ledger.send([invoice(*row) for row in rows]), ledger.run()
    return ledger


def at(ledger, firm=None):
    return Console(ledger.firm(firm) if firm else ledger).open("/invoice", uid="Birch/1001")


def left(ledger, uid="Birch/1001"):
    return ledger.invoice(uid)["residual_cents"]


def test_all_that_is_left_is_what_the_page_showed(ledger):
    log, birch = ledger.log(), at(ledger, "Birch").press("Record the payment")
    assert birch.rows(EFFECT) == [["1001", "Alder → Birch", "Taken as paid.", "83.33", "0.00"]]
    assert ledger.log() == log and "You can undo this afterwards" in birch.text
    birch.press("Yes, record it")
    assert (left(ledger), ledger.get("instructions/1-1")["status"]) == (0, "open")
    birch.press("Undo").press("Yes, undo it")
    assert left(ledger) == 8_333 and "That is undone" in birch.text
    assert "Undo…" not in birch.buttons


def test_a_payment_that_takes_a_redirect_back_says_so_and_so_does_its_reversal(ledger):
    birch = at(ledger, "Birch").press("Record the payment", amount="233,33", reference="TX1")
    assert "takes back all or part of a redirect" in birch.text
    assert ["7", "Birch → Cedar", "Redirect taken back.", "0.00", "150.00"] in birch.rows(EFFECT)
    assert "Redirected payment 1-1" not in birch.text  # it is between two other firms
    assert "stays taken back" in birch.press("Yes, record it").press("Undo").text


def test_only_what_was_shown_is_done(ledger):
    birch = at(ledger, "Birch").press("Record the payment")
    ok(ledger.change("Birch/1001", "credit_note", amount_cents=333))
    assert birch.press("Yes, record it").status == 409 and left(ledger) == 8_000
    assert "Something has changed" in birch.text and birch.rows(EFFECT)[0][3] == "80.00"
    ledger.send([invoice("other", "X", "Y", 5)])
    assert birch.press("Yes, record it").status == 200 and left(ledger) == 0


def test_a_reload_repeats_nothing(ledger):
    birch = at(ledger, "Birch").press("Record the payment", amount="10").press("Yes, record it")
    assert "Undo…" in birch.reload().buttons and left(ledger) == 7_333
    admin = Console(ledger).open("/keys")
    before = len(admin.rows("Keys made"))
    admin.press("Make the key", firm="Cedar")
    key = admin.page.get_element_by_id("new-key").text
    assert admin.reload().page.get_element_by_id("new-key").text == key
    assert len(admin.rows("Keys made")) == before + 1


@pytest.mark.parametrize(
    ("button", "fields"),
    [
        ("Record the credit", {"amount": "50"}),
        ("Record the credit", {"amount": "50", "reference": "CN-1"}),
        ("Write it off", {}),
        ("Record the payment", {"amount": "50", "reference": "TX1"}),
        ("Dispute the invoice", {}),
        ("Move the date", {"due_date": "2025-03-01"}),
    ],
)
@pytest.mark.parametrize("firm", [None, "Birch"])
def test_each_change_is_undone_from_its_result(ledger, firm, button, fields):
    def state():
        found = ledger.invoice("Birch/1001")
        same = [found[name] for name in ("residual_cents", "held_cents", "due_date", "state")]
        return same, ledger.get("requests")["items"]

    before, someone = state(), at(ledger, firm).press(button, **fields).press("Yes, record it")
    assert state() != before
    someone.press("Undo").press("Yes, undo it")
    assert state() == before


@pytest.mark.parametrize(
    ("reference", "how"), [("", "by hand"), ("TX1", "by hand"), ("TX1", "by its button")]
)
def test_a_payment_that_was_reversed_by_mistake_is_recorded_again(ledger, reference, how):
    def record():
        asked = at(ledger, "Birch").press("Record the payment", amount="50", reference=reference)
        return asked.press("Yes, record it")

    birch = record().follow("Payment").press("Reverse the payment").press("Reverse it")
    assert left(ledger) == 8_333
    record() if how == "by hand" else birch.press("Record it again").press("Yes, record it")
    assert left(ledger) == 3_333
    if reference:
        again = at(ledger, "Birch").press("Record the payment", amount="50", reference=reference)
        assert again.status == 409 and "counts it once" in again.text


def test_a_transfer_that_is_entered_again_after_its_reversal_pays(ledger):
    def enter():
        form = {"partner": "Alder", "amount": "50", "bank_reference": "T", "references": "1001"}
        birch = Console(ledger.firm("Birch")).open("/payments")
        return birch.press("Record the payment", **form).press("Yes, record it")

    enter().press("Reverse the payment").press("Reverse it")
    late_copy = payment("Alder", "Birch", 5_000, "T", "1001") | {"date": "2025-01-02"}
    ledger.firm("Birch").post("payments", {"payments": [late_copy]})
    assert left(ledger) == 8_333
    enter()
    assert left(ledger) == 3_333


def test_a_credit_for_another_amount_than_the_difference_is_shown_and_can_be_undone(ledger):
    head = "Invoice no,Customer,Invoice date,Due date,Total,Balance\n"
    listed = f"{head}1001,Alder,2025-01-01,2025-01-31,233.33,83.33".encode()
    ledger.firm("Birch").send(listed, mode="open_items")
    birch = Console(ledger.firm("Birch")).open("/inbox").follow("Look at it")
    birch.press("It was credited", amount="50")
    assert left(ledger) == 8_333 and birch.rows(EFFECT)[0][3:] == ["83.33", "33.33"]
    birch.press("Yes, record it")
    assert left(ledger) == 3_333
    birch.press("Undo").press("Yes, undo it")
    assert left(ledger) == 8_333


@pytest.mark.parametrize(("ticks", "ended"), [([], 1), (["the same answer"], 3)])
def test_only_the_ticked_row_is_no_debt(site, ticks, ended):
    ledger = site.ledger()
    rows = (f"{n},{firm},10{n},Parked" for n, firm in enumerate(("Birch", "Cedar", "Oak"), 1))
    ledger.firm("Alder").send(table(*rows, party="Supplier", more="Status"), debtor="Alder")
    alder = Console(ledger.firm("Alder")).open("/inbox").tick("Cedar", *ticks)
    assert len(alder.press("It is not a debt").rows(EFFECT)) == ended
    alder.press("Yes, record it")
    assert [i["state"] for i in ledger.every("invoices")].count("cancelled") == ended
    assert len(ledger.every("breaks", status="open")) == 3 - ended


def test_no_button_of_an_invoice_or_a_redirect_is_refused(ledger):
    ledger.firm("Oak").send([invoice("Oak/1", "Alder", "Oak", 900)])
    ok(ledger.firm("Alder").change("Birch/1001", "dispute"))
    filled = {"amount": "1", "due_date": "2025-03-01"}
    pages = [("/invoice", {"uid": uid}) for uid in ("Birch/1001", "Cedar/7", "Oak/1")]
    pressed = 0
    for firm in (None, "Alder", "Birch", "Cedar", "Oak"):
        someone = Console(ledger.firm(firm) if firm else ledger)
        for path, query in (*pages, ("/instruction", {"id": "1-1"}), ("/inbox", {})):
            for button in someone.open(path, **query).main.xpath(".//button[not(@type)]"):
                form = next(button.iterancestors("form"))
                fields = {each.name: filled[each.name] for each in form.xpath(".//*[@required]")}
                assert someone.submit(button, **fields).status == 200, (firm, query, someone.text)
                pressed += 1
    assert pressed > 40
    assert "Take it off hold…" in at(ledger, "Alder").buttons
    assert "Take it off hold…" not in at(ledger, "Birch").buttons


def test_a_file_and_a_statement_are_shown_first_and_a_paid_file_offers_no_void(ledger):
    for firm in ("Alder", "Birch", "Cedar"):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    alder = Console(ledger.firm("Alder")).open("/bank").press("Make a payment file")
    assert "It will pay 150.00 EUR in 1 transfer" in alder.text
    assert alder.rows(EFFECT)[0][2] == "150.00 EUR enters a payment file."
    assert "Void…" in alder.press("Make the file").buttons
    [file] = ledger.get("payment-files", firm="Alder")["items"]
    ok(ledger.firm("Alder").settle("1-1", "payment"))
    assert "Void…" not in alder.open("/bank").buttons
    sent = camt("Cedar", Entry(15_000, "Alder", e2e=file["transfers"][0]["end_to_end_id"]))
    cedar = Console(ledger.firm("Cedar")).open("/bank").press("Read the statement", ("a.xml", sent))
    assert cedar.rows(EFFECT)[-1][3:] == ["150.00", "0.00"]
    assert ledger.get("instructions/1-1")["status"] == "open"
    cedar.press("Book the statement")
    assert ledger.get("instructions/1-1")["status"] == "paid"
    assert "Void…" not in alder.open("/bank").buttons


def test_an_upload_has_its_name_and_total_and_its_columns_go_with_its_withdrawal(site):
    ledger = site.ledger()
    file = (
        "wrong.csv",
        b"No,Who,Supplier,Total,Invoice date,Due date\n5,Oak,Elm,70,2025-01-02,2025-02-01",
    )
    admin = Console(ledger).open("/upload").press("Check the file", file)
    assert "No column was found" in admin.text
    admin.press("Check again", map_debtor="Who", map_number="No").press("Store it").open("/upload")
    assert admin.rows("Earlier uploads")[0][::4] == ["wrong.csv", "70.00"]
    assert "Withdraw the upload of wrong.csv?" in admin.press("Withdraw").text
    assert admin.rows(EFFECT)[0][3:] == ["70.00", "0.00"]
    assert admin.press("Withdraw it").open("/upload").rows("Earlier uploads")[0][-1] == "Withdrawn"
    assert ledger.get("choices")["items"] == []


@pytest.mark.parametrize(
    ("path", "button", "fields"),
    [
        ("/payments", "Record the payment", {"payer": "Brich", "payee": "Cedar", "amount": "1"}),
        ("/keys", "Make the key", {"firm": "Brich"}),
        ("/documents?firm=Alder", "Save the accounts", {"partners": "Brich;70001;10001"}),
        ("/mandate?firm=Alder", "Save", {"add_never_pay": "Brich"}),
        ("/account-codes?firm=Alder", "Set the code", {"code": "1", "partner": "Brich"}),
        ("/firm?firm=Alder", "Merge it", {"other": "Brich"}),
        ("/settings", "Save", {"operator_firm": "Brich"}),
    ],
)
def test_a_mistyped_firm_is_refused(ledger, path, button, fields):
    log, admin = ledger.log(), Console(ledger).open(path).press(button, **fields)
    assert "Did you mean Birch?" in admin.text and ledger.log() == log


def test_an_older_page_saves_only_what_was_changed_on_it(ledger):
    settings, mandate = (
        Console(ledger).open("/settings"),
        Console(ledger).open("/mandate", firm="Alder"),
    )
    register = Console(ledger).open("/firm", firm="Alder")
    ledger.configure(lead_days=4, policy={"name": "flow"})
    ok(
        ledger.http.put(
            "mandate?firm=Alder", json={"max_acceleration_days": 3, "never_pay": ["Oak"]}
        )
    )
    ok(ledger.http.patch("firm?firm=Alder", json={"name": "Alder Ltd"}))
    settings.press("Save", grace_days="2", max_legs="3")
    assert sorted(settings.rows("Changes"), reverse=True) == [
        ["Most debts in one redirect", "2", "3"],
        ["Grace days", "0", "2"],
    ]
    settings.press("Yes, save them")
    mandate.tick("Clear our invoices").press("Save", add_never_pay="Cedar")
    register.press("Save", address="1 High Street")
    now, firm = ledger.get(f"{ledger.url}/v1/ledgers/{ledger.id}"), ledger.get("firm", firm="Alder")
    assert (now["lead_days"], now["grace_days"]) == (4, 2)
    assert (now["policy"]["name"], now["policy"]["max_legs"]) == ("flow", 3)
    terms = [
        firm["mandate"][n] for n in ("max_acceleration_days", "never_pay", "accepts_redirects")
    ]
    assert terms == [3, ["Cedar", "Oak"], False]
    assert (firm["name"], firm["address"]) == ("Alder Ltd", "1 High Street")


def test_days_never_close_for_good_unasked(site, ledger):
    admin = Console(ledger).open("/settings").press("Save", clock="daily")
    assert "Every day from 2 Jan 2025 whose cut-off has passed will close at once" in admin.text
    admin.go("/console/new").press(
        "Create the ledger", id="old", start_date="2025-10-01", clock="daily"
    )
    assert "Every day from 1 Oct 2025" in admin.text
    assert site.admin.get("/v1/ledgers/old").status_code == 404
    ledger.configure(future_days=False)
    assert "can't be" in admin.open("/run").press("Close", through="2030-01-01").text


def test_a_block_and_a_revocation_name_their_subject(ledger):
    admin = Console(ledger).open("/firm", firm="Cedar").press("Block this firm")
    assert "Block Cedar?" in admin.text and not ledger.get("firm", firm="Cedar")["blocked"]
    assert "Lift the block…" in admin.press("Block it").buttons
    admin.open("/keys").press("Make the key", firm="Cedar", label="Cedar's books")
    [button] = admin.main.xpath("""//tr[contains(., "Cedar's books")]//button""")
    assert "Revoke the key of Cedar's books?" in admin.submit(button).text


def test_closing_days_shows_what_all_of_them_clear(ledger):
    later = [invoice(a + b, a, b, 700, "2025-01-20") for a, b in ("XY", "YX")]
    log = ledger.send(later) and ledger.log()
    admin = Console(ledger).open("/run").press("Close", through="2025-01-31")
    assert "Through 31 Jan 2025, payments of 14.00 EUR are saved" in admin.text
    assert [row[3:] for row in admin.rows(EFFECT)] == [["7.00", "0.00"]] * 2
    assert ledger.log() == log
    ok(ledger.change("XY", "credit_note", amount_cents=100))
    assert admin.press("Close the days").status == 409
    assert "too many to show" in admin.open("/run").press("Close", through="2025-12-31").text


def test_a_second_claim_on_a_paid_invoice_is_warned_of(ledger):
    ok(ledger.firm("Alder").change("Birch/1001", "payment", amount_cents=8_333, reference="T"))
    alder = at(ledger, "Alder").press("Record the payment", amount="83.33")
    assert "83.33 EUR more is reported as paid" in alder.text


def test_the_register_a_merge_and_a_new_role_show_all_that_they_change(ledger):
    admin = Console(ledger).open("/firm", firm="Cedar")
    admin.press("Save", name="Cedar Ltd", iban=iban_of("Cedar"), alias="C-1")
    assert [row[0] for row in admin.rows("Changes")] == [
        "Legal name",
        "IBAN",
    ] and "C-1" in admin.text
    ledger.send([invoice("o", "Oak", "Elm", 23_333)])
    admin.open("/firm", firm="Cedar").press("Merge it", other="Oak")
    assert [row[2:] for row in admin.rows("Firms")] == [["233.33", "0.00"], ["0.00", "150.00"]]
    admin.open("/people").press("Add", email="a@b.example", role="admin")
    assert "in every ledger" in admin.text and "a@b.example" not in admin.open("/people").text
    assert admin.open("/keys").press("Make the key", role="auditor", firm="Cedar").status == 422
