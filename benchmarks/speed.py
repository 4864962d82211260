"""Each target for speed. The two sides of a ratio take turns, and the median ratio is reported."""

import random
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import psutil

from benchmarks.harness import Bench, Memory, ingest, output, replay, row, run, same, timed
from tests.processes import ADMIN_KEY, COMMONDAY, Server

Pairs = list[tuple[float, float]]


def report(work: str, target: str, pairs: Pairs, faster: bool = False, more: str = "") -> None:
    ratios = [theirs / ours if faster else ours / theirs for ours, theirs in pairs]
    ours, theirs = (median(side) for side in zip(*pairs, strict=True))
    spread = f"; {min(ratios):.2f} to {max(ratios):.2f}" if len(pairs) > 1 else ""
    measured = f"{median(ratios):.2f}×{' faster' if faster else ''}"
    row(work, measured, target, f"{ours:.2f} s to {theirs:.2f} s{spread}{more}")


def simulated(file: Path, policy: str, legs: int = 2) -> tuple[float, Any]:
    flags = ["--policy", policy, "--max-legs", legs, "--json"]
    return timed(output, *COMMONDAY, "simulate", file, *flags)


def simulate(bench: Bench) -> None:
    for shape, policy in (("2020", "path"), ("2022", "cycle")):
        pairs = []
        for _ in range(bench.repeat):
            theirs, expected = bench.baseline(bench.file(shape), policy)
            ours, found = simulated(bench.file(shape), policy)
            same(found, expected)
            pairs.append((ours, theirs))
        report(f"`simulate`, `{shape}`, `{policy}`", "3× faster", pairs, faster=True)


def deadline(bench: Bench) -> None:
    for shape, legs in (("2022", 2), ("dense", 2), ("2020", 2), ("2022", 8), ("dense", 8)):
        pairs = [
            (
                simulated(bench.file(shape), "deadline", legs)[0],
                bench.baseline(bench.file(shape), "path")[0],
            )
            for _ in range(bench.repeat)
        ]
        report(f"`deadline`, {legs} legs, `{shape}`, to the baseline's `path`", "at most 2×", pairs)


def flow(bench: Bench) -> None:
    for shape in ("2022", "dense"):
        file = bench.file(shape)
        pairs = [
            (simulated(file, "flow")[0], simulated(file, "deadline")[0])
            for _ in range(bench.repeat)
        ]
        report(f"`flow`, `{shape}`, to `deadline`", "", pairs)


def treasury(bench: Bench) -> None:
    rng, file = random.Random(1), bench.folder / "treasury.csv"
    amounts: dict[str, Callable[[], int]] = {
        "random": lambda: rng.randint(1, 10**8),
        "equal": lambda: 10_000,
    }
    for name, cents in amounts.items():
        lines = [
            f"{a}-{b},F{a},F{b},{cents()},2022-01-01,2022-01-31\n"
            for a in range(30)
            for b in range(30)
            if a != b
        ]
        file.write_text("uid,debtor,creditor,amount_cents,issue_date,due_date\n" + "".join(lines))
        seconds, found = simulated(file, "cycle")
        work = f"30 firms that all owe each other, {name} amounts"
        row(work, f"{seconds:.1f} s", "under 60 s", f"{found['operations']} circuits")


def clear_year(server: Server, ledger: str, file: Path) -> Any:
    ingest(server.api, ledger, file)
    return run(server.api, ledger)


def service(bench: Bench) -> None:
    for shape, target in (("2022", "at most 1.5×"), ("2020", "at most 2.5×, under 1 GB")):
        pairs, replays, peak = [], [], 0
        for _ in range(bench.repeat):
            with bench.server() as server:
                theirs, expected = bench.baseline(bench.file(shape), "path")
                with Memory(server.family) as memory:
                    ours, found = timed(clear_year, server, "year", bench.file(shape))
                same(found, expected)
                pairs.append((ours, theirs))
                peak = max(peak, memory.peak)
                if shape == "2022":
                    replays.append((timed(replay, server.api, "year")[0], theirs))
                else:
                    slowest = slowest_list(server.api, "year")
                tables = server.data.glob("postgres/cluster/base/*/*")
                disk = sum(path.stat().st_size for path in tables) // 2**20
        more = f"; {peak} MB of memory with Postgres; {disk} MB on disk"
        report(f"ingest and clear `{shape}` over HTTP", target, pairs, more=more)
        if replays:
            report("replay of `2022`", "at most 1×", replays)
    row("the console's slowest list on `2020`", f"{1000 * slowest[0]:.0f} ms", "quick", slowest[1])


