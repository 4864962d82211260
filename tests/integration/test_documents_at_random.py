"""Invoices, credit notes, corrections, payments, runs, failures and a merge, in seeded orders."""

import os
import random

import pytest

from tests.files import ALDER, BIRCH, cii, term, ubl
from tests.holds import about, breaks, resolve
from tests.share import some
from tests.site import invoice, ok, payment

# Seeds 6 and 54 correct an invoice again after a failure has reopened the first version.
SEEDS = sorted({6, 54, *range(int(os.environ.get("DOCUMENT_SEEDS", "4")))})


@pytest.mark.usefixtures("replayed")
@pytest.mark.parametrize("seed", some(SEEDS, 6, 54))
def test_the_buyer_ends_up_owing_what_the_last_documents_say(ledger, seed):
    rng, sent, current, paid, steps = random.Random(seed), [], {}, 0, []
    ledger.send([invoice("spare", "Oak", "Alder Ltd", 1)])
    for step in range(1, 25):
        number = rng.choice(sorted(current)) if current else None
        action = rng.choice(
            ["invoice", "invoice", "credit", "correct", "pay", "run", "fail", "again", "merge"]
        )
        amount, data = rng.randint(1, 99), None
        steps.append((step, action, number, amount))
        if action == "invoice" or not number:
            parts = cii(
                term("2025-01-31", 100),
                term("2025-02-28", amount),
                number=step,
                amount=100 + amount,
            )
            data, current[step] = rng.choice([ubl(step, 100 + amount), parts]), 10000 + amount * 100
        elif action == "credit" and amount * 100 < current[number]:
            data, current[number] = (
                ubl(f"C{step}", amount, 381, [number]),
                current[number] - amount * 100,
            )
        elif action == "correct":
            new = rng.choice([number, step])
            del current[number]
            data, current[new] = (
                ubl(new, f"{amount * 2}.{step:02}", 384, [number]),
                amount * 200 + step,
            )
        elif action == "pay":
            ledger.post(
                "payments",
                {"payments": [payment(BIRCH, ALDER, amount * 100, f"T{step}", str(number))]},
            )
            paid += amount * 100
        elif action == "run":
            ledger.send([invoice(f"on{step}", ALDER, "Cedar", amount * 100)])
            ledger.run(about(ledger)["open_day"])
        elif action == "fail" and (
            unpaid := [i for i in ledger.every("instructions") if i["status"] == "open"]
        ):
            ok(ledger.settle(rng.choice(unpaid)["id"], "fail"))
        elif action == "again":
            assert ledger.send(rng.choice(sent))["accepted"] == 0, str(steps)
        elif action == "merge":
            ledger.http.post("firm/merge", params={"firm": "Alder Ltd"}, json={"other": ALDER})
        if data:
            sent.append(data)
            assert ledger.send(data)["rejected"] == [], str(steps)
    while found := breaks(ledger):
        assert found[0]["kind"] == "overpaid", (found[0], steps)
        ok(resolve(ledger, "refund"))
    owed = sum(current.values()) - paid
    assert ledger.get("firm", firm=BIRCH)["net_position_cents"] == -owed, str(steps)
