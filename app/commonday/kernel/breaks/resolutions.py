"""A person's answer to a break."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, invoice_matching, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.cash import breaks, payments
from commonday.kernel.events import Actor, Basis, BreakKind, Difference, Disposal, Resolution
from commonday.kernel.invoicing import batch_rows, credit_notes, review_holds
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.money import money
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError

_WITH_AMOUNT = (Resolution.PAYMENT, Resolution.CREDIT_NOTE, Resolution.NOT_PAID, Resolution.APPLY)


class Decision(Struct, frozen=True):
    resolution: Resolution
    amount_cents: int | None = None
    references: list[str] = []


def open_to(difference: Difference, by: Actor) -> list[Resolution]:
    return [
        r for r in Resolution if r in difference.choices and by in (None, *difference.choices[r])
    ]


def resolve_each(
    uow: UnitOfWork, found: Sequence[ev.BreakStated], decision: Decision, by: Actor
) -> None:
    """One answer may explain the next break, as when both firms' lists showed one payment."""
    batch_rows.load(uow, {uid for stated in found for uid in stated.difference.invoices})
    for stated in found:
        debtor, creditor = stated.difference.firms
        for current in uow.breaks((debtor, creditor)):
            if current.id == stated.id:
                resolve(uow, current, decision, by)
                reconcile(uow)


def resolve(uow: UnitOfWork, stated: ev.BreakStated, decision: Decision, by: Actor) -> None:
    was, chosen = stated.difference, decision.resolution
    if chosen not in was.choices:
        options = ", ".join(open_to(was, None))
        raise RefusalError(
            f"Break {stated.id} can't be resolved as {chosen}. Choose from {options}."
        )
    if by and not was.choices[chosen]:
        raise ForbiddenError("Only an operator can say that two ids are one firm.")
    if chosen not in open_to(was, by):
        raise ForbiddenError(
            f"No firm can enlarge another's debt or wipe out its own, so {chosen} is for the other "
            "firm or an operator to choose."
        )
    if decision.amount_cents and (chosen not in _WITH_AMOUNT or was.credit):
        raise RefusalError(f"The resolution {chosen} takes no amount_cents. Leave it out.")
    if decision.references and chosen is not Resolution.APPLY:
        raise RefusalError("Give references only with the resolution apply.")
    if was.doubt:
        return review_holds.answer(uow, stated, chosen, by)
    if was.credit:
        return credit_notes.answer(uow, stated, chosen, decision.references, by)
    if was.kind is BreakKind.UNAPPLIED_PAYMENT:
        return _dispose_of_cash(uow, stated, decision, by)
    breaks.close(uow, stated, chosen, by)
    account = uow.invoice(was.subject) if was.invoices else uow.instruction(was.subject)
    if chosen is Resolution.REFUND:
        reversals.refund(uow, account, by)
    elif isinstance(account, InvoiceAccount) and was.figure:
        _follow_list(
            uow, account, was.figure, chosen, decision.amount_cents or was.amount_cents, by
        )


def _follow_list(
    uow: UnitOfWork,
    invoice: InvoiceAccount,
    figure: ev.ReportedBalance,
    how: Resolution,
    cents: int,
    by: Actor,
) -> None:
    """It has no identity, so the cash or the credit note will take its place if it comes."""
    if how is Resolution.PAYMENT and figure.by == invoice.debtor:
        cash_application.pay(uow, invoice, cents, by, Evidence(inferred=Basis.PAID))
    elif how is Resolution.PAYMENT:
        batch_rows.book_payment(uow, invoice, cents, by, Basis.PAID)
    elif how is Resolution.CREDIT_NOTE:
        cash_application.credit(uow, invoice, cents, by, Evidence(inferred=Basis.BALANCE))
    elif how is Resolution.NOT_PAID:
        for allocation in reversed(breaks.inferred_from(invoice, figure.by)):
            if part := min(cents, allocation.cents):
                reversals.take_back(uow, uow.invoices[invoice.uid], allocation, part, by, True)
                cents -= part


def _dispose_of_cash(
    uow: UnitOfWork, stated: ev.BreakStated, decision: Decision, by: Actor
) -> None:
    was, chosen = stated.difference, decision.resolution
    key = Identity(was.firms[0], was.firms[1], was.subject)
    transfer, pair = uow.transfer(key), (key.payer, key.payee)
    left = payments.unapplied(uow, transfer)
    if chosen is Resolution.APPLY:
        names = decision.references or [*was.instructions, *was.invoices]
        matches, complete = invoice_matching.named(uow, pair, names)
        if not (matches and complete):
            raise RefusalError(
                "Give references that each name an invoice or an instruction from this payer to "
                "this payee."
            )
        if (cents := decision.amount_cents or left) > left:
            raise ConflictError(f"Only {money(left, uow.currency)} is unapplied. Apply no more.")
        if cents == left:
            breaks.close(uow, stated, chosen, by)
        payments.apply(uow, transfer, matches, cents, by, all_of_it=True)
        return
    breaks.close(uow, stated, chosen, by)
    refund = chosen is Resolution.REFUND
    payments.dispose(uow, key, Disposal.REFUNDED if refund else Disposal.NOT_OURS, left, by)
    if refund:
        reversals.owe(uow, key.payee, key.payer, left, by)
