"""Reverse an instruction that is not paid: on expiry, by recall, or for an insolvency."""

from collections.abc import Iterable

from commonday.kernel import events as ev
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.accounts.cash_application import withdraw_claim
from commonday.kernel.events import Actor, Origin, ReversalCause
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.instruction_commands import no_instruction
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.messages import _, dated
from commonday.kernel.network.arrears import expires_on, has_expired
from commonday.kernel.network.late_money import await_late_money
from commonday.kernel.refusals import ConflictError, ForbiddenError
from commonday.kernel.settings import Discharge, Settings


def _reverse(
    uow: UnitOfWork,
    order: InstructionAccount,
    cents: int,
    cause: ReversalCause,
    by: Actor = None,
    reference: str | None = None,
) -> None:
    if cents:
        uow.post(
            ev.InstructionReversed(
                id=order.id,
                day=iso(uow.today),
                amount_cents=cents,
                restored=order.sources,
                cause=cause,
                by=by,
                reference=reference,
            )
        )


def expire(uow: UnitOfWork, ids: Iterable[str]) -> None:
    orders = [o for o in map(uow.instruction, ids) if o.awaited or o.unpaid]
    ripe = [order for order in orders if has_expired(order, uow.settings, uow.today)]
    legs = [source for order in ripe for source in order.sources]
    uow.load_legs(ripe)
    uow.load_showings(leg.uid for leg in legs)
    uow.load_breaks((leg.debtor, leg.creditor) for leg in legs)
    for order in orders:
        cents = 0
        if has_expired(order, uow.settings, uow.today):
            _drop_denied_claims(uow, order)
            cents = uow.instructions[order.id].outstanding
            _reverse(uow, order, cents, ReversalCause.EXPIRED)
        await_late_money(uow, uow.instructions[order.id], just_reversed=bool(cents))


def _drop_denied_claims(uow: UnitOfWork, order: InstructionAccount) -> None:
    """A payer's list is also lower if it paid the invoice itself. The payee's later list tells."""
    for number, claim in order.correspondence.claims.items():
        last = uow.legs(order)[-1]
        denied = uow.shown_on(last.uid, PartyRole.CREDITOR) >= day_of(claim.day) + DAYS_APART
        if claim.origin is Origin.STATUS and denied and not uow.breaks(last.pair):
            withdraw_claim(uow, uow.instructions[order.id], number, None)


def may_be_recalled(order: InstructionAccount, settings: Settings, today: Day) -> bool:
    return bool(expires_on(order, settings) and order.due < today and order.outstanding)


def recall(uow: UnitOfWork, name: str, by: Actor, reference: str | None) -> None:
    """A firm in the middle takes its own claim back, and with it its own debt."""
    order = uow.instruction(name)
    if by and by not in order.route:
        raise no_instruction(name)
    if by in order.pair:
        raise ForbiddenError(
            _(
                "Only a firm in the middle, or an operator, can recall an instruction. Its payee "
                "can say that it failed."
            ).plainly(
                "Only a firm in the middle, or an operator, can recall a redirected payment. Its "
                "payee can say that it failed."
            )
        )
    if not (expiry := expires_on(order, uow.settings)):
        raise ConflictError(
            _(
                "This ledger's instructions can't be recalled. That needs "
                "instruction_expiry_days, and a discharge other than novation."
            ).plainly("This ledger's redirected payments can't be recalled.")
        )
    if order.due >= uow.today:
        raise ConflictError(
            _(
                "Instruction {name} is due on {day}, and can be recalled from the day after. "
                "Unpaid, it expires by itself on {other_day}.",
                name=name,
                day=dated(order.due),
                other_day=dated(expiry),
            ).plainly(
                "Redirected payment {name} is due on {day}, and can be recalled from the day "
                "after. Unpaid, it expires by itself on {other_day}."
            )
        )
    if not order.outstanding:
        raise ConflictError(
            _(
                "Nothing of instruction {name} can be recalled: it is paid, reversed, reported "
                "as paid or in a payment file.",
                name=name,
            ).plainly(
                "Nothing of redirected payment {name} can be recalled: it is paid, reversed, "
                "reported as paid or in a payment file."
            )
        )
    _reverse(uow, order, order.outstanding, ReversalCause.RECALLED, by, reference)


def reverse_if_insolvent(uow: UnitOfWork, order: InstructionAccount) -> None:
    """All but what is reported as paid, or held for money on account. What a payment file may
    still pay is then held on the invoices."""
    cents = order.payable - order.review_held
    if cents > 0 and order.discharge is not Discharge.NOVATION and uow.insolvent & {*order.route}:
        _reverse(uow, order, cents, ReversalCause.INSOLVENCY)
        await_late_money(uow, uow.instructions[order.id], just_reversed=True)
