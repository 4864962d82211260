"""Filtered lists, the search, and the choice of a firm."""

from itertools import product

import pytest

from commonday.analysis.generated import generate
from commonday.kernel.access import SYSTEM, Caller, Role
from commonday.kernel.ledger.instruction_account import InstructionStatus
from commonday.kernel.ledger.invoice_account import InvoiceState
from commonday.kernel.lists import ListFilter, Sort
from commonday.kernel.refusals import RefusalError
from commonday.service.audit import recovery
from commonday.service.firms import directory
from commonday.service.invoicing import invoices
from commonday.store.queries import lists
from tests.books import as_csv
from tests.site import invoice, ok, payment, refused


def numbered(number, debtor, creditor, cents, **more):
    row = invoice(None, debtor, creditor, cents, number=number, **more)
    return {name: value for name, value in row.items() if value is not None}


@pytest.fixture(scope="module")
def books(site):
    ledger = site.ledger("path")
    ledger.send(
        [
            numbered("1001", "Alder", "Birch", 123450),
            numbered("21001", "Alder", "Birch", 700),
            numbered("RE-2025/001", "Birch", "DE136695976", 5000, due="2025-01-20"),
            invoice("u-9", "Alder", "Elm", 123400, number="Ä 77", payment_reference="RF18 5390"),
            numbered("1001", "Hidden", "Secret", 123450),
        ]
    )
    for firm, name in {"DE136695976": "Müller & Söhne GmbH", "Secret": "Dogwood Ltd"}.items():
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"name": name}))
    ledger.firm("Alder").send([numbered("1001", "Alder", "Birch", 123450, own_number="ER-555")])
    ledger.run("2025-01-02")
    transfers = [payment("Alder", "Birch", 200, "SEPA-88/4", "21001")]
    ledger.post("payments", {"payments": [*transfers, payment("Hidden", "Secret", 200, "SEPA-88")]})
    ok(ledger.change("u-9", "payment", amount_cents=300))
    ok(ledger.firm("Alder").change("u-9", "payment", amount_cents=400, reference="CHQ 12"))
    ok(ledger.settle("1-1", "payment", amount_cents=500, reference="WIRE-7"))
    return ledger


def found(ledger, q, kind="invoices", field="uid", **more):
    hits = ledger.get("search", q=q, **more)[kind]
    return [hit[field] for hit in (hits if kind == "firms" else hits["items"])]


@pytest.mark.parametrize(
    ("firm", "q", "uids"),
    [
        ("Alder", "1001", ["Birch/1001", "Birch/21001"]),
        ("Alder", "birch/1001", ["Birch/1001"]),
        ("Birch", "re 2025 001", ["DE136695976/RE-2025/001"]),
        ("Birch", "2025/0", ["DE136695976/RE-2025/001"]),
        ("Birch", "muller", ["DE136695976/RE-2025/001"]),
        ("Alder", "ä77", ["u-9"]),
        ("Elm", "rf185390", ["u-9"]),
        ("Alder", "er555", ["Birch/1001"]),
        ("Birch", "er555", []),
        *(("Alder", q, ["Birch/1001"]) for q in ("1234.50", "1,234.50", "1.234,50", "1234,5")),
        ("Alder", "1.234", ["u-9"]),
        *(
            ("Alder", q, [])
            for q in ("", " ", "%", ".*", "[", "\\", "Secret", "Dogwood", "RE-2025")
        ),
    ],
)
def test_a_firm_finds_its_own_invoices_as_they_are_printed(books, firm, q, uids):
    assert found(books.firm(firm), q) == uids


def test_staff_find_every_firm_and_a_firm_only_its_partners(books):
    assert found(books, "1001", field="number") == ["1001", "1001", "21001"]
    for q in ("MÜLLER & söhne", "DE 136 695 976", "136695976"):
        for seat in (books, books.firm("Birch")):
            assert found(seat, q, "firms", "name") == ["Müller & Söhne GmbH"]
    elm = books.firm("Elm")
    assert [firm["id"] for firm in elm.get("directory")["items"]] == ["Alder", "Elm"]
    assert len(books.get("directory")["items"]) == 6


def test_an_invoice_to_a_stranger_does_not_show_its_name(site):
    ledger = site.ledger()
    ok(ledger.http.patch("firm?firm=X1", json={"name": "Dogwood Ltd"}))
    alder = ledger.firm("Alder")
    alder.send([invoice("a", "X1", "Alder", 1), invoice("b", "X2", "Alder", 1)])
    assert found(alder, "x", "firms", "name") == ["X1", "X2"]
    assert found(alder, "dogwood", "firms") == found(alder, "dogwood") == []
    ok(ledger.firm("X1").change("a", "confirm"))
    assert found(alder, "dogwood", "firms", "id") == ["X1"]


def test_payments_are_found_and_listed_wherever_they_were_recorded(books):
    alder = books.firm("Alder")

    def amounts(**params):
        return [each["amount_cents"] for each in alder.every("payments", 1, **params)]

    assert amounts() == [200]
    assert amounts(sort="recorded") == [200, 300, 400, 500]
    assert amounts(invoice="u-9") == [300, 400] and amounts(invoice="Birch/21001") == [200]
    assert amounts(state="claimed") == [400] and amounts(side="receivable") == []
    assert amounts(partner="Elm", sort="amount", descending=True) == [400, 300]
    for q, cents in {"sepa88": 200, "chq12": 400, "wire 7": 500, "3,00": 300}.items():
        assert found(alder, q, "payments", "amount_cents") == [cents]
    assert found(alder, "43.00", "instructions", "id") == found(books, "43", "instructions", "id")
    refused(alder.http.get("payments", params={"invoice": "Secret/1001"}), 404)


