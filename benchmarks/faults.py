"""The long form of the fault test."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, row
from tests.storm.faults import OneMachine, Replicated
from tests.storm.storm import Storm

_STORMS, _FAULTS = 16, 126
_AT_ONCE = 4
"""A storm spends much of its time waiting for something to come back."""


def _storm(folder: Path, seed: int) -> tuple[Counter[str], Counter[str]]:
    (own := folder / f"storm{seed}").mkdir()
    storm = Storm((OneMachine, Replicated)[seed % 2], own, seed).run(_FAULTS)
    return storm.done, storm.counts


def long_form(bench: Bench) -> None:
    faults, counts = Counter[str](), Counter[str]()
    with ProcessPoolExecutor(_AT_ONCE) as pool:
        for done, seen in pool.map(partial(_storm, bench.folder), range(_STORMS)):
            faults, counts = faults + done, counts + seen
    detail = f"{dict(faults)}; {dict(counts)}"
    row(f"{faults.total():,} faults", "nothing lost or doubled", "2,000 or more", detail)
