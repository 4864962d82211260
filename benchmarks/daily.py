"""A large ledger's ordinary day: one new firm, a few new invoices, and mandates in bulk."""

import random
from collections.abc import Callable
from itertools import count
from statistics import median

import httpx

from benchmarks.harness import Bench, ingest, run, timed
from benchmarks.speed import report

_HEADER = "uid,debtor,creditor,amount_cents,issue_date,due_date\n"
_FIRMS_IN_BULK = 2000


def _post(api: httpx.Client, path: str, **body: object) -> None:
    api.post(f"/v1/ledgers/{path}", **body).raise_for_status()


def _vat(number: int) -> str:
    """Belgian, with its check digits."""
    return f"BE0{number:07d}{97 - number % 97:02d}"


def new_firm(bench: Bench) -> None:
    spellings: dict[str, Callable[[int], str]] = {
        "a name": lambda n: f"Newcomer {n} Ltd",
        "a VAT number": lambda n: _vat(4_000_000 + n),
    }
    with bench.server() as server:
        ingest(server.api, "year", bench.file("2022"))
        run(server.api, "year")
        [payee] = server.api.get("/v1/ledgers/year/firms?limit=1").json()["items"]
        uids = count()

        def send(debtor: str) -> float:
            row = f"n{next(uids)},{debtor},{payee['id']},100,2023-01-01,2023-01-31\n"
            return timed(lambda: _post(server.api, "year/invoices", content=_HEADER + row))[0]

        for name, spelled in spellings.items():
            new, known = zip(
                *[(send(spelled(n)), send(spelled(n))) for n in range(100)], strict=True
            )
            work = f"one invoice from a new firm with {name}, to one from a known firm"
            more = f"; {1000 * median(new):.0f} ms to {1000 * median(known):.0f} ms"
            report(work, "at most 1.5×", [(median(new), median(known))], more=more)


def mandates(bench: Bench) -> None:
    with bench.server() as server:
        ingest(server.api, "year", bench.file("2022"))
        pairs = []
        for turn in range(bench.repeat + 2):
            firms = [_vat(5_000_000 + turn * _FIRMS_IN_BULK + n) for n in range(_FIRMS_IN_BULK)]
            terms = {"max_acceleration_days": 10, "never_pay": [firms[0]]}
            body = {"mandates": [{"firm": firm, "mandate": terms} for firm in firms]}
            rows = [f"{firm}-1,{firm},Buyer,100,2023-01-01,2023-01-31\n" for firm in firms]
            content = _HEADER + "".join(rows)
            theirs = timed(lambda c=content: _post(server.api, "year/invoices", content=c))[0]
            ours = timed(lambda b=body: _post(server.api, "year/mandates", json=b))[0]
            pairs.append((ours, theirs))
        report("mandates for 2,000 firms in one call, to as many invoices", "at most 3×", pairs)


def _open_items(rng: random.Random, name: str, firms: int, invoices: int, day: int) -> str:
    """Most are from a firm that only buys to one that only sells, so they stay. One in ten new
    ones runs the other way, and clears."""
    rows = []
    for n in range(invoices):
        pair = [f"buyer{rng.randrange(firms)}", f"seller{rng.randrange(firms)}"]
        debtor, creditor = pair[::-1] if day > 1 and n % 10 == 0 else pair
        dates = f"2022-01-{day:02d},2022-{rng.randint(3, 6):02d}-{rng.randint(1, 28):02d}"
        rows.append(f"{name}-{n},{debtor},{creditor},{rng.randint(1, 10**6)},{dates}\n")
    return _HEADER + "".join(rows)


def days_run(bench: Bench) -> None:
    live = {"profile": "live", "future_days": True, "default_mandate": {"takes_part": True}}
    for name, settings in (("default", {}), ("live", live)):
        rng, seconds = random.Random(1), {}
        with bench.server() as server:
            api = server.api
            for active in (50_000, 500_000):
                ledger = {"id": str(active), "start_date": "2022-01-01", **settings}
                api.post("/v1/ledgers", json=ledger).raise_for_status()
                for part in range(active // 50_000):
                    content = _open_items(rng, f"old{part}", active // 10, 50_000, 1)
                    _post(api, f"{active}/invoices", content=content)
                seconds[active] = [timed(run, api, str(active), "2022-01-01")[0]]
            for day in range(2, 5 + bench.repeat):
                for active, taken in seconds.items():
                    content = _open_items(rng, f"day{day}", active // 10, 1000, day)
                    _post(api, f"{active}/invoices", content=content)
                    taken.append(timed(run, api, str(active), f"2022-01-{day:02d}")[0])
        first, *pairs = zip(seconds[500_000], seconds[50_000], strict=True)
        work = f"a day's run after 1,000 new invoices, 500,000 active to 50,000, {name} settings"
        more = f"; the first run, which loads them, {first[0]:.1f} s to {first[1]:.1f} s"
        report(work, "at most 2×", pairs, more=more)


def network_day(bench: Bench) -> None:
    """Nobody pays or sends a list, so most operations are announced, and every redirect expires."""
    mandate = {"takes_part": True, "accepts_overdue": True}
    with bench.server() as server:
        api, profiles = server.api, ("network", "live")
        for name in profiles:
            ledger = {"id": name, "profile": name, "start_date": "2022-01-01"}
            api.post("/v1/ledgers", json=ledger | {"default_mandate": mandate}).raise_for_status()
            _post(api, f"{name}/invoices", content=bench.file("2022").read_bytes())
            run(api, name, "2022-03-31")
        days = (f"2022-04-{day:02d}" for day in range(1, 8))
        pairs = [tuple(timed(run, api, name, day)[0] for name in profiles) for day in days]
        report("a day's run in the fourth month of `2022`, `network` to `live`", "none", pairs)
