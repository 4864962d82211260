"""What each policy clears, on the generator's shapes and on shapes unlike them."""

from collections.abc import Callable
from random import Random
from statistics import fmean
from unittest.mock import patch

from msgspec.structs import replace

from benchmarks.harness import Bench, row
from commonday.analysis import generated
from commonday.analysis.ceiling import ceiling
from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, mean_days, measure
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import PRICED, Policy
from commonday.kernel.invoice import Invoice, day_of
from commonday.kernel.settings import Profile, preset

POLICIES = {
    "`path`": Policy("path"),
    "`cycle`": Policy("cycle"),
    "`max-set-off`": Policy("max-set-off"),
    "`cycle-then-path`": Policy("cycle-then-path"),
    **{
        f"`{name}`{label}": Policy(name, **settings)
        for label, settings in {
            "": {},
            ", notice 0": {"notice_days": 0},
            ", notice 0, 8 legs": {"notice_days": 0, "max_legs": 8},
        }.items()
        for name in PRICED
    },
}
SEED, UNSEEN = 1, range(11, 19)
"""The prices of `deadline` were fitted on seeds 2 and 3, and `flow`'s on 2 to 9 and 20 to 35."""


def unmirrored() -> list[Invoice]:
    with patch.dict(generated.SHAPES, {"2022": generated.SHAPES["2022"]._replace(mirrored=0)}):
        return generate("2022", SEED)


def flat() -> list[Invoice]:
    """2,000 firms, each buying from four others drawn at random."""
    rng, start = Random(SEED), day_of("2022-01-01")
    edges = [(a, b) for a in range(2000) for b in rng.sample(range(2000), 4) if a != b]
    invoices = []
    for n in range(60_000):
        (a, b), day = rng.choice(edges), start + rng.randrange(365)
        [term] = rng.choices(generated.TERMS, generated.TERM_WEIGHTS)
        cents = 1 + round(10**6 * rng.lognormvariate(0, 1.2))
        invoices.append(Invoice(f"i{n}", f"F{a}", f"F{b}", cents, day, day + term))
    return invoices


SHAPES: dict[str, Callable[[], list[Invoice]]] = {
    **{
        f"`{name}`": (lambda name=name: generate(name, SEED))
        for name in ("small", "2022", "2020", "dense")
    },
    "one term": lambda: [replace(i, due=i.issued + 30) for i in generate("2022", SEED)],
    "no mirrors": unmirrored,
    "no hubs": flat,
}


def table(bench: Bench) -> None:
    row("shape (ceiling)", "policy", "PMR", "operations", "instructions", "acceleration", "notice")
    for shape, make in SHAPES.items():
        invoices = make()
        mass = sum(invoice.cents for invoice in invoices)
        label = f"{shape} ({ceiling(invoices) / mass:.2%})"
        for name, policy in POLICIES.items():
            found = measure(invoices, Run(policy))
            days = [mean_days(found.by_acceleration), mean_days(found.by_notice)]
            row(
                *(label, name, f"{found.pmr_share:.2%}", f"{found.totals.operations:,}"),
                f"{found.totals.instruction_cents / mass:.1%}",
                *("–" if mean is None else f"{mean:.1f}" for mean in days),
            )
            label = ""


def payable(bench: Bench) -> None:
    live = preset(Profile.LIVE).payability
    dated = Payability("weekdays", 2)
    runs = {
        ("`path`", "none"): Run(Policy("path")),
        ("`path`", "dated"): Run(Policy("path"), payability=dated),
        ("`deadline`", "none"): Run(Policy("deadline")),
        **{
            (f"`{name}`", f"dated, cost {cost:,}" if cost else "dated"): Run(
                Policy(name), payability=replace(dated, new_payee_cost_cents=cost)
            )
            for name in PRICED
            for cost in (0, 100_000, 500_000, 2_000_000)
        },
        **{
            (f"`{name}`", "the `live` profile's"): Run(Policy(name), payability=live)
            for name in PRICED
        },
    }
    row("shape", "policy", "rules", "PMR", "new payees", "transfers", "notice")
    for shape in ("2022", "dense"):
        invoices, label = generate(shape, SEED), f"`{shape}`"
        for names, run in runs.items():
            found = measure(invoices, run)
            counts = f"{found.new_payees:,}", f"{found.transfers:,}"
            row(
                label,
                *names,
                f"{found.pmr_share:.2%}",
                *counts,
                f"{mean_days(found.by_notice):.1f}",
            )
            label = ""


def gaps(bench: Bench) -> None:
    def pmr(invoices: list[Invoice], policy: Policy) -> int:
        return sum(operation.pmr for operation in simulate(invoices, policy))

    for shape in ("2022", "dense"):
        closed: dict[str, list[float]] = {name: [] for name in POLICIES if POLICIES[name].learns}
        for seed in UNSEEN:
            invoices = generate(shape, seed)
            low, high = pmr(invoices, Policy("path")), ceiling(invoices)
            for name, shares in closed.items():
                shares.append((pmr(invoices, POLICIES[name]) - low) / (high - low))
        for name, shares in closed.items():
            detail = f"{min(shares):.1%} to {max(shares):.1%}"
            row(f"gap closed, `{shape}`, {name}", f"{fmean(shares):.1%}", "", detail)
