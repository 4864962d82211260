"""How far the payable policy is from the best schedule, on small scopes of generated invoices."""

import time
from collections import Counter
from collections.abc import Iterator
from itertools import islice, product
from random import Random
from statistics import median

from msgspec.structs import replace

from benchmarks.harness import Bench, row
from commonday.analysis import optimum
from commonday.analysis.ceiling import ceiling
from commonday.analysis.generated import generate
from commonday.analysis.optimum.candidates import TooLargeError
from commonday.analysis.questions import OptimumQuestion, OptimumResult
from commonday.analysis.scope import among
from commonday.kernel.invoice import Invoice
from commonday.kernel.settings import Profile, preset

SCOPES, DAYS, SECONDS = 20, 60, 6
_POLICY, _LIVE = preset(Profile.LIVE).policy, preset(Profile.LIVE).payability
RULES = {
    "light": OptimumQuestion(
        payability=_LIVE, min_operation_cents=1_000, instruction_cost_cents=500
    ),
    "heavy": OptimumQuestion(
        payability=replace(_LIVE, new_payee_cost_cents=500_000),
        min_operation_cents=50_000,
        instruction_cost_cents=10_000,
    ),
}


def scopes(book: list[Invoice], most: int, rng: Random) -> Iterator[list[Invoice]]:
    """From a random invoice's firms and the days around it, add partners while they fit."""
    while True:
        seed = rng.choice(book)
        days = range(seed.issued - DAYS // 2, seed.issued + DAYS // 2)
        near, firms = [i for i in book if i.issued in days], {seed.debtor, seed.creditor}
        inside = len(among(near, firms))
        while inside < most:
            border = [i for i in near if (i.debtor in firms) != (i.creditor in firms)]
            partners = [i.creditor if i.debtor in firms else i.debtor for i in border]
            adds = Counter(partners)
            if not (fitting := [firm for firm in partners if inside + adds[firm] <= most]):
                break
            firms.add(firm := rng.choice(fitting))
            inside += adds[firm]
        if most // 2 <= inside <= most and ceiling(chosen := among(near, firms)):
            yield chosen


def against_the_policy(bench: Bench) -> None:
    for shape, most in product(("2022", "dense"), (20, 50)):
        sample = list(islice(scopes(generate(shape), most, Random(1)), SCOPES))
        for name, asked in RULES.items():
            found, refused = [], 0
            for scope in sample:
                try:
                    timed = replace(asked, policy=_POLICY, time_limit_seconds=SECONDS)
                    found.append(optimum.solve(scope, timed, time.monotonic))
                except TooLargeError:
                    refused += 1
            _report(f"`{shape}`, up to {most} invoices, {name} costs", found, refused)


def _report(work: str, found: list[OptimumResult], refused: int) -> None:
    def both(figure: str) -> tuple[int, int]:
        own = sum(getattr(result.by_policy, figure) for result in found)
        return own, sum(getattr(result.best, figure) for result in found)

    (own, best), bound = both("value_cents"), sum(result.bound_cents for result in found)
    short = [1 - r.by_policy.value_cents / r.best.value_cents for r in found if r.best.value_cents]
    kept = [result for result in found if result.by_policy.keeps_rules]
    counts = (("pmr_cents", "PMR"), ("instructions", "instructions"), ("new_payees", "new payees"))
    details = [
        f"short in the median scope by {median(short):.2%}, and at most {max(short):.1%}",
        f"proven best in {sum(r.by_policy.gap_cents == 0 for r in kept)}",
        f"breaks the least operation in {len(found) - len(kept)}",
        *("{} {:,} against {:,}".format(label, *both(figure)) for figure, label in counts),
        f"{sum(result.invoices for result in found) / len(found):.0f} invoices a scope",
    ]
    solved = f"{sum(result.optimal for result in found)} of {SCOPES} optimal, {refused} too large"
    measured = f"short of the best by {1 - own / best:.2%}, of the bound by {1 - own / bound:.2%}"
    row(f"`{_POLICY.name}` on {work}", measured, solved, "; ".join(details))
