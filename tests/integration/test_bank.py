"""Payment files that a bank takes, its answers, and remittance advices, over HTTP."""

import re
from importlib.resources import files

import pytest
from lxml import etree

from tests.banks import Entry, camt, iban, iban_of, mt940, pain002, read_pain001
from tests.site import CHAIN, invoice, ok, refused

pytestmark = pytest.mark.usefixtures("replayed")
WHOLE_RUN = {"include_invoices": True}
FORMATS = ["pain.001.001.09", "pain.001.001.03"]


def register(ledger, firm, **entry):
    ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)} | entry))


def cleared(ledger, rows=CHAIN):
    ledger.send(rows)
    ledger.run()
    for firm in sorted({row[side] for row in rows for side in ("debtor", "creditor")}):
        register(ledger, firm)
    return ledger.firm("A")


def content(firm, file):
    return firm.http.get(f"payment-files/{file['id']}").content


def hear(who, data, **params):
    return ok(who.http.post("bank-statements", content=data, params=params))


def counts(report):
    return [report[name] for name in ("entries", "matched", "unapplied", "ignored")]


@pytest.mark.parametrize("version", FORMATS)
def test_a_file_keeps_to_the_schema_and_to_sepas_rules(ledger, version):
    many = [invoice(f"Rechnung_№{n}", "A", "D", 100) for n in range(30)]
    huge = [invoice(uid, *uid.upper(), 10**11 + 5, due="2026-12-26") for uid in ("ab", "bc")]
    a = cleared(ledger, [*many, *huge])
    register(ledger, "A", name="Ålder & Søn", bic="COBADEFFXXX")
    register(ledger, "D", name="Дорожное управление №1 " * 5, bic="INGBNL2A")
    data = content(a, a.post("payment-files", WHOLE_RUN | {"format": version}))
    schema = etree.XMLSchema(file=str(files("sepaxml") / "schemas" / f"{version}.xsd"))
    schema.assertValid(document := etree.fromstring(data))
    for element in document.iter():
        assert re.fullmatch(r"[A-Za-z0-9/?:().,'+\s-]*", element.text or "")
    assert max(len(name.text) for name in document.iterfind(".//{*}Nm")) in (69, 70)
    for block in document.iterfind(".//{*}PmtInf"):
        assert block.findtext("{*}PmtTpInf/{*}SvcLvl/{*}Cd") == "SEPA"
        assert block.findtext("{*}ChrgBr") == "SLEV"
    assert {len(each) for each in document.iterfind(".//{*}RmtInf")} == {1}
    asked = read_pain001(data)
    # The clock says Monday 1 June 2026, and Christmas Day is a Friday.
    assert [(each.date, each.cents) for each in asked] == [
        *(("2026-06-01", 3000), ("2026-12-24", 10**11 - 1), ("2026-12-24", 6))
    ]
    assert [each.text for each in asked[:2]] == [f"Advice {asked[0].e2e}", "ab (instruction 1-1)"]


def test_no_date_is_past_or_a_holiday_and_what_leaves_sepa_says_so(own_site):
    own_site.now = own_site.now.replace(2025, 4, 18)  # Good Friday, with the ledger in January
    ledger = own_site.ledger(calendar="weekdays")
    a = cleared(ledger)
    place = {"town": "Izmir", "country": "TR"}
    register(ledger, "A", postal_address=place)
    register(ledger, "B", iban="TR330006100519786457841326", bic="TGBATRIS", postal_address=place)
    first = a.post("payment-files", WHOLE_RUN | {"all_schemes": True})
    assert [
        [block.findtext(f".//{{*}}{name}") for name in ("Dt", "Cd", "ChrgBr")]
        for file in (first, *first["other_files"])
        for block in etree.fromstring(content(a, file)).iterfind(".//{*}PmtInf")
    ] == [["2025-04-22", "SEPA", "SLEV"], ["2025-04-22", None, "SHAR"]]


def test_a_payee_fetches_the_advice_in_its_own_invoices_and_a_stranger_cannot(ledger):
    a = cleared(ledger, [*CHAIN, invoice("C/=7", "A", "C", 5, "2025-01-02", number="=7")])
    [_, to_c] = a.post("payment-files", WHOLE_RUN)["transfers"]
    path = f"remittance-advices/{to_c['end_to_end_id']}"

    def paid(firm):
        items = ledger.firm(firm).get(path)["items"]
        return [(item["invoice"], item["instruction"], item["amount_cents"]) for item in items]

    assert paid("C") == [("C/=7", None, 5), ("bc", "1-1", 60)]
    assert paid("A") == [("C/=7", None, 5), ("ab", "1-1", 60)]
    assert "There is no transfer" in refused(ledger.firm("B").http.get(path), 404)
    assert ",'=7,C/=7,A,C,,0.05" in ledger.firm("C").http.get(f"{path}?format=csv").text


