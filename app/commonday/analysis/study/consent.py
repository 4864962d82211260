"""Four mechanisms on one stream of invoices: as fewer firms take part, what is kept?"""

from collections import defaultdict
from collections.abc import Sequence
from random import Random
from statistics import fmean

import networkx as nx
from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis import ceiling, scope
from commonday.analysis.market import HOUR, Conditions, Market
from commonday.analysis.measured import Run, measure, share
from commonday.analysis.questions import Design
from commonday.analysis.study.plan import Material, Part, Plot, Row, Table
from commonday.analysis.tasks import task
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.consent.bargaining import Limits
from commonday.kernel.invoice import Invoice

CENTRAL = "central path"
AGENTS = {"path agents": "path", "cycle agents": "cycle", "either agents": "either"}
VARIED: dict[str, tuple[float, ...]] = {
    "participation": (1, 0.8, 0.6, 0.4, 0.2),
    "refusal": (0, 0.2, 0.4),
    "delay_hours": (0.1, 3),
    "lifetime_hours": (2, 48),
    "cap_days": (0, 10),
}
_WINDOW, _INVOICES = 90, 1000


class Trial(Struct, frozen=True, kw_only=True):
    """What one mechanism made of one stream."""

    pmr: int
    ceiling: int
    pmr_days: int
    operations: int
    gini: float | None
    messages: int
    disclosed: int
    stale: int
    seconds: int


def stream(invoices: Sequence[Invoice], rng: Random) -> list[Invoice]:
    """Ninety days of invoices among the firms nearest to one in the largest core."""
    start = min(rng.choice(invoices).issued, max(i.issued for i in invoices) - _WINDOW + 1)
    window = [invoice for invoice in invoices if start <= invoice.issued < start + _WINDOW]
    if len(window) <= _INVOICES:
        return window
    graph = nx.Graph(scope.graph(window))
    first = rng.choice(sorted(next(iter(scope.cores(window)), graph)))
    # Depth first, so that a hub comes with its own small partners and not with every other hub.
    order = {first: 0}
    for firm in nx.dfs_preorder_nodes(graph, first):
        for near in (firm, *(n for n in graph[firm] if graph.degree(n) <= 3)):
            order.setdefault(near, len(order))
    inside = scope.among(window, set(order))
    return sorted(inside, key=lambda i: max(order[i.debtor], order[i.creditor]))[:_INVOICES]


def gini(values: Sequence[int]) -> float | None:
    ranked = sum((2 * n - len(values) + 1) * value for n, value in enumerate(sorted(values)))
    return share(ranked, len(values) * sum(values))


def trial(invoices: Sequence[Invoice], conditions: Conditions, seed: str) -> dict[str, Trial]:
    """Each mechanism's result. One seed has the same stream and the same keenness in each firm
    under all conditions, so a firm that takes part at 40% also does at 60%."""
    rng = Random(seed)
    whole = stream(invoices, rng)
    limits = {}
    for firm in sorted({firm for i in whole for firm in (i.debtor, i.creditor)}):
        keenness, patience, cap = rng.random(), rng.random(), conditions.cap_days
        if keenness < conditions.participation:
            limits[firm] = Limits(
                max_acceleration_days=cap and round(2 * cap * patience), max_delay_days=5
            )
    book, most = scope.among(whole, set(limits)), ceiling.by_firm(whole)

    def result(
        made: list[Operation], messages: int, disclosed: int, stale: int = 0, seconds: int = 0
    ) -> Trial:
        passed = ceiling.passed_on(made)
        ahead = [o.pmr * (min(item.due for leg in o.legs for item, _ in leg) - o.day) for o in made]
        return Trial(
            pmr=passed.total(),
            ceiling=sum(most.values()),
            pmr_days=sum(ahead),
            operations=len(made),
            gini=gini([passed[firm] for firm in most if most[firm]]),
            messages=messages,
            disclosed=disclosed,
            stale=stale,
            seconds=seconds,
        )

    # A central schedule has to be told the caps, and then no one can refuse.
    caps = tuple((firm, own.max_acceleration_days) for firm, own in limits.items())
    central: list[Operation] = []
    measure(book, Run(Policy("path"), caps_by_firm=caps), central.append)
    told = len(book) + sum(len(set(operation.route)) for operation in central)
    edges = len({(invoice.debtor, invoice.creditor) for invoice in book})
    found = {CENTRAL: result(central, messages=told, disclosed=edges)}
    for name, kinds in AGENTS.items():
        m = Market(book, limits, kinds, conditions, Random(f"{seed} {kinds}")).run()
        found[name] = result(m.made, m.messages, len(m.disclosed), m.stale, m.seconds_to_finality)
    return found


