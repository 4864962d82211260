"""What is left to clear when firms pay early or late, by the policy and its notice."""

from msgspec.structs import replace

from benchmarks.harness import Bench, row
from commonday.analysis import habits, paying
from commonday.analysis.generated import generate
from commonday.analysis.measured import Run, measure
from commonday.analysis.overdue import Overdue
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.settings import Profile, preset

MIXES = ("sample", "late", "punctual")


def _table(runs: dict[str, Run]) -> None:
    book = generate("2022", 1)
    paid = [paying.in_full(book, habits.paid_days(book, habits.MIXES[mix], 1)) for mix in MIXES]
    row("policy", *(f"`{mix}`: PMR, new payees" for mix in MIXES))
    for name, run in runs.items():
        found = (measure(book, run, payments=payments) for payments in paid)
        row(name, *(f"{each.pmr_share:.2%}, {each.new_payees:,}" for each in found))


def _flow(usual: Run, *notices: int) -> dict[str, Run]:
    return {
        f"`flow`, notice {days}": replace(usual, policy=Policy("flow", notice_days=days))
        for days in notices
    }


def table(bench: Bench) -> None:
    """Under the `network` profile's rules for instructions, with overdue set-off."""
    network = preset(Profile.NETWORK)
    usual = Run(Policy(), payability=network.payability, overdue=Overdue.under(network))
    _table({"`cycle-then-path`": usual, **_flow(usual, 3, 5, 7, 10, 14)})


def on_files(bench: Bench) -> None:
    """As `simulate --habits` does, with `--calendar weekdays --lead-days 2` and without."""
    usual = Run(Policy(), payability=Payability("weekdays", 2))
    _table({**_flow(usual, 3, 7), "`flow`, no rules": Run(Policy("flow"))})
