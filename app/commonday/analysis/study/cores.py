"""Inside strongly connected cores: near-greedy runs, LP gaps, and where PMR comes from."""

from collections import Counter
from collections.abc import Sequence
from random import Random

import networkx as nx
import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy import stats

from commonday.analysis import lp, scope, topology
from commonday.analysis.measured import Run, measure, share
from commonday.analysis.questions import Design
from commonday.analysis.study.data import cohort, years
from commonday.analysis.study.plan import Material, Part, Row, Table, running
from commonday.analysis.tasks import Task, task
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.policy import Policy, WorkLimitError
from commonday.kernel.invoice import Invoice

_WINDOW, _FIRMS, _INVOICES = 90, (4, 14), 400
_STRUCTURE = ("firms", "edges", "invoices_per_edge", "reciprocity_share")


def sample(invoices: Sequence[Invoice], rng: Random) -> list[Invoice]:
    """A strongly connected core from 90 days, grown from one firm by adding ways out and back."""
    start = rng.choice(invoices).issued - _WINDOW // 2
    window = [invoice for invoice in invoices if start <= invoice.issued < start + _WINDOW]
    if not (cores := scope.cores(window)):
        return []
    [core] = rng.choices(cores, [len(firms) for firms in cores])
    graph = scope.graph(scope.among(window, core))
    firms, wanted = {rng.choice(sorted(core))}, min(len(core), rng.randint(*_FIRMS))
    while len(firms) < wanted:
        way_out = rng.choice(sorted(nx.edge_boundary(graph, firms)))
        # Back to another firm of the core where there is one, so that samples aren't all stars.
        firms.update(nx.shortest_path(graph, way_out[1], rng.choice(sorted(firms))))
    chosen = scope.among(window, firms)
    rng.shuffle(chosen)
    one_each = {(invoice.debtor, invoice.creditor): invoice for invoice in chosen}
    return list(dict.fromkeys([*one_each.values(), *chosen]))[: max(_INVOICES, len(one_each))]


class Sample(Struct, frozen=True, kw_only=True):
    """One core, with the PMR found on it by move set."""

    invoices: int
    mass: int
    shape: topology.Topology
    greedy: dict[str, int]
    bounds: dict[str, lp.Bound]
    near_greedy: dict[str, list[int]]


def _near_greedy(core: list[Invoice], policy: Policy, seeds: list[int]) -> list[int]:
    listing = replace(policy, work_limit=100_000)
    try:
        return [measure(core, Run(listing, near_greedy_seed=n)).totals.pmr_cents for n in seeds]
    except WorkLimitError:  # too many circuits to list, which the report marks with a dash
        return []


def _on_sample(invoices: Sequence[Invoice], design: Design, number: int) -> Sample | None:
    rng = Random(f"{design.seed} {number}")
    if not (core := sample(invoices, rng)):
        return None
    policies = {moves: Policy(name, design.max_cycle) for moves, name in lp.POLICY_OF.items()}
    seeds = {m: [rng.getrandbits(32) for _ in range(design.seeds)] for m in ("path", "cycle")}
    return Sample(
        invoices=len(core),
        mass=sum(invoice.cents for invoice in core),
        shape=topology.describe(core),
        greedy={m: measure(core, Run(policy)).totals.pmr_cents for m, policy in policies.items()},
        bounds={m: lp.bound(core, m, design.max_cycle, lambda: 60) for m in policies},
        near_greedy={m: _near_greedy(core, policies[m], seeds[m]) for m in seeds},
    )


def _samples(design: Design) -> dict[int, Task[Sample | None]]:
    return {n: task(_on_sample, replace(design, parts=()), n) for n in range(1, design.samples + 1)}


def sampled(material: Material, design: Design) -> Part:
    tasks = _samples(design)
    found = {n: s for n, s in (yield tasks.values()).each(tasks).items() if s}
    near: list[Row] = [
        {
            "sample": n,
            "policy": policy,
            "greedy_share": share(s.greedy[policy], s.mass),
            "lowest_share": share(min(runs), s.mass) if runs else None,
            "mean_share": share(sum(runs), s.mass * len(runs)),
            "highest_share": share(max(runs), s.mass) if runs else None,
        }
        for n, s in found.items()
        for policy, runs in s.near_greedy.items()
    ]
    gaps: list[Row] = [
        {
            "sample": n,
            "firms": s.shape.firms,
            "invoices": s.invoices,
            "move_set": moves,
            "policy_cents": s.greedy[moves],
            "lp_cents": bound.cents,
            "optimal": bound.optimal,
            "gap_share": share(bound.cents - s.greedy[moves], bound.cents),
        }
        for n, s in found.items()
        for moves, bound in s.bounds.items()
    ]
    overall: list[Row] = []
    for moves in lp.POLICY_OF if found else ():
        reached = sum(s.greedy[moves] for s in found.values())
        most = sum(s.bounds[moves].cents for s in found.values())
        overall.append(
            {
                "move_set": moves,
                "policy_cents": reached,
                "lp_cents": most,
                "gap_share": share(most - reached, most),
            }
        )
    return [
        Table(
            "lp_gaps_overall",
            "LP gaps on sampled cores",
            f"Each of {len(found)} samples is a strongly connected core of firms over "
            f"{_WINDOW} days, "
            f"with up to {_INVOICES} invoices. The LP knows every invoice in advance, and the gap "
            "is the share of its PMR that the policy with the same moves misses.",
            overall,
        ),
        Table("lp_gaps", "LP gaps by sample", "", gaps),
        Table(
            "near_greedy",
            "Near-greedy runs",
            f"PMR over {design.seeds} seeds that draw among the candidates within 95% of the best. "
            "A dash marks a sample with too many circuits to list.",
            near,
        ),
    ]


