"""Money that a creditor sends back. It pays no debt of its own, but uses up its debtor's credit."""

from collections import Counter, defaultdict
from itertools import chain

from commonday.kernel.accounts import cash_application, invoice_matching, remittance, reversals
from commonday.kernel.accounts.invoice_matching import Match
from commonday.kernel.cash import payments
from commonday.kernel.events import Disposal, InvoiceRecorded, Origin, Resolution
from commonday.kernel.invoice import CreditNote, day_of
from commonday.kernel.invoicing import credit_notes
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.partners import entries

_DAYS_TO_REFUND = 90


def take(uow: UnitOfWork, pair: Pair) -> None:
    """A transfer of a credit's amount makes that credit owed back, and pays it."""
    waiting = [each for each in entries.waiting(uow, pair) if _pays_nothing(uow, each)]
    if not waiting:
        return
    uow.load_amounts((pair[::-1], each.amount) for each in waiting)
    owes = any(invoice_matching.outstanding(uow, each) for each in uow.invoices_between(pair))
    credit, seen = _Credit(uow, pair[::-1]), set()
    for transfer in waiting:
        named = credit.is_named_by(transfer) or remittance.is_a_refund(transfer.text)
        if not named and (owes or not payments.names_nothing_else(uow, transfer)):
            continue
        if transfer.amount in seen:  # it knows one credit of each amount
            credit = _Credit(uow, credit.pair)
        if credit.owe_back(transfer.amount, in_part=named):
            refund = uow.events[-1]
            assert isinstance(refund, InvoiceRecorded)
            match = Match(uow.invoices[refund.uid])
            payments.apply(uow, transfer, [match], transfer.amount, transfer.speaker, True)
            uow.touched.pairs[credit.pair] = None
            seen.add(transfer.amount)


def _pays_nothing(uow: UnitOfWork, transfer: Transfer) -> bool:
    """Its payer's word is not enough, since it raises what that firm is owed."""
    arrived = transfer.confirmed or uow.cannot_answer([transfer.identity.payee])
    whole = payments.unapplied(uow, transfer) == transfer.amount and not transfer.leading.origin
    return bool(arrived and whole and payments.may_be_placed(uow, transfer))


class _Credit:
    """What a debtor has paid too much or been credited, wherever it has been put since."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        uow.load_closed(pair, since := uow.today - _DAYS_TO_REFUND)
        self.uow, self.pair, debts = uow, pair, uow.between(pair)
        self.excess = {debt.allocations.overpayment: debt for debt in debts}
        self.waiting = {s.difference.amount_cents: s for s in credit_notes.on_account(uow, pair)}
        self.notes: defaultdict[str, list[tuple[str, Allocation]]] = defaultdict(list)
        cash, noted = [each.identity for each in entries.waiting(uow, pair)], Counter[str]()
        for invoice in (debt for debt in debts if isinstance(debt, InvoiceAccount)):
            for each in invoice.allocations.in_force(Means.PAYMENT, Means.CREDIT_NOTE):
                if day_of(each.day) < since:
                    continue
                if each.identity and each.unnamed:
                    cash.append(Identity(*pair, each.identity))
                elif each.identity and _may_be_paid_out(each):
                    self.notes[each.identity].append((invoice.uid, each))
                    noted[each.identity] += each.cents
        uow.load_transfers(cash)
        self.cash = {self._spare(uow.transfer(key)): key for key in dict.fromkeys(cash)}
        self.on_account = [each.identity for each in entries.waiting(uow, pair) if each.confirmed]
        self.noted = {cents: name for name, cents in noted.items()}
        self.numbers = {*self.notes, *(each.difference.subject for each in self.waiting.values())}

    def is_named_by(self, transfer: Transfer) -> bool:
        words = {*transfer.leading.references, *remittance.words(transfer.text)}
        named = (
            words & self.numbers or invoice_matching.named(self.uow, self.pair, sorted(words))[0]
        )
        return bool(named) and not payments.named(self.uow, transfer)[0]

    def _placed(self, transfer: Transfer) -> list[tuple[str, Allocation]]:
        """Its parts on invoices that it didn't name."""
        return [
            (debt.uid, each)
            for debt, each in payments.allocations(self.uow, transfer)
            if isinstance(debt, InvoiceAccount) and each.unnamed
            if each in cash_application.movable(debt)
        ]

    def _spare(self, transfer: Transfer) -> int:
        placed = sum(each.cents for _, each in self._placed(transfer))
        return (payments.unapplied(self.uow, transfer) + placed) * transfer.confirmed

    def owe_back(self, cents: int, in_part: bool) -> bool:
        """Any amount would fit a part, so that is only for a transfer that says what it is."""
        uow, (debtor, creditor) = self.uow, self.pair
        known = map(uow.transfer, filter(None, [self.cash.get(cents)]))
        whole = (
            t for t in chain(known, uow.transfers_of(self.pair, cents)) if self._spare(t) == cents
        )
        left = ((t, payments.unapplied(uow, t)) for t in map(uow.transfer, self.on_account))
        enough = (t for t, has in left if has == cents or (in_part and has > cents))
        if debt := self.excess.get(cents):
            reversals.refund(uow, uow.current(debt), creditor)
        elif stated := self.waiting.get(cents):
            credit_notes.answer(uow, stated, Resolution.REFUND, (), creditor)
        elif name := self.noted.get(cents):
            self._pay_out(name, cents)
        elif transfer := next(chain(whole, enough), None):
            placed = self._placed(transfer)
            for uid, each in placed if payments.unapplied(uow, transfer) < cents else ():
                cash_application.give_way(uow, uid, each, each.cents, None)
            payments.dispose(uow, transfer.identity, Disposal.REFUNDED, cents, creditor)
            reversals.owe(uow, creditor, debtor, cents, creditor)
        else:
            return False
        return True

    def _pay_out(self, name: str, cents: int) -> None:
        uow, (debtor, creditor) = self.uow, self.pair
        for uid, each in self.notes[name]:
            reversals.take_back(uow, uow.invoices[uid], each, each.cents, None)
        if each.origin is Origin.NETTING:
            return reversals.owe(uow, creditor, debtor, cents, creditor)
        note = CreditNote(
            number=name,
            names=(),
            seller=creditor,
            debtor=debtor,
            creditor=creditor,
            cents=cents,
            issued=day_of(each.value_date),
        )
        return credit_notes.pay_out(uow, note)


def _may_be_paid_out(each: Allocation) -> bool:
    plain = each.origin in (None, Origin.NETTING) and not each.inferred
    return each.means is Means.CREDIT_NOTE and plain and not each.excess
