"""A firm's set-offs and redirects as entries for its own books."""

import csv
import io
from collections import Counter

import pytest

from commonday.analysis.generated import generate
from tests.books import as_csv
from tests.site import CHAIN, TRIANGLE, invoice, ok, refused

CHART = {
    "clearing": "1590",
    "payables": "70000",
    "partners": {"A": {"receivable": "10001"}, "C": {"payable": "70003"}},
    "datev": {"consultant": 1001, "client": 17},
}


def entries(ledger, firm, **period):
    return [
        (
            e["day"][5:],
            e["kind"],
            [(x["number"], x["debit_cents"] - x["credit_cents"]) for x in e["lines"]],
        )
        for e in ledger.get("journal", firm=firm, **period)["entries"]
    ]


def test_a_set_off_is_booked_on_its_day_and_a_redirect_when_it_is_paid(ledger, replayed):
    ledger.send(TRIANGLE)
    ledger.run()
    assert entries(ledger, "B") == [("01-01", "set_off", [("bc", 50), ("ab", -50)])]
    paid = ok(ledger.settle("2-1", "payment", amount_cents=4))["event"]
    ledger.run()
    ledger.post(f"payments/{paid}/reversal")
    later = {"from": "2025-01-02"}
    assert entries(ledger, "B", **later) == [
        ("01-02", "redirect", [("bc", 4), ("ab", -4)]),
        ("01-03", "reversal", [("ab", 4), ("bc", -4)]),
    ]
    # The payer's and the payee's bank entries then close the instruction.
    assert entries(ledger, "A", **later, to="2025-01-02")[0][2] == [("ab", 4), ("2-1", -4)]
    assert entries(ledger, "C", **later, to="2025-01-02")[0][2] == [("2-1", 4), ("bc", -4)]


@pytest.mark.parametrize(
    ("discharge", "at_once", "expected"),
    [
        ("on_performance", True, [("redirect", 60), ("reversal", 50)]),
        ("novation", False, [("redirect", 60)]),
        ("instruction_only", False, []),
    ],
)
def test_it_follows_the_firms_way_of_booking_and_the_ledgers_mode(
    site, discharge, at_once, expected
):
    ledger = site.ledger(discharge=discharge)
    ledger.send(CHAIN)
    ok(ledger.http.patch("firm?firm=B", json={"books_redirects": "at_once"} if at_once else {}))
    ledger.run()
    ok(ledger.settle("1-1", "payment", amount_cents=10))
    ok(ledger.settle("1-1", "fail"))
    assert [(kind, lines[0][1]) for _, kind, lines in entries(ledger, "B")] == expected


def test_a_new_way_of_booking_changes_no_earlier_entry(site):
    ledger = site.ledger()
    ledger.send(CHAIN)
    ledger.run()
    ok(ledger.settle("1-1", "payment"))
    before = entries(ledger, "B")
    ok(ledger.http.patch("firm?firm=B", json={"books_redirects": "at_once"}))
    assert entries(ledger, "B") == before == [("01-02", "redirect", [("bc", 60), ("ab", -60)])]


def test_every_entry_balances_and_they_add_up_to_the_statement(site):
    book = generate("small", 2)[:600]
    ledger = site.ledger(
        {"name": "deadline", "max_legs": 4}, start_date="2022-01-01", discharge="novation"
    )
    ledger.send(as_csv(book))
    ledger.run("2022-04-30")
    for firm, _ in Counter(i.debtor for i in book).most_common(4):
        found = ledger.get("journal", firm=firm)["entries"]
        assert len({entry["id"] for entry in found}) == len(found) > 5
        moved = Counter()
        for entry in found:
            assert not sum(x["debit_cents"] - x["credit_cents"] for x in entry["lines"])
            for line in entry["lines"]:
                moved[line["account"]] += line["credit_cents"] - line["debit_cents"]
        totals = ledger.get("statement", firm=firm)["totals"]
        for side, sign in (("payable", 1), ("receivable", -1)):
            cleared = sum(
                totals[side]["movements"][k] for k in ("set_off", "redirected", "instruction")
            )
            assert moved[f"{side}s"] == sign * cleared


@pytest.fixture
def birch(ledger, replayed):
    rows = [invoice("B/RE 17.1", "A", "B", 123456), invoice("C/=1+1", "B", "C", 123456)]
    ledger.send([*rows, invoice("ca", "C", "A", 10**6)])
    ledger.run()
    return ledger.firm("B")


