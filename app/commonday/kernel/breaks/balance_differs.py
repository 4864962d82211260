"""A firm's balances differ from the account, and nothing in the ledger explains it."""

from collections.abc import Iterator

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.breaks.base import Decision, Reader, ReconcilingItem
from commonday.kernel.events import Actor, Basis, BreakKind, Difference, Resolution
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.allocations import Allocation
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, _
from commonday.kernel.partners import confirmation, entries
from commonday.kernel.partners.agreement import Unagreed

_MOST_NAMED = 100


class BalanceDiffers(ReconcilingItem):
    with_amount = (Resolution.PAYMENT, Resolution.CREDIT_NOTE, Resolution.NOT_PAID)

    @property
    def reported(self) -> ev.ReportedBalance:
        assert self.about.figure
        return self.about.figure

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        """What it books has no identity, so the cash or the credit note can take its place."""
        open_breaks.close(uow, self.stated, how := decision.resolution, by)
        left, held = decision.amount_cents or self.about.amount_cents, self.about.holds.invoices
        uow.load(
            uids := list(dict.fromkeys([*held, *self.about.invoices, *self.reported.invoices]))
        )
        retracted = self.reported.retracted_cents
        if how is Resolution.NOT_PAID:
            self._take_back(uow, uids, left - retracted, by)
            how, left = Resolution.PAYMENT, max(0, retracted - left)
        elif how is Resolution.LEDGER_IS_RIGHT:  # as it stood before the list took that back
            how, left = Resolution.PAYMENT, retracted
        if left:
            by = self.reported.by if retracted else by
            uids = sorted(held, key=lambda uid: held[uid] != left) or self.about.invoices[:1]
            for uid in uids:
                if cents := left if uid == uids[-1] else min(left, held[uid]):
                    self._book(uow, uid, cents, how, by)
                    left -= cents

    def _take_back(self, uow: UnitOfWork, uids: list[str], left: int, by: Actor) -> None:
        """Only its payer can deny an instruction. That goes first if it is the whole difference."""
        named = map(uow.invoice, self.about.invoices if by in (None, self.debtor) else ())
        orders = [each for invoice in named for each in entries.shown_to_payees(uow, invoice)]
        own = [
            (i, each) for i in map(uow.invoice, uids) for each in reversed(i.allocations.implied)
        ]
        whole = left in (sum(each.cents for _, each in orders), *(each.cents for _, each in orders))
        orders.sort(key=lambda found: found[1].cents != left)
        found: list[tuple[DebtAccount, Allocation]] = [*orders, *own] if whole else [*own, *orders]
        for debt, each in found:
            if (cents := min(left, each.cents)) > 0:
                reversals.take_back(
                    uow, uow.current(debt), each, cents, by, isinstance(debt, InvoiceAccount)
                )
                left -= cents

    def _book(self, uow: UnitOfWork, uid: str, cents: int, how: Resolution, by: Actor) -> None:
        if how is Resolution.CREDIT_NOTE:
            evidence = Evidence(inferred=Basis.BALANCE)
            return cash_application.credit(uow, uow.invoices[uid], cents, by, evidence)
        for order in confirmation.own_instructions(uow, uow.invoices[uid], self.reported.by):
            if by in (None, order.payee) and (part := min(cents, order.unpaid)):
                confirmation.pay_instruction(uow, order, part, by)
                cents -= part
        if cents:
            cash_application.pay(uow, uow.invoices[uid], cents, by, Evidence(inferred=Basis.PAID))
        return None

    def explain(self, reader: Reader) -> str:
        about, reported = self.about, self.reported
        if reported.by:
            whose = (
                _("{by}'s list", by=reported.by)
                if reported.as_of
                else _("{by}'s report", by=reported.by)
            )
        else:
            whose = _("The operator's list") if reported.as_of else _("The operator's report")
        what = _("what {debtor} owes {creditor}", debtor=self.debtor, creditor=self.creditor)
        what = (
            what
            if len(reported.invoices) > 1
            else _("invoice {number}", number=by_number(about.subject, self.creditor))
        )
        if credit := abs(reported.on_account_cents):
            what = _(
                "{what}, after {credit} of credit on account",
                what=what,
                credit=reader.money(credit),
            )
        found = _(
            "{whose} shows {stated} open on {what}, where the payments, credits and settled "
            "set-offs that the ledger knows leave {ledger}.",
            whose=whose,
            stated=reader.money(about.stated_cents),
            what=what,
            ledger=reader.money(about.ledger_cents),
        )
        return Joined([found, *self._asks(reader), _("Otherwise, say that the ledger is right.")])

    def _asks(self, reader: Reader) -> Iterator[str]:
        about, uow, amount = self.about, reader.uow, reader.money(self.about.amount_cents)
        if Resolution.PAYMENT in about.choices:
            ask = _(
                "{amount} more may have been paid or credited, and is held.", amount=amount
            ).plainly("{amount} more may have been paid or credited, and is on hold.")
            if about.ledger_cents - about.stated_cents < about.amount_cents:
                ask = _(
                    "The list may not have the latest of those, so {amount} more may have been "
                    "paid or credited, and is held.",
                    amount=amount,
                ).plainly(
                    "The list may not have the latest of those, so {amount} more may have been "
                    "paid or credited, and is on hold."
                )
            yield ask
            own = Resolution.PAYMENT in self.open_to(reader.by)
            yield (
                _("If it was, say which.")
                if own
                else _("If it was, {creditor} can say which.", creditor=self.creditor)
            )
            yield from (
                _(
                    "If the money came from {payer}, send the bank statement instead, or report "
                    "a payment with the reference {id}.",
                    payer=order.payer,
                    id=order.id,
                )
                for uid in about.invoices
                for order in uow.redirects(uow.invoice(uid))
                if order.reversed and order.reversal_cause and order.payee == self.creditor
                if reader.by in (None, order.payee) and order.sources[-1].uid == uid
            )
        elif Resolution.NOT_PAID in about.choices:
            yield (
                _(
                    "An earlier report was taken to mean a payment. If {amount} of it was not "
                    "made, say so.",
                    amount=amount,
                )
            )
            yield from (
                _(
                    "Only its payee's list says that {debtor} paid instruction {id}.",
                    debtor=self.debtor,
                    id=order.id,
                ).plainly("Only its payee's list says that {debtor} paid redirected payment {id}.")
                for uid in about.invoices
                for order, _cents in entries.shown_to_payees(uow, uow.invoice(uid))
            )
        else:
            yield (
                _(
                    "Check that the books have each payment and set-off. If a payment was "
                    "recorded by mistake, reverse it."
                )
            )


