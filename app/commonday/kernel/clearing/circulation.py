"""The largest circulation in a network, exactly, and the same one whichever solver finds it.

Many circulations may be as large. So the solver is asked again among those, with further costs
that depend only on the network, until one is left. Each answer is proved in integers by prices
at the firms, which also show the edges that can still differ.
"""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Numbers = NDArray[np.int64]
"""Amounts are Python's own integers where their sum could pass 64 bits."""
_ROOM = 2**61
_SPREAD_BITS, _LATEST = 14, 63


class Network(Struct, frozen=True):
    firms: int
    tails: Numbers
    heads: Numbers
    capacities: Numbers

    def among(self, edges: Numbers) -> "Network":
        return Network(self.firms, self.tails[edges], self.heads[edges], self.capacities[edges])

    def surplus(self, flows: Numbers) -> Numbers:
        """What leaves each firm, less what reaches it."""
        found = np.zeros(self.firms, flows.dtype)
        np.add.at(found, self.tails, flows)
        np.subtract.at(found, self.heads, flows)
        return found


Solver = Callable[[Network, Numbers, Numbers], Numbers]
"""From the costs and each firm's surplus to a cheapest flow."""


def by_cost_scaling(network: Network, costs: Numbers, surplus: Numbers) -> Numbers:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    solver = SimpleMinCostFlow()
    ends = network.tails.astype(np.int32), network.heads.astype(np.int32)
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*ends, network.capacities, costs)
    solver.set_nodes_supplies(np.arange(network.firms, dtype=np.int32), surplus)
    if (status := solver.solve()) != solver.OPTIMAL:
        raise ArithmeticError(f"the min-cost flow ended as {status}")
    return np.asarray(solver.flows(arcs), np.int64)


def by_network_simplex(network: Network, costs: Numbers, surplus: Numbers) -> Numbers:
    """Far slower, but for amounts of any size."""
    import networkx as nx

    graph, pairs = (
        nx.DiGraph(),
        list(zip(network.tails.tolist(), network.heads.tolist(), strict=True)),
    )
    graph.add_nodes_from((firm, {"demand": -cents}) for firm, cents in enumerate(surplus.tolist()))
    for pair, most, cost in zip(pairs, network.capacities.tolist(), costs.tolist(), strict=True):
        graph.add_edge(*pair, capacity=most, weight=cost)
    flows = nx.network_simplex(graph)[1]
    return np.array([flows[tail][head] for tail, head in pairs], network.capacities.dtype)


def largest(
    pairs: Sequence[tuple[int, int]],
    capacities: Sequence[int],
    days_left: Sequence[int],
    solver: Solver | None = None,
    gains: Sequence[int] | None = None,
) -> list[int]:
    """What it takes of each edge, where a cent counts as its edge's gain, or else as one.

    Among equals it leans to edges with the fewest days left.
    """
    fits = sum(capacities) < _ROOM
    solve = solver or (by_cost_scaling if fits else by_network_simplex)
    tails, heads = np.array(pairs, np.int64).T
    firms = 1 + int(max(tails.max(), heads.max()))
    whole = Network(firms, tails, heads, np.array(capacities, np.int64 if fits else object))
    flows, free = np.zeros_like(whole.capacities), np.arange(len(pairs))
    aims = -np.array(gains or [1] * len(pairs), np.int64), np.clip(days_left, 0, _LATEST)
    for turn in count():
        costs = aims[turn][free] if turn < len(aims) else _scattered(free + turn * len(pairs))
        network = whole.among(free)
        surplus = network.surplus(flows[free])
        flows[free] = found = solve(network, costs, surplus)
        free = _in_loops(whole, free[_undecided(network, costs, surplus, found)])
        if not len(free):
            break
    return [int(cents) for cents in flows.tolist()]


def _scattered(places: Numbers) -> Numbers:
    """SplitMix64's finalizer, so that hardly any circuit's costs add up to nothing."""
    mixed = places.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return (mixed >> np.uint64(64 - _SPREAD_BITS)).astype(np.int64)


def _undecided(network: Network, costs: Numbers, surplus: Numbers, flows: Numbers) -> Numbers:
    """The edges outside which all cheapest flows agree. It refuses any other flow."""
    tails, heads, capacities = network.tails, network.heads, network.capacities
    if (flows < 0).any() or (flows > capacities).any() or (network.surplus(flows) != surplus).any():
        raise ArithmeticError("the solver's flow doesn't fit the network")
    rises, falls = flows < capacities, flows > 0
    starts = np.concatenate([tails[rises], heads[falls]])
    ends = np.concatenate([heads[rises], tails[falls]])
    steps = np.concatenate([costs[rises], -costs[falls]])
    prices = np.zeros(network.firms, np.int64)
    for _ in range(network.firms + 1):  # Bellman-Ford
        offered = prices[starts] + steps
        if not (lower := offered < prices[ends]).any():
            return np.flatnonzero(prices[tails] + costs == prices[heads])
        np.minimum.at(prices, ends[lower], offered[lower])
    raise ArithmeticError("the solver's flow is not the cheapest")


def _in_loops(network: Network, edges: Numbers) -> Numbers:
    """Without those that hang loose, however they point: the surpluses leave them no choice."""
    while True:
        tails, heads = network.tails[edges], network.heads[edges]
        met = np.bincount(np.concatenate([tails, heads])) > 1
        if (held := met[tails] & met[heads]).all():
            return edges
        edges = edges[held]
