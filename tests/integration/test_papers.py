"""Papers for the accountant."""

import threading
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from io import BytesIO

import psycopg
import pytest
from pypdf import PdfReader

from commonday.analysis.generated import generate
from commonday.service.audit import recovery
from commonday.service.reports import monthly_papers, papers
from tests.books import as_csv
from tests.site import TRIANGLE, invoice, ok, refused, unzipped

JANUARY = {"from": "2025-01-01", "to": "2025-01-31"}


def text_of(seat, number):
    answer = seat.http.get(f"papers/{number}")
    assert answer.headers["content-type"] == "application/pdf"
    pages = PdfReader(BytesIO(answer.content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def register(ledger, firm, **entry):
    ok(ledger.http.patch("firm", params={"firm": firm}, json=entry))


@pytest.fixture
def january(ledger):
    """A circle of 0.50 is set off, and A is to pay C 0.10 in B's place."""
    ok(ledger.http.put("terms", json={"text": "Set-off discharges both debts."}))
    ledger.firm("A").post("terms/acceptance", {"version": 1})
    ok(ledger.http.put("terms", json={"text": "Terms that A has not seen."}))
    ledger.send([row | {"number": f"RE-{row['uid']}"} for row in TRIANGLE])
    register(ledger, "A", name="Łódź Müller <b>& Söhne", aliases=["DE136695976"])
    ledger.run("2025-01-31")
    return ledger


def test_a_paper_has_the_parties_the_invoices_the_terms_and_the_seal(january):
    a = january.firm("A")
    paper = a.post("papers", JANUARY)
    text, seal = text_of(a, 1), a.get("operations/1/receipt")["seal"]
    for words in (
        "Łódź Müller <b>& Söhne Tax id: DE136695976",
        "B (the operator has no legal name) The operator has no tax id",
        "1 Jan 2025 1 Set off RE-ab 1 Jan 2025 1.00 -0.50",
        "1 Jan 2025 2 Redirected RE-ab 1 Jan 2025 1.00 -0.10",
        "To pay instead Redirected payment 2-1 due 20 Jan 2025 0.10 0.10",
        "Version 1, which the firm accepted on 1 Jun 2026: Set-off discharges both debts.",
        f"Root of 1 Jan 2025 {seal['statement']['root']}",
        seal["public_key"],
        "no legal or tax advice",
    ):
        assert words in text
    assert "RE-bc" not in text and "has not seen" not in text
    assert paper["sha256"] == sha256(a.http.get("papers/1").content).hexdigest()
    january.post("papers", JANUARY, firm="B")
    assert "Version 2, which the firm had not accepted" in text_of(january, 2)


def test_a_paper_never_changes_and_a_correction_is_a_new_one(site, january):
    a = january.firm("A")
    first, content = a.post("papers", JANUARY), a.http.get("papers/1").content
    ok(january.settle("2-1", "fail"))
    january.run("2025-02-28")
    list(recovery.rebuild(site.service, january.id))
    assert a.post("papers", JANUARY | {"from": "2024-01-01"}) == first
    register(january, "B", name="Birch GmbH")
    second = a.post("papers", JANUARY)
    assert (second["number"], second["replaces"]) == (2, 1)
    assert "This paper replaces paper number 1." in text_of(a, 2)
    assert a.every("papers") == [first | {"replaced_by": 2}, second]
    assert a.http.get("papers/1").content == content
    assert unzipped(a.http.get("firm/export"))["papers/1.pdf"] == content
    a.post("papers", {"from": "2025-02-01", "to": "2025-02-28"})
    assert "1 Feb 2025 2 Taken back RE-ab 1 Jan 2025 1.00 0.10" in text_of(a, 3)
    for change in ("UPDATE papers SET firm = 'B'", "DELETE FROM papers", "TRUNCATE papers"):
        with pytest.raises(psycopg.errors.RaiseException, match="never changes"):
            site.sql(change)


def test_numbers_have_no_gap_and_a_firm_has_only_its_own(january):
    a = january.firm("A")
    for period in ({"to": "2025-02-01"}, {"from": "2025-02-01"}):
        assert not a.http.post("papers", json=JANUARY | period).is_success
    refused(january.http.post("papers?firm=Dogwod", json=JANUARY), 404)
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda firm: january.post("papers", JANUARY, firm=firm), "ABCABC"))
    numbers = {paper["firm"]: paper["number"] for paper in january.every("papers")}
    assert sorted(paper["number"] for paper in january.every("papers")) == [1, 2, 3]
    assert [paper["firm"] for paper in a.every("papers")] == ["A"]
    refused(a.http.get(f"papers/{numbers['B']}"), 404)
    refused(a.http.post("papers?firm=B", json=JANUARY), 404)
    register(january, "Z", name="Zeder AG")
    january.post("firm/merge", {"other": "A"}, firm="Z")
    assert [(p["firm"], p["number"]) for p in a.every("papers")] == [("Z", numbers["A"])]
    assert a.post("papers", JANUARY)["replaces"] == numbers["A"]


