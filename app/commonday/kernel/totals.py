"""A ledger's running sums, which each seal states."""

from msgspec import Struct


class LedgerTotals(Struct, kw_only=True):
    # In the order of their names, as a receipt writes them.
    compression_cents: int = 0
    """How much operations took off invoices."""
    credited_cents: int = 0
    fragments: int = 0
    instruction_cents: int = 0
    instruction_paid_cents: int = 0
    instruction_reversed_cents: int = 0
    invoices: int = 0
    mass_cents: int = 0
    """The face value of all confirmed invoices."""
    net_payable_cents: int = 0
    """The sum of the positive net positions."""
    operations: int = 0
    paid_cents: int = 0
    pmr_by_kind: dict[str, int] = {}
    pmr_by_year: dict[str, str] = {}
    """Exact fractions of a minor unit, such as "1001/2"."""
    pmr_cents: int = 0
    """Payable mass reduction: the gross payment that clearing made unnecessary."""
    pmr_realized_cents: int = 0
    pmr_reversed_cents: int = 0


def saved(totals: LedgerTotals) -> int:
    """PMR less what was reversed or unwound: the balance of the clearing account."""
    return totals.pmr_cents - totals.pmr_reversed_cents


def saved_by_kind(pmr_by_kind: dict[str, int], reversed_cents: int) -> dict[str, int]:
    """Only a redirect can be reversed, and the totals don't say which: chains count as paths."""
    kinds = dict(pmr_by_kind)
    if reversed_cents:
        kinds["path"] = kinds.get("path", 0) + kinds.pop("chain", 0) - reversed_cents
    return kinds


def pmr_proposed(totals: LedgerTotals) -> int:
    """PMR that still waits for an instruction to be paid."""
    return totals.pmr_cents - totals.pmr_realized_cents - totals.pmr_reversed_cents


def left_on_invoices(totals: LedgerTotals) -> int:
    taken = totals.compression_cents + totals.paid_cents + totals.credited_cents
    restored = totals.pmr_reversed_cents + totals.instruction_reversed_cents
    return totals.mass_cents - taken + restored


def left_on_instructions(totals: LedgerTotals) -> int:
    ended = totals.instruction_paid_cents + totals.instruction_reversed_cents
    return totals.instruction_cents - ended