def test_an_operation_is_not_found_by_a_leg_that_the_firm_cannot_see(books):
    alder = books.firm("Alder")
    assert books.get("operations", q="RE-2025")["items"] == books.get("operations")["items"] != []
    assert alder.get("operations", q="1001")["items"] == alder.get("operations")["items"]
    assert alder.get("operations", q="RE-2025")["items"] == []
    assert alder.get("operations", invoice="DE136695976/RE-2025/001", sort="date")["items"] == []


def test_a_filter_that_can_find_nothing_is_refused(books):
    for params in (
        {"from": "2025-02-01", "to": "2025-01-01"},
        {"min_cents": 2, "max_cents": 1},
        {"side": "payable"},
        {"q": "x" * 101},
    ):
        refused(books.http.get("invoices", params=params), 422)


def test_a_rebuild_and_a_merge_lose_nothing(site):
    ledger = site.ledger()
    ledger.send([invoice("u", "A", "B", 1, number="N-5"), invoice("v", "A", "C", 2)])
    ok(ledger.http.patch("firm?firm=B", json={"name": "Beech"}))
    ledger.post("firm/merge", {"other": "B"}, firm="C")
    list(recovery.rebuild(site.service, ledger.id))
    assert found(ledger, "n5") == ["u"]
    assert found(ledger.firm("A"), "beech", "firms", "id") == ["C"]


def test_a_typed_firm_is_one_that_the_ledger_knows(site, books):
    def resolve(typed, caller=SYSTEM):
        with site.service.work(caller) as work:
            try:
                return directory.resolve(work, books.id, typed).id
            except RefusalError as refusal:
                return [firm.name for firm in refusal.facts.near]

    assert resolve("Secret") == resolve(" dogwood  LTD") == "Secret"
    assert resolve("Dogwod") == resolve("Dogwood") == ["Dogwood Ltd"]
    alder = Caller("k", Role.FIRM, books.id, "Alder")
    assert resolve("Secret", alder) == resolve("Dogwod", alder) == resolve("Nobody", alder) == []
    assert resolve("Birc", alder) == ["Birch"]


@pytest.fixture(scope="module")
def year(site):
    ledger = site.ledger("path", start_date="2022-01-01")
    rows = generate("small", 1)[:400]
    ledger.send(as_csv(rows))
    ledger.run("2022-02-10")
    for order, (action, more) in zip(
        ledger.every("instructions")[::-1],
        [("fail", {}), ("payment", {}), ("payment", {"amount_cents": 1})] * 2,
        strict=False,
    ):
        ok(ledger.settle(order["id"], action, **more))
    for row, action in zip(rows[::-1], ("dispute", "cancel", "payment"), strict=False):
        ok(ledger.change(row.uid, action))
    firms = [firm for row in rows for firm in (row.debtor, row.creditor)]
    return ledger, max(firms, key=firms.count)


LISTS = {
    "invoices": ("issue_date", "due_date", "state", InvoiceState, ("debtor", "creditor")),
    "instructions": ("day", "due_date", "status", InstructionStatus, ("payer", "payee")),
    "operations": ("day", "day", None, (), ()),
}


@pytest.mark.parametrize("name", LISTS)
def test_a_filtered_list_is_the_whole_list_filtered_and_sorted(year, name, monkeypatch):
    monkeypatch.setattr(lists, "_FIRST_BATCH", 3)
    (ledger, hub), (day, due, state, states, parties) = year, LISTS[name]
    for seat in (ledger, ledger.firm(hub)):
        whole = seat.every(name)
        assert len(whole) > 5
        keys = {"date": day, "due": due, "amount": "amount_cents"}
        for (sort, key), down in product(keys.items(), (False, True)):
            expected = sorted(whole, key=lambda row: row[key])[:: -1 if down else 1]
            assert seat.every(name, len(whole) // 3, sort=sort, descending=down) == expected
        for each in states:
            assert seat.every(name, 50, state=each) == [r for r in whole if r[state] == each]
        middle = whole[len(whole) // 2]
        bounds = {"min_cents": middle["amount_cents"], "to": middle[day]}
        assert seat.every(name, **bounds) == [
            r for r in whole if r["amount_cents"] >= bounds["min_cents"] and r[day] <= bounds["to"]
        ]
    if parties:
        owed = [row for row in whole if row[parties[1]] == hub]
        by_partner = sorted(owed, key=lambda row: row[parties[0]])
        assert seat.every(name, 7, side="receivable", sort="partner") == by_partner


def test_a_download_has_every_row_of_the_pages(site, year):
    with site.service.work() as work:
        rows = invoices.rows(work, year[0].id, None, ListFilter(sort=Sort.AMOUNT))
        uids = [row.uid for row in rows.every(descending=True)]
    assert uids == [r["uid"] for r in year[0].every("invoices", sort="amount", descending=True)]
