"""Each row's cash discounts, retention, payment block, assignee and further references."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal

from msgspec.structs import replace

from commonday.formats import spellings
from commonday.formats.limits import MAX_ID, Fault
from commonday.formats.tables import amounts, dates, headers, statuses
from commonday.formats.tables.columns import Columns, each, is_blank
from commonday.formats.tables.kinds import Kind
from commonday.formats.tables.row_amounts import RowAmounts
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import LAST_DAY, Day, Details, Invoice, derived_uid, iso
from commonday.kernel.messages import _
from commonday.kernel.terms import Dated, PaymentTerms

_OFFER = re.compile(r"%|\d ?/ ?\d|#|prozent|percent|per cent|v\. ?h", re.I)
_RATE = re.compile(r"%|percent|pct|rate|satz|prozent|taux", re.I)
_PERCENT = re.compile(r"(\d\d?(?:[.,]\d{1,4})?) ?(%?)")
Offers = tuple[Dated, ...]


def fill_numbers(columns: Columns, kinds: Sequence[Kind]) -> None:
    """A row goes under the buyer's own number if it has no seller's, or shares that."""
    if not {"sellers_number", "own_number"} <= columns.fields.keys():
        return
    sellers, own = list(columns.cells("number")), columns.cells("own_number")
    keys = list(zip(columns.cells("creditor"), sellers, columns.cells("issue_date"), strict=True))
    invoices = defaultdict[object, set[object]](set)
    for n in (n for n, kind in enumerate(kinds) if kind is Kind.INVOICE and not is_blank(own[n])):
        invoices[keys[n]].add(own[n])
    for n, kind in enumerate(kinds):
        shared = not is_blank(sellers[n]) and len(invoices.get(keys[n], ())) > 1
        if shared:
            columns.doubts[n].append(HoldReason(Topic.COLUMN, columns.title("number")))
        if is_blank(sellers[n]) or (not is_blank(own[n]) and (shared or kind is Kind.NO_DEBT)):
            sellers[n] = own[n]
    columns.table.columns[columns.fields["number"][0]] = sellers
    if "corrects" in columns.fields:  # a credit note may name its invoice by the buyer's number
        firms = columns.cells("creditor")
        meant = {(firms[n], mine): sellers[n] for n, mine in enumerate(own) if not is_blank(mine)}
        meant |= {(firms[n], number): number for n, number in enumerate(sellers)}
        named = [meant.get((firms[n], c), c) for n, c in enumerate(columns.cells("corrects"))]
        columns.table.columns[columns.fields["corrects"][0]] = named


def add_series(columns: Columns) -> list[str]:
    """Each series counts from 1. Returns the numbers without it, if the file has any."""
    if (
        columns.plain
        or "sellers_number" in columns.fields
        or not {"series", "number"} <= columns.fields.keys()
    ):
        return []
    bare = columns.text("number", "bad_uid", MAX_ID)
    series = columns.text("series", "bad_uid", MAX_ID)
    whole = list(map(spellings.in_series, series, bare))
    columns.table.columns[columns.fields["number"][0]] = whole
    first: dict[object, str] = {}
    for n, key in enumerate(zip(columns.cells("creditor"), whole, strict=True)):
        if bare[n] and first.setdefault(key, series[n]) != series[n]:
            message = _(
                "With its series, it has another row's number. Put a dash after the series."
            )
            columns.refuse(n, "bad_uid", message)
    return bare


def note(
    columns: Columns, money: RowAmounts, invoices: list[Invoice], details: list[Details]
) -> None:
    sources = columns.table.sources
    words = [source.terms for source in sources] or columns.cells("terms")
    offered = any(_OFFER.search(str(cell)) for cell in set(words))
    if not (offered or sources or columns.fields.keys() & set(headers.TERMS)):
        return
    discounts = _discounts(columns, money, invoices, words if offered else None)
    retentions = _parts(columns, money, invoices, "retention")
    until = _days(columns, invoices, "retention_due")
    blocks, assignees = _marks(columns, "blocked"), _marks(columns, "assignee")
    numbers, references = _texts(columns, "own_number"), _texts(columns, "payment_reference")
    if sources:
        references = [source.payment_reference[:MAX_ID] or None for source in sources]
    for n, (row, about) in enumerate(zip(invoices, details, strict=True)):
        kept, day, block, assignee = retentions[n], until[n], blocks[n], assignees[n]
        if kept and money.is_what_is_due and about.invoiced_cents == row.cents + kept:
            kept = None  # what is due is without it already
        elif kept and about.balance_cents == row.cents - kept:
            about = replace(about, balance_cents=row.cents)  # it is kept back, and not paid
        terms = PaymentTerms(
            discounts=discounts[n],
            retention_cents=kept,
            retention_due=iso(day) if day and kept else None if kept is None else "",
            blocked=None if block is None else bool(block),
            assignee="" if assignee == row.creditor else assignee,
            own_number=numbers[n],
            payment_reference=None if references[n] == about.number else references[n],
            split_payment=sources[n].split_payment if sources else None,
        )
        if "sellers_number" in columns.fields and about.derived and (own := numbers[n]):
            # Earlier releases stored it under the buyer's own number.
            was = replace(about.legacy_reading or row, uid=derived_uid(row.creditor, own))
            about = replace(about, legacy_reading=was if was != row else None)
        details[n] = replace(about, terms=terms.or_none())


def _texts(columns: Columns, field: str) -> list[str | None]:
    if field not in columns.fields:
        return [None] * columns.size

    def text(cell: object) -> str | None:
        spaced = " ".join(("" if cell is None else str(cell)).split())
        return "".join(filter(str.isprintable, spaced))[:MAX_ID]

    return each(columns.cells(field), text)


def _marks(columns: Columns, field: str) -> list[str | None]:
    return each(_texts(columns, field), lambda text: text and text * statuses.is_mark(text))


def _share(cents: int, rate: Decimal) -> int:
    return int((cents * rate / 100).to_integral_value(ROUND_HALF_UP))


def _parts(
    columns: Columns, money: RowAmounts, invoices: Sequence[Invoice], field: str
) -> list[int | None]:
    """An amount, or a percentage of the row's. A retention that can't be read holds its row."""
    if field not in columns.fields:
        return [None] * columns.size
    title, found = columns.title(field), list[int | None]()
    for n, (cell, row) in enumerate(zip(columns.cells(field), invoices, strict=True)):
        cents: int | Fault = 0
        rate = _PERCENT.fullmatch(str(cell).strip())
        if rate and (rate[2] or _RATE.search(title)):
            cents = _share(row.cents, Decimal(rate[1].replace(",", ".")))
        elif not is_blank(cell) and str(cell).strip() != "-":
            cents = amounts.read_amount(cell, money.places, money.mark, zero=True, signed=True)
        if isinstance(cents, Fault) and field == "retention":
            columns.doubts[n].append(HoldReason(Topic.COLUMN, title))
        found.append(abs(cents) if isinstance(cents, int) else None)
    return found


def _days(columns: Columns, invoices: Sequence[Invoice], field: str) -> list[Day | None]:
    """A date, or so many days from the issue date."""
    if field not in columns.fields:
        return [None] * columns.size
    cells, order = columns.cells(field), columns.date_order

    def day(cell: object, issued: Day) -> Day | None:
        if re.fullmatch(r"\d{1,3}", text := str(cell).strip(), re.A):
            return min(LAST_DAY, issued + int(text)) if issued else None
        found = None if is_blank(cell) else dates.read_date(cell, order, columns.table.epoch)
        return found if isinstance(found, int) else None

    return [day(cell, row.issued) for cell, row in zip(cells, invoices, strict=True)]


def _discounts(
    columns: Columns, money: RowAmounts, invoices: Sequence[Invoice], words: Sequence[object] | None
) -> list[Offers | None]:
    from commonday.formats.tables import terms  # its patterns are slow to compile

    parts = _parts(columns, money, invoices, "discount")
    days, found = _days(columns, invoices, "discount_date"), list[Offers | None]()
    for n, (row, cents, day) in enumerate(zip(invoices, parts, days, strict=True)):
        worded = terms.discounts(str(words[n] or ""), row.issued) if words and row.issued else ()
        offers = [(last, _share(row.cents, rate)) for last, rate in worded]
        if day and cents and 100 * cents <= terms.MOST_DISCOUNT * row.cents:
            offers = [(day, cents)]
        if columns.table.sources and (stated := columns.table.sources[n].discounts):
            offers = [(last, money.in_cents(amount)) for last, amount in stated]
            offers = [o for o in offers if 100 * o[1] <= terms.MOST_DISCOUNT * row.cents]
        found.append(tuple(Dated(date=iso(d), amount_cents=c) for d, c in offers if c) or None)
    return found
