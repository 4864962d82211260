"""A bare solve of a file by OR-Tools: the least flow that settles every net position."""

import csv
import json
import sys
import time
from collections import Counter
from pathlib import Path


def bare_solve(file: str) -> tuple[int, float]:
    """The largest circulation, and the seconds that the solver alone took."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    edges, owes, places, solver = Counter(), Counter(), {}, SimpleMinCostFlow()
    with Path(file).open() as rows:
        for each in csv.DictReader(rows):
            pair = (places.setdefault(each[side], len(places)) for side in ("debtor", "creditor"))
            edges[tuple(pair)] += int(each["amount_cents"])
    for (debtor, creditor), cents in edges.items():
        solver.add_arc_with_capacity_and_unit_cost(debtor, creditor, cents, 1)
        owes[debtor] += cents
        owes[creditor] -= cents
    for firm, cents in owes.items():
        solver.set_node_supply(firm, cents)
    started = time.perf_counter()
    assert solver.solve() == solver.OPTIMAL
    return edges.total() - solver.optimal_cost(), time.perf_counter() - started


if __name__ == "__main__":
    print(json.dumps(bare_solve(sys.argv[1])))
