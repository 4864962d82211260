"""Gather the invoices that others could repeat, for the kernel to compare."""

from collections.abc import Collection, Sequence

from commonday.kernel.events import Actor
from commonday.kernel.invoice import Invoice
from commonday.kernel.invoicing import duplicates
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.invoicing.duplicates import Numbered
from commonday.kernel.ledger import numbers
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import party_role
from commonday.kernel.likeness import likeness


def _near(these: Sequence[Invoice], those: Sequence[Invoice]) -> list[Invoice]:
    """Those of `these` that share their firms with one of `those`, and its amount or its number."""

    def marks(i: Invoice) -> list[tuple[str, str, int | str]]:
        firms = likeness(i.debtor), likeness(i.creditor)
        return [(*firms, i.cents), (*firms, numbers.mark(numbers.in_uid(i.uid)))]

    wanted = {mark for invoice in those for mark in marks(invoice)} if these else set()
    return [invoice for invoice in these if not wanted.isdisjoint(marks(invoice))]


def _numbered(
    uow: UnitOfWork, invoices: Sequence[Invoice], listed: Collection[str] = (), by: Actor = None
) -> list[Numbered]:
    uow.load(invoice.uid for invoice in invoices)
    accounts = [uow.invoices[invoice.uid] for invoice in invoices]
    recorded, stated = uow.recorded(accounts), uow.numbers(accounts)
    return [
        Numbered(
            invoice,
            stated[invoice.uid],
            derived=f"/{recorded[invoice.uid].number}" in invoice.uid,
            listed=invoice.uid in listed,
            theirs=bool(by) and not account.was_stated_by(by),
            own=bool(by) and party_role(by, account.debtor) in account.stated_by,
            ended=account.void,
        )
        for invoice, account in zip(invoices, accounts, strict=True)
        if not (uow.latest(invoice.uid) or account).withdrawn
    ]


def in_batch(
    uow: UnitOfWork, reading: Reading, stored: Sequence[Invoice], by: Actor
) -> dict[str, str]:
    """For each new row that may repeat an invoice, stored or new, that one's uid."""
    rows = zip(reading.invoices, reading.details, strict=True)
    new = [Numbered(row, about.number or row.uid, about.derived) for row, about in rows]
    listed = {row.uid for row in reading.repeats}
    earlier = _numbered(uow, _near(stored, reading.invoices), listed, by)
    found = duplicates.find(earlier, new)
    return {
        uid: like for uid, like in found.items() if not uid.startswith(f"{like.partition('~')[0]}~")
    }


def brought_together(uow: UnitOfWork, every: Sequence[Invoice], theirs: set[str]) -> dict[str, str]:
    """After a merge, where `theirs` came with the id that has gone."""
    brought = [invoice for invoice in every if invoice.uid in theirs]
    own = [invoice for invoice in every if invoice.uid not in theirs]
    earlier, later = _numbered(uow, _near(own, brought)), _numbered(uow, _near(brought, own))
    found = duplicates.find(earlier, later)
    return {
        uid: like
        for uid, like in found.items()
        if like not in theirs and uow.latest(like) != uow.latest(uid)
    }
