"""The policies side by side: by cohort, under other settings, and in what they ask of payers."""

from fractions import Fraction
from operator import attrgetter

from msgspec.structs import replace

from commonday.analysis.ceiling import ceiling
from commonday.analysis.cohorts import year_end
from commonday.analysis.measured import CAPS, Measures, mean_days, share
from commonday.analysis.questions import Design
from commonday.analysis.study.plan import Material, Part, Plot, Row, Table, distinct, running
from commonday.analysis.tasks import Task, task
from commonday.kernel.invoice import iso, year_of

REGIMES = {"rolling": True, "continuous": False}
_MOMENTS = {"year_end": "31 December", "bridge_end": "after the bridge", "end": "end of the run"}


def exact(cents: Fraction) -> int | str:
    """Whole where it can be, and otherwise a fraction such as "1001/2"."""
    return cents.numerator if cents.denominator == 1 else str(cents)


def compared(material: Material, design: Design) -> Part:
    tasks = {
        (policy, regime): running(design.run(policy, rolling))
        for policy in design.policies()
        for regime, rolling in REGIMES.items()
    }
    results = yield [*tasks.values(), task(ceiling)]
    found, most = results.each(tasks), results.of(task(ceiling))
    totals: list[Row] = [
        {
            "policy": policy,
            "regime": regime,
            "pmr_cents": m.totals.pmr_cents,
            "pmr_share": m.pmr_share,
            "of_ceiling_share": share(m.totals.pmr_cents, most),
            "operations": m.totals.operations,
            "fragments": m.totals.fragments,
            "instruction_cents": m.totals.instruction_cents,
            "new_payees": m.new_payees,
            "transfers": m.transfers,
            "mean_notice_days": mean_days(m.by_notice),
        }
        for (policy, regime), m in found.items()
    ]
    cohorts: list[Row] = [
        {
            "policy": policy,
            "regime": regime,
            "cohort": str(year),
            "at": moment,
            "face_value_cents": face,
            "pmr_cents": exact((credit := m.credit[year, when]).symmetric),
            **{f"{rule}_share": share(cents, face) for rule, cents in credit._asdict().items()},
        }
        for (policy, regime), m in found.items()
        for year, face in m.mass.items()
        for when, moment in _MOMENTS.items()
        if regime == "continuous" or when != "end"
    ]
    rolled = [
        {"cohort": row["cohort"], "policy": row["policy"], "pmr_share": row["symmetric_share"]}
        for row in cohorts
        if (row["regime"], row["at"]) == ("rolling", _MOMENTS["bridge_end"])
    ]
    audit: list[Row] = [
        {
            "policy": policy,
            "boundary": f"{year}/{year + 1}",
            "face_value_cents": face,
            "consumed_cents": consumed,
            "carried_on_cents": carried,
            "difference_cents": face - consumed - carried,
        }
        for (policy, _), m in found.items()
        for year, face, consumed, carried in m.bridges
    ]
    curves: list[Row] = [
        {"policy": policy, "day": iso(day), "pmr_cents": cents}
        for (policy, regime), m in found.items()
        for day, cents in m.curve
        if regime == "continuous"
    ]
    return [
        Table(
            "policies",
            "Policies compared",
            f"Rolling closes each year's invoices {design.bridge_months} months into "
            "the next year; "
            "continuous closes nothing. No schedule can pass the ceiling. The first three policies "
            "are the published ones; deadline gives 3 days' notice, and its chains have "
            "up to 8 legs.",
            totals,
        ),
        Table(
            "curves",
            "Cumulative PMR",
            "Continuous clearing, day by day.",
            curves,
            [Plot("day", "pmr_cents", "policy")],
            shown=False,
        ),
        Table(
            "rolling",
            "Rolling PMR by cohort",
            "After the bridge, under the symmetric rule.",
            rolled,
            [Plot("cohort", "pmr_share", "policy", bars=True)],
            shown=False,
        ),
        Table(
            "cohorts",
            "Attribution to cohorts",
            "A cohort is the invoices issued in one year. The symmetric rule shares a path's PMR "
            "equally among its legs. For a path that mixes years, the conservative rule credits "
            "no cohort and the liberal rule credits each in full.",
            cohorts,
        ),
        Table(
            "non_reuse",
            "Non-reuse audit",
            "Invoices issued in a bridge enter once: their face value is what the bridge consumed "
            "plus what carried on unpaid.",
            audit,
        ),
    ]


