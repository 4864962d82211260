"""`commonday import`, a client of the API."""

import json
import time
import uuid
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from urllib.parse import quote

import httpx
import msgspec
from msgspec import Struct

from commonday.cli import terminal
from commonday.cli.arguments import FILE_FLAGS, CommandError
from commonday.kernel.invoicing.batch import RejectedRow, Understood

_TRIES = 5


class Credited(Struct):
    outcome: str


class Report(Struct, kw_only=True):
    """What is printed of a batch's report or refusal, from a service of any release."""

    detail: str = ""
    batch: str | None = None
    dry_run: bool = False
    accepted: int = 0
    duplicates: int = 0
    disputed: int = 0
    paid: int = 0
    awaiting_confirmation: int = 0
    counts: dict[str, int] = {}
    rejected: list[RejectedRow] = []
    updated: int = 0
    missing: int = 0
    held: int = 0
    doubts: dict[str, int] = {}
    credit_notes: list[Credited] = []
    open_breaks: int = 0
    notes: list[str] = []
    files: list[Understood] = []


def client(given: Namespace, whole_service: bool = False) -> httpx.Client:
    if not given.key or not given.key.isascii():
        raise CommandError("No API key was given. Set COMMONDAY_KEY.")
    path = "" if whole_service else f"/ledgers/{quote(given.ledger, safe='')}"
    try:
        return httpx.Client(
            base_url=f"{given.url.rstrip('/')}/v1{path}",
            headers={"Authorization": f"Bearer {given.key.strip()}"},
            timeout=httpx.Timeout(1800, connect=10),
        )
    except httpx.InvalidURL:
        raise CommandError("--url is not a URL. Write it like http://127.0.0.1:8000.") from None


def _chunks(path: Path, report: Callable[[float], None]) -> Iterator[bytes]:
    size = path.stat().st_size or 1
    with path.open("rb") as file:
        while chunk := file.read(2**16):
            yield chunk
            report(file.tell() / size)


def _post(
    api: httpx.Client, path: Path, params: Mapping[str, str | int | list[str]]
) -> httpx.Response:
    headers = {"Idempotency-Key": uuid.uuid4().hex, "Content-Length": str(path.stat().st_size)}
    asked = 0
    for attempt in range(_TRIES):
        time.sleep(max(attempt / 2, asked))
        try:
            with terminal.progress(f"Sending {terminal.printable(path.name)}") as report:
                body = _chunks(path, report)
                answer = api.post("invoices", params=params, headers=headers, content=body)
            cause = f"it answered {answer.status_code}"
            if answer.status_code < 500 and "json" in answer.headers.get("content-type", ""):
                return answer
            if answer.status_code == 503 and "json" in answer.headers.get("content-type", ""):
                after = answer.headers.get("retry-after", "")
                asked = min(60, int(after)) if after.isdecimal() else 0
                if attempt == _TRIES - 1:
                    return answer  # its own words name the cause
        except httpx.TransportError as error:
            cause = str(error)
    raise CommandError(f"The service can't be used ({cause}). Check --url; sending again is safe.")


def send(given: Namespace) -> int:
    params = {name: getattr(given, name) for name in (*FILE_FLAGS, "map", "strict", "dry_run")}
    params |= {"mode": given.mode, "as_of": given.as_of, "confirm": given.confirm or None}
    params = {name: value for name, value in params.items() if value is not None}
    clean = True
    with client(given) as api:
        for name in given.files:
            answer = _post(api, Path(name), params)
            report = msgspec.json.decode(answer.content, type=Report)
            clean = clean and not (report.detail or report.rejected)
            if given.json:
                print(json.dumps(answer.json()))
            else:
                _print(name, report)
    return int(not clean)


def _print(name: str, report: Report) -> None:
    if detail := report.detail:
        print(terminal.printable(f"{name}: {detail}"))
        terminal.list_rejected(report.rejected)
        return
    verb = "would be stored" if report.dry_run else "stored"
    print(
        f"{terminal.printable(name)}: {report.accepted:,} invoices {verb}, "
        f"{report.duplicates:,} known already, {len(report.rejected):,} turned away."
    )
    for table in report.files[:1]:
        terminal.table([[field, "<-", header] for field, header in table.columns.items()], ())
        for note in table.notes:
            print(terminal.printable(f"  {note}"))
    counted = (
        "disputed",
        "paid",
        "awaiting_confirmation",
        "updated",
        "missing",
        "held",
        "open_breaks",
    )
    counts = {key: getattr(report, key) for key in counted}
    counts |= Counter(f"credit notes {note.outcome}" for note in report.credit_notes)
    for what, count in (counts | report.counts).items():
        if count:
            print(f"  {what.replace('_', ' ')}: {count:,}")
    for cause, count in report.doubts.items():
        print(terminal.printable(f"  held for {cause} ({count:,})"))
    terminal.list_rejected(report.rejected)
    for note in report.notes:
        print(terminal.printable(f"  {note}"))
    if report.batch:
        print(f"  The report is kept as batch {report.batch}.")
