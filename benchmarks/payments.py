"""What a payment costs against an invoice, on a ledger that holds a year."""

import json
from random import Random

from benchmarks.harness import Bench, ingest, run, timed
from benchmarks.speed import Pairs, report
from tests.site import Ledger, invoice, ok, payment

BATCH = 10_000
_NEXT = "2023-01-02", "2023-02-01"


def against_invoices(bench: Bench) -> None:
    pairs: dict[str, Pairs] = {}
    for turn in range(bench.repeat):
        with bench.server() as server:
            for name in ("year", "twin"):
                ingest(server.api, name, bench.file("2022"))
                run(server.api, name)
            ledger, twin = Ledger(server.url, "year"), Ledger(server.url, "twin")
            for name, times in _batches(ledger, twin, Random(turn)).items():
                pairs.setdefault(name, []).append(times)
    for name, times in pairs.items():
        report(f"{BATCH:,} {name}, to as many new invoices", "at most 3×", times)


def _batches(ledger: Ledger, twin: Ledger, rng: Random) -> dict[str, tuple[float, float]]:
    """Each is timed right after a batch of invoices between the same firms.

    The last two go to the twin, so that no invoice has more than two payments.
    """
    unpaid = [i for i in ledger.every("invoices") if i["residual_cents"] > 10]
    invoices, orders = rng.sample(unpaid, BATCH), rng.sample(ledger.every("instructions"), BATCH)
    fields = ("uid", "debtor", "creditor", "amount_cents", "issue_date", "due_date")
    pay = {"action": "payment", "amount_cents": 1}
    # One firm's key speaks only for its own invoices, so a debtor of many is made for the claims.
    own = [invoice(f"own{n}", "hub", i["creditor"], 99, *_NEXT) for n, i in enumerate(invoices)]
    ledger.send(own)
    batches = {
        "payments of invoices": (
            *(ledger, "invoice-changes", "changes", "accepted"),
            [{"uid": i["uid"], "reference": f"TX{n}", **pay} for n, i in enumerate(invoices)],
        ),
        "second payments of the same": (
            *(ledger, "invoice-changes", "changes", "accepted"),
            [{"uid": i["uid"], "reference": f"TY{n}", **pay} for n, i in enumerate(invoices)],
        ),
        "claims by a debtor": (
            *(ledger.firm("hub"), "invoice-changes", "changes", "accepted"),
            [{"uid": i["uid"], **pay} for i in own],
        ),
        "payments of instructions": (
            *(ledger, "instruction-changes", "changes", "accepted"),
            [{"id": i["id"], "reference": f"TZ{n}", **pay} for n, i in enumerate(orders)],
        ),
        "reported transfers": (
            *(twin, "payments", "payments", "items"),
            [
                payment(i["debtor"], i["creditor"], 1, f"TW{n}", i["uid"])
                for n, i in enumerate(invoices)
            ],
        ),
        "rows that newly say paid": (
            *(twin, "invoices", "invoices", "updated"),
            [{name: i[name] for name in fields} | {"status": "paid"} for i in invoices],
        ),
    }
    found = {}
    for turn, (name, batch) in enumerate(batches.items()):
        new = [
            invoice(f"new{turn}-{n}", i["debtor"], i["creditor"], 1000 + turn * BATCH + n, *_NEXT)
            for n, i in enumerate(invoices)
        ]
        yardstick = _seconds(ledger, "invoices", "invoices", "accepted", new)
        found[name] = _seconds(*batch), yardstick
    ledger.verified()
    twin.verified()
    return found


def _seconds(sender: Ledger, path: str, key: str, count: str, rows: list[dict]) -> float:
    body = json.dumps({key: rows})
    seconds, answer = timed(lambda: sender.http.post(path, content=body))
    done = ok(answer)[count]
    assert (len(done) if count == "items" else done) == BATCH, answer.text[:500]
    return seconds
