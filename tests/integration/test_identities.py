"""Which firm an id means, and merging."""

import json

import pytest

from commonday.audit import verify_log, verify_receipt
from commonday.audit.shelf import Shelf
from commonday.service.audit import recovery
from tests.banks import iban
from tests.files import ISSUED, table, ubl
from tests.forgery import forge
from tests.holds import about, breaks, clears, resolve
from tests.site import Ledger, invoice, ok, payment, refused

pytestmark = pytest.mark.usefixtures("replayed")


def firms(ledger):
    return [firm["id"] for firm in ledger.every("firms")]


def one_code(ledger, second="Oak GmbH", number=77):
    ledger.send(
        table("11,10001,100,Fir Ltd", party="Customer no", more="Customer name"), creditor="Alder"
    )
    rows = table(f"{number},10001,100,{second}", party="Vendor no", more="Vendor name")
    return ledger.send(rows, debtor="Birch")


def pmr(ledger):
    ledger.run(about(ledger)["open_day"])
    return ledger.get("summary")["pmr_cents"]


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("Oak GmbH", 1),
        ("FIR Limited", 0),
        ("Fir Trading Ltd", 0),
        ("Douglas Fir", 1),
        ("Fur", 1),
        ("", 0),
    ],
)
def test_a_shared_code_is_one_firm_unless_its_names_differ(ledger, name, held):
    assert one_code(ledger, name)["held"] == held
    assert pmr(ledger) == 10000 * (not held)


def test_distinct_frees_all_of_the_newcomers_invoices_under_an_id_of_its_own(ledger):
    one_code(ledger)
    assert one_code(ledger, number=78)["open_breaks"] == 2
    [found, _] = breaks(birch := ledger.firm("Birch"))
    assert (found["kind"], found["resolutions"]) == ("identity", ["distinct"])
    assert "Fir" not in found["message"] and "Fir Ltd" in breaks(ledger)[0]["message"]
    refused(resolve(birch, "same"), 403)
    ok(resolve(birch, "distinct"))
    assert one_code(ledger, "OAK", 79)["open_breaks"] == 0
    assert (pmr(ledger), firms(ledger)) == (0, ["10001", "10001 (Oak GmbH)", "Alder", "Birch"])
    assert sorted(clears(ledger)) == ["11", "77", "78", "79"]


def test_same_merges_the_newcomer_and_its_file_stays_a_duplicate(ledger):
    one_code(ledger)
    ok(resolve(ledger, "same"))
    report = one_code(ledger)
    assert (report["accepted"], report["duplicates"], report["open_breaks"]) == (0, 1, 0)
    assert (pmr(ledger), firms(ledger)) == (10000, ["10001", "Alder", "Birch"])


def test_per_sender_keeps_each_firms_codes_to_its_books(site):
    ledger = site.ledger(profile="live", default_mandate={"takes_part": True})
    assert about(ledger)["account_codes"] == "per_sender"
    ledger.firm("Alder").send(table("11,10001,100", party="Customer"))
    ledger.send(table("77,10001,100", "78,DE111111117,5", party="Vendor no"), debtor="Birch")
    ledger.send([invoice("own", "10001", "10002", 5)])
    assert firms(ledger) == [
        "10001",
        "10001@Alder",
        "10001@Birch",
        "10002",
        "Alder",
        "Birch",
        "DE111111117",
    ]
    assert ledger.verified()["open_breaks"] == 0


def test_a_file_is_still_known_after_the_setting_changes(ledger):
    one_code(ledger, "Fir Ltd")
    ledger.configure(account_codes="per_sender")
    assert one_code(ledger, "Fir Ltd")["duplicates"] == 1
    assert firms(ledger) == ["10001", "Alder", "Birch"]


