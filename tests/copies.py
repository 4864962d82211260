"""B's invoice 7 to A, as either firm's books have it."""

from tests.banks import iban_of
from tests.holds import breaks, resolve
from tests.site import ok, payment

UID = "B/7"


def sent(ledger, firm, euros, *cells, more="", number=7, issued="2025-01-01", **options):
    """By a firm, or with None by an operator. The `cells` are under the `more` columns."""
    head = f"Invoice no,Buyer,Supplier,Total,Invoice date,Due date,{more}".rstrip(",")
    row = [number, "A", "B", euros, issued, options.pop("due", "2025-01-31"), *cells]
    sender = ledger.firm(firm) if firm else ledger
    return sender.send(f"{head}\n{','.join(map(str, row))}", **options)


def pay(ledger, euros, *numbers, day="2025-01-01", bank="T1"):
    paid = payment("A", "B", round(100 * euros), bank, *(numbers or ["7"])) | {"date": day}
    return ledger.post("payments", {"payments": [paid]})["items"][0]["id"]


def filed(ledger, **wanted):
    """What a new payment file of A's pays, in euros."""
    for firm in "AB":
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
    file = ledger.firm("A").http.post("payment-files", json={"include_invoices": True, **wanted})
    return 0 if file.status_code == 409 else ok(file)["amount_cents"] / 100


def choose(ledger, firm):
    """The one resolution that the firm has."""
    [how] = breaks(ledger.firm(firm))[0]["resolutions"]
    ok(resolve(ledger.firm(firm), how))
