import re
from datetime import date
from decimal import Decimal

import msgspec
import pytest

from commonday.formats.languages import language
from commonday.kernel.encoding import ITEMS_WORDED, Packed
from commonday.kernel.messages import Joined, Money, _
from tests.site import ok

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
