"""Settle which column gives each field, and which party the file leaves out."""

from collections.abc import Sequence

from commonday.formats.limits import UnreadableError
from commonday.formats.reading import Options
from commonday.formats.tables import (
    ageing,
    dates,
    headers,
    statuses,
)
from commonday.formats.tables.columns import Columns
from commonday.formats.tables.statuses import Status
from commonday.formats.tables.table import Table
from commonday.kernel.refusals import quoted

_NEEDED = {
    "the amount": (*headers.AMOUNTS[::-1], "balance"),
    "the issue date": ("issue_date",),
    "the due date": ("due_date", "terms"),
    "the debtor": ("debtor",),
    "the creditor": ("creditor",),
    "the invoice number": ("number", "uid", "credit_number"),
}
Given = dict[str, str | None]
"""The debtor and the creditor of a row that names none."""


def find(table: Table, options: Options, notes: list[str]) -> tuple[Columns, Given]:
    given = {"debtor": options.debtor, "creditor": options.creditor}
    fields = _assign(table, options)
    absent = [party for party in headers.PARTIES if party not in fields and not given[party]]
    if len(absent) == 1 and fields.keys() & headers.PARTIES:
        given[absent[0]] = options.own_firm
    elif len(absent) == 1 and (named := headers.counterparty(table.header)):
        fields[absent.pop()] = named
    if flat := ageing.flattened(table, fields, given):
        table, notes = flat[0], [*notes, flat[1]]
        fields |= _assign(table, options)
        absent = [party for party in absent if party not in fields]
    if len(absent) == 1:
        given[absent[0]] = options.own_firm
    if not table.records:
        _check(table, {*fields, *(party for party, firm in given.items() if firm)}, options)
    return Columns(table, fields, notes, _passed_over(table, options)), given


def _ignored(table: Table, options: Options) -> set[int]:
    ignored, titles = (
        set(map(headers.folded, options.ignore)),
        list(map(headers.folded, table.header)),
    )
    if not table.records and (strange := ignored - set(titles)):
        raise UnreadableError(
            f"There is no column {quoted(min(strange))} to ignore. The file has "
            f"{headers.listed(table.header)}."
        )
    return {n for n, title in enumerate(titles) if title in ignored}


def _passed_over(table: Table, options: Options) -> set[int]:
    """A field that is not to be read takes its columns with it."""
    unread = {field for field, name in options.mapping.items() if not name}
    return _ignored(table, options) | {
        n
        for n, title in enumerate(table.header if unread else ())
        if ("balance" if headers.is_balance(title) else headers.field_named(title)) in unread
    }


def _assign(table: Table, options: Options) -> dict[str, list[int]]:
    ignored = _ignored(table, options)
    header = ["" if n in ignored else text for n, text in enumerate(table.header)]
    fields = headers.assign_with_balance(header, options.mapping, options.open_items)
    if "sellers_number" in fields and "number" not in options.mapping:
        # Both sides know the seller's number, and any other is the buyer's own.
        own, fields["number"] = fields.get("number"), fields["sellers_number"]
        fields |= {"own_number": own} if own else {}
    if "status" in fields and "status" not in options.mapping:
        at = [n for n in fields.pop("status") if not _is_address(header[n], table.columns[n])]
        fields |= {"status": at} if at else {}
    if "currency" in fields and "currency" not in options.mapping:  # `Valuta` may be a value date
        cells = (cell for cell in table.columns[fields["currency"][0]] if cell)
        if dates.is_date(next(cells, None)):
            del fields["currency"]
    return fields


def _is_address(title: str, cells: Sequence[object]) -> bool:
    """A `State` may be Ohio."""
    known = (statuses.read_status(str(cell)) for cell in set(cells) if cell)
    return headers.folded(title) == "state" and all(found is Status.UNKNOWN for found in known)


def _check(table: Table, have: set[str], options: Options) -> None:
    only_credits = "credit_number" in have and "number" not in have
    have.update(["terms"] if options.terms is not None or only_credits else [])
    have.update(["balance"] if ageing.age_columns(table.header) else [])
    missing = {what: fields[0] for what, fields in _NEEDED.items() if not have & set(fields)}
    if missing:
        cures = [f"map={field}:COLUMN" for field in missing.values()]
        cures += [f"{party}=FIRM" for party in headers.PARTIES if party in missing.values()]
        cures += ["terms=DAYS"] if "due_date" in missing.values() else []
        raise UnreadableError(
            f"No column was found for {', '.join(missing)}. The file has "
            f"{headers.listed(table.header)}. Rename one, or set {' or '.join(cures)}."
        )
