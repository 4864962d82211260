"""A creditor moves an insolvent firm's debt to its doubtful accounts, which is no payment."""

from msgspec.structs import replace

from commonday.kernel.events import ReportedBalance
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def report(uow: UnitOfWork, pair: Pair, said: ReportedBalance) -> None:
    """Give a partner account the balances that can't be a write-down: an amount paid, and one
    that takes back an earlier balance."""
    if said.by == pair[0] or pair[0] not in uow.insolvent:
        return uow.report(pair, said)
    higher = {
        uid: listed
        for uid, listed in said.invoices.items()
        if not said.on_account_cents  # which could be for the invoices that are left out
        and uow.invoice(uid).allocations.implied
        and listed.cents > uow.invoice(uid).residual
    }
    kept = higher | {uid: listed for uid, listed in said.invoices.items() if listed.paid}
    if kept != said.invoices:
        uow.unread.add(pair[0])
    if kept:
        uow.report(pair, replace(said if higher else ReportedBalance(by=said.by), invoices=kept))
