"""A debt was paid or credited more than was left of it, and nothing could be unwound."""

from commonday.kernel.accounts import (
    cash_application,
    reversals,
)
from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, BreakKind, Difference, Holds, Resolution
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.refusals import quoted


class Overpaid(Break):
    def _debt(self, uow: UnitOfWork) -> DebtAccount:
        find = uow.invoice if self.about.invoices else uow.instruction
        return find(self.about.subject)

    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        if not self.about.invoices or self.about.subject in touched.invoices:
            review_debt(uow, self._debt(uow))

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        open_breaks.close(uow, self.stated, decision.resolution, by)
        reversals.refund(uow, self._debt(uow), by)

    def explain(self, reader: Reader) -> str:
        about, debtor = self.about, self.debtor
        what = (
            f"Invoice {quoted(about.subject)}" if about.invoices else f"Instruction {about.subject}"
        )
        filed = (
            " An instruction for it is still unpaid: if its payment file never went to the bank, "
            "void the file, and this closes by itself."
        )
        return (
            f"{what} has been paid or credited {reader.money(about.amount_cents)} more than "
            f"{debtor} still owed on it. A refund makes that a new invoice, which {self.creditor} "
            f"owes {debtor}. If a payment was recorded by mistake, reverse it instead."
        ) + (filed if about.invoices and about.instructions else "")


def review_debt(uow: UnitOfWork, account: DebtAccount) -> None:
    """Put its overpayment to whatever has opened since, and keep a break for the rest."""
    cash_application.absorb(uow, account)
    account = uow.current(account)
    was = next(
        (
            stated
            for stated in open_breaks.of_kind(uow, account.pair, BreakKind.OVERPAID)
            if (bool(stated.difference.invoices), stated.difference.subject) == debt_key(account)
        ),
        None,
    )
    if account.allocations.overpayment:
        open_breaks.state(uow, _difference(uow, account), was)
    elif was:
        open_breaks.close(uow, was)


def _difference(uow: UnitOfWork, account: DebtAccount) -> Difference:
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
    return Difference(
        kind=BreakKind.OVERPAID,
        firms=list(account.pair),
        subject=subject,
        amount_cents=overpayment,
        ledger_cents=owed,
        stated_cents=owed + overpayment,
        choices={Resolution.REFUND: [account.pair[1]]},
        holds=Holds(invoices=held),
        invoices=uids,
        instructions=ids,
    )
