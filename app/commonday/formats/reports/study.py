"""A study's files: one self-contained HTML report, and each table as CSV and JSON."""

import io
import json
from base64 import b64encode
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Protocol

import matplotlib
import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from commonday.formats.reports.cells import brief, heading, shown
from commonday.formats.reports.pages import STANDALONE, environment
from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.invoice import Invoice, iso
from commonday.kernel.money import DECIMALS

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
matplotlib.rcParams["svg.hashsalt"] = "commonday"  # the same study gives the same bytes


class Plot(Protocol):
    @property
    def x(self) -> str: ...
    @property
    def y(self) -> str: ...
    @property
    def series(self) -> str: ...
    @property
    def bars(self) -> bool: ...
    @property
    def label(self) -> str | None: ...
    @property
    def joined(self) -> bool: ...


class Table(Protocol):
    """All that a report needs to know of what was studied. Its page also reads `title`, `about`,
    `plots` and `shown`."""

    @property
    def name(self) -> str: ...
    @property
    def rows(self) -> Sequence[Mapping[str, int | float | str | None]]: ...


def as_svg(table: Table, plot: Plot, currency: str) -> bytes:
    rows = [row for row in table.rows if row[plot.y] is not None]
    figure = Figure(figsize=(8.4, 3.6), layout="constrained")
    axes = figure.subplots()
    names = list(dict.fromkeys(row[plot.series] for row in rows))
    places = list(dict.fromkeys(row[plot.x] for row in rows))
    for n, name in enumerate(names):
        x = [row[plot.x] for row in rows if row[plot.series] == name]
        y = [float(row[plot.y] or 0) for row in rows if row[plot.series] == name]
        label, colour = str(name), _COLOURS[n % len(_COLOURS)]
        if plot.bars:
            width = 0.8 / len(names)
            axes.bar(
                [places.index(at) - 0.4 + (n + 0.5) * width for at in x],
                y,
                width,
                label=label,
                color=colour,
            )
            axes.set_xticks(range(len(places)), [fill(str(at), 8) for at in places])
        elif plot.x == "day":
            days = np.array(x, "datetime64[D]")
            axes.step(
                days,
                y,
                where="post",
                marker="o" if len(days) < 20 else "",
                label=label,
                color=colour,
            )
            axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))  # type: ignore[no-untyped-call]
        elif not plot.joined:
            axes.scatter(np.array(x), y, 14, label=label, color=colour, alpha=0.7, linewidths=0)
        else:
            axes.plot(np.array(x), y, marker="o", label=label, color=colour)
    for row in rows if plot.label else ():
        text = brief(float(row[plot.label or ""] or 0) / 10 ** DECIMALS[currency])
        point = float(row[plot.x] or 0), float(row[plot.y] or 0)
        axes.annotate(f"{text} {currency}", point, (6, -11), textcoords="offset points", size=8)
        axes.margins(0.1)
    for column, axis in ((plot.x, axes.xaxis), (plot.y, axes.yaxis)):
        axis.set_label_text(heading(column))
        if column.endswith("_share"):
            axis.set_major_formatter(PercentFormatter(1))
        elif column.endswith("_cents"):
            axis.set_major_formatter(
                FuncFormatter(lambda v, _: brief(v / 10 ** DECIMALS[currency]))
            )
            axis.set_label_text(f"{heading(column)} ({currency})")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e3e7eb")
    axes.set_axisbelow(True)
    if names:
        figure.legend(loc="outside right upper", frameon=False)
    out = io.BytesIO()
    figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return out.getvalue()


def _drawn(table: Table, plot: Plot, currency: str) -> str:
    return f"data:image/svg+xml;base64,{b64encode(as_svg(table, plot, currency)).decode()}"


def files(
    source: str,
    invoices: Sequence[Invoice],
    currency: str,
    seed: int,
    parts: Mapping[str, Sequence[Table]],
) -> dict[str, bytes]:
    page = (
        environment("commonday.formats.reports")
        .get_template("report.html")
        .render(
            source=source,
            seed=seed,
            parts=parts,
            currency=currency,
            invoices=len(invoices),
            mass=sum(invoice.cents for invoice in invoices),
            issued=[iso(pick(invoice.issued for invoice in invoices)) for pick in (min, max)],
            policy=STANDALONE,
            heading=heading,
            shown=lambda column, value: shown(column, value, currency).removesuffix(f" {currency}"),
            drawn=lambda table, plot: _drawn(table, plot, currency),
        )
    )
    found = {"report.html": page.encode()}
    for table in (table for tables in parts.values() for table in tables):
        rows = [list(row.values()) for row in table.rows]
        found[f"{table.name}.csv"] = to_csv([list(table.rows[0]), *rows] if rows else [])
        found[f"{table.name}.json"] = json.dumps(table.rows, indent=1).encode()
    return found
