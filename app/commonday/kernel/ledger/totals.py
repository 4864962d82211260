"""A ledger's running sums, which only postings move."""

from commonday.kernel.ledger.postings import CASH_KINDS, REDIRECT_CHANGES, Account, Posting
from commonday.kernel.ledger.postings import PostingKind as Kind
from commonday.kernel.ledger.updates import Effects
from commonday.kernel.totals import LedgerTotals

Balances = dict[Account, int]
"""Each heading's debits less its credits, in all creditors' books together."""


def add(totals: LedgerTotals, balances: Balances, effects: Effects) -> None:
    totals.pmr_realized_cents += effects.realized
    for posting in effects.postings:
        move(balances, posting.debit, posting.credit, posting.cents)
        _add_to_sealed(totals, posting)


def move(balances: Balances, debit: Account, credit: Account, cents: int) -> None:
    debit, credit = debit.heading, credit.heading
    balances[debit] = balances.get(debit, 0) + cents
    balances[credit] = balances.get(credit, 0) - cents


def _add_to_sealed(totals: LedgerTotals, posting: Posting) -> None:
    """The totals that a seal states. Their meanings are part of the log's format."""
    kind, cleared = posting.kind, posting.on(Account.CLEARING)
    invoiced, instructed = posting.on(Account.INVOICES), posting.on(Account.INSTRUCTIONS)
    if kind in REDIRECT_CHANGES and cleared:
        totals.pmr_reversed_cents -= cleared
        totals.instruction_reversed_cents -= instructed
    elif cleared:
        totals.pmr_cents += cleared
        totals.compression_cents -= invoiced
        totals.instruction_cents += instructed
    elif instructed:
        totals.instruction_paid_cents -= instructed
    elif kind in (Kind.INVOICE, Kind.CONFIRMATION):
        totals.mass_cents += invoiced
    elif kind in CASH_KINDS:
        totals.paid_cents -= invoiced
    else:
        totals.credited_cents -= invoiced


def face_value(balances: Balances) -> int:
    """What was invoiced, without what was cancelled, withdrawn or a copy."""
    return -balances.get(Account.INVOICED, 0) - balances.get(Account.CANCELLATIONS, 0)
