"""Where the invoices came from, and the network that they make."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from msgspec.structs import asdict

from commonday.analysis import topology as shape
from commonday.analysis.questions import Design
from commonday.analysis.study.plan import Material, Part, Row, Table, distinct
from commonday.analysis.tasks import task
from commonday.kernel.invoice import Invoice, year_of


def years(invoices: Sequence[Invoice]) -> list[int]:
    return sorted({year_of(invoice.issued) for invoice in invoices})


def cohort(invoices: Sequence[Invoice], year: int) -> list[Invoice]:
    return [invoice for invoice in invoices if year_of(invoice.issued) == year]


def quarters(invoices: Sequence[Invoice]) -> dict[tuple[int, int], list[Invoice]]:
    """By the year and the calendar quarter of their issue, in order."""
    of_day = {day: date.fromordinal(day) for day in {invoice.issued for invoice in invoices}}
    found: defaultdict[tuple[int, int], list[Invoice]] = defaultdict(list)
    for invoice in invoices:
        issued = of_day[invoice.issued]
        found[issued.year, (issued.month + 2) // 3].append(invoice)
    return dict(sorted(found.items()))


def provenance(material: Material, design: Design) -> Part:
    yield ()
    reasons = sorted({reason for _, reason, _ in material.left_out} | {"repeated"})
    left_out: dict[int | None, Counter[str]] = {
        year: Counter() for year in years(material.invoices)
    }
    for year, reason, count in material.left_out:
        left_out.setdefault(year, Counter())[reason] += count
    rows: list[Row] = []
    for year, counts in sorted(left_out.items(), key=lambda item: item[0] or 9999):
        kept = cohort(material.invoices, year or 0)
        rows.append(
            {
                "year": str(year or "unknown"),
                "rows_in": len(kept) + counts.total(),
                "kept": len(kept),
                **{reason: counts[reason] for reason in reasons},
                "possible_duplicates": len(kept) - len(distinct(kept)),
                "validated": sum(invoice.validated for invoice in kept),
                "face_value_cents": sum(invoice.cents for invoice in kept),
            }
        )
    about = (
        "Rows by issue year, and why any were left out. A repeated row gives the same invoice "
        "again. A possible duplicate has another uid but the same parties, amount and dates, and "
        "is kept."
    )
    return [Table("provenance", "Provenance", about, rows)]


def _network(invoices: Sequence[Invoice], year: int, longest: int) -> Row:
    own = cohort(invoices, year)
    return {
        "year": str(year),
        **asdict(shape.describe(own)),
        **asdict(shape.circuits(own, longest)),
    }


def topology(material: Material, design: Design) -> Part:
    tasks = [task(_network, year, design.max_cycle) for year in years(material.invoices)]
    results = yield tasks
    about = (
        "Reciprocity is the share of edges whose reverse exists. R top is the sum of in-degree × "
        "out-degree over all firms, divided by that sum inside strongly connected components. "
        f"Circuits are counted exactly, up to {design.max_cycle} firms or the greatest length that "
        "can be listed, which the table gives."
    )
    return [Table("topology", "Topology", about, list(map(results.of, tasks)))]