def test_a_register_number_at_two_courts_is_two_firms(ledger):
    def party(name):
        ids = f"<RegistrationName>{name}</RegistrationName><CompanyID>HRB 12345</CompanyID>"
        return f"<PartyLegalEntity>{ids}</PartyLegalEntity>"

    ledger.send(ubl(1, 100, buyer=party("Fir GmbH")))
    assert ledger.send(ubl(2, 100, seller=party("Oak GmbH")))["held"] == 1
    assert pmr(ledger) == 0


@pytest.mark.parametrize("nobody", ["000000", "DE000000000", "0", "n/a", "-", "99999999999"])
def test_a_placeholder_is_no_firm(ledger, nobody):
    rows = (f"1,{nobody},1,Fir", f"2,{nobody},2,Oak", f"3,{nobody},3,", f"4,{nobody},4,Diverse")
    report = ledger.send(table(*rows, party="Customer VAT", more="Customer name"), creditor="Alder")
    assert [row["reason"] for row in report["rejected"]] == ["bad_party"] * 2
    assert firms(ledger) == ["Alder", "Fir", "Oak"]


@pytest.mark.parametrize(
    "spellings",
    [
        ("BE403019261", "BE0403019261"),
        ("BE0403019261", "0208:0403019261"),
        ("RO12345674", "12345674"),
        ("12345674", "RO 12345674"),
        ("EL094259216", "GR094259216"),
        ("CHE-107.787.577 MWST", "CHE107787577"),
        ("FR40303265045", "0002:303265045"),
    ],
)
def test_a_vat_number_is_one_firm_in_any_spelling(ledger, spellings):
    def send(spelling, number):
        return ledger.send(table(f"{number},{spelling},1", party="Supplier"), debtor="Alder")

    for number, spelling in enumerate(spellings):
        send(spelling, number)
    assert [send(spelling, n)["duplicates"] for n in (0, 1) for spelling in spellings] == [1] * 4
    assert len(firms(ledger)) == 2
    assert {ledger.get("firm", firm=s)["net_position_cents"] for s in spellings} == {200}


def test_a_number_that_may_be_another_firms_is_asked_about(ledger):
    ledger.send(table("1,1234,1", party="Customer no"), creditor="Alder")
    assert ledger.send(table("2,RO1234,1", party="Supplier"), debtor="Alder")["held"] == 1
    ok(resolve(ledger, "same"))
    assert pmr(ledger) == 200


def merge(ledger, stays="B", goes="B2"):
    return ledger.http.post("firm/merge", params={"firm": stays}, json={"other": goes})


def test_a_merge_moves_debts_instructions_and_keys_and_changes_no_document(
    site, own_site, ledger, monkeypatch
):
    rows = [("a", "A", "X", 100), ("b", "X", "B2", 60), ("c", "X", "B", 40), ("d", "B2", "E", 7)]
    ledger.send([invoice(*row) for row in rows[:3]])
    for n, firm in enumerate(("A", "B", "B2")):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban(n)}))
    ledger.run(ISSUED)
    ledger.send([invoice(*rows[3])])
    old, a = ledger.firm("B2"), ledger.firm("A")
    file = a.post("payment-files")["id"]
    old.post("payments", {"payments": [payment("B2", "E", 2, "T0", "d")]})
    ledger.post("payments", {"payments": [payment("A", "B2", 10, "T1", "1-1")]})

    def documents():
        paths = (f"payment-files/{file}?firm=A", "operations/1/receipt")
        return [ledger.http.get(path).content for path in paths]

    before, log = documents(), ledger.events()
    merged = ok(merge(ledger))
    assert (merged["aliases"], merged["net_position_cents"], merged["iban"]) == (
        ["B2"],
        83,
        iban(1),
    )
    assert (documents(), ledger.events()[: len(log)]) == (before, log)
    assert old.get("firm")["id"] == "B"
    assert verify_receipt(old.http.get("operations/1/receipt").content).ok
    assert [order["payee"] for order in old.every("instructions")] == ["B", "B"]

    for payee in ("B", "B2"):
        ledger.post("payments", {"payments": [payment("A", payee, 10, "T1", "1-1")]})
    ledger.post("payments", {"payments": [payment("B", "E", 2, "T0", "d")]})
    ok(old.settle("1-1", "fail"))
    ledger.run("2025-01-02")
    assert [ledger.get("summary")[key] for key in ("instruction_paid_cents", "paid_cents")] == [
        10,
        2,
    ]

    def answers(of):
        lists = [of.every(path) for path in ("invoices", "instructions", "firms", "payments")]
        return of.verified(), lists, of.get("statement", firm="B"), of.every("feed", firm="B")

    before = answers(ledger)
    with own_site.service.work() as work:
        recovery.restore(work, ledger.log().splitlines, [site.public_key])
    assert answers(Ledger(own_site.url, ledger.id)) == before
    monkeypatch.setattr(Shelf, "capacity", 1)
    monkeypatch.setattr("commonday.audit.replay._STRIDE", 1)
    assert verify_log(ledger.log().splitlines()).ok


