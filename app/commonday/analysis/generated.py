"""Generated invoices, for the demo, the tests and the benchmarks.

A few hubs trade with many small firms. A core of partners both buys from and sells to the hubs,
which makes the reciprocal pairs and the circuits. `2020` and `2022` have the invoice counts, and
roughly the firm counts, of those published cohorts.
"""

import itertools
import random
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from commonday.kernel.invoice import Invoice, iso


class Shape(NamedTuple):
    invoices: int
    hubs: int
    partners: int  # firms that trade both ways with a hub
    second_hub: float  # chance that a partner has one more hub, drawn again after each
    hub_links: int
    leaves: int  # firms that only buy or only sell
    leaf_weight: float  # size of a leaf's invoices against a partner's
    mirrored: float  # share of core invoices answered by one in the other direction


SHAPES = {
    "small": Shape(4_000, 8, 70, 0.30, 10, 300, 0.25, 0.30),
    "2020": Shape(375_386, 150, 1_750, 0.225, 150, 61_470, 0.075, 0.30),
    "2022": Shape(79_471, 90, 1_230, 0.20, 62, 2_420, 0.25, 0.36),
    "dense": Shape(60_000, 60, 900, 0.60, 400, 1_000, 0.25, 0.10),
}
TERMS = (0, 5, 10, 15, 30, 45, 60, 90)
TERM_WEIGHTS = (8, 10, 14, 18, 34, 6, 8, 2)


def relationships(shape: Shape, scale: int, rng: random.Random) -> dict[tuple[int, int], float]:
    """Map (debtor, creditor) to the pair's typical invoice size."""
    hubs = shape.hubs * scale
    pull = list(itertools.accumulate((1 + h % shape.hubs) ** -0.75 for h in range(hubs)))

    def hub() -> int:
        return rng.choices(range(hubs), cum_weights=pull)[0]

    size: dict[tuple[int, int], float] = {}

    def link(a: int, b: int, weight: float, both_ways: bool) -> None:
        if a == b:
            return
        if rng.random() < 0.5:
            a, b = b, a
        typical = weight * rng.lognormvariate(0, 1.4)
        size[a, b] = typical
        if both_ways:
            size[b, a] = typical * rng.lognormvariate(0, 0.6)

    for _ in range(shape.hub_links * scale):
        link(hub(), hub(), 3, rng.random() < 0.7)
    first_leaf = hubs + shape.partners * scale
    for partner in range(hubs, first_leaf):
        link(partner, hub(), 1, True)
        while rng.random() < shape.second_hub:
            link(partner, hub(), 1, rng.random() < 0.5)
    for leaf in range(first_leaf, first_leaf + shape.leaves * scale):
        link(leaf, hub(), shape.leaf_weight, False)
    return size


def generate(
    name: str, seed: int = 1, scale: int = 1, years: int = 1, first_year: int = 2022
) -> list[Invoice]:
    """Invoices in the order of their issue."""
    shape, rng = SHAPES[name], random.Random(seed)
    size = relationships(shape, scale, rng)
    pairs = list(size)
    core = (shape.hubs + shape.partners) * scale
    pace = list(
        itertools.accumulate(rng.lognormvariate(0, 1) * (8 if max(p) < core else 1) for p in pairs)
    )
    usual_term = {p: rng.choices(TERMS, TERM_WEIGHTS)[0] for p in pairs}
    labels = list(range(1 + max(map(max, pairs))))
    rng.shuffle(labels)
    days = 365 * years
    rows: list[tuple[int, int, int, int, int]] = []

    def issue(pair: tuple[int, int], day: int, cents: float) -> None:
        term = usual_term[pair] if rng.random() < 0.8 else rng.choices(TERMS, TERM_WEIGHTS)[0]
        rows.append((day, day + term, labels[pair[0]], labels[pair[1]], max(1, round(cents))))

    wanted = shape.invoices * scale * years
    unused = iter(pairs)  # every relationship gets at least one invoice
    while len(rows) < wanted:
        pair = next(unused, None) or rng.choices(pairs, cum_weights=pace)[0]
        day = int(rng.random() * days)
        cents = 1_000_000 * size[pair] * rng.lognormvariate(0, 1.2)
        issue(pair, day, cents)
        if pair[::-1] in size and rng.random() < shape.mirrored and len(rows) < wanted:
            lag = int(rng.expovariate(1 / 4))
            issue(pair[::-1], min(days - 1, day + lag), cents * rng.lognormvariate(-0.1, 0.35))

    start = date(first_year, 1, 1).toordinal()
    return [
        Invoice(f"i{n:08d}", f"F{u:07d}", f"F{v:07d}", cents, start + a, start + b)
        for n, (a, b, u, v, cents) in enumerate(sorted(rows))
    ]


def csv_lines(invoices: Iterable[Invoice]) -> Iterator[str]:
    """Generated ids hold no comma or quote, so they need no quoting."""
    yield "uid,debtor,creditor,amount_cents,issue_date,due_date\n"
    for i in invoices:
        yield f"{i.uid},{i.debtor},{i.creditor},{i.cents},{iso(i.issued)},{iso(i.due)}\n"
