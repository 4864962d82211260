"""Bring breaks and holds up to date with the facts. Every batch of decisions ends here."""

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.cash import breaks, payments
from commonday.kernel.events import BreakKind
from commonday.kernel.invoicing import batch_rows, credit_notes, review_holds
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.identity_map import Account
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import Daybook, Touched
from commonday.kernel.payment_runs import payment_files
from commonday.kernel.settings import Discharge

FORFEITED = "compensation for a payment that was not made"


def reconcile(book: Daybook) -> list[ev.Event]:
    """Returns every event that the book has decided. What it does may touch more, so it repeats."""
    while book.touched.pairs:
        touched, book.touched = book.touched, Touched()
        for number in touched.files:
            payment_files.keep_rejections(book, number)
        for name in touched.instructions:
            _await_late_money(book, book.instructions[name])
            _forfeit_compensation(book, book.instructions[name])
        for uid in touched.invoices:
            if (invoice := book.invoices.get(uid)) and invoice.files and invoice.void:
                payment_files.follow_successor(book, invoice)
        book.load_breaks(touched.pairs)
        troubled = {pair: found for pair in touched.pairs if (found := book.breaks(pair))}
        for stated in (stated for found in troubled.values() for stated in found):
            _review(book, stated, touched)
        accounts: list[Account | None] = [*map(book.invoices.get, touched.invoices)]
        for account in [*accounts, *map(book.instructions.get, touched.instructions)]:
            if account and account.takings.excess:
                _review_excess(book, book.current(account))
        cash: dict[Pair, dict[Identity, None]] = {pair: {} for pair in troubled}
        for key in touched.transfers:
            cash.setdefault((key.payer, key.payee), {})[key] = None
        for pair, keys in cash.items():
            _review_cash(book, pair, list(keys))
    return book.events


def _await_late_money(book: Daybook, order: InstructionAccount) -> None:
    if (order.reversed or order.awaited) and order.late != order.awaited:
        book.post(
            ev.InstructionAwaited(
                id=order.id,
                amount_cents=order.late,
                released_cents=order.awaited,
                invoices=[source.uid for source in order.sources],
            )
        )


def _forfeit_compensation(book: Daybook, order: InstructionAccount) -> None:
    """It was promised for paying early, so it goes in step with what was not paid."""
    if not (promised := order.compensation):
        return
    orders, invoice = list(map(book.instruction, promised.instructions)), book.invoice(promised.uid)
    novated = order.discharge is Discharge.NOVATION
    lost = sum(i.unpaid * i.failed if novated else i.reversed for i in orders)
    credits = invoice.takings.standing(Means.CREDIT_NOTE, Means.WRITE_OFF)
    due = invoice.amount * lost // sum(i.amount for i in orders)
    due -= sum(taking.cents for taking in credits if taking.identity == FORFEITED)
    if (cents := min(due, invoice.amount - sum(taking.cents for taking in credits))) > 0:
        cash_application.credit(book, invoice, cents, None, Evidence(FORFEITED))


def _review(book: Daybook, stated: ev.BreakStated, touched: Touched) -> None:
    was = stated.difference
    if was.doubt:
        if was.subject in touched.invoices or was.doubt.like in touched.invoices:
            review_holds.review(book, stated)
    elif was.figure and was.subject in touched.invoices:
        batch_rows.read_again(book, stated)
    elif was.kind is BreakKind.OVERPAID and not was.invoices:
        _review_excess(book, book.instruction(was.subject))
    elif was.kind is BreakKind.OVERPAID and was.subject in touched.invoices:
        _review_excess(book, book.invoice(was.subject))


def _review_excess(book: Daybook, account: Account) -> None:
    cash_application.absorb(book, account)
    account = book.current(account)
    on_invoice = isinstance(account, InvoiceAccount)
    subject = account.uid if isinstance(account, InvoiceAccount) else account.id
    stated = _open(book, account.pair, BreakKind.OVERPAID)
    was = next(
        (
            b
            for b in stated
            if (b.difference.subject, bool(b.difference.invoices)) == (subject, on_invoice)
        ),
        None,
    )
    if account.takings.excess:
        breaks.state(book, breaks.overpaid(book, account), was)
    elif was:
        breaks.close(book, was)


def _review_cash(book: Daybook, pair: Pair, touched: list[Identity]) -> None:
    stated = _open(book, pair, BreakKind.UNAPPLIED_PAYMENT)
    waiting = {Identity(*pair, was.difference.subject): was for was in stated}
    book.load_transfers(waiting)
    for key in waiting:  # the invoice that it names may have come since
        payments.place(book, key)
    credit_notes.place_waiting(book, pair)
    debts = None
    for note in credit_notes.waiting(book, pair):
        credit_notes.restate(book, note, debts := debts or breaks.Debts(book, pair))
    for key in dict.fromkeys([*waiting, *touched]):
        if payments.unapplied(book, transfer := book.transfer(key)):
            debts = debts or breaks.Debts(book, pair)
            breaks.state(book, breaks.unapplied_payment(book, transfer, debts), waiting.get(key))
        elif key in waiting:
            breaks.close(book, waiting[key])


def _open(book: Daybook, pair: Pair, kind: BreakKind) -> list[ev.BreakStated]:
    return [stated for stated in book.breaks(pair) if stated.difference.kind is kind]