def test_the_operator_words_it_for_each_language(january):
    words = {"title": "Saldenbestätigung {x}", "closing": "Zeile 1\nZeile 2"}
    assert ok(january.http.put("paper-wording?language=de", json=words))["own"]["opening"] is None
    register(january, "A", language="de")
    assert january.post("papers", JANUARY, firm="A")["language"] == "de"
    for said in ("Saldenbestätigung {x}", "Zeile 1 Zeile 2", "01.01.2025 1,00 -0,50"):
        assert said in text_of(january, 1)
    january.post("papers", JANUARY | {"language": "en"}, firm="A")
    assert "Saldenbestätigung" not in text_of(january, 2)


def test_no_name_or_length_fails_or_loses_a_character(site, monkeypatch):
    ledger, long = site.ledger(), "漢" * 200
    rows = [invoice(f"i{n}", "A", "B", 10**12 + n) for n in range(250)]
    ledger.send([*rows, invoice(long, "B", "A", 10**15)])
    register(ledger, "A", name="Ελλάς Москва 東京 שלום")
    register(ledger, "B", name=long)
    ledger.run("2025-02-01")
    ledger.post("papers", JANUARY, firm="A")
    text = text_of(ledger, 1)
    assert "Ελλάς Москва DongJing[U+6771 U+4EAC] slvm[U+05E9" in text and "Unicode" in text
    assert all(f" i{n} " in text for n in range(250))
    monkeypatch.setattr(papers, "MAX_LINES", 100)
    refused(ledger.http.post("papers?firm=A", json=JANUARY | {"to": "2025-02-01"}), 413)


@pytest.mark.parametrize("discharge", ["on_performance", "novation"])
def test_each_month_gets_papers_whose_totals_are_the_postings(site, discharge):
    ledger = site.ledger("path", start_date="2022-01-01", future_days=False, discharge=discharge)
    study = site.ledger()
    study.send(TRIANGLE), study.run("2025-01-31")
    ledger.send(as_csv(generate("small", 1)[:150]))
    ledger.run("2022-02-02")
    for order in ledger.every("instructions")[:3]:
        ok(ledger.settle(order["id"], "fail"))
    ledger.run("2022-03-05")
    months = [("2022-01-01", "2022-01-31"), ("2022-02-01", "2022-02-28")]
    due = monthly_papers.due(site.service)
    assert study.id not in due and due[ledger.id] == months
    for _ in range(2):
        monthly_papers.issue(site.service, ledger.id, months, threading.Event())
    assert ledger.id not in monthly_papers.due(site.service)
    issued = {(p["firm"], p["from"], p["to"]): p["totals"] for p in ledger.every("papers")}
    assert len(issued) == len(ledger.every("papers")) > 5
    expected = {}
    for firm in ledger.every("firms"):
        for start, end in months:
            found = ledger.get("statement", firm=firm["id"], to=end, **{"from": start})
            sides = found["totals"]
            kinds = ("set_off", "redirected", "instruction", "reversal")
            sums = {s: {k: each["movements"][k] for k in kinds} for s, each in sides.items()}
            if any(line["kind"] in kinds for line in found["lines"]):
                expected[firm["id"], start, end] = sums
    assert issued == expected
    reversed_any = any(sums["payable"]["reversal"] for sums in issued.values())
    assert reversed_any == (discharge != "novation")


def test_a_debt_stated_to_any_id_does_not_tell_who_is_behind_it(ledger):
    ledger.send([invoice("1", "A", "B", 5_000), invoice("2", "V", "W", 5)])
    ok(ledger.http.patch("firm", params={"firm": "V"}, json={"name": "Secret GmbH"}))
    (firm := ledger.firm("B")).send([invoice("3", "B", "V", 5_000)]), ledger.run()
    number = firm.post("papers", {"from": "2025-01-01", "to": "2025-01-01"})["number"]
    text = PdfReader(BytesIO(firm.http.get(f"papers/{number}").content)).pages[0].extract_text()
    assert "50.00" in text and "Secret" not in text