def mechanisms(material: Material, design: Design) -> Part:
    seeds = range(max(1, design.seeds // 2))
    tasks = {
        (varied, value, n): task(
            trial, replace(Conditions(), **{varied: value}), f"{design.seed} {n}"
        )
        for varied, values in VARIED.items()
        for value in values
        for n in seeds
    }
    trials: defaultdict[tuple[str, float, str], list[Trial]] = defaultdict(list)
    for (varied, value, _), results in (yield tasks.values()).each(tasks).items():
        for mechanism, result in results.items():
            trials[varied, value, mechanism].append(result)
    accepted = {key: sum(t.pmr for t in ran) for key, ran in trials.items()}

    rows: list[Row] = []
    for (varied, value, mechanism), ran in trials.items():
        pmr = accepted[varied, value, mechanism]
        ginis = [t.gini for t in ran if t.gini is not None]
        hours = share(sum(t.seconds for t in ran) / HOUR, sum(t.operations for t in ran))
        rows.append(
            {
                "varied": varied.replace("_", " "),
                "value": value,
                "mechanism": mechanism,
                "accepted_pmr_cents": pmr,
                "of_central_share": share(pmr, accepted[varied, value, CENTRAL]),
                "of_ceiling_share": share(pmr, sum(t.ceiling for t in ran)),
                "pmr_days_cents": sum(t.pmr_days for t in ran),
                "messages_per_unit_accepted": share(
                    sum(t.messages for t in ran) * 10**material.decimals, pmr
                ),
                "relationships_disclosed": sum(t.disclosed for t in ran),
                "stale_reservations": sum(t.stale for t in ran),
                "hours_to_finality": None if mechanism == CENTRAL else hours,
                "gini_of_gains": fmean(ginis) if ginis else None,
            }
        )
    by_level = {
        (level, mechanism): share(pmr, accepted[varied, 1, mechanism])
        for (varied, level, mechanism), pmr in accepted.items()
        if varied == "participation"
    }
    kept: list[Row] = [
        {"participation_share": level, "mechanism": mechanism, "kept_share": part}
        for (level, mechanism), part in by_level.items()
    ]
    leads = [
        100 * (paths - cycles)
        for level in VARIED["participation"][1:]
        if (paths := by_level[level, "path agents"]) is not None
        and (cycles := by_level[level, "cycle agents"]) is not None
    ]
    finding = "Paths or cycles clear nothing here, so they can't be compared."
    if leads:
        finding = (
            f"Path agents kept more than cycle agents at {sum(lead > 0 for lead in leads)} of the "
            f"{len(leads)} lower levels. Their lead ran from {min(leads):+.1f} to "
            f"{max(leads):+.1f} points."
        )
    usual = Conditions()
    return [
        Table(
            "participation",
            "Consent: as participation falls",
            f"Each mechanism's PMR as a share of its own when every firm takes part. {finding}",
            kept,
            [Plot("participation_share", "kept_share", "mechanism")],
        ),
        Table(
            "mechanisms",
            "Consent: the mechanisms compared",
            f"Sums over {len(seeds)} streams of up to {_INVOICES:,} invoices from "
            f"{_WINDOW} days. One "
            f"condition is varied at a time, from full participation, "
            f"{usual.refusal:.0%} refusals, "
            f"messages that take {usual.delay_hours} hours, reservations of {usual.lifetime_hours} "
            "hours and no caps. Cycle agents rely on a broker; its search of the participants' "
            "edges is not counted as messages or disclosure. PMR-days weigh PMR by the days left "
            "before its first invoice fell due. A relationship is disclosed when someone outside "
            "it learns of it. A reservation is stale if it expires while it holds invoices. A Gini "
            "of 0 means that every firm that could gain gained the same.",
            rows,
        ),
    ]
