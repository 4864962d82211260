"""What each kind of break says, what it holds, and who may resolve it how.

No firm can enlarge another's debt or wipe out its own, so each resolution names its firms.
"""

from collections import Counter

from commonday.kernel import events as ev
from commonday.kernel.accounts import reported_balances
from commonday.kernel.cash import payments
from commonday.kernel.events import Actor, BreakKind, Difference, Holds, Resolution
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.identity_map import Account, in_order
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import ConfirmationStatus, InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def balance_differs(
    uow: UnitOfWork,
    invoice: InvoiceAccount,
    figure: ev.ReportedBalance,
    found: reported_balances.Differs,
) -> Difference:
    debtor, creditor = invoice.pair
    choices = {Resolution.LEDGER_IS_RIGHT: [debtor, creditor]}
    if found.cents > 0:
        choices |= {Resolution.PAYMENT: [creditor], Resolution.CREDIT_NOTE: [creditor]}
    more = reported_balances.shown(invoice, figure) > found.in_ledger
    if more and (guessed := inferred_from(invoice, figure.by)):
        alone = all(allocation.said_by == {creditor} for allocation in guessed)
        choices[Resolution.NOT_PAID] = [debtor, creditor] if alone else [debtor]
    return Difference(
        kind=BreakKind.BALANCE_DIFFERS,
        firms=[debtor, creditor],
        subject=invoice.uid,
        amount_cents=abs(found.cents),
        ledger_cents=found.in_ledger,
        stated_cents=reported_balances.shown(invoice, figure),
        choices=choices,
        holds=Holds(invoices={invoice.uid: invoice.amount}),
        invoices=[invoice.uid],
        instructions=[order.id for order in uow.redirects(invoice) if order.unpaid],
        figure=figure,
    )


def inferred_from(invoice: InvoiceAccount, by: Actor) -> list[Allocation]:
    return [
        t for t in invoice.allocations.in_force(Means.PAYMENT) if t.inferred and by in t.said_by
    ]


def overpaid(uow: UnitOfWork, account: Account) -> Difference:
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


class Debts:
    """One firm's debts to another, of which each unapplied payment holds its own amount."""

    def __init__(self, uow: UnitOfWork, pair: Pair) -> None:
        accounts = uow.between(pair)
        orders = [account for account in accounts if isinstance(account, InstructionAccount)]
        invoices = [account for account in accounts if isinstance(account, InvoiceAccount)]
        # What would be paid or cleared soonest comes first.
        orders.sort(key=lambda order: (order.due, in_order(order.id)))
        invoices.sort(key=lambda i: (_idle(i, uow.today), i.due, i.issued, i.uid))
        self._instructions = Counter({order.id: order.unsent for order in orders})
        self._invoices = Counter(
            {
                i.uid: i.residual
                + sum(order.unsent for order in uow.redirects(i))
                - (i.held + i.in_transit)
                for i in invoices
            }
        )

    def hold(self, cents: int) -> Holds:
        instructions = _take(self._instructions, cents)
        invoices = _take(self._invoices, cents - sum(instructions.values()))
        return Holds(invoices=invoices, instructions=instructions)


def _idle(invoice: InvoiceAccount, today: int) -> bool:
    return (
        invoice.due < today
        or bool(invoice.disputed_by)
        or invoice.confirmation is ConfirmationStatus.AWAITING
    )


def _take(debts: Counter[str], cents: int) -> dict[str, int]:
    taken = {}
    for name, left in debts.items():
        if (part := min(cents, left)) > 0:
            taken[name], debts[name], cents = part, left - part, cents - part
    return taken


def unapplied_payment(uow: UnitOfWork, transfer: Transfer, debts: Debts) -> Difference:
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


def state(uow: UnitOfWork, now: Difference, was: ev.BreakStated | None) -> None:
    if not was:
        uow.post(ev.BreakStated(id=uow.seq + 1, difference=now))
    elif was.difference != now:
        uow.post(ev.BreakStated(id=was.id, difference=now, releases=was.difference.holds))


def close(
    uow: UnitOfWork, was: ev.BreakStated, resolution: Resolution | None = None, by: Actor = None
) -> None:
    firms, holds = was.difference.firms, was.difference.holds
    uow.post(ev.BreakClosed(id=was.id, firms=firms, releases=holds, resolution=resolution, by=by))
