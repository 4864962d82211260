"""What the policies clear when their instructions must be ones that a firm can really pay."""

from collections.abc import Sequence

from msgspec.structs import asdict, replace

from commonday.analysis import costs
from commonday.analysis.measured import mean_days, share
from commonday.analysis.questions import CostStep, Design
from commonday.analysis.study.plan import Material, Part, Plot, Row, Table, running
from commonday.kernel.clearing.business_days import WEEKDAYS
from commonday.kernel.clearing.payability import ANY_INSTRUCTION, Payability

_TERMS = {"any day": ANY_INSTRUCTION, "weekdays, 2 lead days": Payability(WEEKDAYS, 2)}


def payable(material: Material, design: Design) -> Part:
    runs = {
        (policy, label): replace(design.run(policy), payability=terms)
        for policy in ("path", "cycle-then-path", "deadline")
        for label, terms in _TERMS.items()
    }
    steps = costs.steps(material.invoices, runs["deadline", [*_TERMS][-1]])
    results = yield map(running, [*runs.values(), *steps])
    policies: list[Row] = [
        {
            "policy": policy,
            "paid_on": label,
            "pmr_share": (found := results.of(running(run))).pmr_share,
            "new_payees": found.new_payees,
            "transfers": found.transfers,
            "mean_notice_days": mean_days(found.by_notice),
        }
        for (policy, label), run in runs.items()
    ]
    bought = [costs.step(run, results.of(running(run))) for run in steps]
    return [
        Table(
            "payable",
            "The cost of paying",
            "A payee is new if the payer has never traded with it or paid it. A transfer is all "
            "that one payer pays one payee on one date. With lead days, an instruction is due on "
            "a weekday, at least two weekdays after it is made.",
            policies,
        ),
        cost_table(bought, sum(invoice.cents for invoice in material.invoices)),
    ]


def cost_table(steps: Sequence[CostStep], mass: int) -> Table:
    return Table(
        "new_payee_costs",
        "What a cost for each new payee buys",
        "The policy deadline, on weekdays with two lead days, takes a new payee only where that "
        "earns the cost. Each point is labelled with its cost.",
        [
            {"policy": "deadline", **asdict(step), "pmr_share": share(step.pmr_cents, mass)}
            for step in steps
        ],
        [Plot("new_payees", "pmr_share", "policy", label="new_payee_cost_cents")],
    )
