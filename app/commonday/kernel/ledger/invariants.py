"""What must be true of every write. A rule that breaks one of these is at fault, not its caller."""

from collections import defaultdict

from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.postings import Account, Item, Posting
from commonday.kernel.ledger.transfer import Transfer


class InvariantError(Exception):
    """Nothing is stored."""


def check_postings(postings: list[Posting], currency: str) -> None:
    """Each balances by its form. Together they must also leave each firm's clearing at zero."""
    clearing: defaultdict[str, int] = defaultdict(int)
    for posting in postings:
        if posting.cents <= 0:
            raise InvariantError(f"a posting to {_name(posting.item)} is for {posting.cents}")
        if posting.currency != currency:
            raise InvariantError(
                f"{_name(posting.item)} is in {currency}, and a posting in {posting.currency}"
            )
        if cents := posting.on(Account.CLEARING):
            clearing[posting.item.creditor] += cents
            clearing[posting.item.debtor] -= cents
    for firm, cents in clearing.items():
        if cents:
            raise InvariantError(f"clearing moves the net position of {firm!r} by {-cents}")


def check_debt(debt: DebtAccount, currency: str) -> None:
    if debt.currency != currency:
        raise InvariantError(f"{_name(debt.item)} is not in {currency}")
    for what, cents in _amounts(debt):
        if cents < 0:
            raise InvariantError(f"the {what} of {_name(debt.item)} would be {cents}")


def _name(item: Item) -> str:
    return f"{item.document} {item.name!r}"


def _amounts(debt: DebtAccount) -> tuple[tuple[str, int], ...]:
    """None of them may be below zero."""
    allocations = debt.allocations
    shared = (
        ("hold for breaks and files", debt.review_held),
        ("overpayment", allocations.overpaid),
        ("overpayment", allocations.overcredited),
        ("amount in a payment file", min(debt.files.values()) if debt.files else 0),
    )
    if isinstance(debt, InvoiceAccount):
        return (
            *shared,
            ("residual", debt.residual),
            ("settled amount", debt.amount - debt.residual),
            ("hold for claims, proposals and announcements", debt.held),
        )
    return (
        *shared,
        ("unpaid amount", debt.unpaid),
        ("final amount", debt.final),
        ("provisional amount", debt.provisional),
        ("reversed amount", debt.reversed),
        ("hold for claims", debt.claimed),
    )


def check_transfer(transfer: Transfer) -> None:
    if (cents := transfer.on_account) < 0:
        raise InvariantError(f"{cents} of {transfer.identity.reference!r} would be on account")
