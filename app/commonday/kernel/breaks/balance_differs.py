"""A firm's list shows a balance that nothing in the ledger explains."""

from commonday.kernel import events as ev
from commonday.kernel.accounts import (
    cash_application,
    reported_balances,
    reversals,
)
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, Basis, Resolution
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.refusals import quoted


class BalanceDiffers(Break):
    with_amount = (Resolution.PAYMENT, Resolution.CREDIT_NOTE, Resolution.NOT_PAID)

    @property
    def reported(self) -> ev.ReportedBalance:
        assert self.about.figure
        return self.about.figure

    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        if self.about.subject in touched.invoices:
            batch_rows.read_again(uow, self.stated)

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        """What it books has no identity, so the cash or the credit note can take its place."""
        open_breaks.close(uow, self.stated, how := decision.resolution, by)
        invoice, whose = uow.invoice(self.about.subject), self.reported.by
        cents = decision.amount_cents or self.about.amount_cents
        if how is Resolution.PAYMENT and whose == invoice.debtor:
            cash_application.pay(uow, invoice, cents, by, Evidence(inferred=Basis.PAID))
        elif how is Resolution.PAYMENT:
            batch_rows.book_payment(uow, invoice, cents, by, Basis.PAID)
        elif how is Resolution.CREDIT_NOTE:
            cash_application.credit(uow, invoice, cents, by, Evidence(inferred=Basis.BALANCE))
        elif how is Resolution.NOT_PAID:
            for allocation in reversed(reported_balances.inferred_from(invoice, whose)):
                if part := min(cents, allocation.cents):
                    reversals.take_back(uow, uow.invoices[invoice.uid], allocation, part, by, True)
                    cents -= part

    def explain(self, reader: Reader) -> str:
        about, reported, cents = self.about, self.reported, reader.money(self.about.amount_cents)
        whose = f"{reported.by}'s list" if reported.by else "The operator's list"
        shows = f"{reader.money(about.stated_cents)} open"
        if reported.paid_cents:
            paid = f"{reader.money(reported.paid_cents)} paid"
            shows = paid if about.stated_cents else "nothing open"
        if Resolution.PAYMENT in about.choices:
            own = Resolution.PAYMENT in self.open_to(reader.by)
            who = "say which" if own else f"{self.creditor} can say which"
            ask = f"If {cents} was paid or credited outside the ledger, {who}."
        elif Resolution.NOT_PAID in about.choices:
            ask = (
                f"An earlier list was taken to mean a payment. If {cents} of it was not made, "
                "say so."
            )
        else:
            ask = "Check the books. If a payment was recorded by mistake, reverse it."
        return (
            f"{whose} shows {shows} on invoice {quoted(about.subject)}, where the payments, "
            "credits and settled set-offs that the ledger knows leave "
            f"{reader.money(about.ledger_cents)}. The invoice and its unpaid instructions are "
            f"held. {ask} Otherwise, say that the ledger is right."
        )
