import re
from datetime import date
from decimal import Decimal

import msgspec
import pytest

from commonday.formats.languages import language
from commonday.formats.reports import statement
from commonday.kernel.encoding import ITEMS_WORDED, Packed
from commonday.kernel.messages import Joined, Money, _
from commonday.service.access import people, sign_in
from commonday.service.notices import composing
from commonday.store.tables import people as stored
from tests.post import all_sent, joined
from tests.pseudo import Pseudo, bare
from tests.site import invoice, ok

GERMAN, SPANISH = {"Accept-Language": "de-AT, en;q=0.5"}, {"Accept-Language": "es"}
ROWS = b"number,debtor,creditor,amount,issue_date,due_date\n1,A,B,x,2025-01-01,2025-03-01\n"


def test_a_refusal_is_english_unless_another_language_is_asked_for(ledger):
    english = ledger.http.get("invoices/nothing", headers={"Accept-Language": "fr, en-GB"})
    assert english.json()["detail"].startswith("There is no invoice 'nothing'. Check its uid")
    assert "content-language" not in english.headers
    german = ledger.http.get("invoices/nothing", headers=GERMAN)
    assert german.json()["detail"].startswith("Es gibt keine Rechnung 'nothing'.")
    assert (german.json()["code"], german.headers["content-language"]) == ("not_found", "de")


def test_a_kept_report_and_a_retried_answer_are_translated_later(ledger):
    key = {"Idempotency-Key": "once", "Content-Type": "text/csv"}
    first = ok(ledger.http.post("invoices", content=ROWS, headers=key))
    again = ok(ledger.http.post("invoices", content=ROWS, headers=key | GERMAN))
    kept = ok(ledger.http.get(f"batches/{first['batch']}", headers=SPANISH))
    assert [each["rejected"][0]["message"] for each in (first, again, kept)] == [
        "The amount 'x' is not a number. Write it in digits.",
        "Der Betrag 'x' ist keine Zahl. Schreiben Sie ihn in Ziffern.",
        "El importe 'x' no es un número. Escríbalo en cifras.",
    ]
    assert again["batch"] == first["batch"]
    assert ok(ledger.http.post("invoices", content=ROWS, headers=key)) == first


def test_a_packed_message_keeps_its_arguments_and_a_long_list_its_english():
    said = _(
        "{a} {b} {c:,} {d:,}", a=Money(123456, "EUR"), b=date(2025, 3, 1), c=1000, d=Decimal("0.5")
    )
    texts = [Joined([said, "{a user's}"])] * (ITEMS_WORDED + 1)
    back = Packed.of(texts).value(list[str])
    assert back == texts
    assert language("de").say(back[0]) == "1.234,56 EUR 01.03.2025 1.000 0,5 {a user's}"
    assert type(back[-1]) is str
    assert Packed(msgspec.json.encode(["as stored before"])).value(list[str]) == [
        "as stored before"
    ]


@pytest.fixture
def chain(mailed):
    ledger = mailed.ledger(start_date="2026-06-01")
    ledger.send(
        [
            invoice(f"{creditor}/{number}", debtor, creditor, 1234_50, "2026-06-01", "2026-06-20")
            for number, debtor, creditor in (("1001", "A", "B"), ("7", "B", "C"))
        ]
    )
    return ledger


def test_a_mail_is_in_the_persons_language_or_else_the_firms(mailed, chain):
    for firm in "AC":
        joined(mailed, chain, firm, f"{firm.lower()}@firm.example")
        ok(chain.firm(firm).http.patch("firm", json={"language": "de"}))
    with mailed.service.work() as work:
        people.set_language(work, stored.by_email(work.db, "c@firm.example").id, "es")
    chain.run()
    assert (
        "Zahlen Sie 1.234,50 EUR an „C“ bis 20.06.2026: umgeleitete Zahlung 1-1, in dieser Höhe "
        "anstelle von Rechnung „1001“."
    ) in mailed.inbox.next("a@firm.example", "zu tun ist")
    assert "Espere 1.234,50 EUR de «A»" in mailed.inbox.next("c@firm.example", "qué hacer")
    assert "Verrechnungsanzeige" in chain.http.get("statement?firm=A&format=html").text
    assert (
        b"Opening balance"
        in chain.http.get(
            "statement", params={"firm": "A", "format": "csv"}, headers=GERMAN
        ).content
    )


def test_a_sign_in_mail_is_in_the_language_of_the_request(mailed, chain):
    joined(mailed, chain, "A", "a@firm.example")
    with mailed.service.work() as work:
        sign_in.ask_for_link(work, "a@firm.example", "here", "es")
    assert "durante 15 minutos" in mailed.inbox.next("a@firm.example", "Su enlace")


def test_a_creditor_is_told_of_a_dispute(mailed, chain):
    ok(chain.change("B/1001", "dispute"))
    joined(mailed, chain, "B", "b@firm.example")
    digest = mailed.inbox.next("b@firm.example", "what to do")
    assert "IN DISPUTE" in digest and 'Invoice "1001": "A" owes "B" 1,234.50 EUR' in digest


def test_mails_and_the_statement_have_no_bare_english(mailed, chain, monkeypatch):
    for firm in "ABC":
        joined(mailed, chain, firm, f"{firm.lower()}@firm.example")
    all_sent(mailed)
    speech, before = Pseudo(), len(mailed.inbox.got)
    for module in (composing, statement):
        monkeypatch.setattr(module, "language", lambda code: speech)
    chain.run()
    all_sent(mailed)
    ok(chain.settle("1-1", "fail"))
    ok(chain.http.put("block?firm=A", json={"blocked": True, "since": "2026-06-01"}))
    with mailed.service.work() as work:
        sign_in.ask_for_link(work, "a@firm.example", "here")
    all_sent(mailed)
    sent = [mail for _to, mail in mailed.inbox.got[before:]]
    assert len({mail["Subject"] for mail in sent}) >= 5
    for mail in sent:
        assert bare(f"{mail['Subject']} {mail.get_content()}".replace(chain.id, "")) == set()
    page = chain.http.get("statement?firm=B&format=html").text
    assert "⟦" in page and bare(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", " ", page)) == set()
