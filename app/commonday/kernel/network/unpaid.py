"""What becomes of an instruction that is not paid: expiry, recall, insolvency and set-off."""

from collections.abc import Iterable

from commonday.kernel import events as ev
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.accounts.cash_application import withdraw_claim
from commonday.kernel.events import Actor, Origin, ReversalCause
from commonday.kernel.invoice import LAST_DAY, Day, day_of, iso
from commonday.kernel.ledger.instruction_account import InstructionAccount, InstructionBalance
from commonday.kernel.ledger.instruction_commands import no_instruction
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.showings import NEVER
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.refusals import ConflictError, ForbiddenError
from commonday.kernel.settings import Discharge, Settings

ARREARS_DAYS = 30
"""How long a payer stays in arrears once an instruction has expired."""


def expires_on(order: InstructionBalance, settings: Settings) -> Day | None:
    days = settings.instruction_expiry_days
    return (
        None
        if days is None or settings.discharge is Discharge.NOVATION
        else min(max(order.due, order.day) + days, LAST_DAY)
    )


def has_expired(order: InstructionBalance, settings: Settings, today: Day) -> bool:
    return (day := expires_on(order, settings)) is not None and day <= today


def arrears_since(settings: Settings, today: Day) -> Day:
    """The earliest due date of a reversed instruction that still counts against its payer."""
    return today - (settings.instruction_expiry_days or 0) - ARREARS_DAYS


def is_in_arrears(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """Not for what the payer was told not to pay."""
    if order.due >= uow.today:
        return False
    failed = (
        order.failed and order.reversed and order.reversal_cause is not ReversalCause.INSOLVENCY
    )
    lately = order.due >= arrears_since(uow.settings, uow.today)
    return bool(failed and lately) or order.payable > uow.withheld(order)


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
        await_late_money(uow, uow.instructions[order.id], expired=bool(cents))


def _drop_denied_claims(uow: UnitOfWork, order: InstructionAccount) -> None:
    """A payer's list is also lower if it paid the invoice itself. The payee's later list tells."""
    for number, claim in order.correspondence.claims.items():
        last = uow.legs(order)[-1]
        denied = _shown(uow, last, PartyRole.CREDITOR) >= day_of(claim.day) + DAYS_APART
        if claim.origin is Origin.STATUS and denied and not uow.breaks(last.pair):
            withdraw_claim(uow, uow.instructions[order.id], number, None)


def _shown(uow: UnitOfWork, invoice: InvoiceAccount, role: PartyRole) -> Day:
    return uow.showings(invoice.uid).get(role, NEVER).shown


def may_have_been_paid(uow: UnitOfWork, order: InstructionAccount) -> bool:
    """Where lists report cash, an instruction can expire between its payment and the next list.
    Until one shows it unpaid, a firm in the middle would pay its payee a second time."""
    if order.reversal_cause is not ReversalCause.EXPIRED or not expires_on(order, uow.settings):
        return False
    if order.due <= arrears_since(uow.settings, uow.today) or not uow.is_listed(order.pair):
        return False
    first, *_, last = legs = uow.legs(order)
    if not uow.settings.follows_showings or any(leg.residual < order.reversed for leg in legs):
        return False
    lower = first.correspondence.claims or uow.breaks(first.pair)
    if not lower and _shown(uow, first, PartyRole.DEBTOR) >= order.reversed_on:
        return False
    return _shown(uow, last, PartyRole.CREDITOR) < order.reversed_on + DAYS_APART


def await_late_money(uow: UnitOfWork, order: InstructionAccount, expired: bool = False) -> None:
    """Hold on its invoices what was reversed, and may be paid all the same."""
    if not (order.reversed or order.awaited):
        return
    waits = (expired or order.awaited > order.late) and may_have_been_paid(uow, order)
    cents = order.reversed if waits else order.late
    if cents != order.awaited:
        uow.post(
            ev.InstructionAwaited(
                id=order.id,
                amount_cents=cents,
                released_cents=order.awaited,
                invoices=[source.uid for source in order.sources],
            )
        )


def may_be_recalled(order: InstructionAccount, settings: Settings, today: Day) -> bool:
    return bool(expires_on(order, settings) and order.due < today and order.outstanding)


def recall(uow: UnitOfWork, name: str, by: Actor, reference: str | None) -> None:
    """A firm in the middle takes its own claim back, and with it its own debt."""
    order = uow.instruction(name)
    if by and by not in order.route:
        raise no_instruction(name)
    if by in order.pair:
        raise ForbiddenError(
            "Only a firm in the middle, or an operator, can recall an instruction. Its payee can "
            "say that it failed."
        )
    if not (expiry := expires_on(order, uow.settings)):
        raise ConflictError(
            "This ledger's instructions can't be recalled. That needs instruction_expiry_days, "
            "and a discharge other than novation."
        )
    if order.due >= uow.today:
        raise ConflictError(
            f"Instruction {name} is due on {iso(order.due)}, and can be recalled from the day "
            f"after. Unpaid, it expires by itself on {iso(expiry)}."
        )
    if not order.outstanding:
        raise ConflictError(
            f"Nothing of instruction {name} can be recalled: it is paid, reversed, reported as "
            "paid or in a payment file."
        )
    _reverse(uow, order, order.outstanding, ReversalCause.RECALLED, by, reference)


def reverse_if_insolvent(uow: UnitOfWork, order: InstructionAccount) -> None:
    """All but what is reported as paid, or held for money on account. What a payment file may
    still pay is then held on the invoices."""
    cents = order.payable - order.review_held
    if cents > 0 and order.discharge is not Discharge.NOVATION and uow.insolvent & {*order.route}:
        _reverse(uow, order, cents, ReversalCause.INSOLVENCY)


def set_off(uow: UnitOfWork, name: str, uids: Iterable[str], ids: Iterable[str]) -> None:
    """Against these invoices and instructions of its payee's to its payer, in their order."""
    debts = [*((uid, None) for uid in uids), *((None, other) for other in ids)]
    for uid, other in debts:
        order = uow.instructions[name]
        room = uow.invoice(uid).available if uid else _free(uow, uow.instruction(other or ""))
        if (cents := min(_free(uow, order), room)) <= 0:
            continue
        if cents >= uow.settings.min_operation_cents or cents in (room, order.unpaid):
            uow.post(
                ev.InstructionSetOff(
                    id=name,
                    day=iso(uow.today),
                    payer=order.payer,
                    payee=order.payee,
                    amount_cents=cents,
                    invoice=uid,
                    instruction=other,
                )
            )


def _free(uow: UnitOfWork, order: InstructionAccount) -> int:
    return order.unsent - uow.withheld(order)
