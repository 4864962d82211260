"""Invoices that may be set off, and not redirected."""

import random

import pytest
from msgspec.structs import replace

from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice
from commonday.kernel.settings import Confirmation, Settings

DAY = 739_000


def clearing(policy, **settings):
    return Clearing.under(Settings(policy=Policy(policy), **settings), Mandates())


def owed(uid, issued=0, due=0):
    return Invoice(uid, *uid.upper(), 10, DAY + issued, DAY + due)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("allowed", [True, False])
def test_an_overdue_invoice_cancels_only_where_the_ledger_says_so_and_is_never_redirected(
    policy, allowed
):
    invoices = [owed("ab"), owed("bc", 2, 2), owed("ba", 4, 4)]
    days = clearing(policy, overdue_set_off=allowed).run(invoices, range(DAY, DAY + 5))
    made = [operation.route for _, operations in days for operation in operations]
    assert made == [("A", "B", "A")] * allowed


def outline(operation):
    return operation.route, [[(item.uid, cents) for item, cents in leg] for leg in operation.legs]


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("overdue", [True, False])
def test_a_restart_on_any_day_gives_the_same_operations_and_none_breaks_the_rule(policy, overdue):
    settings, count = dict(confirmation=Confirmation.BOTH, overdue_set_off=overdue), 0
    for seed in range(25):
        rng, invoices = random.Random(seed), {}
        for n in range(50):
            issued, cents = DAY + rng.randint(0, 8), rng.randint(1, 30)
            terms = *rng.sample("ABCDEF", 2), cents, issued, issued + rng.randint(0, 4)
            invoices[str(n)] = Invoice(str(n), *terms, redirectable=rng.random() < 0.7)
        whole = list(invoices.values())
        for day, operations in clearing(policy, **settings).run(whole, range(DAY, DAY + 12)):
            left = [i for i in invoices.values() if i.cents and i.issued <= day]
            traded = [i for i in whole if i.issued <= day]
            again = clearing(policy, **settings).clear_day(day, left, traded)
            assert list(map(outline, again)) == list(map(outline, operations)), seed
            for operation in operations:
                for item, cents in (fragment for leg in operation.legs for fragment in leg):
                    used = invoices[item.uid]
                    invoices[item.uid] = replace(used, cents=used.cents - cents)
                    assert cents <= used.cents and (overdue or used.due >= day)
                    assert not operation.redirects or (used.redirectable and used.due >= day)
                    count += not used.redirectable
    assert count > 50