def slowest_list(api: httpx.Client, ledger: str) -> tuple[float, str]:
    [hub] = api.get(f"/v1/ledgers/{ledger}/diagnostics/ceiling?limit=1").json()["firms"]
    api.post("/console/sign-in", data={"key": ADMIN_KEY})
    pages = ["", "/invoices", "/operations", "/instructions", "/waiting", "/firms"]
    pages += [
        f"{page}?firm={hub['firm']}"
        for page in ("/firm", "/invoices", "/operations", "/instructions")
    ]

    def show(page: str) -> None:
        api.get(f"/console/ledgers/{ledger}{page}").raise_for_status()

    return max((median(timed(show, page)[0] for _ in range(3)), f"`{page}`") for page in pages)


def export(api: httpx.Client, ledger: str) -> None:
    with api.stream("GET", f"/v1/ledgers/{ledger}/log") as answer:
        assert sum(map(len, answer.iter_raw()))


def years(bench: Bench) -> None:
    with bench.server() as server:
        worker = server.children("worker")
        ingest(server.api, "decade", bench.file("2022", "--years", "10"))
        api = [psutil.Process(server.process.pid)]
        seconds, peaks = {}, {}
        for year in range(1, 11):
            with Memory(lambda: worker) as clearing:
                seconds[year] = timed(run, server.api, "decade", f"{2021 + year}-12-31")[0]
            peaks["clearing", year] = clearing.peak
        report("`2022 --years 10`: year 10 to year 2", "at most 1.3×", [(seconds[10], seconds[2])])
        ingest(server.api, "two", bench.file("2022", "--years", "2"))
        run(server.api, "two", "2023-12-31")
        for ledger, year in (("two", 2), ("decade", 10)):
            for name, work, who in (("replay", replay, worker), ("export", export, api)):
                with Memory(who.copy) as memory:
                    work(server.api, ledger)
                peaks[name, year] = memory.peak
        for name in ("clearing", "replay", "export"):
            early, late = peaks[name, 2], peaks[name, 10]
            work_name = f"memory in {name}: 10 years to 2"
            row(work_name, f"{late / early:.2f}×", "flat", f"{late} MB to {early} MB")


def scale(bench: Bench) -> None:
    small, large = bench.file("2022"), bench.file("2022", "--scale", "10")
    pairs = [
        (simulated(large, "path")[0], simulated(small, "path")[0]) for _ in range(bench.repeat)
    ]
    report("`simulate`, `2022 --scale 10` to scale 1", "at most 12×", pairs)
    with bench.server() as server:
        before, sizes = timed(clear_year, server, "one", small)
        loading = timed(ingest, server.api, "ten", large)[0]
        started, waits = time.perf_counter(), []
        job = server.api.post("/v1/ledgers/ten/runs", json={"through": "2022-12-31"})
        while not (done := server.api.get(job.headers["location"]).json())["finished_at"]:
            for path in ("summary", "operations", "invoices/i00000001"):
                waits.append(timed(fetch, server.api, f"ten/{path}")[0])
            time.sleep(0.5)
        ten = loading + time.perf_counter() - started
        after = timed(clear_year, server, "again", small)[0]
        report("the same over HTTP", "at most 13×", [(ten, (before + after) / 2)])
        detail = f"median {1000 * median(waits):.0f} ms over {len(waits)} reads"
        row("slowest read during that run", f"{1000 * max(waits):.0f} ms", "it answers", detail)
        reads(server.api, {"one": sizes, "ten": done["result"]})


def fetch(api: httpx.Client, path: str) -> None:
    api.get(f"/v1/ledgers/{path}").raise_for_status()


def reads(api: httpx.Client, summaries: dict[str, Any]) -> None:
    pick = partial(random.Random(1).randrange, 1)
    paths: dict[str, Callable[[Any], str]] = {
        "a receipt": lambda s: f"operations/{pick(s['operations'])}/receipt",
        "a page of operations": lambda s: (
            f"operations?cursor={s['invoices'] + pick(s['operations'] - 200)}"
        ),
        "an invoice": lambda s: f"invoices/i{pick(s['invoices']):08d}",
        "the summary": lambda s: "summary",
    }
    for name, path in paths.items():
        turns = [
            [timed(fetch, api, f"{n}/{path(s)}")[0] for n, s in summaries.items()]
            for _ in range(300)
        ]
        one, ten = (1000 * median(side) for side in zip(*turns, strict=True))
        work = f"{name}, on a ledger ten times larger"
        row(work, f"{ten / one:.2f}×", "at most 1.5×", f"{ten:.1f} ms to {one:.1f} ms")
