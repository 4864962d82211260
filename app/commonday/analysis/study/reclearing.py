"""If instructions could clear again: what it would add, and how long liability would run."""

from collections import Counter
from collections.abc import Sequence

from msgspec import Struct

from commonday.analysis import reclearing
from commonday.analysis.ceiling import ceiling
from commonday.analysis.measured import mean_days, share
from commonday.analysis.questions import Design
from commonday.analysis.study.data import quarters
from commonday.analysis.study.plan import Material, Part, Plot, Row, Table
from commonday.analysis.tasks import task
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice

WHOLE_UP_TO = 20_000
"""Of more invoices than this, only the busiest quarter's are used."""
RUNS: tuple[tuple[str, int | None], ...] = (
    *(("path", 0), ("path", 1), ("path", None)),
    *(("deadline", 0), ("deadline", None), ("deadline, chains", 0)),
)
_TIMES = {0: "never", 1: "once", None: "without limit"}


class Outcome(Struct, frozen=True, kw_only=True):
    """All but PMR is of the instructions that are left to be paid."""

    pmr: int
    instructions: int
    by_links: Counter[int]
    by_acceleration: Counter[int]
    generations: int


def chosen(invoices: Sequence[Invoice]) -> tuple[str, Sequence[Invoice]]:
    if len(invoices) <= WHOLE_UP_TO:
        return f"all {len(invoices):,} invoices", invoices
    (year, quarter), own = max(quarters(invoices).items(), key=lambda item: len(item[1]))
    return f"the {len(own):,} invoices of quarter {quarter} of {year}, the busiest", own


def outcome(invoices: Sequence[Invoice], policy: Policy, times: int | None) -> Outcome:
    made = reclearing.steps(invoices, policy, times)
    left = reclearing.unpaid(invoices, policy, made)
    owed = [liability for _, new in made for liability in new if left[liability.debt.uid]]
    by_links, by_acceleration = Counter[int](), Counter[int]()
    for liability in owed:
        by_links[liability.links] += left[liability.debt.uid]
        by_acceleration[liability.own_due - liability.debt.due] += left[liability.debt.uid]
    return Outcome(
        pmr=sum(operation.pmr for operation, _ in made),
        instructions=len(owed),
        by_links=by_links,
        by_acceleration=by_acceleration,
        generations=max((liability.generation for liability in owed), default=0),
    )


def _on_chosen(invoices: Sequence[Invoice], policy: Policy, times: int | None) -> Outcome:
    return outcome(chosen(invoices)[1], policy, times)


def _at_least(by_links: Counter[int], links: int) -> float | None:
    return share(sum(cents for n, cents in by_links.items() if n >= links), by_links.total())


def tables(
    label: str, invoices: Sequence[Invoice], found: dict[tuple[str, int | None], Outcome]
) -> list[Table]:
    mass, most = sum(invoice.cents for invoice in invoices), ceiling(invoices)
    gains: list[Row] = [
        {
            "policy": policy,
            "clears_again": _TIMES[times],
            "pmr_cents": own.pmr,
            "pmr_share": share(own.pmr, mass),
            "added_share": share(own.pmr - found[policy, 0].pmr, mass),
            "of_ceiling_share": share(own.pmr, most),
            "instructions_to_pay": own.instructions,
            "mean_acceleration_days": mean_days(own.by_acceleration),
        }
        for (policy, times), own in found.items()
    ]
    chains: list[Row] = [
        {
            "policy": policy,
            "clears_again": _TIMES[times],
            "mean_links": share(
                sum(links * cents for links, cents in own.by_links.items()), own.by_links.total()
            ),
            "over_two_links_share": _at_least(own.by_links, 3),
            "over_four_links_share": _at_least(own.by_links, 5),
            "most_links": max(own.by_links, default=None),
            "most_generations": own.generations or None,
        }
        for (policy, times), own in found.items()
    ]
    lengths: list[Row] = [
        {
            "run": f"{policy}, {_TIMES[times]}" if times != 0 else policy,
            "links": links,
            "amount_cents": own.by_links[links],
            "this_long_or_longer_share": _at_least(own.by_links, links),
        }
        for (policy, times), own in found.items()
        if max(own.by_links, default=0) > 2
        for links in sorted(own.by_links)
    ]
    return [
        Table(
            "reclearing",
            "Instructions that clear again",
            f"A model that no ledger follows, on {label}. An instruction goes back into the book "
            "as a debt, live from the day that it is made through its due date. Once means that "
            "only those made of invoices alone do. Never is the policy as it is, and added is a "
            "share of face value over that. Acceleration is against the payer's own invoice. "
            "Replay checked every operation, and each run's net positions and PMR were added up "
            "again from what is left to pay.",
            gains,
        ),
        Table(
            "liability_chains",
            "Chains of liability",
            "An instruction stands for a chain of invoices from its payer to its payee, each a "
            "link. If it were not paid and were undone, every link would come back. The figures "
            "are of the instructions left to pay, by amount. A generation is one round of "
            "making instructions out of earlier ones.",
            chains,
        ),
        Table(
            "liability_lengths",
            "How long the chains get",
            "The share of the amount left to pay in instructions whose chain has at least so many "
            "links, for each run that has a chain of over two.",
            lengths,
            [Plot("links", "this_long_or_longer_share", "run")],
            shown=False,
        ),
    ]


def cleared_again(material: Material, design: Design) -> Part:
    tasks = {run: task(_on_chosen, design.policies()[run[0]], run[1]) for run in RUNS}
    found = (yield tasks.values()).each(tasks)
    return tables(*chosen(material.invoices), found)
