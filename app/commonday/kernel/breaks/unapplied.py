"""Cash, or a credit note, that matches no debt. It holds that much of what the payer owes."""

from collections.abc import Mapping

from commonday.kernel.accounts import (
    invoice_matching,
    reversals,
)
from commonday.kernel.breaks.base import Decision, Reader, ReconcilingItem
from commonday.kernel.cash import payments, statement_entries
from commonday.kernel.events import Actor, BreakKind, Difference, Disposal, Origin, Resolution
from commonday.kernel.invoicing import credit_notes
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import ByAudience, Joined, Money, _
from commonday.kernel.refusals import ConflictError, RefusalError, quoted
from commonday.kernel.words import OR

_ABOUT_CASH = {
    Resolution.APPLY: _("say what it pays"),
    Resolution.REFUND: _("refund it"),
    Resolution.NOT_OURS: _("say that it doesn't belong in this ledger"),
}
_ABOUT_CREDIT = _ABOUT_CASH | {Resolution.APPLY: _("say which invoice it lowers")}


class _Unapplied(ReconcilingItem):
    def _held(self, reader: Reader, words: Mapping[Resolution, str]) -> str:
        own = self.open_to(reader.by)
        asks = Joined([each for choice, each in words.items() if choice in own], OR)
        held = _(
            "That much of what {debtor} owes {creditor} is held.",
            debtor=self.debtor,
            creditor=self.creditor,
        ).plainly("That much of what {debtor} owes {creditor} is on hold.")
        return Joined([held, _("You can {asks}.", asks=asks)]) if asks else held


class UnappliedPayment(_Unapplied):
    with_amount = (Resolution.APPLY,)

    @property
    def identity(self) -> Identity:
        return Identity(*self.pair, self.about.subject)

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        transfer, chosen = uow.transfer(self.identity), decision.resolution
        left = payments.unapplied(uow, transfer)
        if chosen is Resolution.APPLY:
            return self._apply(uow, transfer, left, decision, by)
        open_breaks.close(uow, self.stated, chosen, by)
        refund = chosen is Resolution.REFUND
        payments.dispose(
            uow, self.identity, Disposal.REFUNDED if refund else Disposal.NOT_OURS, left, by
        )
        if refund:
            reversals.owe(uow, self.creditor, self.debtor, left, by)
        return None

    def _apply(
        self, uow: UnitOfWork, transfer: Transfer, left: int, decision: Decision, by: Actor
    ) -> None:
        names = decision.references or [*self.about.instructions, *self.about.invoices]
        matches, complete = invoice_matching.named(uow, self.pair, names)
        if not (matches and complete):
            raise RefusalError(
                _(
                    "Give references that each name an invoice or an instruction from this payer "
                    "to this payee."
                ).plainly(
                    "Name only invoices or redirected payments from this payer to this payee."
                )
            )
        if (cents := decision.amount_cents or left) > left:
            raise ConflictError(
                _("Only {left} is unapplied. Apply no more.", left=Money(left, uow.currency))
            )
        if cents == left:
            open_breaks.close(uow, self.stated, decision.resolution, by)
        payments.apply(uow, transfer, matches, cents, by, all_of_it=True)
        uow.touch_transfer(self.identity)

    def explain(self, reader: Reader) -> str:
        why = _why_unapplied(reader.uow, reader.uow.transfer(self.identity))
        name = statement_entries.label(self.about.subject, reader.uow.currency)
        name = ByAudience(quoted(name), name) if name != self.about.subject else quoted(name)
        found = _(
            "{amount} of the payment {name} from {debtor} to {creditor} is unapplied: {why}.",
            amount=reader.money(self.about.amount_cents),
            name=name,
            debtor=self.debtor,
            creditor=self.creditor,
            why=why,
        )
        return Joined([found, self._held(reader, _ABOUT_CASH)])


class UnappliedCredit(_Unapplied):
    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        credit_notes.answer(uow, self.stated, decision.resolution, decision.references, by)

    def explain(self, reader: Reader) -> str:
        about, why = self.about, _why_held(reader.uow, self.about)
        found = _(
            "The credit note {number} for {amount} from {creditor} to {debtor} is not applied: "
            "{why}.",
            number=quoted(about.subject),
            amount=reader.money(about.amount_cents),
            creditor=self.creditor,
            debtor=self.debtor,
            why=why,
        )
        return Joined([found, self._held(reader, _ABOUT_CREDIT)])


def difference(uow: UnitOfWork, transfer: Transfer, debts: open_breaks.Debts) -> Difference:
    payer, payee, reference = transfer.identity
    holds = debts.hold(cents := payments.unapplied(uow, transfer))
    # A payee can't disown money that an operator, or both firms, say it received.
    one_word = len(transfer.said_by) == 1 and None not in transfer.said_by
    return Difference(
        kind=BreakKind.UNAPPLIED_PAYMENT,
        firms=[payer, payee],
        subject=reference,
        amount_cents=cents,
        ledger_cents=transfer.amount - cents,
        stated_cents=transfer.amount,
        choices={
            Resolution.APPLY: [payee],
            Resolution.REFUND: [payee],
            Resolution.NOT_OURS: [payer, payee] if one_word else [payer],
        },
        holds=holds,
        invoices=list(holds.invoices),
        instructions=list(holds.instructions),
        payment=transfer.id,
    )


def _why_unapplied(uow: UnitOfWork, transfer: Transfer) -> str:
    report = transfer.leading
    if report.identity:
        return _(
            "a payment of another amount has the bank reference {bank_reference}",
            bank_reference=quoted(report.bank_reference),
        )
    if report.origin is Origin.RETURN:
        return _(
            "the statement of {payer} shows that it sent a payment back. If {payee} or an "
            "operator reverses that payment, or sends its own statement, this closes",
            payer=report.payer,
            payee=report.payee,
        )
    if payments.named(uow, transfer)[0] and payments.names_nothing_else(uow, transfer):
        return _("that is more than payments, credits and set-offs had left of what it names")
    if report.references:
        names = ", ".join(map(quoted, report.references[:5]))
        return _(
            "not all that it names ({names}) is an invoice or an instruction between these firms",
            names=names,
        ).plainly(
            "not all that it names ({names}) is an invoice or a redirected payment between these "
            "firms"
        )
    if transfer.text:
        return _("its text, {text}, names no open debts of that amount", text=quoted(transfer.text))
    return _(
        "it names nothing, and no single open invoice or instruction is sure to be meant"
    ).plainly(
        "it names nothing, and no single open invoice or redirected payment is sure to be meant"
    )


def _why_held(uow: UnitOfWork, about: Difference) -> str:
    assert about.credit and about.sender is not None
    names = ", ".join(map(quoted, about.credit.names[:5]))
    meant = _("it is for {names}", names=names) if names else _("it names no invoice")
    if about.sender.by == about.firms[0]:
        return _("{meant}, and only the debtor has sent it", meant=meant)
    if about.credit.doubtful:
        return _("{meant}, and its type or its status is disputed or not known", meant=meant)
    if credit_notes.has_its_like(uow, about):
        return _(
            "{meant}, and the ledger has a credit like it already, which may be the same",
            meant=meant,
        )
    if not names:
        return meant
    if len(about.credit.names) > 1:
        return _("it names {names}, and not how much is for each", names=names)
    return _(
        "it names {names}, which the ledger doesn't have between these firms as it is given",
        names=names,
    )
