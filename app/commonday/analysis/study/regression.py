"""What explains the path's advantage over circuits, across small networks that share no invoice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from random import Random
from statistics import stdev

from msgspec import Struct
from msgspec.structs import asdict

from commonday.analysis.features import Features, features
from commonday.analysis.least_squares import Fit, NoFit, fit
from commonday.analysis.measured import Run, measure
from commonday.analysis.questions import Design
from commonday.analysis.study.cores import rank_correlation
from commonday.analysis.study.data import cohort, quarters, years
from commonday.analysis.study.plan import Material, Part, Plot, Row, Table
from commonday.analysis.tasks import task
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice

FOR_EACH_SAMPLE = 8
"""Seven features need more networks than the LP's samples are, and these cost far less."""
_FIRMS, _STEPS, _TRIES = (4, 10), 100, 10


class Network(Struct, frozen=True, kw_only=True):
    year: int
    quarter: int
    invoices: int
    advantage: float
    features: Features


def walks(invoices: Sequence[Invoice], rng: Random) -> Iterator[list[Invoice]]:
    """The invoices among the firms that a random walk meets, less those given before."""
    on_edge, partners = defaultdict[tuple[str, str], list[Invoice]](list), defaultdict(list)
    for invoice in sorted(invoices, key=lambda invoice: invoice.uid):
        on_edge[invoice.debtor, invoice.creditor].append(invoice)
        partners[invoice.debtor].append(invoice.creditor)
        partners[invoice.creditor].append(invoice.debtor)
    while on_edge:
        firms, wanted = {here := rng.choice(list(on_edge))[0]}, rng.randint(*_FIRMS)
        for _ in range(_STEPS):
            there = rng.choice(partners[here])
            if (here, there) in on_edge or (there, here) in on_edge:
                firms.add(here := there)
            if len(firms) == wanted:
                break
        edges = [(a, b) for a in sorted(firms) for b in sorted(firms)]
        yield [invoice for edge in edges for invoice in on_edge.pop(edge, ())]


def networks(
    invoices: Sequence[Invoice], year: int, in_all: int, seed: int, longest: int
) -> list[Network]:
    """Each quarter is asked for its share of the samples, by its number of invoices."""
    found = []
    for (_, quarter), own in quarters(cohort(invoices, year)).items():
        wanted = -(-in_all * len(own) // len(invoices))
        drawn = islice(walks(own, Random(f"{seed} {year} {quarter}")), _TRIES * wanted)
        usable = ((book, shape) for book in drawn if (shape := features(book, longest)))
        for book, shape in islice(usable, wanted):
            paths, cycles = (
                measure(book, Run(Policy(name, longest))).totals.pmr_cents
                for name in ("path", "cycle")
            )
            advantage = (paths - cycles) / sum(invoice.cents for invoice in book)
            found.append(
                Network(
                    year=year,
                    quarter=quarter,
                    invoices=len(book),
                    advantage=advantage,
                    features=shape,
                )
            )
    return found


def _statement(model: Fit | NoFit, drawn: int) -> str:
    if isinstance(model, NoFit):
        return f"No regression was fitted: {model.why}."
    said = [
        f"It is fitted to {model.samples} samples, with a control for each of {model.years} years."
    ]
    if model.years == 1:
        said = [f"It is fitted to {model.samples} samples of one year, so it has no year controls."]
    if alone := drawn - model.samples:
        said.append(f"Samples that were alone in their year are left out: {alone}.")
    said += [
        f"{name.replace('_', ' ').capitalize()} is left out: {why}."
        for name, why in model.left_out.items()
    ]
    return " ".join(said)


def _term(name: str, x: list[float], y: list[float], model: Fit | NoFit) -> Row:
    effect = model.effects.get(name) if isinstance(model, Fit) else None
    return {
        "feature": name.replace("_", " "),
        "standard_deviation": stdev(x) if len(x) > 1 else None,
        "rho": rank_correlation(x, y)[0],
        "coefficient_share": effect.coefficient if effect else None,
        "standard_error_share": effect.error if effect else None,
        "low_share": effect.low if effect else None,
        "high_share": effect.high if effect else None,
        "p": effect.p if effect else None,
        "variance_inflation": effect.inflation if effect else None,
    }


def _overall(model: Fit) -> Row:
    return {
        "samples": model.samples,
        "years": model.years,
        "features": len(model.effects),
        "r_squared": model.r_squared,
        "adjusted_r_squared": model.adjusted_r_squared,
        "r_squared_of_years_alone": model.r_squared_of_years if model.years > 1 else None,
        "p": model.p,
    }


def regression(material: Material, design: Design) -> Part:
    tasks = [
        task(networks, year, FOR_EACH_SAMPLE * design.samples, design.seed, design.max_cycle)
        for year in years(material.invoices)
    ]
    results = yield tasks
    found = [network for one in tasks for network in results.of(one)]
    y = [network.advantage for network in found]
    columns = {
        name: [getattr(n.features, name) for n in found] for name in Features.__struct_fields__
    }
    model = fit(y, columns, [network.year for network in found])
    return [
        Table(
            "regression",
            "The path advantage: regression",
            "The PMR of path less that of cycle, as a share of face value, on all the features at "
            f"once. A sample is the invoices of one quarter among up to {_FIRMS[1]} firms, with a "
            "circuit that has a common day, and no invoice is in two. A coefficient is the change "
            "for one standard deviation more, with an HC3 robust error and a 95% interval. Rho is "
            "the feature's own rank correlation over these samples. The candidate value ratio, a "
            "logarithm, is made of the same amounts as the advantage, so their link is partly "
            f"arithmetic. {_statement(model, len(found))}",
            [_term(name, x, y, model) for name, x in columns.items() if found],
        ),
        Table(
            "regression_fit",
            "The regression's fit",
            "The p-value is of the robust test that no feature has an effect. Samples can share a "
            "firm, which the errors don't allow for. The method's authors report an R² of 0.196 "
            "on their own data. The fit here is on other samples, and most of its features are "
            "a guess at theirs, so it neither repeats nor contradicts that.",
            [_overall(model)] if isinstance(model, Fit) else [],
        ),
        Table(
            "regression_samples",
            "The regression's samples",
            "One point for each. The files have every feature.",
            [
                {
                    "year": str(network.year),
                    "quarter": network.quarter,
                    "invoices": network.invoices,
                    "advantage_share": network.advantage,
                    **asdict(network.features),
                }
                for network in found
            ],
            [Plot("candidate_value_ratio", "advantage_share", "year", joined=False)],
            shown=False,
        ),
    ]
