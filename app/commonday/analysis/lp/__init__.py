"""The full-information LP, and a proven bound whether or not it is solved.

The bound comes from the dual. Give each invoice a price per cent, such that the legs of every
possible operation cost at least its PMR: then no schedule gains more than all the invoices cost.
The solver only suggests prices. They are repaired and summed here, in integers.
"""

from collections.abc import Callable, Sequence
from operator import mul
from typing import NamedTuple

import networkx as nx
import numpy as np

from commonday.analysis import scope
from commonday.analysis.ceiling import ceiling
from commonday.analysis.lp.circuits import Circuit, Circuits
from commonday.analysis.lp.model import Model
from commonday.analysis.lp.stations import ONE, Ints, Matches, stations
from commonday.kernel.invoice import Invoice

POLICY_OF = {"path": "path", "cycle": "cycle", "mixed": "cycle-then-path"}
MAX_INVOICES = 400_000
"""A larger component gets its ceiling."""
_SOLVING = 0.85
"""The share of the time for the solver. The rest is for making a bound of unfinished prices."""
_FIRST_ORDER_FROM = 20_000
_FIRST_ORDER_SECONDS = 0.0003
"""For each invoice."""


class Bound(NamedTuple):
    cents: int
    optimal: bool


def bound(
    invoices: Sequence[Invoice], moves: str, max_cycle: int, seconds_left: Callable[[], float]
) -> Bound:
    groups = scope.cores(invoices)
    if moves != "cycle":
        groups = sorted(nx.weakly_connected_components(scope.graph(invoices)), key=min)
    parts = sorted(scope.split(invoices, groups), key=len)
    longest = 2 if moves == "path" else max_cycle
    found = [_component(part, moves != "cycle", longest, seconds_left) for part in parts]
    return Bound(sum(part.cents for part in found), all(part.optimal for part in found))


def _component(
    invoices: list[Invoice], paths: bool, longest: int, seconds_left: Callable[[], float]
) -> Bound:
    best = ceiling(invoices)
    if not best or seconds_left() <= 0 or len(invoices) > MAX_INVOICES:
        return Bound(best, not best)
    kept_back = seconds_left() * (1 - _SOLVING)
    places = stations(invoices, paths)
    matches, circuits = Matches(places), Circuits(invoices, longest)
    amounts = [invoice.cents for invoice in invoices]

    def prove(suggested: Ints) -> tuple[Ints, set[Circuit]]:
        nonlocal best
        prices = _repaired(suggested, matches, lower=not circuits.edges)
        cheap, rise = circuits.price(prices, tolerance=ONE // 10**6)
        best = min(best, sum(map(mul, amounts, (prices + rise).tolist())) // ONE)
        return prices, cheap

    # The simplex method gives nothing until it ends, so a large book gets rough prices first.
    prices, cheap = np.full(len(invoices), ONE), set[Circuit]()
    if len(invoices) >= _FIRST_ORDER_FROM:
        seconds = min(seconds_left() / 3, len(invoices) * _FIRST_ORDER_SECONDS)
        prices, cheap = prove(Model(invoices, places).solve(seconds, "hipdlp")[0])
    model, known = Model(invoices, places), set[Circuit]()
    while seconds_left() > kept_back:
        suggested, value = model.solve(seconds_left() - kept_back, "simplex")
        if value is None:
            break
        prices, cheap = prove(suggested)
        if best <= value * (1 + 1e-9) + 1:
            return Bound(best, True)
        if cheap <= known:
            break
        model.add(circuits, cheap - known)
        known |= cheap
    while cheap and seconds_left() > 0:
        prices, cheap = prove(circuits.raised(prices, cheap, amounts))
    return Bound(best, False)


def _repaired(prices: Ints, matches: Matches, lower: bool) -> Ints:
    """Each condition binds two invoices, so moving every price half way keeps or makes it true."""
    for _ in range(12 if lower else 1):
        slack = matches.slack(prices)
        prices = prices - (slack if lower else np.minimum(slack, 0)) // 2
    return prices
