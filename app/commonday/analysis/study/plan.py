"""What a study is asked for, what it works on, and what it gives."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import TypeVar

from msgspec import Struct, field

from commonday.analysis.measured import Measures, Run, measure
from commonday.analysis.tasks import Results, Task, task
from commonday.kernel.invoice import Invoice


class Material(Struct):
    invoices: list[Invoice]
    currency: str
    decimals: int
    left_out: list[tuple[int | None, str, int]] = []
    """Rows that were not kept: the issue year, the reason, and how many."""


Row = Mapping[str, int | float | str | None]


class Plot(Struct, frozen=True):
    x: str
    y: str
    series: str
    bars: bool = False
    label: str | None = None
    """A column of money to write beside each point."""
    joined: bool = True
    """Whether a line joins a series' points."""


class Table(Struct, frozen=True):
    """Rows of plain values. A column that ends in `_cents` is money, and one in
    `_share` a share."""

    name: str
    title: str
    about: str
    rows: Sequence[Row]
    plots: list[Plot] = field(default_factory=list)
    shown: bool = True
    """A long table is plotted, and left to its files."""


T = TypeVar("T")
Asking = Generator[Iterable[Task[object]], Results, T]
"""It asks once for tasks, is sent their results, and returns what it makes of them."""
Part = Asking[list[Table]]


def distinct(invoices: Sequence[Invoice]) -> list[Invoice]:
    """Of invoices that share a fingerprint, the one with the first uid."""
    ordered = sorted(invoices, key=lambda invoice: invoice.uid, reverse=True)
    return list({(i.debtor, i.creditor, i.cents, i.issued, i.due): i for i in ordered}.values())


def measured(invoices: Sequence[Invoice], run: Run, subset: str = "all") -> Measures:
    if subset == "validated":
        invoices = [invoice for invoice in invoices if invoice.validated]
    return measure(distinct(invoices) if subset == "distinct" else invoices, run)


def running(run: Run, subset: str = "all") -> Task[Measures]:
    return task(measured, run, subset)
