"""Four mechanisms on one stream of invoices: as fewer firms take part, what is kept?"""

from commonday.analysis.measured import share
from commonday.analysis.questions import Design
from commonday.analysis.study import losses, treatments
from commonday.analysis.study.outcomes import AGENTS, Levels, Outcomes, accepted, varied
from commonday.analysis.study.plan import Asking, Material, Part, Plot, Row, Table
from commonday.analysis.study.trials import INVOICES, USUAL, WINDOW, trials
from commonday.analysis.tasks import task

VARIED: Levels = {
    "participation": (1, 0.8, 0.6, 0.4, 0.2),
    "refusal": (0, 0.2, 0.4),
    "delay_hours": (0.1, 3),
    "lifetime_hours": (2, 48),
    "cap_days": (0, 10),
}


def experiment(design: Design, levels: Levels) -> Asking[Outcomes]:
    """Every mechanism on every stream, under the usual conditions and with one varied at a time."""
    under = (USUAL, *(varied(name, value) for name, values in levels.items() for value in values))
    seeds = [f"{design.seed} {n}" for n in range(max(1, design.seeds // 2))]
    tasks = {
        name: [task(trials, seed, kinds, under) for seed in seeds] for name, kinds in AGENTS.items()
    }
    results = yield [one for each in tasks.values() for one in each]
    return Outcomes({name: list(map(results.of, each)) for name, each in tasks.items()})


def mechanisms(material: Material, design: Design) -> Part:
    levels = VARIED | treatments.LEVELS
    found = yield from experiment(design, levels)
    return [
        *_compared(found, material.decimals),
        *treatments.tables(found, treatments.LEVELS, material.decimals),
        *losses.tables(found, levels),
    ]


def _compared(found: Outcomes, decimals: int) -> list[Table]:
    by_level = {
        (level, mechanism): share(accepted(ran), accepted(found.of(USUAL, mechanism)))
        for level in VARIED["participation"]
        for mechanism, ran in found.under(varied("participation", level)).items()
    }
    kept: list[Row] = [
        {"participation_share": level, "mechanism": mechanism, "kept_share": part}
        for (level, mechanism), part in by_level.items()
    ]
    leads = [
        100 * (paths - cycles)
        for level in VARIED["participation"][1:]
        if (paths := by_level[level, "path agents"]) is not None
        and (cycles := by_level[level, "cycle agents"]) is not None
    ]
    finding = "Paths or cycles clear nothing here, so they can't be compared."
    if leads:
        finding = (
            f"Path agents kept more than cycle agents at {sum(lead > 0 for lead in leads)} of the "
            f"{len(leads)} lower levels. Their lead ran from {min(leads):+.1f} to "
            f"{max(leads):+.1f} points."
        )
    return [
        Table(
            "participation",
            "Consent: as participation falls",
            f"Each mechanism's PMR as a share of its own when every firm takes part. {finding}",
            kept,
            [Plot("participation_share", "kept_share", "mechanism")],
        ),
        Table(
            "mechanisms",
            "Consent: the mechanisms compared",
            f"Sums over {found.streams} streams of up to {INVOICES:,} invoices from "
            f"{WINDOW} days. One "
            f"condition is varied at a time, from full participation, "
            f"{USUAL.refusal:.0%} refusals, "
            f"messages that take {USUAL.delay_hours} hours, reservations of {USUAL.lifetime_hours} "
            "hours and no caps. Cycle agents rely on a broker; its search of the participants' "
            "edges is not counted as messages or disclosure. PMR-days weigh PMR by the days left "
            "before its first invoice fell due. A relationship is disclosed when someone outside "
            "it learns of it. A reservation is stale if it expires while it holds invoices. A Gini "
            "of 0 means that every firm that could gain gained the same.",
            found.rows(VARIED, decimals),
        ),
    ]
