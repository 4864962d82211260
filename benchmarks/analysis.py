"""How long the LP and the study take, and how tight a bound the LP proves."""

import json
import subprocess

from benchmarks.harness import Bench, output, row, timed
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
