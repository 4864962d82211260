"""The memory that an upload takes, and how long /health waits meanwhile."""

import gzip
import io
import json
import threading
import time
import zipfile
from collections.abc import Callable

import httpx
import openpyxl
import psutil

from benchmarks.harness import Bench, row, timed
from commonday.formats import limits
from tests.files import ubl

PLAIN = "uid,debtor,creditor,amount_cents,issue_date,due_date"
EXPORT = "Invoice no,Customer,Invoice date,Due date,Total,Balance,Status"


def lines(header: str, count: int, line: Callable[[int], str]) -> bytes:
    return "\n".join([header, *map(line, range(count))]).encode()


def plain(n: int) -> str:
    return f"u{n},F{n % 9973},G{n % 7919},{1000 + n},2025-01-{1 + n % 28:02},2025-03-01"


def export(n: int, status: str = "Open") -> str:
    return f"{n},Firm {n % 9973},2025-01-{1 + n % 28:02},2025-03-01,{9 + n}.50,{9 + n}.50,{status}"


def workbook(count: int) -> bytes:
    book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for line in (EXPORT, *map(export, range(count))):
        sheet.append(line.split(","))
    book.save(out)
    return out.getvalue()


def einvoices(count: int) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for n in range(count):
            archive.writestr(f"{n}.xml", ubl(str(n), amount=f"{9 + n}.00"))
    return out.getvalue()


def as_json(count: int) -> bytes:
    rows = (dict(zip(PLAIN.split(","), plain(n).split(","), strict=True)) for n in range(count))
    return f'{{"invoices":[{",".join(map(json.dumps, rows))}]}}'.encode()


def wide(count: int) -> bytes:
    header = PLAIN + "".join(f",note {n}" for n in range(250))
    return lines(header, count, lambda n: plain(n) + "".join(f",x{n}y{k}" for k in range(250)))


def xml(element: Callable[[int], str], count: int) -> bytes:
    return gzip.compress(f"<a>{''.join(map(element, range(count)))}</a>".encode())


# Each kind comes near what a new ledger takes, or far above it.
SHAPES: dict[str, Callable[[], bytes]] = {
    "8,000,000 empty XML elements": lambda: xml(lambda _: "<b/>", 8_000_000),
    "1,900,000 XML elements with text": lambda: xml(lambda n: f"<b>{n}</b>", 1_900_000),
    "1,900,000 XML elements with names": lambda: xml(lambda n: f"<b{n} c=''/>", 1_900_000),
    "250 MiB in one cell": lambda: gzip.compress("😀".encode() + b"x" * 250 * 2**20),
    "250 MiB of short lines": lambda: b"a,b\n" * 250 * 2**18,
    "20,000,000 JSON numbers": lambda: b"[" + b"1.5," * 20_000_000 + b"1]",
    "20,000 e-invoices in a zip": lambda: einvoices(limits.MAX_FILES),
    "a workbook of 150,000 rows": lambda: workbook(150_000),
    "17,000 rows of 256 columns": lambda: wide(17_000),
    "an export of 380,000 rows": lambda: lines(EXPORT, 380_000, export),
    "an export of 75,000 held rows": lambda: lines(EXPORT, 75_000, lambda n: export(n, "Odd")),
    "an export of 99,000 bad rows": lambda: lines(EXPORT, 99_000, lambda n: export(n, "Draft")),
    "330,000 invoices in JSON": lambda: as_json(330_000),
    "800,000 plain rows": lambda: lines(PLAIN, 800_000, plain),
    "2,000,000 plain rows": lambda: lines(PLAIN, limits.MAX_ROWS, plain),
}


def memory(bench: Bench) -> None:
    for name, make in SHAPES.items():
        data = make()
        with bench.server() as server:
            status, seconds, grown, slowest = _watch(server, data)
        detail = f"{len(data) / 2**20:.1f} MiB; {status} after {seconds:.0f} s"
        row(name, f"{grown} MB; /health within {slowest:.1f} s", "at most 500 MB", detail)


def _watch(server, data: bytes) -> tuple[int, float, int, float]:
    """The growth is that of the service and its children, without Postgres."""
    api, process = server.api, psutil.Process(server.process.pid)
    api.post("/v1/ledgers", json={"id": "big", "start_date": "2025-01-01"}).raise_for_status()
    done, peaks, waits = threading.Event(), [], [0.0]

    def resident() -> int:
        ours = [p for p in process.children() if "python" in " ".join(p.cmdline()[:1])]
        return sum(each.memory_info().rss for each in (process, *ours))

    def measure() -> None:
        while not done.wait(0.02):
            try:
                peaks.append(resident())
            except psutil.Error:
                continue

    def ask() -> None:
        while not done.wait(0.2):
            waits.append(timed(lambda: httpx.get(f"{api.base_url}/health", timeout=600))[0])

    before, threads = resident(), [threading.Thread(target=act) for act in (measure, ask)]
    for thread in threads:
        thread.start()
    started = time.perf_counter()
    answer = api.post("/v1/ledgers/big/invoices?creditor=Alder", content=data, timeout=1800)
    done.set()
    for thread in threads:
        thread.join()
    grown = (max(peaks) - before) // 10**6
    return answer.status_code, time.perf_counter() - started, grown, max(waits)
