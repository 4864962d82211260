"""What a whole payment run, and the bank's statement of it, cost against new invoices."""

from benchmarks.harness import Bench, timed
from benchmarks.speed import Pairs, report
from tests.banks import Entry, camt, iban_of, read_pain001
from tests.site import Ledger, create_ledger, invoice, ok

SUPPLIERS, EACH = 500, 10


def against_invoices(bench: Bench) -> None:
    pairs: dict[str, Pairs] = {}
    with bench.server() as server:
        for _ in range(bench.repeat):
            for name, times in _run(create_ledger(server.url)).items():
                pairs.setdefault(name, []).append(times)
    for name, times in pairs.items():
        report(f"{name}, to {SUPPLIERS * EACH:,} new invoices", "none", times)


def _run(ledger: Ledger) -> dict[str, tuple[float, float]]:
    suppliers = [f"S{n:03}" for n in range(SUPPLIERS)]
    for firm in ("A", *suppliers):
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))

    def rows(debtor: str) -> list[dict]:
        """Each is a transfer of its own, since they fall due in years of their own."""
        return [
            invoice(f"{debtor}-{firm}-{n}", debtor, firm, 100 + n, due=f"{2090 + n}-06-01")
            for firm in suppliers
            for n in range(EACH)
        ]

    def hear(firm: str, entries: list[Entry]) -> float:
        content = camt(firm, *entries)
        seconds, answer = timed(
            lambda: ledger.http.post("bank-statements", content=content, params={"firm": firm})
        )
        assert ok(answer)["matched"] == len(entries)
        return seconds

    ledger.send(by_hand := rows("B"))
    yardstick = timed(ledger.send, rows("A"))[0]
    filing, file = timed(lambda: ledger.post("payment-files", {"include_invoices": True}, firm="A"))
    asked = read_pain001(ledger.http.get(f"payment-files/{file['id']}?firm=A").content)
    by_id = [Entry(-each.cents, e2e=each.e2e) for each in asked]
    by_text = [Entry(-i["amount_cents"], i["creditor"], f"Invoice {i['uid']}") for i in by_hand]
    seconds = {
        "a file that pays them": filing,
        "its statement": hear("A", by_id),
        "the same statement again": hear("A", by_id),
        "a statement with only texts": hear("B", by_text),
    }
    ledger.verified()
    return {name: (taken, yardstick) for name, taken in seconds.items()}