class Origin(Struct, frozen=True):
    """Where one policy's PMR on one cohort came from."""

    pmr: int
    mutual: int
    inside: list[int]
    """By component, the largest first."""


def _by_component(
    invoices: Sequence[Invoice], year: int, longest: int
) -> tuple[list[int], dict[str, Origin]]:
    """Clear one cohort alone, and find the component, if any, that holds each operation.

    Returns the components' face values, and each policy's PMR.
    """
    own = cohort(invoices, year)
    cores = scope.cores(own)
    place = {firm: n for n, firms in enumerate(cores) for firm in firms}
    found = {}
    for policy in ("path", "cycle"):
        inside, mutual = [0] * len(cores), Counter[bool]()

        def watch(
            operation: Operation, inside: list[int] = inside, mutual: Counter[bool] = mutual
        ) -> None:
            mutual[len(operation.legs) == 2 and not operation.redirects] += operation.pmr
            if (
                len(homes := {place.get(firm, -1) for firm in operation.route}) == 1
                and -1 not in homes
            ):
                inside[homes.pop()] += operation.pmr

        measure(own, Run(Policy(policy, longest)), watch)
        found[policy] = Origin(mutual.total(), mutual[True], inside)
    return [sum(i.cents for i in part) for part in scope.split(own, cores)], found


def sign_test(wins: int, losses: int) -> float | None:
    """The one-sided chance of so many wins from a fair coin. Ties are left out."""
    if not wins + losses:
        return None
    return float(stats.binomtest(wins, wins + losses, alternative="greater").pvalue)


def _bootstrap(components: list[tuple[int, int]], seed: int) -> list[Row]:
    if not components:
        return []
    mass, advantage = np.array(components, float).T
    rng = np.random.default_rng(seed)
    draws = (rng.integers(len(mass), size=len(mass)) for _ in range(2000))
    low, high = np.quantile([advantage[d].sum() / mass[d].sum() for d in draws], [0.025, 0.975])
    estimate = float(advantage.sum() / mass.sum())
    return [
        {
            "components": len(mass),
            "advantage_share": estimate,
            "low_share": float(low),
            "high_share": float(high),
        }
    ]


def rank_correlation(x: list[float], y: list[float]) -> tuple[float, float] | tuple[None, None]:
    """Spearman's rho and its p-value, where both vary over three samples or more."""
    if len(x) < 3 or len(set(x)) < 2 or len(set(y)) < 2:
        return None, None
    rho, p = map(float, stats.spearmanr(x, y))
    return rho, p


def _correlation(samples: list[Sample], feature: str) -> Row:
    x = [getattr(s.shape, feature) for s in samples]
    y = [(s.greedy["path"] - s.greedy["cycle"]) / s.mass for s in samples]
    rho, p = rank_correlation(x, y)
    return {
        "feature": feature.removesuffix("_share").replace("_", " "),
        "samples": len(x),
        "rho": rho,
        "p": p,
    }


def sources(material: Material, design: Design) -> Part:
    cohorts = years(material.invoices)
    alone = {year: task(_by_component, year, design.max_cycle) for year in cohorts}
    rolling = [running(design.run(policy, rolling=True)) for policy in ("path", "cycle")]
    results = yield [*alone.values(), *rolling, *_samples(design).values()]
    where: list[Row] = []
    components = []
    for year, (mass, origins) in results.each(alone).items():
        for policy, origin in origins.items():
            pmr, inside = origin.pmr, origin.inside
            where.append(
                {
                    "cohort": str(year),
                    "policy": policy,
                    "pmr_cents": pmr,
                    "inside_components_share": share(sum(inside), pmr),
                    "from_reciprocals_share": share(origin.mutual, pmr),
                    "components": len(inside),
                    "largest_of_their_mass_share": share(sum(mass[:1]), sum(mass)),
                    "largest_of_their_pmr_share": share(sum(inside[:1]), sum(inside)),
                }
            )
        both = zip(mass, origins["path"].inside, origins["cycle"].inside, strict=True)
        components += [(face, paths - cycles) for face, paths, cycles in both]
    path, cycle = map(results.of, rolling)
    leads = [path.credit[y, "end"].symmetric - cycle.credit[y, "end"].symmetric for y in cohorts]
    wins, losses = sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)
    samples = [s for s in results.each(_samples(design)).values() if s]
    return [
        Table(
            "sources",
            "Where PMR comes from",
            "Each cohort is cleared alone. An operation is inside a strongly connected component "
            "when all its firms are. A circuit of two firms counts as a reciprocal.",
            where,
        ),
        Table(
            "bootstrap",
            "Bootstrap over components",
            "The PMR of path less that of cycle, inside components, as a share of their face "
            "value, with a 95% interval from 2,000 resamples. With few components, or one that "
            "outweighs the rest, the interval says little.",
            _bootstrap(components, design.seed),
        ),
        Table(
            "sign_test",
            "Sign test over cohorts",
            "Cohorts in which path beats cycle in rolling PMR. The p-value is one-sided.",
            [{"cohorts": len(leads), "wins": wins, "losses": losses, "p": sign_test(wins, losses)}],
        ),
        Table(
            "correlations",
            "The path advantage and structure",
            "Spearman's rank correlation, over the sampled cores, with the PMR of path less that "
            "of cycle.",
            [_correlation(samples, feature) for feature in _STRUCTURE],
        ),
    ]
