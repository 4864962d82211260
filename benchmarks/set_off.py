"""One day's snapshot, and what rounds clear beside daily clearing."""

import sys
from statistics import median

from benchmarks import bare_solve
from benchmarks.hard_days import random_pairs
from benchmarks.harness import Bench, output, row, timed
from benchmarks.policies import POLICIES
from benchmarks.speed import report, simulated
from commonday.analysis.generated import csv_lines, generate
from commonday.analysis.measured import Run, measure
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import Invoice


def _snapshots() -> dict[int, list[Invoice]]:
    return {
        firms: random_pairs(firms, count, lambda r: 1 + round(1e6 * r.lognormvariate(0, 1.2)))
        for firms, count in ((2000, 8000), (10_000, 50_000))
    }


def snapshots(bench: Bench) -> None:
    for firms, invoices in _snapshots().items():
        (file := bench.folder / "snapshot.csv").write_text("".join(csv_lines(invoices)))
        mass, commands, solves = sum(invoice.cents for invoice in invoices), [], []
        for _ in range(bench.repeat):
            theirs, (best, solving) = timed(output, sys.executable, bare_solve.__file__, file)
            ours, found = simulated(file, "max-set-off")
            assert found["pmr_cents"] == best
            commands.append((ours, theirs))
            solves.append((ours, solving))
        legs = [len(each.legs) for each in simulate(invoices, Policy("max-set-off"))]
        lengths = (
            f"{len(legs):,} circuits of median {median(legs):.0f} and at most {max(legs)} legs"
        )
        row(f"{firms:,} firms", f"{best / mass:.1%}", "", lengths)
        report("simulate, to a bare solve's whole command", "at most 5×", commands)
        report("the same, to its solver's call alone", "at most 5×", solves)


def policies_on_snapshots(bench: Bench) -> None:
    books = _snapshots()
    row("policy", *(f"{firms:,} firms" for firms in books))
    for name, policy in POLICIES.items():
        row(name, *(f"{measure(book, Run(policy)).pmr_share:.2%}" for book in books.values()))


def rounds(bench: Bench) -> None:
    row("shape", "policy", *ClearingDays)
    for shape in ("2022", "dense"):
        invoices = generate(shape, 1)
        for name in ("max-set-off", "deadline", "flow"):
            found = (measure(invoices, Run(Policy(name), rounds=days)) for days in ClearingDays)
            row(f"`{shape}`", f"`{name}`", *(f"{each.pmr_share:.2%}" for each in found))
