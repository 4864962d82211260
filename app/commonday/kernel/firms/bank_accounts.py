"""A firm's bank account, and the second person that a new one may need."""

from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError


class AccountState(Struct, frozen=True):
    entry: ev.FirmRegistered
    last_change: ev.AccountChanged | None
    waiting: ev.Entry[ev.AccountSubmitted] | None

    @property
    def previous_iban(self) -> str | None:
        return self.last_change.previous_iban if self.last_change else None

    @property
    def last_iban(self) -> str | None:
        """Taking an account away doesn't make the next one a first."""
        return self.entry.iban or self.previous_iban

    @property
    def had_one(self) -> bool:
        return bool(self.entry.iban or self.entry.bic or self.last_change)


class Novelty(StrEnum):
    """What a payee's account is to one payer."""

    KNOWN = "known"
    NEW = "new"
    CHANGED = "changed"
    MISSING = "missing"


def enter(
    state: AccountState, entry: ev.FirmRegistered, four_eyes: bool, by: ev.Actor
) -> list[ev.Event]:
    """The events that bring the register to `entry`, but for an account that must wait.

    With four eyes, only an operator's entry of a firm's first account counts at once. So does
    taking one away, which pays nobody.
    """
    before, waiting, account = state.entry, state.waiting, (entry.iban, entry.bic)
    events: list[ev.Event] = []
    if account != (before.iban, before.bic):
        if four_eyes and entry.iban and (by or state.had_one):
            if not waiting or (waiting.event.iban, waiting.event.bic) != account:
                asked = ev.AccountSubmitted(firm=entry.firm, iban=entry.iban, bic=entry.bic, by=by)
                events.append(asked)
            entry = replace(entry, iban=before.iban, bic=before.bic)
        else:
            events.append(_change(state, entry, by))
    return events + [entry] * (entry != before)


def _change(
    state: AccountState, entry: ev.FirmRegistered, by: ev.Actor, submission: int = 0
) -> ev.AccountChanged:
    return ev.AccountChanged(
        firm=entry.firm,
        iban=entry.iban,
        bic=entry.bic,
        previous_iban=state.last_iban,
        submission=submission,
        by=by,
    )


def submit(
    state: AccountState, iban: str | None, bic: str | None, four_eyes: bool, by: ev.Actor
) -> list[ev.Event]:
    if not iban:
        raise RefusalError(_("The IBAN is empty. Give the account that the firm is to be paid to."))
    if state.waiting and (iban, bic) == (state.entry.iban, state.entry.bic):
        return answer(state, state.waiting.seq, False, "", by)  # it keeps the one that it has
    return enter(state, replace(state.entry, iban=iban, bic=bic), four_eyes, by)


def answer(
    state: AccountState, submission: int, approved: bool, person: str, by: ev.Actor
) -> list[ev.Event]:
    """It names the submission, so that nobody approves another account than the one they saw."""
    if not (waiting := state.waiting) or waiting.seq != submission:
        raise ConflictError(
            _(
                "That account no longer waits: it was answered, or another was submitted since. "
                "Look at the firm's account again."
            )
        )
    if not approved:
        return [ev.AccountDeclined(firm=state.entry.firm, submission=submission, by=by)]
    if person == waiting.caused_by:
        raise ForbiddenError(
            _(
                "You submitted this account, so a second person must approve it: a colleague, or "
                "an operator."
            )
        )
    entry = replace(state.entry, iban=waiting.event.iban, bic=waiting.event.bic)
    return [_change(state, entry, by, submission), entry]


def novelty(state: AccountState, last_filed: str | None) -> Novelty:
    """`last_filed` is the IBAN in the payer's latest file to this payee that is not void."""
    if not state.entry.iban:
        return Novelty.MISSING
    if last_filed == state.entry.iban:
        return Novelty.KNOWN
    earlier = last_filed or state.previous_iban
    return Novelty.CHANGED if earlier not in (None, state.entry.iban) else Novelty.NEW
