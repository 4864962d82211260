"""What a study is asked for, what it works on, and what it gives."""

from collections.abc import Generator, Sequence
from typing import Any

from msgspec import Struct, field

from commonday.analysis.measured import Measures, Run, measure
from commonday.analysis.tasks import Task
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice


class Design(Struct, frozen=True):
    parts: Sequence[str] = ()
    """All of them, if it is empty."""
    seed: int = 1
    bridge_months: int = 2
    max_cycle: int = 8
    samples: int = 24
    seeds: int = 10

    def policies(self) -> dict[str, Policy]:
        names = ("path", "cycle", "cycle-then-path", "deadline")
        chains = Policy("deadline", self.max_cycle, max_legs=8)
        return {name: Policy(name, self.max_cycle) for name in names} | {"deadline, chains": chains}

    def run(self, policy: str, rolling: bool = False, cap: int | None = None) -> Run:
        return Run(self.policies()[policy], rolling, self.bridge_months, cap)


class Material(Struct):
    invoices: list[Invoice]
    currency: str
    decimals: int
    left_out: list[tuple[int | None, str, int]] = []
    """Rows that were not kept: the issue year, the reason, and how many."""


class Plot(Struct):
    x: str
    y: str
    series: str
    bars: bool = False


class Table(Struct):
    """Rows of plain values. A column that ends in `_cents` is money, and one in
    `_share` a share."""

    name: str
    title: str
    about: str
    rows: list[dict[str, Any]]
    plots: list[Plot] = field(default_factory=list)
    shown: bool = True
    """A long table is plotted, and left to its files."""


Part = Generator[dict[Any, Task], dict[Any, Any], list[Table]]
"""A part asks once for tasks by key, is sent their results by key, and returns its tables."""


def distinct(invoices: Sequence[Invoice]) -> list[Invoice]:
    """Of invoices that share a fingerprint, the one with the first uid."""
    ordered = sorted(invoices, key=lambda invoice: invoice.uid, reverse=True)
    return list({(i.debtor, i.creditor, i.cents, i.issued, i.due): i for i in ordered}.values())


def measured(invoices: Sequence[Invoice], run: Run, subset: str = "all") -> Measures:
    if subset == "validated":
        invoices = [invoice for invoice in invoices if invoice.validated]
    return measure(distinct(invoices) if subset == "distinct" else invoices, run)


def running(run: Run, subset: str = "all") -> Task:
    return Task(measured, (run, subset))
