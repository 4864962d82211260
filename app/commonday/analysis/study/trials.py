"""One stream of invoices under many conditions: agents, central clearing and the LP."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from random import Random

import networkx as nx
from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis import ceiling, lp, scope
from commonday.analysis.market import Market
from commonday.analysis.market.conditions import Conditions
from commonday.analysis.measured import Run, measure, share
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.consent.bargaining import Limits
from commonday.kernel.invoice import Invoice

WINDOW, INVOICES = 90, 1000
_WITHHELD = 365
"""The most days, so that a due date centuries away doesn't make a run that long."""
USUAL = Conditions()
MOVES = {"path": "path", "cycle": "cycle", "either": "mixed"}
"""The LP's move set for each kind of agent."""


class Trial(Struct, frozen=True, kw_only=True):
    """What one mechanism made of one stream."""

    pmr: int
    ceiling: int
    pmr_days: int
    operations: int
    gini: float | None
    passed: Counter[str]
    early: Counter[str]
    """For each payer, amounts times the days by which they were brought forward."""
    withholders: frozenset[str]
    messages: int
    disclosed: int
    stale: int = 0
    seconds: int = 0
    checks: int = 0
    check_cents: int = 0


class Trials(Struct, frozen=True):
    """One kind of agent on one stream, beside the policy and the LP that have the same moves."""

    agents: dict[Conditions, Trial]
    central: dict[Conditions, Trial]
    bound: lp.Bound


def stream(invoices: Sequence[Invoice], rng: Random) -> list[Invoice]:
    """Ninety days of invoices among the firms nearest to one in the largest core."""
    start = min(rng.choice(invoices).issued, max(i.issued for i in invoices) - WINDOW + 1)
    window = [invoice for invoice in invoices if start <= invoice.issued < start + WINDOW]
    if len(window) <= INVOICES:
        return window
    graph = nx.Graph(scope.graph(window))
    first = rng.choice(sorted(next(iter(scope.cores(window)), graph)))
    # Depth first, so that a hub comes with its own small partners and not with every other hub.
    order = {first: 0}
    for firm in nx.dfs_preorder_nodes(graph, first):
        for near in (firm, *(n for n in graph[firm] if graph.degree(n) <= 3)):
            order.setdefault(near, len(order))
    inside = scope.among(window, set(order))
    return sorted(inside, key=lambda i: max(order[i.debtor], order[i.creditor]))[:INVOICES]


def gini(values: Sequence[int]) -> float | None:
    ranked = sum((2 * n - len(values) + 1) * value for n, value in enumerate(sorted(values)))
    return share(ranked, len(values) * sum(values))


class Cast:
    """A stream and its firms. Each firm has the same traits under all conditions, so one that
    takes part at 40% also does at 60%."""

    def __init__(self, invoices: Sequence[Invoice], seed: str) -> None:
        self.seed, rng, guile = seed, Random(seed), Random(f"{seed} withholding")
        self.whole = stream(invoices, rng)
        self.most = ceiling.by_firm(self.whole)
        firms = sorted({firm for i in self.whole for firm in (i.debtor, i.creditor)})
        self._traits = {firm: (rng.random(), rng.random()) for firm in firms}
        self._guile = {firm: guile.random() for firm in firms}

    def limits(self, conditions: Conditions) -> dict[str, Limits]:
        """Of the firms that take part."""
        cap = conditions.cap_days
        return {
            firm: Limits(max_acceleration_days=cap and round(2 * cap * patience), max_delay_days=5)
            for firm, (keenness, patience) in self._traits.items()
            if keenness < conditions.participation
        }

    def withholders(self, conditions: Conditions) -> frozenset[str]:
        return frozenset(f for f, guile in self._guile.items() if guile < conditions.withholding)

    def book(self, conditions: Conditions) -> list[Invoice]:
        """The invoices that can be cleared, each from the day on which it is disclosed."""
        late = self.withholders(conditions)
        shown = scope.among(self.whole, set(self.limits(conditions)))
        return [
            replace(i, issued=min(i.due, i.issued + _WITHHELD)) if i.debtor in late else i
            for i in shown
        ]

    def central(self, kinds: str, conditions: Conditions) -> Trial:
        """A central schedule has to be told the caps, and then no one can refuse."""
        book, made = self.book(conditions), list[Operation]()
        caps = tuple((f, own.max_acceleration_days) for f, own in self.limits(conditions).items())
        policy, exposure = Policy(lp.POLICY_OF[MOVES[kinds]]), conditions.exposure_cents(book)
        measure(book, Run(policy, caps_by_firm=caps, max_exposure_cents=exposure), made.append)
        told = len(book) + sum(len(set(operation.route)) for operation in made)
        edges = len({(invoice.debtor, invoice.creditor) for invoice in book})
        return self._trial(made, conditions, told, edges)

    def agents(self, kinds: str, conditions: Conditions) -> Trial:
        book, rng = self.book(conditions), Random(f"{self.seed} {kinds}")
        m = Market(book, self.limits(conditions), kinds, conditions, rng, self.seed).run()
        return replace(
            self._trial(m.made, conditions, m.messages, len(m.disclosed)),
            stale=m.stale,
            seconds=m.seconds_to_finality,
            checks=len(m.identities.checks),
            check_cents=len(m.identities.checks) * m.identities.cents,
        )

    def _trial(
        self, made: list[Operation], conditions: Conditions, messages: int, disclosed: int
    ) -> Trial:
        passed, early, most = ceiling.passed_on(made), Counter[str](), self.most
        ahead = [o.pmr * (min(item.due for leg in o.legs for item, _ in leg) - o.day) for o in made]
        for operation in made:
            for instruction in operation.instructions():
                early[operation.route[0]] += instruction.cents * instruction.acceleration
        return Trial(
            pmr=passed.total(),
            ceiling=sum(most.values()),
            pmr_days=sum(ahead),
            operations=len(made),
            gini=gini([passed[firm] for firm in most if most[firm]]),
            passed=passed,
            early=early,
            withholders=self.withholders(conditions),
            messages=messages,
            disclosed=disclosed,
        )


def _felt_by(kinds: str, conditions: Conditions) -> Conditions:
    """A circuit makes no instruction, so what limits instructions can't change it."""
    if kinds != "cycle":
        return conditions
    return replace(conditions, cap_days=None, exposure_percent=None, check_hours=0, check_cost_bp=0)


def _binding(conditions: Conditions) -> Conditions:
    """What a central schedule must keep to as well."""
    return Conditions(
        participation=conditions.participation,
        cap_days=conditions.cap_days,
        exposure_percent=conditions.exposure_percent,
        withholding=conditions.withholding,
    )


def trials(
    invoices: Sequence[Invoice], seed: str, kinds: str, under: tuple[Conditions, ...]
) -> Trials:
    """Conditions that a mechanism can't tell apart share one run."""
    cast = Cast(invoices, seed)
    agents, central = cache(cast.agents), cache(cast.central)
    return Trials(
        {conditions: agents(kinds, _felt_by(kinds, conditions)) for conditions in under},
        {conditions: central(kinds, _binding(_felt_by(kinds, conditions))) for conditions in under},
        lp.bound(cast.whole, MOVES[kinds], Policy().max_cycle, lambda: 60),
    )
