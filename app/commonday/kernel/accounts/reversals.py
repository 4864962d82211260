"""Undo a payment, or owe its excess back. Either is a new entry, and never an edit."""

from itertools import count

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, InstructionAction, InvoiceAction
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import instruction_commands as instruction_life
from commonday.kernel.ledger import invoice_commands as invoice_life
from commonday.kernel.ledger.allocations import Means, Taking
from commonday.kernel.ledger.identity_map import Account
from commonday.kernel.ledger.invoice_account import InvoiceAccount, Standing
from commonday.kernel.ledger.unit_of_work import Daybook
from commonday.kernel.money import MAX_CENTS
from commonday.kernel.refusals import ConflictError

REFUND_DAYS = 30


def take_back(
    book: Daybook, account: Account, taking: Taking, cents: int, by: Actor, superseded: bool = False
) -> None:
    """A payment comes out of the excess first, then out of what was refunded, then the debt."""
    takings, cash = account.takings, taking.means is Means.PAYMENT
    excess = min(cents, takings.overpaid + takings.refunded) if cash else 0
    refunded = max(0, excess - takings.overpaid)
    # It may have been another transfer, so the file may still be at the bank.
    files = tuple(share for share in taking.presumed_files if share.event in account.files)
    files = files if cents == taking.cents else ()
    if isinstance(account, InvoiceAccount):
        action = InvoiceAction.PAYMENT_REVERSAL if cash else InvoiceAction.CREDIT_REVERSAL
        event = invoice_life.change(account, action, by, book.today, None, cents)
        excess = cents if account.standing is Standing.REJECTED else excess
        event = replace(event, files=files)
        book.post(replace(event, of=taking.seq, excess_cents=excess, superseded=superseded))
    # What came back with a failure is taken back already.
    elif cents := min(cents, excess + account.paid):
        back = instruction_life.change(
            account, InstructionAction.PAYMENT_REVERSAL, by, book.today, None, cents
        )
        final = max(0, cents - excess - account.provisional)
        book.post(replace(back, of=taking.seq, excess_cents=excess, final_cents=final, files=files))
    if refunded:
        owe(book, *account.pair, refunded, by)


def refund(book: Daybook, account: Account, by: Actor) -> None:
    cents = account.takings.excess
    if isinstance(account, InvoiceAccount):
        book.post(invoice_life.change(account, InvoiceAction.REFUND, by, book.today, None, cents))
    else:
        action = InstructionAction.REFUND
        book.post(instruction_life.change(account, action, by, book.today, None, cents))
    owe(book, account.pair[1], account.pair[0], cents, by)


def owe(book: Daybook, debtor: str, creditor: str, cents: int, by: Actor) -> None:
    """A new invoice. Like any other, it waits for its debtor if it is the creditor's word."""
    if cents > MAX_CENTS:
        raise ConflictError(f"An invoice can't pass {MAX_CENTS:,}. Reverse a payment instead.")
    names = (f"refund/{book.seq}" + f"-{n}" * (n > 1) for n in count(1))
    book.post(
        ev.InvoiceRecorded(
            uid=next(uid for uid in names if not book.generations(uid)),
            debtor=debtor,
            creditor=creditor,
            amount_cents=cents,
            issue_date=iso(book.today),
            due_date=iso(book.today + REFUND_DAYS),
            by=by,
        )
    )
