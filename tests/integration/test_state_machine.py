"""Every kind of change, by every kind of caller, mixed with batches and days from a seed."""

import random

import pytest

from commonday.kernel.invoice import day_of, iso
from commonday.service.audit import recovery
from tests.share import share, some
from tests.site import invoice, ok

FIRMS = "ABCDE"
MODES = ["on_performance", "instruction_only", "novation"]
POLICIES = [
    {"name": "cycle-then-path"},
    {"name": "path"},
    {"name": "deadline", "max_legs": 4, "notice_days": 9},
]


class Machine:
    def __init__(self, site, seed):
        self.rng, self.today, self.invoices = random.Random(seed), day_of("2025-01-01"), []
        policy = POLICIES[seed // 3 % len(POLICIES)]
        self.ledger = site.ledger(policy, discharge=MODES[seed % 3], grace_days=seed % 2 * 3)
        self.callers = {firm: self.ledger.firm(firm) for firm in FIRMS}

    def someone(self, *firms):
        return self.rng.choice([self.ledger, *(self.callers[firm] for firm in firms)])

    def amount(self):
        return {"amount_cents": self.rng.choice([None, self.rng.randint(1, 30)])}

    def send(self):
        debtor, creditor = self.rng.sample(FIRMS, 2)
        issued = self.today + self.rng.randint(-3, 2)
        dates = iso(issued), iso(issued + self.rng.randint(0, 15))
        row = invoice(f"u{len(self.invoices)}", debtor, creditor, self.rng.randint(1, 99), *dates)
        if self.invoices and self.rng.random() < 0.2:
            row = self.rng.choice(self.invoices)
        self.invoices.append(row)
        status = self.rng.choice([""] * 8 + ["paid", "disputed"])
        sender = self.someone(row["debtor"], row["debtor"], row["creditor"])
        return sender.http.post("invoices", json={"invoices": [row | {"status": status}]})

    def advance(self):
        self.today = day_of(self.ledger.run()["cleared_through"]) + 1

    def change(self):
        row = self.rng.choice(self.invoices[-12:])
        actions = (
            "confirm confirm reject payment payment credit_note cancel dispute release reschedule"
        )
        action = self.rng.choice(actions.split())
        more = self.amount() if action in ("payment", "credit_note") else {}
        if action == "reschedule":
            more = {"due_date": iso(self.today + self.rng.randint(-2, 9))}
        return self.someone(row["debtor"], row["creditor"]).change(row["uid"], action, **more)

    def settle(self):
        if found := self.ledger.every("instructions"):
            one, action = (
                self.rng.choice(found[-6:]),
                self.rng.choice(["payment", "payment", "finalize", "fail"]),
            )
            more = (
                {"returned_cents": self.rng.choice([None, None, 1])}
                if action == "fail"
                else self.amount()
            )
            return self.someone(one["payer"], one["payee"]).settle(one["id"], action, **more)

    def answer(self):
        if found := self.ledger.every("requests"):
            one, word = self.rng.choice(found), self.rng.choice(["confirm", "decline"])
            return self.someone(one["by"], one["awaits"]).http.post(f"requests/{one['id']}/{word}")

    def restrict(self):
        firm, other = self.rng.sample(FIRMS, 2)
        if self.rng.random() < 0.2:
            return self.ledger.http.put(
                f"block?firm={firm}", json={"blocked": self.rng.random() < 0.3}
            )
        terms = [
            {},
            {"max_acceleration_days": 2},
            {"max_exposure_cents": 25},
            {"never_pay": [other]},
        ]
        return self.someone(firm).http.put(f"mandate?firm={firm}", json=self.rng.choice(terms))


@pytest.mark.parametrize("seed", some(range(9), 4))
def test_any_sequence_keeps_the_books_to_the_cent(site, seed):
    machine = Machine(site, seed)
    ledger = machine.ledger
    steps = [
        machine.send,
        machine.advance,
        machine.change,
        machine.settle,
        machine.answer,
        machine.restrict,
    ]
    for step in [machine.send] * 8 + machine.rng.choices(
        steps, [7, 2, 5, 4, 2, 1], k=share(90, 170)
    ):
        answer = step()
        assert answer is None or answer.status_code in (200, 403, 409, 422), answer.text

    summary = ledger.verified()
    assert summary["operations"] > 3
    counted = [i for i in ledger.every("invoices") if i["state"] != "awaiting_confirmation"]
    assert summary["residual_cents"] == sum(i["residual_cents"] for i in counted)
    assert summary["instruction_open_cents"] == sum(
        i["unpaid_cents"] for i in ledger.every("instructions")
    )
    gone = summary["paid_cents"] + summary["credited_cents"] + summary["instruction_paid_cents"]
    standing = summary["pmr_cents"] - summary["pmr_reversed_cents"]
    assert summary["mass_cents"] - gone - standing == summary["left_to_pay_cents"]
    for firm in machine.callers.values():
        early = firm.get("statement", to="2025-01-07")["totals"]
        late = firm.get("statement", **{"from": "2025-01-08"})["totals"]
        for side, totals in late.items():
            assert totals["opening_cents"] == early[side]["closing_cents"]
            assert (
                totals["opening_cents"] + sum(totals["movements"].values())
                == totals["closing_cents"]
            )
        net = late["receivable"]["closing_cents"] - late["payable"]["closing_cents"]
        assert net == ok(firm.http.get("firm"))["net_position_cents"]
    list(recovery.rebuild(site.service, ledger.id))
    assert ledger.verified() == summary
