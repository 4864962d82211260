"""Take in what a firm's bank says: statements, and reports on payment files."""

from collections import Counter
from collections.abc import Sequence
from enum import StrEnum

from msgspec import Struct

from commonday.formats.bank import answers
from commonday.kernel.access import May
from commonday.kernel.bank import bank_statements, file_statuses
from commonday.kernel.bank.bank_statements import Reason, Taken
from commonday.kernel.bank.counterparties import Counterparties
from commonday.kernel.cash import payment_lookup
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.service.cash.payments import PaymentView, describe
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import deciding
from commonday.service.work import Work
from commonday.store.queries import breaks, records


class EntryOutcome(StrEnum):
    PAID = "paid"
    RETURNED = "returned"
    REJECTED = "rejected"
    UNAPPLIED = "unapplied"
    IGNORED = "ignored"


class EntryResult(Struct, frozen=True, kw_only=True):
    """Of what is ignored, it has only the place and the reason."""

    file: str
    entry: int
    """From 1. A batch's transactions share their entry's."""
    outcome: EntryOutcome
    reason: Reason | None
    duplicate: bool
    """Whether the ledger had it already, from whatever source."""
    payment: PaymentView | None
    end_to_end_id: str | None
    """Of a transfer that was rejected."""
    break_id: int | None
    """Of the break that asks whose payment it is."""


class StatementReport(Struct, frozen=True, kw_only=True):
    """`entries` is `matched`, `unapplied` and `ignored` together. A batch counts as its parts."""

    formats: list[str]
    entries: int
    matched: int
    unapplied: int
    """Stored, but not sure to be for any debt, or from any firm: a break."""
    ignored: int
    """Counted, and not stored."""
    ignored_by_reason: dict[Reason, int]
    duplicates: int
    returned: int
    rejected: int
    open_breaks: int
    items: list[EntryResult]


def _result(uow: UnitOfWork, file: str, taken: Taken) -> EntryResult:
    payment = None
    outcome = EntryOutcome.IGNORED if taken.reason else EntryOutcome.PAID
    if taken.rejected:
        outcome = EntryOutcome.REJECTED
    elif taken.asked:
        outcome = EntryOutcome.UNAPPLIED
    if taken.transfer:
        payment = describe(uow, payment_lookup.of_transfer(uow, taken.transfer), taken.duplicate)
        paid = EntryOutcome.UNAPPLIED if payment.unapplied_cents else EntryOutcome.PAID
        outcome = EntryOutcome.RETURNED if taken.returned else paid
    return EntryResult(
        file=file,
        entry=taken.entry,
        outcome=outcome,
        reason=taken.reason,
        duplicate=taken.duplicate,
        payment=payment,
        end_to_end_id=taken.rejected,
        break_id=taken.asked,
    )


def take(
    work: Work, ledger_id: str, firm: str, files: Sequence[tuple[str, bytes]]
) -> StatementReport:
    """All of it or none. The files are read before the ledger's lock is taken."""
    read = answers.read(files, work.ledger(ledger_id, May.ACT).currency)
    ledger, me = work.writer(ledger_id, May.ACT).ledger, work.caller.firm
    firm, done = names.known(work, ledger, firm), []
    with deciding(work, ledger_id) as uow:
        others = Counterparties(uow, firm, records.REGISTER.load(work.db, ledger).values())
        for file in read:
            taken = file_statuses.take(uow, firm, file.statuses, me)
            for statement in file.statements:
                taken += bank_statements.take(uow, statement, others, me)
            done += [(file.name, each) for each in taken]
    items = [_result(uow, name, taken) for name, taken in done]
    count = Counter(item.outcome for item in items)
    return StatementReport(
        formats=sorted({file.format for file in read}),
        entries=len(items),
        matched=len(items) - count[EntryOutcome.UNAPPLIED] - count[EntryOutcome.IGNORED],
        unapplied=count[EntryOutcome.UNAPPLIED],
        ignored=count[EntryOutcome.IGNORED],
        ignored_by_reason=dict(Counter(item.reason for item in items if item.reason)),
        duplicates=sum(item.duplicate for item in items),
        returned=count[EntryOutcome.RETURNED],
        rejected=count[EntryOutcome.REJECTED],
        open_breaks=breaks.count_open(work.db, ledger, me),
        items=items,
    )