def test_a_merge_finds_the_invoice_that_was_under_both_ids(ledger):
    for seller, numbers in (("B", [1]), ("B2", [1, 2])):
        ledger.send(table(*(f"{n},A,{n}" for n in numbers)), creditor=seller)
    ok(merge(ledger))
    assert [found["invoices"] for found in breaks(ledger)] == [["B2/1", "B/1"]]
    ok(resolve(ledger, "same"))
    for seller in ("B", "B2"):
        assert ledger.send(table("1,A,1", "2,A,2"), creditor=seller)["duplicates"] == 2
    ledger.post("payments", {"payments": [payment("A", "B", 50, "T1", "2")]})
    assert clears(ledger) == {"1": 100, "2": 150}


def test_no_limit_lapses_with_a_merge(ledger):
    ledger.send([invoice("a", "A", "B", 1), invoice("b", "A", "B2", 1)])
    ok(ledger.http.put("mandate?firm=A", json={"never_pay": ["B2"]}))
    for firm, days in (("B", 1), ("B2", 2)):
        ok(ledger.http.put(f"mandate?firm={firm}", json={"max_acceleration_days": days}))
    assert "different mandates" in refused(merge(ledger), 409)
    ok(ledger.http.delete("mandate?firm=B"))
    ok(ledger.http.put("block?firm=B2", json={}))
    merged = ok(merge(ledger))
    assert (merged["blocked"], merged["mandate"]["max_acceleration_days"]) == (True, 2)
    assert ledger.get("firm", firm="A")["mandate"]["never_pay"] == ["B"]


def test_a_merge_is_refused_while_one_owes_the_other_and_merges_can_follow_each_other(ledger):
    ledger.send(
        [invoice("a", "B", "B2", 5), invoice("b", "A", "B2", 7), invoice("c", "A", "B3", 1)]
    )
    assert "owe itself" in refused(merge(ledger), 409)
    refused(merge(ledger, goes="Nobody"), 404)
    refused(merge(ledger.firm("B")), 403)
    paid = ledger.post("payments", {"payments": [payment("B", "B2", 5, "T1", "a")]})
    ok(merge(ledger))
    refused(merge(ledger), 422)
    ok(merge(ledger, "B3", "B2"))
    ledger.post(f"payments/{paid['items'][0]['id']}/reversal")
    assert ledger.get("firm", firm="B2")["net_position_cents"] == 8
    assert (firms(ledger), pmr(ledger)) == (["A", "B3"], 0)
    assert json.loads(ledger.log().splitlines()[1])["data"]["creditor"] == "B2"


def _changed(kind, nth=0, **fields):
    def change(events):
        [event["data"] for event in events if event["type"] == kind][nth].update(fields)

    return change


def _unsaid(kind):
    """It names a stranger, so that the log keeps its length."""
    return _changed(kind, 1, firm="Stranger")