def test_the_csv_has_the_firms_own_accounts(birch):
    assert ok(birch.http.put("chart", json=CHART))["partners"] == CHART["partners"]
    text = birch.http.get("journal?format=csv").content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [[r[name] for name in ("Account", "Debit", "Credit", "Document")] for r in rows] == [
        ["70003", "1234.56", "", "'=1+1"],
        ["10001", "", "1234.56", "RE 17.1"],
    ]


def test_the_datev_batch_has_its_header_and_a_row_for_each_invoice(birch):
    ok(
        birch.http.put(
            "chart", json=CHART | {"datev": CHART["datev"] | {"fiscal_year_starts": "07-01"}}
        )
    )
    answer = birch.http.get("journal?format=datev&from=2025-01-01&to=2025-01-31")
    assert 'filename="EXTF_' in answer.headers["content-disposition"]
    assert answer.content.count(b"\r\n") == answer.content.count(b"\n") == 4
    header, names, *rows = csv.reader(io.StringIO(answer.content.decode("cp1252")), delimiter=";")
    assert (len(header), header[:5]) == (31, ["EXTF", "700", "21", "Buchungsstapel", "9"])
    assert header[10:16] == ["1001", "17", "20240701", "4", "20250101", "20250131"]
    assert {len(names), *map(len, rows)} == {120}
    wanted = ("Umsatz (ohne Soll/Haben-Kz)", "Soll/Haben-Kennzeichen", "Konto")
    wanted += ("Gegenkonto (ohne BU-Schlüssel)", "Belegdatum", "Belegfeld 1", "Festschreibung")
    assert [[row[names.index(name)] for name in wanted] for row in rows] == [
        ["1234,56", "S", "70003", "1590", "0101", "1+1", "0"],
        ["1234,56", "H", "10001", "1590", "0101", "RE171", "0"],
    ]


@pytest.mark.parametrize(
    ("chart", "period", "status", "words"),
    [
        ({}, "", 409, "the consultant's and the client's number"),
        (CHART | {"partners": {}}, "", 409, "up to 5 digits for 'A' (receivable)"),
        (CHART | {"clearing": "Transit"}, "", 409, "has 4 to 8 digits"),
        (CHART, "&from=2024-12-01", 422, "the next starts on 2025-01-01"),
        (CHART, "&from=2025-02-01&to=2025-01-01", 422, "ends before it starts"),
    ],
)
def test_a_batch_that_datev_would_refuse_is_not_written(birch, chart, period, status, words):
    ok(birch.http.put("chart", json=chart))
    assert words in refused(birch.http.get(f"journal?format=datev{period}"), status)


def test_accounts_outlast_a_merge_of_the_firm_or_of_its_partner(ledger, birch):
    ok(birch.http.put("chart", json=CHART))
    ledger.send([invoice("x", "D", "F", 1), invoice("y", "E", "F", 1)])
    ledger.post("firm/merge", {"other": "B"}, firm="D")
    ledger.post("firm/merge", {"other": "C"}, firm="E")
    [entry] = ledger.get("journal", firm="D")["entries"]
    assert [line["account"] for line in entry["lines"]] == ["70003", "10001"]


def test_datev_has_a_rate_and_euros_for_another_currency_and_two_decimals_for_yen(site):
    ledger = site.ledger(currency="JPY")
    ledger.send(
        [invoice(f"a{n}", "A", "B", 1001) for n in range(3)] + [invoice("b", "B", "A", 3003)]
    )
    ledger.run()
    ok((b := ledger.firm("B")).http.put("chart", json=CHART))
    assert "rate=" in refused(b.http.get("journal?format=datev"), 422)

    def batch(rate):
        text = b.http.get(f"journal?format=datev&rate={rate}").content.decode("cp1252")
        header, _, *rows = csv.reader(io.StringIO(text), delimiter=";")
        return header[21], [row[:6] for row in rows]

    assert batch("160.5") == (
        "EUR",
        [
            [yen, side, "JPY", "160,500000", euros, "EUR"]
            for yen, side, euros in (
                ("3003,00", "S", "18,71"),
                *(("1001,00", "H", euros) for euros in ("6,24", "6,23", "6,24")),
            )
        ],
    )
    currency, rows = batch("1")
    assert (currency, rows[0]) == ("JPY", ["3003,00", "S", "JPY", "", "", ""])


@pytest.mark.parametrize("currency", ["BGN", "hrk"])
def test_no_ledger_is_made_in_a_withdrawn_currency(site, currency):
    answer = site.admin.post("/v1/ledgers", json={"id": "withdrawn", "currency": currency})
    assert "withdrawn. Use EUR" in refused(answer, 422)
