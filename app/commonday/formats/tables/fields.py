"""Settle which column gives each field, and which party the file leaves out."""

import re
from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.identities import Directory
from commonday.formats.limits import MAX_ID, UnreadableError
from commonday.formats.parties import canonical_firm
from commonday.formats.reading import Options
from commonday.formats.tables import (
    dates,
    headers,
    statuses,
)
from commonday.formats.tables.amounts import MARKS
from commonday.formats.tables.columns import Columns, is_blank
from commonday.formats.tables.exports import ageing, balances, known_layouts
from commonday.formats.tables.exports.known_layouts import PARTNER, KnownLayout, Side
from commonday.formats.tables.exports.postings import Postings, are_postings
from commonday.formats.tables.kinds import Kind, read_side
from commonday.formats.tables.statuses import Status
from commonday.formats.tables.table import Table
from commonday.formats.tables.vocabulary import THEIR_NUMBER
from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import quoted
from commonday.kernel.words import OR, word

_NEEDED = {
    _("the amount"): (*headers.AMOUNTS[::-1], "balance"),
    _("the issue date"): ("issue_date",),
    _("the due date"): ("due_date", "terms"),
    _("the debtor"): ("debtor",),
    _("the creditor"): ("creditor",),
    _("the invoice number"): ("number", "uid", "credit_number"),
}
Given = dict[str, str | None]
"""The debtor and the creditor of a row that names none."""


class Found(Struct):
    columns: Columns
    given: Given
    layout: KnownLayout
    below_zero: bool
    """Whether its system writes such debts with a minus."""


def find(table: Table, options: Options, directory: Directory, notes: list[str]) -> Found:
    layout = known_layouts.recognise(table)
    notes += [_("Its layout is known: {name}.", name=layout.name)] if layout.name else []
    side, stated = _side(table, layout, options)
    chosen = balances.chosen(
        table, known_layouts.applied(layout, table.header, side, options), notes
    )
    given = {"debtor": options.debtor, "creditor": options.creditor}
    fields = _assign(table, chosen)
    absent = [party for party in headers.PARTIES if party not in fields and not given[party]]
    named = [] if fields.keys() & headers.PARTIES else headers.counterparty(table.header)
    if named and side and PARTNER[side] in absent:
        fields[PARTNER[side]] = named
    table, width = _dated(table, fields), len(table.header)
    table = ageing.flattened(
        table, fields, [] if fields.keys() & headers.PARTIES else absent, notes
    )
    if len(table.header) > width:
        fields |= _assign(table, chosen)
    absent = [party for party in absent if party not in fields]
    if len(absent) == 1 and (
        fields.keys() & headers.PARTIES or options.own_firm not in given.values()
    ):
        given[absent[0]] = options.own_firm
    listed = fields.keys() & headers.PARTIES
    for party in listed - options.mapping.keys() if len(listed) == 1 else ():
        _ask_about_reference(
            table, fields[party], party, [*filter(None, given.values())], directory
        )
    if "number" not in options.mapping:
        _prefer_sellers_number(table, fields, listed == {"creditor"}, _ignored(table, chosen))
    postings = None
    if are_postings(fields) and not table.records:
        postings = Postings(table, fields, "debtor" in listed, MARKS[options.decimal])
        table = postings.folded()
    elif not ({"debit", "credit", "amount_due"} <= fields.keys() and len(listed) == 1):
        fields = {field: at for field, at in fields.items() if field not in ("debit", "credit")}
    columns = Columns(table, fields, notes, _passed_over(table, chosen))
    known_layouts.translate(layout, columns)
    if postings:
        postings.read_into(columns)
    if not table.records:
        _check(table, {*fields, *(party for party, firm in given.items() if firm)}, options)
    if side and not stated:
        _refuse_other_side(columns, layout, side)
    return Found(columns, given, layout, side in layout.below_zero)


def _dated(table: Table, fields: Mapping[str, list[int]]) -> Table:
    """A row with no document date, as a payment may be, has its posting date."""
    posted = [n for n, t in enumerate(table.header) if headers.meaning(t) == headers.POSTING_DATE]
    if not posted or fields.get("issue_date", posted) == posted:
        return table
    columns, at = list(table.columns), fields["issue_date"][0]
    both = zip(columns[at], columns[posted[0]], strict=True)
    columns[at] = [day if is_blank(own) and dates.is_date(day) else own for own, day in both]
    return replace(table, columns=columns)


