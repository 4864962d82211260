"""A nightly list in which little has changed, beside as many new invoices."""

from functools import partial

from benchmarks.harness import Bench, ingest, run, timed
from benchmarks.release import serving
from benchmarks.speed import report
from tests.processes import ROOT
from tests.site import Ledger

ROWS, CHANGED = 10_000, 100


def _list(firm: str, night: int) -> bytes:
    """Each night, half of the changes are lower balances and half are rows that have gone."""
    lines = ["Invoice no,Customer,Invoice date,Due date,Total,Balance due"]
    for n in range(night * CHANGED // 2, ROWS):
        total = 1000 + n
        balance = total - night * (n >= ROWS - CHANGED // 2)
        dates = f"2023-01-{1 + n % 28:02},2023-03-{1 + n % 28:02}"
        lines.append(f"{n},{firm}-customer-{n % 500},{dates},{total}.50,{balance}.50")
    return "\n".join(lines).encode()


def against_invoices(bench: Bench) -> None:
    with serving(bench, ROOT / "app") as server:
        ingest(server.api, "year", bench.file("2022"))
        run(server.api, "year")
        ledger, times = Ledger(server.url, "year"), []
        for turn in range(2 * bench.repeat + 1):
            firm = f"seller{turn}"
            new, first = timed(partial(ledger.send, _list(firm, 0), creditor=firm))
            whole = dict(mode="open_items", creditor=firm, as_of="2023-01-31")
            listed, second = timed(partial(ledger.send, _list(firm, 1), **whole))
            assert (first["accepted"], second["updated"]) == (ROWS, CHANGED), second
            times.append((listed, new))
        ledger.verified()
    work = f"{ROWS:,} open items of which {CHANGED} changed, to as many new invoices"
    report(work, "at most 1×", times)
