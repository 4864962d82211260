"""The long form of the fault test."""

from benchmarks.harness import Bench, row
from tests.faults import Storm


def long_form(bench: Bench) -> None:
    storm = Storm(bench.folder, seed=1)
    ledgers = storm.run(faults=200)
    detail = f"{ledgers} ledgers checked; {storm.statuses[503]} answers of 503; {dict(storm.done)}"
    row(f"{storm.done.total()} faults", "nothing lost or doubled", "200 or more", detail)
