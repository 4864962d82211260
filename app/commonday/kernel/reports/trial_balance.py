"""The trial balance: each account's balance, as a sum of postings."""

from collections import Counter
from collections.abc import Iterable

from msgspec import Struct

from commonday.kernel.events import Side
from commonday.kernel.ledger.postings import ON_ACCOUNT, Account
from commonday.kernel.moments import IsoDate


class Turnover(Struct, frozen=True):
    """All that was posted from one account to another, on one side of the books."""

    side: Side
    debit: Account
    credit: Account
    cents: int


class TrialBalanceLine(Struct, frozen=True, kw_only=True):
    account: str
    """Such as `receivable/invoices` or `payable/cash`."""
    currency: str
    debit_cents: int
    credit_cents: int


class TrialBalance(Struct, frozen=True, kw_only=True):
    ledger: str
    firm: str | None
    """Null for all firms' books added up."""
    as_of: IsoDate | None
    """The last booking day that it has. Null for all that is booked."""
    lines: list[TrialBalanceLine]
    """Each account that has a balance, on one side. Their debits equal their credits."""


def _name(side: Side, account: Account) -> str:
    """A refund leaves one side of a firm's books for the other, so it has one account for both."""
    return account.value if account is Account.REFUNDS else f"{side}/{account.heading}"


def lines(turnover: Iterable[Turnover], currency: str) -> list[TrialBalanceLine]:
    balances = Counter({_name(side, account): 0 for side in reversed(Side) for account in Account})
    for each in turnover:
        cents = each.cents if each.side is Side.RECEIVABLE else -each.cents
        balances[_name(each.side, each.debit)] += cents
        balances[_name(each.side, each.credit)] -= cents
    return [
        TrialBalanceLine(
            account=name, currency=currency, debit_cents=max(0, cents), credit_cents=max(0, -cents)
        )
        for name, cents in balances.items()
        if cents
    ]


def on_account(turnover: Iterable[Turnover], side: Side) -> int:
    """What was paid or credited, and has settled no debt."""
    own = (each for each in turnover if each.side is side)
    return sum(t.cents * ((t.credit in ON_ACCOUNT) - (t.debit in ON_ACCOUNT)) for t in own)
