"""The invoice that a credit note or a corrected invoice names."""

from commonday.kernel.books import numbers
from commonday.kernel.books.archive import Pair
from commonday.kernel.books.daybook import Daybook
from commonday.kernel.books.invoice_account import InvoiceAccount


def invoice_named(book: Daybook, pair: Pair, seller: str, name: str) -> list[InvoiceAccount]:
    """With its further instalments. A number may be spelled otherwise, if only one is like it."""
    for uid in (*book.uids_under(seller, name), name):
        if (found := book.generations(uid)) and found[0].pair == pair:
            return [found[0], *book.instalments(found[0])]
    accounts = [account for account in book.between(pair) if isinstance(account, InvoiceAccount)]
    stated = book.numbers(accounts)
    alike = [i for i in accounts if numbers.alike(name, stated[i.uid]) and not i.void]
    parts = {part.uid for invoice in alike for part in book.instalments(invoice)}
    return sorted(alike, key=lambda i: i.uid in parts) if len(alike) - len(parts) == 1 else []