def test_a_file_for_an_account_that_has_changed_is_flagged_voided_and_issued_again(ledger):
    a = cleared(ledger)
    before = content(a, file := a.post("payment-files", WHOLE_RUN))
    register(ledger, "C", name="Another name")
    assert not a.get("payment-files")["items"][0]["account_changed"]
    register(ledger, "C", iban=iban(99))
    [listed] = a.get("payment-files")["items"]
    assert (listed["account_changed"], listed["changed_accounts"]) == (True, ["C"])
    answer = a.http.get(f"payment-files/{file['id']}")
    assert (answer.content, answer.headers["commonday-warning"]) == (before, "account_changed")
    assert not a.post(f"payment-files/{file['id']}/void")["account_changed"]
    again = read_pain001(content(a, a.post("payment-files", WHOLE_RUN)))
    assert [(each.iban, each.cents) for each in again] == [(iban_of("B"), 40), (iban(99), 60)]


def test_a_file_that_would_pay_what_is_no_longer_owed_is_flagged(ledger):
    a = cleared(ledger)
    file = a.post("payment-files", WHOLE_RUN)
    ledger.post(
        "invoices/ab/changes?on_conflict=record", {"action": "credit_note", "amount_cents": 15}
    )
    [listed] = a.get("payment-files")["items"]
    assert (file["no_longer_owed_cents"], listed["no_longer_owed_cents"]) == (0, 15)
    answer = a.http.get(f"payment-files/{file['id']}")
    assert answer.headers["commonday-warning"] == "no_longer_owed"


def test_both_ends_statements_pay_a_whole_run_and_wages_are_not_stored(site, ledger):
    a, c = cleared(ledger), ledger.firm("C")
    to_b, to_c = read_pain001(content(a, a.post("payment-files", WHOLE_RUN)))
    assert (ledger.invoice("ab")["held_cents"], ledger.invoice("ab")["history"][-1]["kind"]) == (
        40,
        "filing",
    )
    wage = Entry(-250_000, "Z", "Salary of Jo Doe")
    debits = camt("A", Entry(-40, "B", e2e=to_b.e2e), wage, Entry(-60, "C", e2e=to_c.e2e))
    report = hear(a, debits)
    assert (counts(report), report["ignored_by_reason"]) == ([3, 2, 0, 1], {"not_between_firms": 1})
    assert [i["payment"] and i["payment"]["status"] for i in report["items"]] == [
        "claimed",
        None,
        "claimed",
    ]
    report = hear(c, mt940("C", Entry(60, "A", to_c.text), Entry(7, "A", "a gift")))
    assert (counts(report), report["duplicates"], report["open_breaks"]) == ([2, 1, 1, 0], 1, 1)
    assert "its text, 'a gift', names no" in c.get("breaks")["items"][0]["message"]
    hear(ledger, camt("B", Entry(40, "A", e2e=to_b.e2e)), firm="B")
    events = len(ledger.events())
    assert hear(a, debits)["duplicates"] == 2
    assert (len(ledger.events()), ledger.verified()["left_to_pay_cents"]) == (events, 0)
    assert b"Salary" not in ledger.log() and b"250000" not in ledger.log()
    assert iban_of("A") not in c.http.get("feed").text  # a firm's statement is its own


def test_a_rejection_releases_its_transfer_for_the_next_file(ledger):
    a = cleared(ledger)
    to_b, _ = read_pain001(content(a, a.post("payment-files", WHOLE_RUN)))
    for duplicates in (0, 1):
        report = hear(a, pain002(to_b.message, [to_b.e2e, "OTHER-1"]))
        assert (counts(report), report["rejected"], report["duplicates"]) == (
            [2, 1, 0, 1],
            1,
            duplicates,
        )
    [file] = a.get("payment-files")["items"]
    assert [(t["rejected"], t["reason"]) for t in file["transfers"]] == [
        (True, "AC04"),
        (False, None),
    ]
    assert a.post("payment-files", WHOLE_RUN)["invoices"] == ["ab"]