def _side(table: Table, layout: KnownLayout, options: Options) -> tuple[Side | None, bool]:
    """Whose list it is, and whether a column's own title says so."""
    titled = {*map(headers.field_named, table.header)} & {*headers.PARTIES}
    mapped = {party for party in headers.PARTIES if options.mapping.get(party)}
    left_out = {party for party in headers.PARTIES if not getattr(options, party)}
    for partners in (mapped, titled, left_out, {ageing.partner_by_title(table)}):
        if side := next((side for side in PARTNER if {PARTNER[side]} == partners), None):
            return side, partners == titled
    return known_layouts.likeliest_side(layout, table), False


def _refuse_other_side(columns: Columns, layout: KnownLayout, side: Side) -> None:
    for n, own in enumerate(known_layouts.sides_of_rows(layout, columns.written)):
        if own and own != side:
            message = _(
                "It is one of the firm's {own}, and the file is read as its {side}. Send it "
                "again with {partner}=FIRM.",
                own=word(own),
                side=word(side),
                partner=PARTNER[side],
            ).plainly(
                "It is one of the firm's {own}, and the file is read as its {side}. Upload the "
                "{own} by themselves."
            )
            columns.refuse(n, "bad_party", message)
            columns.other_side.add(n)


def _ask_about_reference(
    table: Table, at: list[int], party: str, owners: list[str], directory: Directory
) -> None:
    """Beside `Supplier`, a `Supplier ref` is a code if it repeats as one, or the ledger has it."""
    if not headers.is_reference(table.header[at[0]]):
        return
    firms = at[1:] or headers.counterparty(table.header)
    if not firms or headers.is_name(table.header[firms[0]]):
        return
    cells = zip(table.columns[at[0]], table.columns[firms[0]], strict=True)
    rows = [(canonical_firm(str(ref)[:MAX_ID]), firm) for ref, firm in cells if not is_blank(ref)]
    codes = {code for code, _ in rows}
    if not rows or len(codes) == len({firm for _, firm in rows}) == len(set(rows)) < len(rows):
        return
    ids = [*codes, *(f"{code}@{canonical_firm(owner)}" for code in codes for owner in owners)]
    if len(directory.unknown(ids)) == len(ids):
        raise UnreadableError(
            _(
                "Both {title} and {other_title} could be the {party}. Choose one with "
                "map={party}:COLUMN.",
                title=quoted(table.header[at[0]]),
                other_title=quoted(table.header[firms[0]]),
                party=word(party),
            ).plainly("Both {title} and {other_title} could be the {party}. Choose one below.")
        )


def _prefer_sellers_number(
    table: Table, fields: dict[str, list[int]], payables: bool, ignored: set[int]
) -> None:
    """Both sides know the seller's number, and any other is the buyer's own."""
    own = " ".join(headers.folded(table.header[n]) for n in fields.get("number", ()))
    of_a_voucher = payables and not re.search(r"invoice|\binv\b|bill|rechnung|fa[ct]tur", own)
    titles = enumerate(map(headers.run_together, table.header)) if of_a_voucher else ()
    if theirs := [n for n, t in titles if re.fullmatch(THEIR_NUMBER, t) and n not in ignored]:
        fields.setdefault("sellers_number", theirs[:1])
    if "sellers_number" in fields:
        fields |= {"own_number": fields["number"]} if "number" in fields else {}
        fields["number"] = fields["sellers_number"]


def _ignored(table: Table, options: Options) -> set[int]:
    ignored, titles = (
        set(map(headers.folded, options.ignore)),
        list(map(headers.folded, table.header)),
    )
    if not table.records and (strange := ignored - set(titles)):
        raise UnreadableError(
            _(
                "There is no column {strange} to ignore. The file has {listed}.",
                strange=quoted(min(strange)),
                listed=headers.listed(table.header),
            )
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
    if "status" in fields and "status" not in options.mapping:
        at = [n for n in fields.pop("status") if not _is_address(header[n], table.columns[n])]
        fields |= {"status": at} if at else {}
    if "type" in fields and "type" not in options.mapping:  # a `DC` may be a depot
        at = fields["type"]
        sides = (read_side(str(cell)[:9], True) for cell in set(table.columns[at[0]]))
        if headers.meaning(header[at[0]]) == headers.DEBIT_OR_CREDIT and set(sides) == {
            Kind.UNKNOWN
        }:
            del fields["type"]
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
            _(
                "No column was found for {missing}. The file has {listed}. Rename one, or set "
                "{cures}.",
                missing=Joined(missing, ", "),
                listed=headers.listed(table.header),
                cures=Joined(cures, OR),
            ).plainly(
                "No column was found for {missing}. The file has {listed}. Choose the columns "
                "below, or name the firm or the days to pay."
            )
        )
