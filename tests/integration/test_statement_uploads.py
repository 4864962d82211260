"""Downloads and statements in doubt, through the API."""

import pytest

from tests.banks import Entry, camt, iban_of
from tests.site import invoice, ok
from tests.unit.test_bank_formats import balanced, paged

pytestmark = pytest.mark.usefixtures("replayed")
COLUMNS = {"map": ["date:Wann", "amount:Wieviel", "text:Was"]}
PART = Entry(300, "A", "RE-1001")


@pytest.fixture
def b(ledger):
    ledger.send([invoice("B/RE-1001", "A", "B", 1000, number="RE-1001")])
    for firm in "AB":
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    return ledger.firm("B")


def send(who, data, **params):
    return who.http.post("bank-statements", content=data, params=params)


def stands(ledger):
    found = ledger.invoice("B/RE-1001")
    return found["residual_cents"], found["held_cents"]


def download(day):
    return f"Wann;Was;Wieviel\n{day}.01.2025;{iban_of('A')} RE-1001;+3,00".encode()


def test_columns_are_remembered_for_the_firm_that_chose_them_until_it_forgets(ledger, b):
    assert "map=date:COLUMN" in send(b, download(2)).json()["detail"]
    assert ok(send(b, download(2), **COLUMNS))["columns"]["amount"] == "Wieviel"
    assert ok(send(b, download(9)))["matched"] == 1 and stands(ledger) == (400, 0)
    assert send(ledger.firm("A"), download(9)).status_code == 422
    [choice] = b.get("choices")["items"]
    assert b.http.delete(f"choices/{choice['id']}").is_success
    assert send(b, download(9)).status_code == 422


def test_a_refused_file_leaves_no_choice_behind(ledger, b):
    data = f"Konto;{iban_of('A')}\n".encode() + download(2)
    assert "another firm" in send(b, data, **COLUMNS).json()["detail"]
    assert b.get("choices")["items"] == []


def test_a_statement_that_does_not_add_up_is_held_until_its_sender_confirms_it(ledger, b):
    data, a = balanced(camt("B", PART), "0", "15.50"), ledger.firm("A")
    before = a.get("feed")
    report = ok(send(b, data))
    assert (report["held"], report["matched"], stands(ledger)) == (1, 0, (1000, 1000))
    [asked] = b.every("breaks", status="open")
    assert "12.50 apart" in report["notes"][0] and report["notes"][0] in asked["message"]
    assert (a.every("breaks"), a.get("feed")) == ([], before)
    assert ok(send(b, data, confirm=True))["open_breaks"] == 0 and stands(ledger) == (700, 0)


def test_pages_that_come_in_two_requests_are_two_credits(ledger, b):
    for number in (1, 2, 1, 2):
        ok(send(b, paged(camt("B", PART), number, number == 2)))
    assert stands(ledger) == (400, 0)


def test_an_account_that_is_not_the_registered_one_is_told(b):
    assert iban_of("Z") in ok(send(b, camt("Z", PART)))["notes"][0]


def test_a_file_over_its_limit_gets_413(b):
    assert send(b, camt("B", PART) + b" " * 2**25).status_code == 413


def table(head, *rows):
    return "\n".join([head, *(f"2025-01-02,{row}" for row in rows)]).encode()


@pytest.mark.parametrize("words", [("Sent", "Received"), ("Menet", "Tulo")])
def test_money_that_was_sent_pays_no_invoice_of_its_receiver(ledger, b, words):
    rows = (f"A,RE-1001,{n}.00,{word}" for n, word in zip((4, 3), words, strict=True))
    data = table("Date,Name,Text,Amount,Flow", *rows)
    if words[0] == "Menet":
        assert "'Flow' may say which way" in send(b, data).json()["detail"]
        ok(send(b, data, map=["incoming:Tulo", "outgoing:Menet"]))
    paid = [i["payment"] for i in ok(send(b, data))["items"] if i["payment"]]
    assert [p["amount_cents"] for p in paid if p["payer"] == "A"] == [300]


@pytest.mark.parametrize(
    "data",
    [
        table("Date,Name,Text,Amount", "B,RE-1001,3.00", "Bank,Thank you,-50.00"),
        table("Date,Name,Text,Amount,Card", "B,RE-1001,3.00,x1", "Shop,Paper,1.00,x1"),
    ],
)
def test_a_cards_statement_is_asked_about_once(ledger, b, data):
    a = ledger.firm("A")
    assert "card's statement" in send(a, data).json()["detail"]
    assert (a.get("choices")["items"], stands(ledger)) == ([], (1000, 0))
    assert ok(send(a, data, map="debit:Amount"))["items"][0]["payment"]["payer"] == "A"
    assert ok(send(a, data))["duplicates"] == 1


def test_the_order_of_dates_and_the_decimal_mark_that_a_file_showed_are_remembered(ledger, b):
    def week(day, amount):
        return f"Date;Name;Text;Amount\n{day};A;RE-1001;{amount}".encode()

    assert send(b, week("02/01/2025", "+2,000")).status_code == 422
    ok(send(b, week("24/12/2024", "+3,00")))
    report = ok(send(b, week("02/01/2025", "+2,000")))
    payment = report["items"][0]["payment"]
    assert (payment["date"], payment["amount_cents"]) == ("2025-01-02", 200)
    assert "day-first, as in an earlier file" in report["notes"][0]
