"""The invoice that a credit note or a corrected invoice names."""

from collections.abc import Sequence

from commonday.kernel.invoice import Day
from commonday.kernel.invoicing.duplicates import DAYS_APART
from commonday.kernel.ledger import numbers, years
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def invoice_named(uow: UnitOfWork, pair: Pair, seller: str, name: str) -> list[InvoiceAccount]:
    """With its further instalments. A number may be spelled otherwise, if only one is like it."""
    for uid in (*uow.uids_under(seller, name), name):
        found = uow.generations(uid)
        later = years.others_numbered(uow, pair, found[0]) if found and uid != name else []
        if later and (later[0].issued > found[-1].issued or found[-1].pair != pair):
            return [later[0], *uow.instalments(later[0])]
        if found and pair in (found[0].pair, found[-1].pair):
            return [found[0], *uow.instalments(found[0])]
    accounts = [account for account in uow.between(pair) if isinstance(account, InvoiceAccount)]
    stated = uow.numbers(accounts)
    alike = [i for i in accounts if numbers.may_name(name, stated[i.uid]) and not i.void]
    parts = {part.uid for invoice in alike for part in uow.instalments(invoice)}
    return sorted(alike, key=lambda i: i.uid in parts) if len(alike) - len(parts) == 1 else []


def issued_as(uow: UnitOfWork, seller: str, name: str) -> list[InvoiceAccount]:
    """The seller's invoice of that number, whoever owes it and whoever it is owed to."""
    for uid in uow.uids_under(seller, name):
        if found := uow.generations(uid):
            return [found[0], *uow.instalments(found[0])]
    return []


def as_it_stands(uow: UnitOfWork, named: Sequence[InvoiceAccount]) -> list[InvoiceAccount]:
    """What has taken its place by now: all that has not ended, or else all that has."""
    latest = [uow.generations(invoice.uid)[-1] for invoice in named]
    latest += [uow.generations(part.uid)[-1] for last in latest for part in uow.instalments(last)]
    every = list({invoice.uid: invoice for invoice in latest}.values())
    return [invoice for invoice in every if not invoice.void] or every


def of_that_day(uow: UnitOfWork, named: Sequence[InvoiceAccount], day: Day | None) -> bool:
    """Some sellers start their numbers again each year. A reference's date tells which is meant."""
    versions = [each for invoice in named for each in uow.generations(invoice.uid)]
    return not (day and named) or any(abs(each.issued - day) <= DAYS_APART for each in versions)
