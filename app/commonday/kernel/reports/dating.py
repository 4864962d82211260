"""When each posting enters a firm's statement, by booking day or by value date."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from commonday.kernel.events import Side
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.postings import CASH_KINDS, DEBTS, ON_ACCOUNT, Account, Document
from commonday.kernel.ledger.postings import PostingKind as Kind
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.booked import Booked, Dates, ReportPeriod

Debt = tuple[Document, str]
_OF_DEBT = (*DEBTS, Account.NOT_YET_INVOICED)


def in_the_books(
    postings: Sequence[Booked], opened: Mapping[Debt, Booked], period: ReportPeriod
) -> Iterator[Booked]:
    """Nothing lowers a debt before that is in the books. By value date, earlier cash has lines of
    its own, and waits on account. All else enters with its debt, if that ever does."""
    settled = {p.item for p in postings if (p.kind, p.credit) == (Kind.REJECTION, Account.INVOICED)}
    for posting in postings:
        opening = opened.get((posting.document, posting.item))
        if posting.kind is Kind.CONFIRMATION or posting.kind is Kind.REJECTION:
            rest = posting.item in settled and posting.credit is Account.OVERPAID
            if rest and period.dates is Dates.VALUE:  # the cash that its correction had no room for
                yield replace(posting, kind=Kind.PAYMENT, debit=Account.CASH)
            continue
        if posting.debit not in _OF_DEBT and posting.credit not in _OF_DEBT:
            yield posting
        elif period.dates is Dates.VALUE and (
            posting.value_date < opening.value_date if opening else posting.item not in settled
        ):
            yield from _before_its_debt(posting, opening)
        elif opening:
            yield replace(posting, day=opening.day) if posting.day < opening.day else posting


def _before_its_debt(posting: Booked, opening: Booked | None) -> Iterator[Booked]:
    if posting.kind in CASH_KINDS:
        paid, waiting = posting.credit in _OF_DEBT, Account.ON_ACCOUNT
        if waiting not in (posting.debit, posting.credit):
            yield replace(posting, credit=waiting) if paid else replace(posting, debit=waiting)
        posting = replace(posting, debit=waiting) if paid else replace(posting, credit=waiting)
    if opening:
        yield replace(posting, day=max(posting.day, opening.day), value_date=opening.value_date)


def _settled(entered: Iterable[Booked]) -> Iterator[Booked]:
    """What was noted on an unconfirmed invoice is, once it has entered, on the invoice itself."""
    for p in entered:
        debit, credit = (Account.INVOICES if a in _OF_DEBT else a for a in (p.debit, p.credit))
        yield replace(p, debit=debit, credit=credit)


def on_account(
    firm: str,
    side: Side,
    postings: Iterable[Booked],
    entered: Iterable[Booked],
    period: ReportPeriod,
) -> int:
    """By booking day it is the trial balance's figure. By value date it follows what entered."""
    postings = postings if period.dates is Dates.BOOKING else _settled(entered)
    return sum(
        p.cents * ((p.credit in ON_ACCOUNT) - (p.debit in ON_ACCOUNT))
        for p in postings
        if (p.debtor if side is Side.PAYABLE else p.creditor) == firm
        and period.date(p.day, p.value_date) <= period.last
    )


def until_replaced(postings: Sequence[Booked], replaced_on: Mapping[str, IsoDate]) -> list[Booked]:
    """An invoice ends no later than the one that replaces it begins, so that they count once."""
    return [
        replace(p, value_date=min(p.value_date, replaced_on[p.item]))
        if p.kind is Kind.CANCELLATION and p.item in replaced_on
        else p
        for p in postings
    ]


def replaced_on(uow: UnitOfWork, postings: Iterable[Booked]) -> dict[str, IsoDate]:
    uow.load_successors(ended := [p.item for p in postings if p.kind is Kind.CANCELLATION])
    return {
        first.uid: iso(max(first.issued, min(issued)))
        for first, *later in map(uow.generations, ended)
        if (issued := [invoice.issued for invoice in later if not invoice.withdrawn])
    }
