"""Today's code beside the last release: the same operations, and no slower."""

import json
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.harness import Bench, ingest, replay, row, run, timed
from benchmarks.speed import report
from tests.processes import COMMONDAY, ROOT, Server, environment
from tests.released.checkout import RELEASES, checkout
from tests.released.narrowing import changed
from tests.site import Ledger, create_ledger

AUTHORS = ROOT.parent / "shared/outside/authors/synthetic_atomic_records.csv"


def sides(bench: Bench) -> tuple[Path, Path]:
    """Today's code, then the release's."""
    return ROOT / "app", checkout(RELEASES[max(RELEASES)], bench.folder / "release")


@contextmanager
def serving(bench: Bench, code: Path) -> Iterator[Server]:
    with (
        tempfile.TemporaryDirectory(dir=bench.folder) as folder,
        Server(folder, PYTHONPATH=code) as server,
    ):
        yield server


def year(bench: Bench, code: Path) -> tuple[dict[str, float], Any]:
    with serving(bench, code) as server:
        ingest(server.api, "warm", bench.file("small"))
        run(server.api, "warm", "2022-01-31")
        seconds = {
            "ingest `2022`": timed(ingest, server.api, "year", bench.file("2022"))[0],
            "clear it with `path`": timed(run, server.api, "year")[0],
            "replay it": timed(replay, server.api, "year")[0],
        }
        ledger = Ledger(server.url, "year")
        seconds["send it again"] = timed(ledger.send, bench.file("2022").read_bytes())[0]
        books = create_ledger(server.url)
        for month in (1, 2):
            send = partial(books.send, _export(month), creditor="Seller")
            seconds["a second export of 20,000 numbered invoices"] = timed(send)[0]
        return seconds, [ledger.every("operations"), ledger.get("summary")]


def _export(month: int) -> bytes:
    """As an accounting package lays it out, so that names and numbers have to be compared."""
    lines = ["Invoice no,Customer no,Customer name,Invoice date,Due date,Net,Total,Status"]
    for n in range(20_000 * month, 20_000 * (month + 1)):
        firm, dates = n % 3001, f"2025-{month:02}-{1 + n % 28:02},2025-03-{1 + n % 28:02}"
        lines.append(f"{n},{10_000 + firm},Firm {firm} Ltd,{dates},{n}.10,{n + 1}.50,Open")
    return "\n".join(lines).encode()


def simulation(bench: Bench, code: Path) -> tuple[dict[str, float], Any]:
    seconds, made, out = {}, [], bench.folder / "operations.jsonl"
    for policy in ("path", "cycle-then-path", "deadline"):
        command = [*COMMONDAY, "simulate", bench.file("2022"), "--json", "--policy", policy]
        simulate = partial(subprocess.check_output, env=environment(PYTHONPATH=code))
        seconds[f"`simulate`, `2022`, `{policy}`"], summary = timed(simulate, command)
        simulate([*command, "--operations", out])
        made.append([json.loads(summary), out.read_bytes()])
    return seconds, made


def authors(bench: Bench, code: Path) -> tuple[dict[str, float], Any]:
    made = []
    with serving(bench, code) as server:
        for policy in ("path", "cycle"):
            ledger = create_ledger(server.url, policy, id=policy, start_date="2025-01-01")
            ledger.send(AUTHORS.read_bytes())
            ledger.run("2025-12-31")
            made.append([ledger.every("operations"), ledger.verified()])
    found = " and ".join(f"{summary['pmr_cents']:,}" for _, summary in made)
    row("the authors' example, `path` and `cycle`", found, "", str(code.parent.name))
    return {}, made


def compare(bench: Bench) -> None:
    works: list[Callable[[Bench, Path], tuple[dict[str, float], Any]]] = [year, simulation]
    both = sides(bench)
    if not AUTHORS.exists():
        row("the authors' example", "not run", "", "its file is not beside the clone")
    for work in works + [authors] * AUTHORS.exists():
        pairs: dict[str, list[tuple[float, float]]] = {}
        for turn in range(1 if work is authors else bench.repeat):
            # They take turns at going first, so that a drift in the machine's speed cancels.
            found = {code: work(bench, code) for code in both[:: -1 if turn % 2 else 1]}
            (ours, made), (theirs, expected) = (found[code] for code in both)
            differences = list(changed(expected, made))  # a new field is none
            assert not differences, f"{work.__name__} differs from the release's: {differences[:3]}"
            for name in ours:
                pairs.setdefault(name, []).append((ours[name], theirs[name]))
        for name, times in pairs.items():
            report(f"{name}, to the release", "at most 1.1×", times)
