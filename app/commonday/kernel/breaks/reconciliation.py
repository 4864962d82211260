"""Bring breaks and holds up to date with the facts. Every batch of decisions ends here."""

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, deductions
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.breaks import reconciling_items
from commonday.kernel.breaks.kinds import typed
from commonday.kernel.events import Origin, labels
from commonday.kernel.invoicing import copies
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.network import announcements, late_money, unpaid
from commonday.kernel.payment_runs import payment_files
from commonday.kernel.settings import Discharge

_MOST_ROUNDS = 200
_MOST_ALLOCATIONS = 8
"""Reports that contradict each other could move money between invoices for ever."""


def reconcile(uow: UnitOfWork) -> list[ev.Event]:
    """Returns every event that is decided so far. What it does may touch more, so it repeats."""
    found: dict[Pair, reconciling_items.Unagreed | None] = {}
    for turn in range(_MOST_ROUNDS):
        if not uow.touched.pairs:
            announcements.review(uow)
            return uow.events
        touched, uow.touched = uow.touched, Touched()
        for number in touched.files:
            payment_files.keep_rejections(uow, number)
        for name in touched.instructions:
            unpaid.reverse_if_insolvent(uow, uow.instructions[name])
            late_money.await_late_money(uow, uow.instructions[name])
            _forfeit_compensation(uow, uow.instructions[name])
        for uid in touched.invoices:
            if (invoice := uow.invoices.get(uid)) and invoice.files and invoice.void:
                payment_files.follow_successor(uow, invoice)
        # A break about a payment file is between its payer and itself.
        debts = [
            *map(uow.invoices.get, touched.invoices),
            *map(uow.instructions.get, touched.instructions),
        ]
        payers = {(debt.pair[0], debt.pair[0]): None for debt in debts if debt and debt.files}
        uow.load_breaks(pairs := payers | touched.pairs)
        deductions.review_each(uow, touched.invoices)
        copies.review_each(uow, touched.invoices)
        for stated in [
            stated
            for pair in pairs
            for stated in uow.breaks(pair)
            if stated.difference.report or pair in touched.pairs
        ]:
            typed(stated).review(uow, touched)
        reconciling_items.load(uow, touched.pairs)
        for pair in touched.pairs:
            last = found.get(pair) if turn >= _MOST_ALLOCATIONS else None
            found[pair] = reconciling_items.review(uow, pair, last)
        for pair in touched.pairs:
            _review_waits(uow, pair)
    raise AssertionError("two rules keep undoing each other")


def _review_waits(uow: UnitOfWork, pair: Pair) -> None:
    """What is said of an invoice may tell whether its reversed instruction was paid."""
    for debt in uow.in_hand(pair):
        in_doubt = debt.review_held or debt.correspondence.requests
        if in_doubt and isinstance(debt, InvoiceAccount) and debt.failed:
            for order in uow.redirects(debt):
                late_money.await_late_money(uow, order)


def _forfeit_compensation(uow: UnitOfWork, order: InstructionAccount) -> None:
    """It was promised for paying early, so it goes in step with what was not paid."""
    if not (promised := order.compensation):
        return
    orders, invoice = list(map(uow.instruction, promised.instructions)), uow.invoice(promised.uid)
    novated = order.discharge is Discharge.NOVATION
    lost = sum(i.unpaid * i.failed if novated else i.reversed for i in orders)
    credits = invoice.allocations.in_force(Means.CREDIT_NOTE, Means.WRITE_OFF)
    due = invoice.amount * lost // sum(i.amount for i in orders)
    due -= sum(allocation.cents for allocation in credits if allocation.origin is Origin.FORFEIT)
    if (cents := min(due, invoice.amount - sum(allocation.cents for allocation in credits))) > 0:
        cash_application.credit(
            uow, invoice, cents, None, Evidence(labels.FORFEIT, origin=Origin.FORFEIT)
        )
