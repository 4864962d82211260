"""Files, servers, clocks and memory readings for the benchmarks."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import psutil

from tests.processes import COMMONDAY, ROOT, Server

WAIT = {"Prefer": "wait=3600"}


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    started = time.perf_counter()
    result = work(*arguments)
    return time.perf_counter() - started, result


def output(*command: Any) -> Any:
    return json.loads(
        subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout
    )


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


class Bench:
    def __init__(self, folder: Path, repeat: int) -> None:
        self.folder, self.repeat = folder, repeat

    def file(self, *shape: str) -> Path:
        path = self.folder / f"{''.join(shape)}.csv"
        if not path.exists():
            with path.open("wb") as out:
                subprocess.run([*COMMONDAY, "generate", *shape], stdout=out, check=True)
        return path

    def baseline(self, file: Path, policy: str) -> tuple[float, Any]:
        return timed(output, sys.executable, ROOT / "tests/oracle/baseline.py", file, policy)

    @contextmanager
    def server(self) -> Iterator[Server]:
        """A new installation, warmed with one small ledger."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder, Server(folder) as server:
            ingest(server.api, "warm", self.file("small"))
            run(server.api, "warm", "2022-01-31")
            replay(server.api, "warm")
            yield server


def ingest(api: httpx.Client, ledger: str, file: Path) -> None:
    settings = {"id": ledger, "start_date": "2022-01-01", "policy": {"name": "path"}}
    api.post("/v1/ledgers", json=settings).raise_for_status()
    api.post(f"/v1/ledgers/{ledger}/invoices", content=file.read_bytes()).raise_for_status()


def run(api: httpx.Client, ledger: str, through: str = "2022-12-31") -> Any:
    job = api.post(f"/v1/ledgers/{ledger}/runs", json={"through": through}, headers=WAIT).json()
    assert job["status"] == "succeeded", job
    return job["result"]


def replay(api: httpx.Client, ledger: str) -> None:
    job = api.post(f"/v1/ledgers/{ledger}/verifications", headers=WAIT).json()
    assert job["result"]["ok"], job


def same(ours: Any, theirs: Any) -> None:
    for name in ("mass_cents", "pmr_cents", "operations", "fragments"):
        assert ours[name] == theirs[name], f"{name} differs from the baseline's"


class Memory:
    """The peak, in MB, of the processes' proportional set size, so shared pages count once."""

    def __init__(self, processes: Callable[[], list[psutil.Process]]) -> None:
        self.processes, self.peak = processes, 0
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def _watch(self) -> None:
        while True:
            with suppress(psutil.Error):
                used = sum(process.memory_full_info().pss for process in self.processes())
                self.peak = max(self.peak, used // 2**20)
            if self._done.wait(0.4):
                return

    def __enter__(self) -> "Memory":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()
