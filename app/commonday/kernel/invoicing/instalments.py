"""Which stored instalment each row under one number is."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from commonday.kernel.invoice import Details, Invoice, instalment_uid, iso
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.ledger.invoice_account import InvoiceBalance
from commonday.kernel.terms import NO_TERMS, Dated

Row = tuple[Invoice, Details]


def is_kept_whole(rows: Sequence[Row], first: Known, further: Mapping[str, Known]) -> bool:
    """Whether the ledger has as one invoice what the file has in instalments."""
    beside = any((row.cents, row.due) == (first.amount, first.first_due) for row, _ in rows)
    return not further and len(rows) > 1 and not beside


def as_one(rows: Sequence[Row], first: Known) -> Row:
    row, details = rows[0]
    for _, other in rows[1:]:
        details = details.with_status_of(other)

    def summed(amounts: Sequence[int | None]) -> int | None:
        return None if None in amounts else sum(filter(None, amounts))

    parts = sorted((each.due, each.cents) for each, _ in rows)
    plan = tuple(Dated(date=iso(due), amount_cents=cents) for due, cents in parts)
    details = replace(
        details,
        terms=replace(details.terms or NO_TERMS, instalments=plan),
        paid_cents=sum(each.paid_cents for _, each in rows),
        balance_cents=summed([each.balance_cents for _, each in rows]),
        total_cents=summed([each.total_cents for _, each in rows]),
    )
    cents = sum(each.cents for each, _ in rows)
    return replace(row, uid=first.uid, cents=cents, due=first.first_due), details


def uids(rows: Sequence[Row], first: Known, further: Mapping[str, Known]) -> list[str | None]:
    """None for a row that can't be told from those that are stored."""
    moved = {part.due: uid for uid, part in further.items()} | {first.due: first.uid}
    found: list[str | None] = []
    for row, _ in rows:
        own = instalment_uid(first.uid, row.due)
        uid = (
            own
            if own in further
            else first.uid
            if row.due == first.first_due
            else moved.get(row.due)
        )
        stored = further.get(uid or "", first)
        found.append(uid if uid and row.cents <= stored.amount else None if uid else own)
    # A new instalment is sure to be one only beside all those that are stored and open, unchanged.
    every = {first.uid: first, **further}
    unlisted = [part for uid, part in every.items() if uid not in found and part.residual]
    if unlisted or None in found or not every.keys() & set(found):
        return [uid if uid in every else None for uid in found]
    return found


def spread(row: Row, parts: Sequence[InvoiceBalance], less: int = 0) -> list[Row]:
    """A row for the whole invoice, as one for each instalment. The earliest are paid first, and
    the last has the difference if the row is for `less`."""
    whole, about = row
    paid, rows, total = about.paid_cents, [], sum(part.amount for part in parts) - less
    settled = None if about.balance_cents is None else max(0, total - about.balance_cents)
    for part in (parts := sorted(parts, key=lambda part: part.due)):
        cents = part.amount - less * (part is parts[-1])
        terms = about.terms
        if terms and part is not parts[-1]:  # an amount in them is for the whole, and counts once
            terms = replace(terms, discounts=None, retention_cents=None)
        balance = None if settled is None else cents - min(settled, cents)
        figures = replace(
            about, paid_cents=min(paid, cents), balance_cents=balance, total_cents=cents
        )
        own = replace(whole, uid=part.uid, cents=cents, issued=part.issued, due=part.due)
        rows.append((own, replace(figures, terms=terms, invoiced_cents=None)))
        paid, settled = max(0, paid - cents), settled and max(0, settled - cents)
    return rows


def gives_only_what_is_due(row: Invoice, about: Details) -> bool:
    return about.balance_cents == row.cents and about.total_cents is None


def is_whole(row: Row, parts: Sequence[InvoiceBalance]) -> bool:
    """Whether a row that stands alone is for all of them."""
    whole, about = row
    total, most = sum(part.amount for part in parts), max(part.amount for part in parts)
    own = next((part.amount for part in parts if part.due == whole.due), most)
    fits = (about.balance_cents or 0) <= total
    return (
        len(parts) > 1
        and fits
        and (whole.cents == total or (gives_only_what_is_due(whole, about) and own < whole.cents))
    )
