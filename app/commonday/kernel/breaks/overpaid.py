"""A debt was paid or credited more than was left of it, and nothing could be unwound."""

from commonday.kernel.accounts import (
    reversals,
)
from commonday.kernel.breaks.base import Decision, Reader, ReconcilingItem
from commonday.kernel.events import Actor, BreakKind, Difference, Holds, Resolution
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.allocations import basis_of
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, _


class Overpaid(ReconcilingItem):
    def _debt(self, uow: UnitOfWork) -> DebtAccount:
        find = uow.invoice if self.about.invoices else uow.instruction
        return find(self.about.subject)

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        open_breaks.close(uow, self.stated, decision.resolution, by)
        reversals.refund(uow, self._debt(uow), by)

    def explain(self, reader: Reader) -> str:
        about, debtor = self.about, self.debtor
        what = (
            _("Invoice {number}", number=by_number(about.subject, self.creditor))
            if about.invoices
            else _("Instruction {number}", number=about.subject).plainly(
                "Redirected payment {number}"
            )
        )
        filed = _(
            "An instruction for it is still unpaid: if its payment file never went to the bank, "
            "void the file, and this closes by itself."
        ).plainly(
            "A redirected payment for it is still unpaid: if its payment file never went to the "
            "bank, void the file, and this closes by itself."
        )
        found = _(
            "{what} has been paid or credited {amount} more than {debtor} still owed on it. That "
            "much of its other debts to {creditor} is held. A refund makes that a new invoice, "
            "which {creditor} owes {debtor}. If a payment was recorded by mistake, reverse it "
            "instead.",
            what=what,
            amount=reader.money(about.amount_cents),
            debtor=debtor,
            creditor=self.creditor,
        ).plainly(
            "{what} has been paid or credited {amount} more than {debtor} still owed on it. That "
            "much of its other debts to {creditor} is on hold. A refund makes that a new "
            "invoice, which {creditor} owes {debtor}. If a payment was recorded by mistake, "
            "reverse it instead."
        )
        return Joined([found, filed if about.invoices and about.instructions else ""])


class Overclaimed(ReconcilingItem):
    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        raise AssertionError("it has no resolutions")

    def explain(self, reader: Reader) -> str:
        return _(
            "{debtor} reports payments of {amount} more than their invoices have left, so that "
            "much of its other debts to {creditor} is held. Confirm or decline those payments.",
            debtor=self.debtor,
            amount=reader.money(self.about.amount_cents),
            creditor=self.creditor,
        ).plainly(
            "{debtor} reports payments of {amount} more than their invoices have left, so that "
            "much of its other debts to {creditor} is on hold. Confirm or decline those payments."
        )


def overclaimed(uow: UnitOfWork, pair: Pair) -> int:
    """What the debtor says it has paid beyond the debts that it named."""
    total = 0
    for debt in (debt for debt in uow.in_hand(pair) if debt.correspondence.requests):
        claims = debt.correspondence.claims.values()
        claimed = sum(claim.amount_cents for claim in claims if not basis_of(claim))
        if isinstance(debt, InvoiceAccount):
            unsent = sum(order.unsent for order in uow.redirects(debt))
            total += max(0, claimed - debt.residual - unsent)
        else:
            total += max(0, claimed - debt.receivable)
    return total


def claims_difference(pair: Pair, cents: int, debts: open_breaks.Debts) -> Difference:
    return Difference(
        kind=BreakKind.OVERCLAIMED,
        firms=list(pair),
        subject="",
        amount_cents=cents,
        ledger_cents=0,
        stated_cents=cents,
        choices={},
        holds=debts.hold(cents),
        due=iso(LAST_DAY),
    )


def difference(uow: UnitOfWork, account: DebtAccount, debts: open_breaks.Debts) -> Difference:
    """It holds the debt's own instructions, and as much of the payer's other debts."""
    overpayment = account.allocations.overpayment
    if isinstance(account, InvoiceAccount):
        subject, uids = account.uid, [account.uid]
        ids = [order.id for order in uow.redirects(account) if order.unpaid]
        held = {account.uid: account.amount}
        cleared = sum(use.cents for use in account.uses)
        cleared -= sum(order.reversed for order in uow.redirects(account))
        owed = 0 if account.ended else account.amount - cleared
    else:  # what went back to its invoices may be this very money
        subject, uids, ids = account.id, [], [account.id]
        owed, late = account.paid, min(overpayment, account.reversed)
        held = {source.uid: late for source in account.sources if late}
    debts.free.subtract(held)
    others = debts.hold(overpayment)
    return Difference(
        kind=BreakKind.OVERPAID,
        firms=list(account.pair),
        subject=subject,
        amount_cents=overpayment,
        ledger_cents=owed,
        stated_cents=owed + overpayment,
        choices={Resolution.REFUND: [account.pair[1]]},
        holds=Holds(invoices=others.invoices | held, instructions=others.instructions),
        invoices=uids,
        instructions=ids,
    )
