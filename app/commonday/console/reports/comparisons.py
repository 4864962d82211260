"""A comparison's rows, best first, each with the rules that its label stands for."""

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.questions import PolicyResult
from commonday.console import wording
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.messages import _
from commonday.service.analysis.results import LedgerComparison

_CHAIN_LEGS = 8


class Row(Struct, frozen=True):
    result: PolicyResult
    policy: Policy
    rounds: ClearingDays
    own: bool
    """The ledger has these rules now."""
    recommended: bool
    needs_agreement: bool
    """It asks something new of the firms, so it is never recommended."""


def _rules(label: str, usual: Policy, rounds: ClearingDays) -> tuple[Policy, ClearingDays]:
    """A stored result has only the labels that `diagnostics.policies` gave its rows."""
    name, _comma, variant = label.partition(", ")
    policy = replace(usual, name=name)
    match variant.split():
        case ["chains"] if name == "deadline":
            return replace(policy, max_legs=max(_CHAIN_LEGS, usual.max_legs)), rounds
        case ["chains", *_legs]:
            return policy, rounds
        case ["notice", days]:
            return replace(policy, notice_days=int(days)), rounds
    return replace(policy, max_legs=2), ClearingDays(variant or rounds)


def rows(found: LedgerComparison, policy: Policy, rounds: ClearingDays) -> list[Row]:
    """`policy` and `rounds` are the ledger's now. They may have changed since it was made."""
    usual, usual_rounds = found.policy or policy, found.clearing_days or ClearingDays.DAILY
    best = found.recommendation or None

    def row(result: PolicyResult) -> Row:
        its, its_rounds = _rules(result.policy, usual, usual_rounds)
        return Row(
            result,
            its,
            its_rounds,
            own=bool(found.policy) and (its, its_rounds) == (policy, rounds),
            recommended=bool(best and best.row == result.policy),
            needs_agreement=its_rounds is not usual_rounds
            or its.max_legs > usual.max_legs
            or bool(best and best.set_off_only and its.redirects),
        )

    return sorted(
        map(row, found.policies), key=lambda r: (-r.result.pmr_cents, not r.recommended, not r.own)
    )


def changes(now: Policy, then: Policy) -> list[str]:
    said: list[str] = []
    if now.name != then.name:
        old, new = wording.POLICIES[now.name], wording.POLICIES[then.name]
        said.append(_("The policy changes from “{old}” to “{new}”.", old=old, new=new))
    if now.notice_days != then.notice_days:
        said.append(
            _(
                "The days of notice change from {old} to {new}.",
                old=now.notice_days,
                new=then.notice_days,
            )
        )
    if now.max_legs != then.max_legs:
        said.append(
            _(
                "The most debts in one redirect change from {old} to {new}.",
                old=now.max_legs,
                new=then.max_legs,
            )
        )
    return said
