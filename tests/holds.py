"""Ask a ledger what it holds, and what it would clear."""

from tests.site import invoice


def about(ledger):
    return ledger.get(f"{ledger.url}/v1/ledgers/{ledger.id}")


def clears(ledger):
    """By number, what a run would take if each creditor owed its debtors plenty."""
    rows = ledger.every("invoices")
    pairs = {(row["creditor"], row["debtor"]) for row in rows if row["residual_cents"]}
    plenty = [invoice(f"plenty {pair}", *pair, 10**9, due="2025-12-31") for pair in pairs]
    ledger.configure(policy={"name": "cycle", "max_cycle": 2})
    ledger.send(plenty) if plenty else None
    before, taken = len(ledger.every("operations")), {}
    ledger.run(about(ledger)["open_day"])
    for operation in ledger.every("operations")[before:]:
        for part in (part for leg in operation["legs"] for part in leg["fragments"]):
            if not part["uid"].startswith("plenty"):
                taken[part["uid"].partition("/")[2] or part["uid"]] = part["amount_cents"]
    return taken


def breaks(ledger):
    return ledger.every("breaks", status="open")


def resolve(ledger, how, nth=0, **more):
    number = breaks(ledger)[nth]["id"]
    return ledger.http.post(f"breaks/{number}/resolution", json={"resolution": how, **more})
