"""Consent under limits on exposure, withheld invoices, identity checks and agents that fail."""

from collections import Counter
from collections.abc import Callable, Sequence
from operator import attrgetter

from commonday.analysis.market.frictions import UPTIME_DAYS, WORTH_PERCENT
from commonday.analysis.measured import share
from commonday.analysis.study.outcomes import Levels, Outcomes, accepted, varied
from commonday.analysis.study.plan import Plot, Row, Table
from commonday.analysis.study.trials import USUAL, Trial

# One level each, to keep the default study short. A benchmark tries milder and harsher ones.
LEVELS: Levels = {
    "exposure_percent": (25,),
    "withholding": (0.25,),
    "check_hours": (24,),
    "check_cost_bp": (100,),
    "outage_hours": (48,),
}
_LABELS = {
    "exposure_percent": "exposure {}%",
    "withholding": "withhold {:.0%}",
    "check_hours": "check {} hours",
    "check_cost_bp": "check {} bp",
    "outage_hours": "outage {} hours",
}


def _effect(label: str, mechanism: str, ran: Sequence[Trial], usual: Sequence[Trial]) -> Row:
    each = [1 - after.pmr / was.pmr for after, was in zip(ran, usual, strict=True) if was.pmr]
    return {
        "treatment": label,
        "mechanism": mechanism,
        "pmr_lost_share": share(accepted(usual) - accepted(ran), accepted(usual)),
        "least_in_a_stream_share": min(each, default=None),
        "most_in_a_stream_share": max(each, default=None),
        "identity_checks": sum(trial.checks for trial in ran),
        "cost_of_checks_cents": sum(trial.check_cents for trial in ran),
    }


def _kept(
    ran: Sequence[Trial],
    usual: Sequence[Trial],
    by_firm: Callable[[Trial], Counter[str]],
    withholds: bool,
) -> float | None:
    """A figure of one group of firms, against the same firms' when nobody withholds."""
    after, before = (
        sum(
            cents
            for trial, treated in zip(trials, ran, strict=True)
            for firm, cents in by_firm(trial).items()
            if (firm in treated.withholders) == withholds
        )
        for trials in (ran, usual)
    )
    return share(after, before)


def tables(found: Outcomes, levels: Levels, decimals: int) -> list[Table]:
    usual = found.under(USUAL)
    effects = [
        _effect(_LABELS[name].format(value), mechanism, ran, usual[mechanism])
        for name, values in levels.items()
        for value in values
        for mechanism, ran in found.under(varied(name, value)).items()
    ]
    withheld: list[Row] = [
        {
            "withholding_share": level,
            "mechanism": mechanism,
            "firms": group,
            "passed_on_share": _kept(ran, usual[mechanism], attrgetter("passed"), withholds),
            "paid_early_share": _kept(ran, usual[mechanism], attrgetter("early"), withholds),
        }
        for level in levels["withholding"]
        for mechanism, ran in found.under(varied("withholding", level)).items()
        for group, withholds in (("that withhold", True), ("the others", False))
    ]
    return [
        Table(
            "treatment_effects",
            "Consent: limits, withholding, checks and failures",
            "The share of its own PMR under the usual conditions that each mechanism loses to one "
            "treatment. Exposure: a payer may owe a payee that much of the stream's mean invoice "
            "in unpaid instructions, each paid on its due day. Withhold: that share of firms "
            "discloses each invoice that it owes only on its due day. Check: a path's payer and "
            "payee that have not traded in the stream each check the other once. That takes so "
            "many hours, or costs so many basis points of the mean invoice, and then no path is "
            f"proposed where a check would cost over {WORTH_PERCENT}% of its amount. Outage: "
            "each firm's agent "
            f"fails after {UPTIME_DAYS} days on average, recovers after that long on average, and "
            "then answers what is still open. Central path keeps to the first two treatments, "
            "and needs no checks or agents. Where the streams differ in sign, the effect may be "
            "chance.",
            effects,
            [Plot("treatment", "pmr_lost_share", "mechanism", bars=True)],
        ),
        Table(
            "treatments",
            "Consent: the treatments' other measures",
            "The same trials, by the measures of the mechanisms compared above.",
            found.rows(levels, decimals),
        ),
        Table(
            "withholding",
            "Consent: does withholding pay?",
            "Each figure is a share of the same firms' when nobody withholds. What a firm passes "
            "on is its part of PMR. Paid early is the amounts that it pays before its own "
            "invoices are due, times the days. A dash marks a group that had none to begin with.",
            withheld,
        ),
    ]
