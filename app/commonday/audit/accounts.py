"""The verifier's own double entry, as in the creditors' books."""

from collections import Counter
from collections.abc import Callable, Mapping

from commonday.audit.verdict import BalanceLine

Pair = tuple[str, str]
NAMES = (
    *("invoices", "instructions", "on_account", "overpaid", "unconfirmed", "invoiced", "cash"),
    *("credit_notes", "cancellations", "write_offs", "discounts", "small_differences"),
    *("clearing", "refunds", "fees", "compensation"),
)
NOT_TRADE: dict[str | None, str] = {"refund": "refunds", "fee": "fees", "cash_days": "compensation"}
"""By an invoice's origin, the account that it comes from in place of "invoiced"."""


class Accounts:
    def __init__(self) -> None:
        self.between = Counter[tuple[str, str, str]]()
        """By debtor, creditor and account: all but the opening of invoices, and operations."""
        self.opened = dict.fromkeys(("invoiced", *NOT_TRADE.values()), 0)
        """The face value of the confirmed invoices, by the account that it came from."""
        self.set_off = {"invoices": 0, "instructions": 0}
        """By instructions' set-offs, which are in the totals of operations, and posted here too."""

    def post(self, pair: Pair, debit: str, credit: str, cents: int) -> None:
        if cents:
            self.between[*pair, debit] += cents
            self.between[*pair, credit] -= cents

    def rename(self, name: Callable[[str], str]) -> None:
        before, self.between = self.between, Counter()
        for (debtor, creditor, account), cents in before.items():
            self.between[name(debtor), name(creditor), account] += cents

    def balances(self, totals: Mapping[str, int]) -> dict[str, int]:
        """Each account's debits less its credits."""
        found = dict.fromkeys(NAMES, 0)
        for (_, _, account), cents in self.between.items():
            found[account] += cents
        for account, cents in self.opened.items():
            found["invoices"] += cents
            found[account] -= cents
        taken = totals["compression_cents"] - self.set_off["invoices"]
        instructed = totals["instruction_cents"] + self.set_off["instructions"]
        found["invoices"] -= taken
        found["instructions"] += instructed
        found["clearing"] += taken - instructed
        return found


def trial_balance(balances: Mapping[str, int], currency: str) -> list[BalanceLine]:
    """Of all firms together. The debtors' books are the mirror image, and refunds cancel out."""
    return [
        {
            "account": f"{side}/{account}",
            "currency": currency,
            "debit_cents": max(0, sign * cents),
            "credit_cents": max(0, -sign * cents),
        }
        for side, sign in (("receivable", 1), ("payable", -1))
        for account, cents in balances.items()
        if cents and account != "refunds"
    ]
