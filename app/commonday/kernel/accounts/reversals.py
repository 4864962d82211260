"""Undo a payment, or owe its excess back. Either is a new entry, and never an edit."""

from itertools import count

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import Actor, InstructionAction, InvoiceAction, Origin, labels
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import instruction_commands, invoice_commands
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.messages import _
from commonday.kernel.money import MAX_CENTS
from commonday.kernel.refusals import ConflictError

REFUND_DAYS = 30


def take_back(
    uow: UnitOfWork,
    account: DebtAccount,
    allocation: Allocation,
    cents: int,
    by: Actor,
    superseded: bool = False,
    paid: bool = False,
) -> None:
    """A payment comes out of the excess first, then out of what was refunded, then the debt.

    `paid` if other evidence has the same money, so that it is not at the bank again.
    """
    if allocation.means is Means.PAYMENT and isinstance(account, InvoiceAccount):
        uow.post(*invoice_commands.reverse_write_back(account, uow.today))
        account = uow.invoices[account.uid]
    allocations, cash = account.allocations, allocation.means is Means.PAYMENT
    overpayment = min(cents, allocations.overpaid + allocations.refunded) if cash else 0
    refunded = max(0, overpayment - allocations.overpaid)
    # It may have been another transfer, so the file may still be at the bank.
    files = tuple(share for share in allocation.presumed_files if share.event in account.files)
    files = files if cents == allocation.cents and not paid else ()
    if isinstance(account, InvoiceAccount):
        action = InvoiceAction.PAYMENT_REVERSAL if cash else InvoiceAction.CREDIT_REVERSAL
        event = invoice_commands.change(account, action, by, uow.today, None, cents)
        overpayment = cents if account.confirmation is ConfirmationStatus.REJECTED else overpayment
        event = replace(event, files=files)
        uow.post(replace(event, of=allocation.seq, excess_cents=overpayment, superseded=superseded))
    # What came back with a failure is taken back already.
    elif cents := min(cents, overpayment + account.paid):
        back = instruction_commands.change(
            account, InstructionAction.PAYMENT_REVERSAL, by, uow.today, None, cents
        )
        final = max(0, cents - overpayment - account.provisional)
        uow.post(
            replace(
                back, of=allocation.seq, excess_cents=overpayment, final_cents=final, files=files
            )
        )
    if refunded:
        owe(uow, *account.pair, refunded, by)


def drop_implied(uow: UnitOfWork, uid: str, by: Actor) -> InvoiceAccount:
    """Before a rejection. What a list only implied is no cash, and must not stand in for any."""
    for allocation in uow.invoices[uid].allocations.implied:
        take_back(uow, uow.invoices[uid], allocation, allocation.cents, by, superseded=True)
    return uow.invoices[uid]


def refund(uow: UnitOfWork, account: DebtAccount, by: Actor) -> None:
    cents = account.allocations.overpayment
    if isinstance(account, InvoiceAccount):
        uow.post(invoice_commands.change(account, InvoiceAction.REFUND, by, uow.today, None, cents))
    else:
        action = InstructionAction.REFUND
        uow.post(instruction_commands.change(account, action, by, uow.today, None, cents))
    owe(uow, account.pair[1], account.pair[0], cents, by)


def owe(uow: UnitOfWork, debtor: str, creditor: str, cents: int, by: Actor) -> None:
    """A new invoice. Like any other, it waits for its debtor if it is the creditor's word."""
    if cents > MAX_CENTS:
        raise ConflictError(
            _(
                "An invoice can't pass {max_cents:,}. Reverse a payment instead.",
                max_cents=MAX_CENTS,
            ).plainly("That would make the invoice too large. Reverse a payment instead.")
        )
    names = (f"{labels.REFUND}{uow.seq}" + f"-{n}" * (n > 1) for n in count(1))
    uow.post(
        ev.InvoiceRecorded(
            uid=next(uid for uid in names if not uow.generations(uid)),
            debtor=debtor,
            creditor=creditor,
            amount_cents=cents,
            issue_date=iso(uow.today),
            due_date=iso(uow.today + REFUND_DAYS),
            by=by,
            origin=Origin.REFUND,
        )
    )