def difference(
    uow: UnitOfWork, pair: Pair, found: Unagreed, debts: open_breaks.Debts
) -> Difference:
    (debtor, creditor), report = pair, found.report
    invoices = [uow.invoices[uid] for uid in report.invoices]
    choices = {Resolution.LEDGER_IS_RIGHT: [debtor, creditor]}
    if report.retracted_cents:
        choices[Resolution.NOT_PAID] = [debtor, creditor]
    elif found.doubt:
        choices |= {Resolution.PAYMENT: [creditor], Resolution.CREDIT_NOTE: [creditor]}
    elif any(entries.shown_to_payees(uow, uow.invoices[uid]) for uid in found.invoices):
        choices[Resolution.NOT_PAID] = [debtor]
    elif implied := [each for invoice in invoices for each in invoice.allocations.implied]:
        alone = all(each.said_by == {creditor} for each in implied)
        choices[Resolution.NOT_PAID] = [debtor, creditor] if alone else [debtor]
    stated = sum(each.cents for each in report.invoices.values()) - report.on_account_cents
    stated, named = max(0, stated, -found.gap), found.invoices[:_MOST_NAMED]
    return Difference(
        kind=BreakKind.BALANCE_DIFFERS,
        firms=list(pair),
        subject=named[0],
        amount_cents=found.doubt or found.more,
        ledger_cents=stated + found.gap,
        stated_cents=stated,
        choices=choices,
        holds=debts.hold(found.doubt, dict.fromkeys([*found.invoices, *report.invoices])),
        invoices=named,
        instructions=[o.id for uid in named for o in uow.redirects(uow.invoices[uid]) if o.unpaid],
        figure=report,
    )


def is_another(was: Difference, now: Difference, days: int) -> bool:
    """A timing difference starts afresh if a later list has settled it and left a new one."""
    if not (was.figure and now.figure):
        return False
    later = was.due and days and was.figure.as_of != now.figure.as_of
    return was.subject not in now.figure.invoices or bool(
        later and was.amount_cents != now.amount_cents
    )


def in_place_of(was: ev.BreakStated | None, now: Difference) -> Difference:
    return replace(now, subject=was.difference.subject) if was else now
