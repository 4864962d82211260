"""The search, the filtered lists and a hub's own page, on a cleared `2020`."""

import csv
from collections import Counter
from statistics import median

import httpx

from benchmarks.harness import Bench, ingest, row, run, timed
from tests.processes import ADMIN_KEY, Server, client

LISTS = ("invoices", "instructions", "operations", "payments")
FILTERS = (
    *(f"sort={key}&descending=true" for key in ("recorded", "date", "due", "amount")),
    "min_cents=100000&max_cents=200000&from=2022-03-01&to=2022-03-31&sort=amount",
    "q=1001",
    "q=1.308,33",
)
MORE = (
    *(f"invoices?state={state}&sort=amount" for state in ("open", "past_due", "closed")),
    *(f"{name}?sort=partner" for name in ("invoices", "instructions", "payments")),
    "instructions?state=overdue&sort=due",
    "operations?state=set_off&sort=amount",
)
PAGES = "", "/inbox", "/search?q=1001", "/invoices", "/partners"
OWN_PAGES = "/cleared", "/bank"
WORDS = ("1001", "i00012345", "1", "1308.33", "1.308,33", "F0047", "TX-5", "nothing")


def measure(api: httpx.Client, ledger: str, hub: str, repeat: int) -> None:
    made = api.post("/v1/keys", json={"role": "firm", "ledger": ledger, "firm": hub}).json()
    seats = {"an operator": {}, "the hub": {"Authorization": f"Bearer {made['key']}"}}
    kinds = {
        "A search": [f"search?q={word}" for word in WORDS],
        "A filtered list": [*(f"{name}?{query}" for name in LISTS for query in FILTERS), *MORE],
    }
    for seat, headers in seats.items():

        def get(path: str, headers: dict[str, str] = headers) -> None:
            api.get(f"/v1/ledgers/{ledger}/{path}", headers=headers).raise_for_status()

        for kind, paths in kinds.items():
            times = {path: median(timed(get, path)[0] for _ in range(repeat)) for path in paths}
            slowest = max(times, key=times.__getitem__)
            detail = f"the slowest of {len(times)}, `{slowest}`"
            detail += f"; the median is {1000 * median(times.values()):.0f} ms"
            row(f"{kind}, for {seat}", f"{1000 * times[slowest]:.0f} ms", "under 500 ms", detail)


def lookups(bench: Bench) -> None:
    with (file := bench.file("2020")).open() as text:
        rows = list(csv.DictReader(text))
    [(hub, _)] = Counter(r[side] for r in rows for side in ("debtor", "creditor")).most_common(1)
    with bench.server() as server:
        ingest(server.api, "year", file)
        run(server.api, "year")
        pay(server.api, "year")
        measure(server.api, "year", hub, bench.repeat)
        pages(server, "year", hub, bench.repeat)


def pages(server: Server, ledger: str, hub: str, repeat: int) -> None:
    """Whole pages of the console, as the server sends them."""
    made = server.api.post("/v1/keys", json={"role": "firm", "ledger": ledger, "firm": hub}).json()
    for seat, key in {"an operator": ADMIN_KEY, "the hub": made["key"]}.items():
        browser = client(str(server.api.base_url), None)
        browser.post("/console/sign-in", data={"key": key})

        def get(path: str, browser: httpx.Client = browser) -> None:
            browser.get(f"/console/ledgers/{ledger}{path}").raise_for_status()

        for path in PAGES + (OWN_PAGES if seat == "the hub" else ()):
            seconds = median(timed(get, path)[0] for _ in range(repeat))
            row(
                f"The page `{path or '/'}`, for {seat}",
                f"{1000 * seconds:.0f} ms",
                "under 500 ms",
                "",
            )


def pay(api: httpx.Client, ledger: str, times: int = 10) -> None:
    """The first 10,000 instructions, each by a transfer."""
    cursor = "0"
    for _ in range(times):
        page = api.get(f"/v1/ledgers/{ledger}/instructions?limit=1000&cursor={cursor}").json()
        transfers = [
            {name: order[name] for name in ("payer", "payee", "amount_cents")}
            | {"date": order["due_date"], "bank_reference": f"TX-{order['id']}"}
            | {"references": [order["id"]]}
            for order in page["items"]
        ]
        api.post(f"/v1/ledgers/{ledger}/payments", json={"payments": transfers}).raise_for_status()
        cursor = page["next_cursor"]
