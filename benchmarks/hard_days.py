"""The days that are hardest for the kernel. Times are CPU seconds in the day loop."""

import gc
import time
from collections.abc import Callable, Iterator
from datetime import date
from random import Random

from benchmarks.harness import Bench, row
from benchmarks.speed import report
from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice

START = date(2025, 1, 1).toordinal()
DEBTORS, CREDITORS = ([f"{side}{n:04}" for n in range(1500)] for side in "DC")
POLICIES = {
    "`path`": (Policy("path"), 0),
    "`cycle-then-path`": (Policy(), 0),
    "`deadline`": (Policy("deadline"), 0),
    "`deadline` with a payee's cost": (Policy("deadline"), 10_000),
    "`flow`": (Policy("flow"), 0),
}


def cleared(invoices: list[Invoice], policy: Policy, mandates: Mandates) -> tuple[float, int]:
    """The seconds and the operations. The collector is off, as in `commonday simulate`."""
    gc.collect()
    gc.disable()
    try:
        started = time.process_time()
        operations = sum(1 for _ in simulate(invoices, policy, mandates))
        return time.process_time() - started, operations
    finally:
        gc.enable()


def hub_invoices(days: int) -> list[Invoice]:
    """One invoice for each firm, issued on one of so many days."""
    rng = Random(1)
    pairs = [(firm, "hub") for firm in DEBTORS] + [("hub", firm) for firm in CREDITORS]
    return [
        Invoice(f"i{n}", a, b, rng.randint(1000, 10**6), day, day + rng.choice((15, 30, 45)))
        for n, (a, b) in enumerate(pairs)
        for day in [START + rng.randrange(days)]
    ]


def hub_mandates() -> Iterator[tuple[str, dict[str, Mandate], int]]:
    """A name, the firms' mandates and the least instruction."""
    rng, refuses, everyone = Random(2), Mandate(accepts_redirects=False), DEBTORS + CREDITORS
    yield "all refuse", dict.fromkeys(everyone, refuses), 0
    yield "debtors refuse", dict.fromkeys(DEBTORS, refuses), 0
    yield "creditors refuse", dict.fromkeys(CREDITORS, refuses), 0
    yield "half refuse", dict.fromkeys(everyone[::2], refuses), 0
    yield "a few accept", dict.fromkeys(rng.sample(everyone, 2970), refuses), 0
    payees = {firm: Mandate(pay_only=frozenset(rng.sample(CREDITORS, 3))) for firm in DEBTORS}
    yield "each pays only three", payees, 0
    payers = {firm: Mandate(paid_only_by=frozenset(rng.sample(DEBTORS, 3))) for firm in CREDITORS}
    yield "each is paid only by three", payers, 0
    yield "no acceleration", dict.fromkeys(DEBTORS, Mandate(max_acceleration_days=0)), 0
    yield "a cap on exposure", dict.fromkeys(CREDITORS, Mandate(max_exposure_cents=500_000)), 0
    yield "a least instruction", {}, 100_000


def hub(bench: Bench) -> None:
    for days, issued in ((1, "on one day"), (60, "over 60 days")):
        invoices = hub_invoices(days)
        for name, (policy, cost) in POLICIES.items():
            for kind, by_firm, least in hub_mandates():
                pairs = []
                for _ in range(max(bench.repeat, 3)):
                    free = Mandates(payability=Payability(new_payee_cost_cents=cost))
                    bound = Mandates(by_firm=by_firm, payability=Payability(None, 0, least, cost))
                    theirs, usual = cleared(invoices, policy, free)
                    ours, made = cleared(invoices, policy, bound)
                    pairs.append((ours, theirs))
                more = f"; {made:,} operations to {usual:,}"
                report(f"a hub, {issued}, {name}: {kind}", "at most 3×", pairs, more=more)


def random_pairs(firms: int, count: int, amount: Callable[[Random], int]) -> list[Invoice]:
    rng = Random(1)
    return [
        Invoice(f"i{n}", f"F{a}", f"F{b}", amount(rng), START, START + rng.randint(0, 60))
        for n in range(count)
        for a, b in [rng.sample(range(firms), 2)]
    ]


AMOUNTS: dict[str, Callable[[Random], int]] = {
    "random": lambda rng: rng.randint(1, 10**6),
    "round": lambda rng: 10_000 * rng.randint(1, 100),
    "equal": lambda rng: 100_000,
}


def first_day(bench: Bench) -> None:
    """The time includes the later days, until the last invoice falls due."""
    for amounts, amount in AMOUNTS.items():
        invoices = random_pairs(10_000, 50_000, amount)
        for name, (policy, cost) in POLICIES.items():
            mandates = Mandates(payability=Payability(new_payee_cost_cents=cost))
            seconds, made = cleared(invoices, policy, mandates)
            work = f"a first day of 10,000 firms and 50,000 {amounts} amounts, {name}"
            row(work, f"{seconds:.1f} s", "under 60 s", f"{made:,} operations")
