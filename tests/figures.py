"""A live ledger, and how to read its figures."""

import re

from tests.banks import iban_of
from tests.site import invoice, ok, payment
from tests.world import properties, reports

FIRMS = "ABC"
CHAIN = [invoice("B/1", "A", "B", 100_000), invoice("C/2", "B", "C", 30_000, due="2025-01-20")]
README = [
    invoice("B/1001", "A", "B", 100_000, "2025-01-02"),
    invoice("C/2001", "B", "C", 80_000, "2025-01-02", "2025-01-20"),
    invoice("A/3001", "C", "A", 50_000, "2025-01-02", "2025-01-25"),
]


def live(site, rows=(), policy="cycle-then-path", **settings):
    usual = {"profile": "live", "four_eyes": False, "default_mandate": {"takes_part": True}}
    ledger = site.ledger(policy, **usual | settings)
    for firm in FIRMS:
        ok(ledger.http.patch(f"firm?firm={firm}", json={"iban": iban_of(firm)}))
    if rows:
        ledger.send(list(rows))
    return ledger


def pay(ledger, *terms, **more):
    return ledger.post("payments", {"payments": [payment(*terms) | more]})["items"][0]["id"]


class Firm:
    """Its pages, once every place that shows a figure has given the same one."""

    at_once = ()

    def __init__(self, site, ledger, name):
        self.port, self.key = self, ledger.firm(name)
        self.served = reports.Served(site, self.key, name)
        self.reports = lambda _: self.served()
        properties.one_answer(self, name)

    def page(self, path=""):
        answer = self.served.browser.get(
            f"/console/ledgers/{self.key.id}{path}", follow_redirects=True
        )
        assert answer.is_success, answer.text
        return words(answer.text)


def words(html):
    return " ".join(re.sub(r"<[^>]+>", " ", html).split())


def console(site, ledger, path=""):
    browser = reports.client(site.url, None)
    browser.post("/console/sign-in", data={"key": ledger.key})
    return browser, browser.get(f"/console/ledgers/{ledger.id}{path}", follow_redirects=True).text


def lines(ledger, firm, **params):
    found = ledger.get("statement", firm=firm, **params)["lines"]
    return [(x["description"], x["amount_cents"]) for x in found]


def closing(ledger, firm, side="payable", **params):
    totals = ledger.get("statement", firm=firm, **params)["totals"][side]
    return totals["closing_cents"], totals["on_account_cents"]


JANUARY = {"to": "2025-01-31", "dates": "value"}
ROWS = "Type,Invoice no,Buyer,Supplier,Total,Invoice date,Due date,Original invoice\n"
