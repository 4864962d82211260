"""What is left to clear when firms pay early or late, by the policy and its notice."""

from msgspec.structs import replace

from benchmarks.harness import Bench, row
from commonday.analysis import habits, paying
from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, mean_days, measure
from commonday.analysis.overdue import Overdue
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.settings import Profile, preset


def _table(runs: dict[str, Run], *mixes: str) -> None:
    book = generate("2022", 1)
    paid = [paying.in_full(book, habits.paid_days(book, habits.MIXES[mix], 1)) for mix in mixes]
    row("policy", *(f"`{mix}`: PMR, days earlier, new payees" for mix in mixes))
    for name, run in runs.items():
        found = (measure(book, run, payments=payments) for payments in paid)
        cells = (
            f"{m.pmr_share:.2%}, {mean_days(m.by_acceleration):.1f}, {m.new_payees:,}"
            for m in found
        )
        row(name, *cells)


def _flow(usual: Run, *notices: int) -> dict[str, Run]:
    return {
        f"`flow`, notice {days}": replace(usual, policy=Policy("flow", notice_days=days))
        for days in notices
    }


def table(bench: Bench) -> None:
    """As `simulate --habits MIX --calendar weekdays --lead-days 2` does."""
    usual = Run(Policy(), payability=Payability("weekdays", 2))
    runs = {
        "`cycle-then-path`": usual,
        **_flow(usual, 3, 7),
        "`flow`, no rules": Run(Policy("flow")),
    }
    _table(runs, "sample", "late")


def notice(bench: Bench) -> None:
    """Under the `network` profile's rules for instructions, with overdue set-off."""
    network = preset(Profile.NETWORK)
    usual = Run(network.policy, payability=network.payability, overdue=Overdue.under(network))
    _table(_flow(usual, 3, 7, 10, 14), "sample", "late", "punctual")
