"""How long the LP and the study take, how tight a bound the LP proves, and the study at length."""

import json
import subprocess
from functools import partial

from benchmarks.harness import Bench, output, row, timed
from commonday.analysis.generated import generate
from commonday.analysis.questions import Design
from commonday.analysis.study import conducted, consent, reclearing, treatments
from commonday.formats.reports.cells import heading, shown
from commonday.service.analysis.parallel import do_all
from tests.processes import COMMONDAY


def bounds(bench: Bench) -> None:
    for shape in ("small", "2022"):
        for moves in ("path", "cycle", "mixed"):
            flags = ["--move-set", moves, "--time-limit", 600, "--json"]
            seconds, found = timed(output, *COMMONDAY, "lp", bench.file(shape), *flags)
            bound, policy, most = (
                f"{found[name] / found['mass_cents']:.2%}"
                for name in ("bound_cents", "policy_pmr_cents", "ceiling_cents")
            )
            how = "optimal" if found["optimal"] else "proven, not optimal"
            detail = f"{found['bound_cents']:,} cents; policy {policy}; ceiling {most}"
            row(f"LP, `{shape}`, `{moves}`", f"{bound} in {seconds:.0f} s", how, detail)


def study(bench: Bench) -> None:
    command = [
        *COMMONDAY,
        "study",
        str(bench.file("2022", "--years", "3")),
        f"--out={bench.folder}/study",
    ]
    seconds, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    row("the default study of `2022 --years 3`", f"{seconds:.0f} s", "under 300 s", "")
    for line in json.loads((bench.folder / "study/participation.json").read_text()):
        work = f"kept by {line['mechanism']} at {line['participation_share']:.0%} participation"
        row(work, f"{line['kept_share']:.1%}", "", "")


def _print(table) -> None:
    for line in table.rows:
        cells = [f"{heading(column)} {shown(column, v, 'EUR')}" for column, v in line.items()]
        row(table.name, "; ".join(cells), "", "")


def doses(bench: Bench) -> None:
    """The consent experiment's treatments, milder and harsher than the study has them."""
    levels = {
        "exposure_percent": (100, 25, 10),
        "withholding": (0.1, 0.25, 0.75),
        "check_hours": (6, 24),
        "check_cost_bp": (10, 100),
        "outage_hours": (6, 48),
    }
    run = partial(do_all, generate("2022", years=3), progress=lambda _: None)
    [found] = conducted([consent.experiment(Design(), levels)], run)
    _print(treatments.tables(found, levels, 2)[0])


def cleared_again(bench: Bench) -> None:
    """On a whole year, where the study takes a quarter."""
    year, policies = generate("2022"), Design().policies()
    found = {run: reclearing.outcome(year, policies[run[0]], run[1]) for run in reclearing.RUNS}
    for table in reclearing.tables("a year", year, found)[:2]:
        _print(table)
