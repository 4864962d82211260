"""A number is unique for its creditor and its year.

The first invoice under a number has the plain uid, and that of any other year has the year too.
"""

from msgspec.structs import replace

from commonday.kernel.events import Actor
from commonday.kernel.invoice import Day, Details, Invoice, derived_uid, year_of
from commonday.kernel.ledger.identity_map import IdentityMap
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.updates import party_role

_BOOKED_WITHIN = 62
"""A buyer may book December's invoice under a day in the new year."""


def may_be_one(issued: Day, other: Day) -> bool:
    return year_of(issued) == year_of(other) or abs(issued - other) <= _BOOKED_WITHIN


def is_sellers(uid: str, seller: str) -> bool:
    return uid.startswith(derived_uid(seller, ""))


def uids_near(whole: str, issued: Day) -> list[str]:
    year = year_of(issued)
    return [f"{whole}#{each}" for each in (year, year - 1, year + 1)]


def uid_for(books: IdentityMap, whole: str, row: Invoice, by: Actor) -> str:
    """For a row whose uid was made from its number."""
    own, *others = uids_near(whole, row.issued)
    versions = books.generations(whole)
    if not versions or any(year_of(each.issued) == year_of(row.issued) for each in versions):
        return whole
    if books.generations(own):
        return own
    for uid in (whole, *others):
        if any(_is_copy(row, each, by) for each in books.generations(uid)):
            return uid
    return whole if versions[-1].void else own


def renamed(row: Invoice, about: Details, whole: str) -> tuple[Invoice, Details]:
    part = row.uid.removeprefix(about.instalment_of or row.uid)
    return replace(row, uid=whole + part), replace(
        about, instalment_of=about.instalment_of and whole
    )


def _is_copy(row: Invoice, invoice: InvoiceAccount, by: Actor) -> bool:
    """No firm has one invoice under two dates."""
    if invoice.pair != (row.debtor, row.creditor) or not may_be_one(invoice.issued, row.issued):
        return False
    role = party_role(by, invoice.debtor)
    if copy := invoice.copies.get(role):
        return copy.issue_date[:4] == str(year_of(row.issued))
    return row.cents == invoice.amount or role not in invoice.stated_by


def others_numbered(books: IdentityMap, pair: Pair, first: InvoiceAccount) -> list[InvoiceAccount]:
    """The firms' open invoices of other years that have the number of `first`, the latest first."""
    if first.pair == pair and year_of(first.issued) == year_of(books.today):
        return []
    found = books.numbered(pair, books.number(first))
    if len(found) == 1 and found[0] is first:
        return []
    alike = [i for i in found if not i.void and year_of(i.issued) != year_of(first.issued)]
    return sorted(alike, key=lambda each: (-each.issued, each.due))


def open_under(books: IdentityMap, pair: Pair, uid: str) -> list[InvoiceAccount]:
    """What a payment that names a number is for, if several years have that number."""
    if not (first := books.latest(uid)):
        return []
    if not (others := [each for each in others_numbered(books, pair, first) if each.residual]):
        return []
    own = [first] if first.pair == pair and first.residual else []
    return sorted([*others, *own], key=lambda each: (each.issued > books.today, -each.issued))