def test_a_statement_is_taken_whole_or_not_at_all_and_only_for_its_own_firm(ledger):
    a = cleared(ledger)
    good, events = camt("A", Entry(-40, "B")), len(ledger.events())
    for firm, other, status, words in (
        ("A", good[:-9], 422, "'2.xml': The XML is not well formed"),
        ("A", camt("B", Entry(40, "A")), 422, "registered for another firm"),
        ("Nobody", good, 404, "has no firm 'Nobody'"),
    ):
        parts = [("file", ("1.xml", good)), ("file", ("2.xml", other))]
        answer = ledger.http.post("bank-statements", files=parts, params={"firm": firm})
        assert words in refused(answer, status)
    assert refused(a.http.post("bank-statements?firm=B", content=good), 404)
    assert "Name the firm" in refused(ledger.http.post("bank-statements", content=good), 422)
    assert len(ledger.events()) == events


CORRECTION = """Invoice no,Buyer,Supplier,Total,Invoice date,Due date,Type,Original invoice
{},A,B,{},2025-01-01,2025-01-31,{},{}"""


@pytest.mark.parametrize("reissued", [True, False])
def test_an_invoice_that_is_replaced_while_at_the_bank_is_paid_once(ledger, reissued):
    ledger.send(CORRECTION.format(1, "1.00", "380", ""))
    a = cleared(ledger, [invoice("x", "B", "A", 1, "2025-06-01", "2025-06-30")])
    [transfer] = a.post("payment-files", WHOLE_RUN)["transfers"]
    if reissued:
        ok(ledger.change("B%2F1", "cancel"))
    new = CORRECTION.format(*((1, "1.30", "380", "") if reissued else (2, "1.30", "384", 1)))
    assert ledger.send(new)["accepted"] == 1
    assert a.post("payment-files", WHOLE_RUN)["amount_cents"] == 30
    hear(ledger, camt("B", Entry(100, "A", e2e=transfer["end_to_end_id"])), firm="B")
    later = ledger.invoice("B/1~2" if reissued else "B/2")
    assert (later["residual_cents"], ledger.every("breaks")) == (30, [])


def test_a_merge_changes_no_byte_and_the_statement_still_finds_the_transfer(ledger):
    a = cleared(ledger, [*CHAIN, invoice("x", "D", "E", 1)])
    before = content(a, file := a.post("payment-files", WHOLE_RUN))
    ledger.post("firm/merge", {"other": "C"}, firm="D")
    ledger.post("firm/merge", {"other": "A"}, firm="E")
    assert content(a, file) == before
    assert a.get("payment-files")["items"][0]["changed_accounts"] == ["D", "E"]
    hear(ledger, camt("D", Entry(60, e2e=file["transfers"][1]["end_to_end_id"])), firm="D")
    assert ledger.get("instructions/1-1")["status"] == "paid"


@pytest.mark.parametrize("kind", ["csv", "camt"])
def test_a_second_payment_shows_though_its_payer_has_nothing_open_and_no_entry(ledger, kind):
    ledger.send([invoice("RE-2025-2001", "Birch Holzbau", "C", 81_237)]), ledger.run("2025-01-20")
    for day in ("2025-01-10", "2025-01-17"):
        entry = Entry(81_237, "", "RE-2025-2001", date=day, name="Birch Holzbau", reference=day)
        table = f"Booking date,Name,Description,Amount\n{day},{entry.name},{entry.text},+812.37\n"
        hear(ledger.firm("C"), table if kind == "csv" else camt("C", entry))
    found = ledger.get("breaks", status="open")["items"]
    assert [(each["kind"], each["amount_cents"]) for each in found] == [("overpaid", 81_237)]


def test_a_strangers_entry_that_quotes_a_partner_and_its_settled_invoice_is_ignored(ledger):
    ledger.send([invoice("1001", "Birch Holzbau", "C", 500)]), ledger.run("2025-01-20")
    hear(ledger.firm("C"), camt("C", Entry(500, "", "1001", name="Birch Holzbau", reference="a")))
    entry = Entry(300, "Z", "Schaden Birch Holzbau 1001", name="Insurer", reference="b")
    assert counts(hear(ledger.firm("C"), camt("C", entry))) == [1, 0, 0, 1]


def test_a_parents_settled_invoice_does_not_hide_the_open_one_that_it_pays(ledger):
    ledger.send([invoice("RE-1001", "Parent", "C", 700), invoice("RE-2002", "Branch", "C", 500)])
    for cents, text in ((700, "RE-1001"), (500, "RE-2002 zu RE-1001")):
        hear(ledger.firm("C"), camt("C", Entry(cents, "", text, name="Parent", reference=text)))
    assert ledger.invoice("RE-2002")["residual_cents"] == 0