def sensitivity(material: Material, design: Design) -> Part:
    cycle, invoices = design.run("cycle", rolling=True), material.invoices
    tasks: dict[tuple[str, str, int | str], Task[Measures]] = {
        ("length", "cycle", longest): running(
            replace(cycle, policy=replace(cycle.policy, max_cycle=longest))
        )
        for longest in range(2, 11)
    }
    # Where a filter drops nothing, the run on all the invoices already answers.
    subsets = {
        "all": "all",
        "validated only": "all" if all(i.validated for i in invoices) else "validated",
        "without duplicates": "all" if len(distinct(invoices)) == len(invoices) else "distinct",
    }
    # And where a bridge outlasts every invoice, so does the continuous run.
    last_due = {year_of(i.issued): i.due for i in sorted(invoices, key=attrgetter("due"))}
    for policy in ("path", "cycle"):
        run = design.run(policy, rolling=True)
        for months in sorted({0, 1, 3, design.bridge_months}):
            closes = any(due > year_end(year, months) for year, due in last_due.items())
            tasks["bridge", policy, months] = running(
                replace(run, bridge_months=months) if closes else design.run(policy)
            )
        for label, subset in subsets.items():
            tasks["invoices", policy, label] = running(run, subset)
    found = (yield tasks.values()).each(tasks)

    def rows(varied: str, column: str) -> list[Row]:
        return [
            {
                "policy": policy,
                column: value,
                "pmr_cents": m.totals.pmr_cents,
                "pmr_share": m.pmr_share,
            }
            for (what, policy, value), m in found.items()
            if what == varied
        ]

    return [
        Table(
            "circuit_length",
            "Sensitivity to circuit length",
            "Rolling PMR of cycle, by the most firms in a circuit.",
            rows("length", "max_cycle"),
            [Plot("max_cycle", "pmr_share", "policy")],
        ),
        Table(
            "bridge_length", "Sensitivity to the bridge", "Rolling PMR.", rows("bridge", "months")
        ),
        Table(
            "invoice_filters",
            "Sensitivity to the choice of invoices",
            "Rolling PMR, as a share of the invoices chosen.",
            rows("invoices", "invoices"),
        ),
    ]


def timing(m: Measures) -> dict[str, float | None]:
    top_ten = sum(sorted(m.cent_days.values())[-10:])
    return {
        "mean_days": mean_days(m.by_acceleration),
        "mean_days_where_positive": mean_days(m.by_acceleration, at_least=1),
        "top_ten_payers_share": share(top_ten, m.cent_days.total()),
        "mean_notice_days": mean_days(m.by_notice),
    }


def acceleration(material: Material, design: Design) -> Part:
    redirecting = [policy for policy in design.policies() if policy != "cycle"]
    tasks = {(policy, -1): running(design.run(policy)) for policy in redirecting}
    tasks |= {("path", cap): running(design.run("path", cap=cap)) for cap in CAPS}
    found = (yield tasks.values()).each(tasks)
    caps: list[Row] = []
    for (policy, cap), within in found.items():
        if cap >= 0:
            free = found[policy, -1]
            whole = free.totals.pmr_cents
            kept = {
                "struck out afterwards": whole - free.struck_out[cap],
                "chosen within the cap": within.totals.pmr_cents,
            }
            caps += [
                {
                    "method": f"{policy}, {way}",
                    "cap_days": cap,
                    "pmr_cents": cents,
                    "kept_share": share(cents, whole),
                }
                for way, cents in kept.items()
            ]
    return [
        Table(
            "acceleration",
            "Acceleration",
            "The days by which an instruction falls due before the payer's own invoice, weighted "
            "by amount. The top ten payers' share is of amount × days. Notice runs from the day of "
            "an instruction to its due date.",
            [{"policy": policy, **timing(found[policy, -1])} for policy in redirecting],
        ),
        Table(
            "acceleration_caps",
            "PMR under a cap on acceleration",
            "Striking out drops each operation with an instruction past the cap. Choosing within "
            "the cap lets the policy go on to its next best candidate.",
            sorted(caps, key=lambda row: str(row["method"])),
            [Plot("cap_days", "kept_share", "method")],
        ),
    ]
