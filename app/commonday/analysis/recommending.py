"""The one policy to choose from a comparison."""

from collections.abc import Mapping

from msgspec import UNSET, Struct

from commonday.analysis.measured import Measures, Run
from commonday.analysis.questions import Recommendation

NOTICE_DAYS = (3, 7, 14)
_WORTH_A_CHANGE = 1000
"""A gain of less than one part in so many of the face value may be chance."""


class Choice(Struct, frozen=True):
    """What is settled already, beside the rounds and the longest chain."""

    redirects: bool = True
    in_force: bool = False
    """Whether a ledger has the policy that the comparison starts from."""


FREE = Choice()


def recommend(
    rows: Mapping[str, tuple[Run, Measures]], usual: Run, choice: Choice
) -> Recommendation:
    """The row that saves the most among those that ask nothing new of the firms."""
    saved = {
        label: found.totals.pmr_cents + found.waiting
        for label, (run, found) in rows.items()
        if run.rounds is usual.rounds
        and run.policy.max_legs <= usual.policy.max_legs
        and (choice.redirects or not run.policy.redirects)
    }

    def rank(label: str) -> tuple[int, bool, int]:
        run, found = rows[label]
        familiar = choice.in_force and run.policy.name == usual.policy.name
        return saved[label], familiar, -found.new_payees

    best = max(saved, key=rank)
    own = next((label for label in saved if choice.in_force and rows[label][0] == usual), None)
    mass = sum(rows[best][1].mass.values())
    if own and (saved[best] - saved[own]) * _WORTH_A_CHANGE < max(1, mass):
        best = own
    return Recommendation(
        row=best,
        policy=rows[best][0].policy,
        pmr_cents=saved[best],
        pmr_share=saved[best] / mass if mass else None,
        gain_cents=saved[best] - saved[own] if own else UNSET,
        set_off_only=not choice.redirects,
    )
