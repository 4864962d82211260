"""A comparison's own row is what the ledger cleared, and no bound is below it."""

import time
from random import Random

import pytest
from msgspec.structs import replace

from commonday.analysis import ceiling, optimum
from commonday.analysis.measured import Run, measure
from commonday.analysis.overdue import Overdue
from commonday.analysis.questions import OptimumQuestion
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import Invoice
from commonday.kernel.settings import Confirmation, Settings
from tests.memory import START
from tests.share import share


def drawn(rng, count):
    settings = Settings(
        policy=Policy(rng.choice(["flow", "deadline", "cycle-then-path", "max-set-off"])),
        grace_days=rng.choice([0, 4]),
        overdue_set_off=rng.random() < 0.5,
        confirmation=Confirmation.BOTH,
        **rng.choice([{}, {"calendar": "ECB", "lead_days": 2}]),
        clearing_days=rng.choice([*ClearingDays, ClearingDays.DAILY]),
    )
    invoices = []
    for n in range(count):
        issued = START + rng.randrange(25)
        terms = rng.randint(1, 900), issued, issued + rng.randrange(15)
        invoices.append(Invoice(f"i{n}", *rng.sample("ABCD", 2), *terms))
    return settings, invoices


@pytest.mark.parametrize("seed", range(share(12, 200)))
def test_a_measured_run_clears_what_a_ledger_with_those_settings_does(seed):
    settings, invoices = drawn(rng := Random(seed), 30)
    invoices = [replace(i, redirectable=rng.random() < 0.8) for i in invoices]
    booked = {i.uid: i.issued + rng.randint(1, 9) for i in invoices if rng.random() < 0.3}
    days, overdue = range(START, START + 60), Overdue.under(settings)
    clearing = Clearing.under(settings, Mandates(payability=settings.payability))
    cleared = sum(o.pmr for _, made in clearing.run(invoices, days, None, booked) for o in made)
    run = Run(settings.policy, through=days[-1], payability=settings.payability)
    run = replace(run, rounds=settings.clearing_days, overdue=overdue)
    assert measure(invoices, run, booked=booked).totals.pmr_cents == cleared
    assert cleared <= ceiling.ceiling(overdue.widened(invoices))


@pytest.mark.parametrize("seed", range(share(2, 40)))
def test_the_best_schedule_of_overdue_invoices_is_no_worse_than_the_policys(seed):
    settings, invoices = drawn(Random(seed), 8)
    asked = OptimumQuestion(payability=settings.payability, overdue=Overdue.under(settings))
    found = optimum.solve(invoices, asked, time.monotonic)
    assert found.optimal and found.by_policy.value_cents <= found.bound_cents