FORGERIES = {
    "not two firms": _changed("firm.merged", into="B2"),
    "block would lapse": _unsaid("firm.blocked"),
    "mandate would lapse": _unsaid("mandate.stated"),
    "still to pay the other": _changed("firm.merged", firm="P", into="Q"),
    "was merged into another": _changed("invoice.recorded", -1, creditor="B2"),
    "first name": _changed("firm.named", id="10002"),
    "another sender's file": _changed("choice.remembered", by="Birch"),
    "no such invoice": _changed("invoice.changed", same_as="pq"),
    "has not ended": _changed("invoice.changed", 1, misread=True),
    "may not resolve it so": _changed("break.closed", by="Birch"),
}


def test_replay_catches_a_forged_merge_name_choice_or_copy(ledger):
    ledger.send([invoice("pq", "P", "X", 5), invoice("xq", "X", "Q", 5)])
    ledger.run(ISSUED)
    ledger.send(table("INV-1,Birch,1", "INV-01,Birch,1"), creditor="Alder", terms=1)
    ok(resolve(ledger, "same"))
    ok(ledger.change("Alder/INV-1", "dispute"))
    one_code(ledger, "Fir")
    ledger.send([invoice("a", "A", "B", 1), invoice("b", "A", "B2", 1)])
    ok(ledger.http.put("block?firm=B2", json={}))
    ok(ledger.http.put("mandate?firm=B2", json={"max_acceleration_days": 1}))
    ok(merge(ledger))
    ledger.send([invoice("c", "A", "B2", 1)])
    assert verify_log(forge(ledger.events())).ok
    for words, change in FORGERIES.items():
        change(events := ledger.events())
        for event in events:  # a forger would give the debtor the choice too
            event["data"].get("difference", {}).get("choices", {}).get("same", []).append("Birch")
        assert words in verify_log(forge(events)).describe()["first_failure"]["message"], words


@pytest.mark.parametrize(
    ("header", "code", "firm"),
    [
        ("Customer", "SMITH001", "SMITH001@Alder"),
        ("Customer", "4111.00012", "4111.00012@Alder"),
        ("Debtor", "42", "42@Alder"),
        ("Customer", "Studio 54", "Studio 54"),
        ("Customer", "F002", "F002"),
    ],
)
def test_per_sender_tells_a_code_by_its_look_unless_a_firm_has_that_id(ledger, header, code, firm):
    ledger.configure(account_codes="per_sender")
    ledger.firm("F002")
    assert (
        ledger.send(table(f"1,{code},1", party=header), creditor="Alder")["sample"][0]["debtor"]
        == firm
    )


def test_a_made_up_vat_number_and_a_code_like_a_real_one_join_no_strangers(ledger):
    rows = table(
        "1,DE123456789,1,Fir",
        "2,DE123456789,2,Oak",
        "3,RO12345674,3,Elm",
        party="Customer VAT",
        more="Customer name",
    )
    assert ledger.send(rows, creditor="Alder")["held"] == 1
    assert ledger.send(table("4,12345674,1", party="Customer no"), creditor="Birch")["held"] == 1


def test_a_newcomer_is_still_in_question_after_its_batch_is_withdrawn(ledger):
    ledger.post(f"batches/{one_code(ledger)['batch']}/withdrawal")
    assert (breaks(ledger), one_code(ledger)["held"]) == ([], 1)


@pytest.mark.parametrize(
    ("code", "amount", "cleared"), [(381, 30, {"1": 7000}), (384, 80, {"2": 8000})]
)
def test_a_merge_brings_a_credit_or_a_correction_to_its_invoice(ledger, code, amount, cleared):
    one, other = "DE136695976", "RO12345674"
    ledger.send(ubl(1, 100, seller=one))
    ledger.send(ubl(2, amount, code, [1], seller=other))
    ok(merge(ledger, one, other))
    assert (breaks(ledger), clears(ledger)) == ([], cleared)
