"""The two sides' copies of an invoice give different amounts."""

from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError


class CopiesDiffer(Break):
    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        """`copies.review_each` has seen to it, since the break may also have to open again."""

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        """The answer makes the two figures one, and the review then brings the invoice to it."""
        invoice = uow.invoice(self.about.subject)
        if invoice.in_proposal:
            raise ConflictError(
                _(
                    "A proposal holds {number}. Answer when the proposal has ended.",
                    number=by_number(invoice.uid, invoice.creditor),
                )
            )
        open_breaks.close(uow, self.stated, decision.resolution, by)
        uow.touch(invoice.uid, invoice.pair)

    def explain(self, reader: Reader) -> str:
        about = self.about
        figures = about.ledger_cents, about.stated_cents
        by_debtor = about.sender and about.sender.by == self.debtor
        creditors, debtors = map(reader.money, figures if by_debtor else figures[::-1])
        low, high = map(reader.money, sorted(figures))
        concede = {firms[0]: how for how, firms in about.choices.items()}
        return _(
            "{creditor} has invoice {number} at {creditors}, and {debtor} has it at {debtors}. "
            "Only {low} clears or is paid. A credit note for the difference, or a corrected "
            "copy, closes this. Otherwise {creditor} can accept {low} with {lower}, or {debtor} "
            "can accept {high} with {higher}.",
            creditor=self.creditor,
            number=by_number(about.subject, self.creditor),
            creditors=creditors,
            debtor=self.debtor,
            debtors=debtors,
            low=low,
            lower=str(concede.get(self.creditor)),
            high=high,
            higher=str(concede.get(self.debtor)),
        ).plainly(
            "{creditor} has invoice {number} at {creditors}, and {debtor} has it at {debtors}. "
            "Only {low} clears or is paid. A credit note for the difference, or a corrected "
            "copy, closes this. Otherwise {creditor} can accept {low}, or {debtor} can accept "
            "{high}."
        )
