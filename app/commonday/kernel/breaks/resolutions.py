"""A person's answer to a break."""

from collections.abc import Sequence

from commonday.kernel import events as ev
from commonday.kernel.breaks.base import Break, Decision
from commonday.kernel.breaks.kinds import typed
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.breaks.review_holds import ReviewHold, UnsureIdentity
from commonday.kernel.events import Actor, Resolution
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.ledger.identity_map import pair_of
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError


def resolve_each(
    uow: UnitOfWork, found: Sequence[ev.BreakStated], decision: Decision, by: Actor
) -> None:
    """One answer may explain the next break, as when both firms' lists showed one payment."""
    batch_rows.load(uow, {uid for stated in found for uid in stated.difference.invoices})
    for stated in found:
        if current := uow.still_open(stated):
            _resolve(uow, typed(current), decision, by)
            uow.touched.pairs[pair_of(stated.difference.firms)] = None
            if stated.difference.figure:
                reconcile(uow)


def _resolve(uow: UnitOfWork, found: Break, decision: Decision, by: Actor) -> None:
    choices, chosen = found.about.choices, decision.resolution
    if chosen not in choices:
        options = ", ".join(found.open_to(None))
        raise RefusalError(
            _(
                "Break {id} can't be resolved as {chosen}. Choose from {options}.",
                id=found.stated.id,
                chosen=chosen,
                options=options,
            ).plainly(
                "That answer doesn't fit this question. Open the Inbox again, and choose another."
            )
        )
    if by and not choices[chosen]:
        raise ForbiddenError(_("Only an operator can say that two ids are one firm."))
    if chosen not in found.open_to(by):
        raise ForbiddenError(
            _(
                "No firm can enlarge another's debt or wipe out its own, so {chosen} is for the "
                "other firm or an operator to choose.",
                chosen=chosen,
            ).plainly(
                "No firm can enlarge another's debt or wipe out its own, so that answer is for "
                "the other firm or an operator to give."
            )
        )
    if decision.amount_cents and chosen not in found.with_amount:
        raise RefusalError(
            _(
                "The resolution {chosen} takes no amount_cents. Leave it out.", chosen=chosen
            ).plainly("That answer takes no amount. Leave it empty.")
        )
    if decision.references and chosen is not Resolution.APPLY:
        raise RefusalError(
            _("Give references only with the resolution apply.").plainly(
                "Name invoices only when you say what a payment or a credit is for."
            )
        )
    found.resolve(uow, decision, by)


def still_to_resolve(
    found: Sequence[tuple[ev.BreakStated, ev.BreakClosed | None]], decision: Decision
) -> list[ev.BreakStated]:
    """One answer closes every break that asks the same, so saying it again is no error."""
    for stated, end in found:
        asks = isinstance(typed(stated), ReviewHold)
        if end and not (asks and end.resolution is decision.resolution):
            raise ConflictError(
                _("Break {id} is closed already. Nothing was changed.", id=stated.id).plainly(
                    "That is answered already. Nothing was changed."
                )
            )
    return [stated for stated, end in found if not end]


def firms_to_merge(found: Sequence[ev.BreakStated], decision: Decision) -> list[tuple[str, str]]:
    """Each firm that stays, and the id that the decision says is the same."""
    same = map(typed, found) if decision.resolution is Resolution.SAME else ()
    reasons = (each.reason for each in same if isinstance(each, UnsureIdentity))
    return list(dict.fromkeys((reason.like, reason.word) for reason in reasons if reason.like))
