"""Commonday beside the plain baseline, on the same files in the same run.

    python -m benchmarks [PART ...] [--repeat N]

docs/operating/performance.md has the method and the latest figures.
"""

import argparse
import platform
import tempfile
from pathlib import Path

from benchmarks import (
    analysis,
    daily,
    early_payers,
    faults,
    growth,
    hard_days,
    notices,
    open_items,
    optimum,
    payments,
    policies,
    prospects,
    release,
    search,
    set_off,
    speed,
    statements,
    uploads,
    webhooks,
)
from benchmarks.harness import Bench
from commonday.service import cores

PARTS = {
    "simulate": speed.simulate,
    "deadline": speed.deadline,
    "flow": speed.flow,
    "treasury": speed.treasury,
    "hub": hard_days.hub,
    "first_day": hard_days.first_day,
    "service": speed.service,
    "new_firm": daily.new_firm,
    "days_run": daily.days_run,
    "network_day": daily.network_day,
    "mandates": daily.mandates,
    "payments": payments.against_invoices,
    "release": release.compare,
    "open_items": open_items.against_invoices,
    "statements": statements.against_invoices,
    "search": search.lookups,
    "statement_cost": growth.statements,
    "growth": growth.tenfold,
    "uploads": uploads.memory,
    "webhooks": webhooks.backlog,
    "notices": notices.digests,
    "years": speed.years,
    "scale": speed.scale,
    "policies": policies.table,
    "set_off": set_off.snapshots,
    "snapshots": set_off.policies_on_snapshots,
    "rounds": set_off.rounds,
    "payable": policies.payable,
    "early_payers": early_payers.table,
    "habits": early_payers.on_files,
    "gaps": policies.gaps,
    "bounds": analysis.bounds,
    "optimum": optimum.against_the_policy,
    "prospects": prospects.against_simulation,
    "study": analysis.study,
    "treatments": analysis.doses,
    "reclearing": analysis.cleared_again,
    "faults": faults.long_form,
}

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
parser.add_argument("--repeat", type=int, default=3)
given = parser.parse_args()
print(f"{platform.machine()}, {cores.usable()} cores, Python {platform.python_version()}\n")
print("| work | measured | target | detail |\n|---|---|---|---|")
with tempfile.TemporaryDirectory() as folder:
    bench = Bench(Path(folder), given.repeat)
    for name in given.parts or PARTS:
        PARTS[name](bench)
