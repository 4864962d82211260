"""What ten times the size costs, and a statement beside as many invoices, in the API's CPU time."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from benchmarks.harness import Bench
from benchmarks.speed import report
from tests.banks import Entry, camt, iban_of, read_pain001
from tests.processes import Server
from tests.site import Ledger, create_ledger, ok, payment

SMALL, LARGE = 500, 5000
PROFILES = {"default": {}, "network": {"profile": "network"}}
Steps = Iterator[tuple[str, Callable[[], object]]]
"""Each piece of work to measure. What comes between them only prepares the next."""


def _different(n: int) -> int:
    return 10_000 + 307 * n


def _equal(_: int) -> int:
    return 10_000


def _number(n: int) -> str:
    return f"RE-{100_000 + n}"


def _export(rows: Iterable[tuple[int, str, int]], partner: str = "Customer") -> bytes:
    """Ten in a row fall due in years of their own, so a payment file has a transfer for each."""
    lines = [f"Invoice no,{partner},Invoice date,Due date,Total"]
    for n, firm, cents in rows:
        dates = f"2024-12-{1 + n % 28:02},{2090 + n % 10}-02-{1 + n % 28:02}"
        lines.append(f"{_number(n)},{firm},{dates},{cents // 100}.{cents % 100:02}")
    return "\n".join(lines).encode()


def _register(ledger: Ledger, *firms: str) -> None:
    for firm in firms:
        ok(ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))


def _hearing(firm: Ledger, name: str, entries: list[Entry], **expected: int) -> Callable[[], None]:
    content = camt(name, *entries)

    def hear() -> None:
        answer = ok(firm.http.post("bank-statements", content=content))
        assert {count: answer[count] for count in expected} == expected, str(answer)[:500]

    return hear


class _Pair:
    """A owes B, and each has sent its own copy of every invoice."""

    def __init__(self, ledger: Ledger, size: int, cents: Callable[[int], int], lists: bool) -> None:
        self.size, self.cents = size, cents
        self.a, self.b = ledger.firm("A"), ledger.firm("B")
        self.paid = range(0, size, 5)
        how = {"mode": "open_items", "as_of": "2025-01-01"} if lists else {}
        for send in self.lists(range(size), **how):
            send()
        _register(ledger, "A", "B")

    def lists(self, numbers: Iterable[int], **how: str) -> list[Callable[[], object]]:
        sales = _export((n, "A", self.cents(n)) for n in numbers)
        purchases = _export(((n, "B", self.cents(n)) for n in numbers), "Supplier")
        return [
            partial(self.b.send, sales, creditor="B", **how),
            partial(self.a.send, purchases, debtor="A", **how),
        ]

    def statement(self, firm: str, named: bool) -> Callable[[], None]:
        own, other, sign = (self.a, "B", -1) if firm == "A" else (self.b, "A", 1)
        entries = [
            Entry(
                sign * self.cents(n), other, f"Invoice {_number(n)}" * named, reference=f"{firm}{n}"
            )
            for n in self.paid
        ]
        return _hearing(own, firm, entries, ignored=0)


def _reported(cents: Callable[[int], int], ledger: Ledger, size: int) -> Steps:
    pair = _Pair(ledger, size, cents, lists=False)
    transfers = [payment("A", "B", cents(n), f"TX{n}") for n in pair.paid]
    yield "reported with no reference", partial(pair.b.post, "payments", {"payments": transfers})
    yield "then the payer's statement", pair.statement("A", named=False)
    again = [each | {"bank_reference": f"OP{n}"} for n, each in enumerate(transfers)]
    yield "then an operator's reports", partial(ledger.post, "payments", {"payments": again})


def _shown(
    cents: Callable[[int], int], named: bool, lists: bool, ledger: Ledger, size: int
) -> Steps:
    pair = _Pair(ledger, size, cents, lists)
    yield "the payer's statement", pair.statement("A", named)
    yield "then the payee's", pair.statement("B", named)
    if lists:
        left = [n for n in range(size) if n not in pair.paid]
        sales, purchases = pair.lists(left, mode="open_items", as_of="2025-01-20")
        yield "then the payee's next list", sales
        yield "then the payer's", purchases


def _strangers(ledger: Ledger, size: int) -> Steps:
    seller = ledger.firm("B")
    seller.send(_export((n, f"Customer {n} Ltd", _different(n)) for n in range(size)), creditor="B")
    entries = [Entry(7 + n, name=f"Stranger {n}", text=f"Order X{n}Y") for n in range(size)]
    yield "as many lines from strangers", _hearing(seller, "B", entries, ignored=size)


def _unrelated(payers: Callable[[int], str], ledger: Ledger, size: int) -> Steps:
    ledger.send(_export((n, payers(n), _different(n)) for n in range(size)), creditor="B")
    transfers = [payment(payers(n), "B", 501 + n, f"TX{n}", "unknown") for n in range(size)]
    assert all(
        p["unapplied_cents"] for p in ledger.post("payments", {"payments": transfers})["items"]
    )
    other = ledger.firm("C")
    files = [_export([(n, "D", _different(n))]) for n in range(20)]
    yield "20 uploads of an unrelated invoice", lambda: [other.send(f, creditor="C") for f in files]


def _resolving(ledger: Ledger, size: int) -> Steps:
    ledger.send(_export((n, "A", _different(n)) for n in range(size)), creditor="B")
    transfers = [payment("A", "B", 501 + n, f"TX{n}", "unknown") for n in range(size)]
    ledger.post("payments", {"payments": transfers})
    status = "open" if ledger.get("breaks", limit=1)["items"] else "timing"
    ids = [each["id"] for each in ledger.get("breaks", limit=19, status=status)["items"]]
    body = {"ids": ids, "resolution": "not_ours"}
    yield "resolving 19", partial(ledger.post, "break-resolutions", body)


_AMOUNTS = {"different amounts": _different, "equal amounts": _equal}
SHAPES: dict[str, Callable[[Ledger, int], Steps]] = {
    **{f"one pair, {name}": partial(_reported, cents) for name, cents in _AMOUNTS.items()},
    **{
        f"one pair, {name}, {'named' if named else 'no text'}{', lists' * lists}": partial(
            _shown, cents, named, lists
        )
        for lists in (False, True)
        for name, cents in _AMOUNTS.items()
        for named in (True, False)
    },
    "customers": _strangers,
    "unapplied payments of many pairs": partial(_unrelated, lambda n: f"P{n}"),
    "unapplied payments of one pair": partial(_unrelated, lambda _: "A"),
    "breaks of one pair": _resolving,
}


def _payment_run(ledger: Ledger, size: int) -> Steps:
    """Two buyers have ten invoices from each supplier. One pays by our file, and one by hand."""
    suppliers = [f"S{n:03}" for n in range(size // 10)]
    a, b, c = (ledger.firm(name) for name in "ABC")
    _register(ledger, "A", "B", "C", *suppliers)
    rows = [(n, suppliers[n // 10], _different(n)) for n in range(size)]
    files = [
        _export(((n + k * size, f, cents) for n, f, cents in rows), "Supplier") for k in (0, 1)
    ]
    ledger.send(files[0], debtor="B")
    yield "invoices", partial(ledger.send, files[1], debtor="A")
    by_text = [Entry(-cents, firm, f"Invoice {_number(n)}") for n, firm, cents in rows]
    yield "a payer's, with numbers in its texts", _hearing(b, "B", by_text, matched=size)
    yield "the same again", _hearing(b, "B", by_text, duplicates=size)
    c.send(_export((n, firm, cents) for n, firm, cents in rows), creditor="C")
    bare = [Entry(cents, firm) for _, firm, cents in rows]
    yield "a payee's, with no texts", _hearing(c, "C", bare, matched=size)
    file = a.post("payment-files", {"include_invoices": True})
    asked = read_pain001(a.http.get(f"payment-files/{file['id']}").content)
    by_id = [Entry(-each.cents, e2e=each.e2e) for each in asked]
    yield "a payer's, of our payment file", _hearing(a, "A", by_id, matched=size)


def _cpu(server: Server, steps: Steps) -> dict[str, float]:
    # Linux's clock for another process. The ticks that psutil reads are too coarse for 500.
    clock, seconds = ~server.process.pid << 3 | 2, {}
    for name, work in steps:
        before = time.clock_gettime(clock)
        work()
        seconds[name] = time.clock_gettime(clock) - before
    return seconds


def tenfold(bench: Bench) -> None:
    for profile, settings in PROFILES.items():
        with bench.server() as server:
            for shape, steps in SHAPES.items():
                turns = [
                    [
                        _cpu(server, steps(create_ledger(server.url, **settings), n))
                        for n in (SMALL, LARGE)
                    ]
                    for _ in range(bench.repeat)
                ]
                for name in turns[0][0]:
                    target = "1×" if "unrelated" in name else "at most 15×"
                    pairs = [(large[name], small[name]) for small, large in turns]
                    report(f"{profile}, {shape}: {name}", target, pairs)


def statements(bench: Bench) -> None:
    for profile, settings in PROFILES.items():
        with bench.server() as server:
            ledgers = (create_ledger(server.url, **settings) for _ in range(bench.repeat))
            turns = [_cpu(server, _payment_run(ledger, LARGE)) for ledger in ledgers]
        for name in list(turns[0])[1:]:
            work = f"{profile}, a statement of {LARGE:,} to as many new invoices: {name}"
            report(work, "at most 6×", [(turn[name], turn["invoices"]) for turn in turns])
