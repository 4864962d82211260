"""Read a download's rows as a statement."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from hashlib import sha256
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from commonday.formats.bank import balances, ibans, values
from commonday.formats.bank.balances import Movement, Reading
from commonday.formats.bank.downloads import columns, directions, sheets, words
from commonday.formats.bank.downloads.cells import MONEY, Cells
from commonday.formats.bank.downloads.columns import Columns, ColumnsError, Row
from commonday.formats.bank.downloads.figures import Figures, labelled
from commonday.formats.bank.downloads.sheets import Sheet
from commonday.formats.bank.downloads.words import Field, plain
from commonday.formats.limits import MAX_COLUMNS, TooLargeError
from commonday.formats.reading import Options
from commonday.kernel.bank.bank_lines import BankStatement, Line, LineKind
from commonday.kernel.cash.statement_entries import TABLE
from commonday.kernel.hold_reasons import Layout
from commonday.kernel.messages import _
from commonday.kernel.refusals import quoted

_PARTIES = (Field.NAME, Field.PAYER, Field.PAYEE, Field.IBAN)
_FIGURES = (words.TOTAL, words.OTHER_FIGURES)
_SHOWN = 5
_NO_SIGN = _(
    "No amount in the file has a sign or a mark, so it doesn't show which way the money went."
)


class Download(Struct, frozen=True):
    statements: list[BankStatement]
    columns: dict[str, str]
    layout: Layout | None
    """What to remember, if the options or the file say anything new."""


class _Entry(Struct):
    number: int
    """Its row, as a spreadsheet shows it."""
    row: Row
    date: str | None
    amount: Decimal
    balance: Decimal | None
    more: list[str] = []
    """The rows below it that have only text."""
    doubt: str = ""
    odd_sign: bool = False


def read(sheet: Sheet, options: Options, currency: str, ask: str = "") -> Download:
    """`ask` is why a person is to see what is understood first."""
    if len(sheet.header) > MAX_COLUMNS:
        raise TooLargeError(_("columns"), MAX_COLUMNS)
    layout, width = sheets.chosen(options, sheet), len(sheet.header)
    if width * sum(map(bool, sheet.rows)) > sheets.MOST_CELLS:
        raise TooLargeError(_("cells"), sheets.MOST_CELLS)
    body = [
        (number, row if len(row) >= width else [*row, *[""] * (width - len(row))])
        for number, row in enumerate(sheet.rows[sheet.start :], sheet.start + 1)
        if any(cell != "" for cell in row)
    ]
    values.count(len(body) // 3)  # some banks give an entry several rows
    rows, at = [row for _, row in body], Columns(sheet.header, {}, [])
    try:
        at = columns.choose(sheet.header, rows, layout.mapping)
        columns.check(at, bool(layout.mapping))
        cells, figures = Cells(at, rows, options, layout, sheet.epoch), Figures()
        for row in sheet.rows[: max(0, sheet.start - 1)]:
            figures.from_preamble(row[:MAX_COLUMNS], cells)
        entries = _without_footer(list(_entries(body, at, cells, figures)))
        # Each layout has its own texts, so it counts as a format of its own.
        read_as = repr((sheets.subject(sheet.header), sorted(layout.mapping.items())))
        source = f"{TABLE} {sha256(read_as.encode()).hexdigest()[:8]}"
        statements = _statements(entries, at, cells, figures, source, currency)
        if ask:
            asking = ColumnsError(ask)
            asking.lines = [line for each in statements for line in each.lines]
            raise asking
    except ColumnsError as error:
        sample = [row for row in rows[: columns.TOP] if columns.is_entry(row)][:_SHOWN]
        error.header, error.found = tuple(sheet.header), at.titles
        error.rows = [[str(cell)[:40] for cell in row[:width]] for row in sample]
        raise
    is_new = cells.layout != (sheet.layout or Layout(header=sheet.header))
    return Download(statements, at.titles, cells.layout if is_new else None)


def _entries(
    body: Sequence[tuple[int, Row]], at: Columns, cells: Cells, figures: Figures
) -> Iterator[_Entry]:
    last, width, count = None, len(at.header), 0
    for number, row in body:
        dated = columns.is_date(at.cell(row, Field.DATE))
        if not dated and _is_header(row, number, at):
            continue
        # A payer may write anything, but the row then has a name or an account as well.
        party = dated and {at.at[f] for f in _PARTIES if at.cell(row, f) != ""}
        label = None if party and len(party) > 1 else labelled(row, words.OPENING, words.CLOSING)
        if label is not None and not (party and party != {label}):
            figures.from_balance(row, cells, at)
        elif not dated and labelled(row, *_FIGURES) is not None:
            if labelled(row, words.TOTAL) is not None:
                figures.from_total(row, cells, at)
        elif not dated and not any(columns.is_amount(at.cell(row, field)) for field in MONEY):
            if _is_shifted(row, at):
                raise ColumnsError(
                    _("Row {number} has its date and amount in other columns.", number=number)
                )
            if last and all(cell == "" or n in at.texts for n, cell in enumerate(row)):
                last.more += [str(row[n]) for n in at.texts if len(last.more) < 20]
                continue
        elif any(cell != "" for cell in row[width:]):
            raise ColumnsError(
                _(
                    "Row {number} has more cells than the header, so its columns may have moved. "
                    "Export the file again.",
                    number=number,
                )
            )
        elif entry := _entry(number, row, at, cells):
            if entry.date is None and last and entry.balance is not None:
                # Some banks write the date once a day.
                entry.date = last.date if at.cell(row, Field.DATE) == "" else None
            count = values.count(count + 1)
            yield (last := entry)
            continue
        elif labelled(row, *_FIGURES) is None:
            figures.without_amount.append(number)
        last = None


def _without_footer(entries: list[_Entry]) -> list[_Entry]:
    """A last row that is called a total, and is one, may have a date as well."""
    if len(entries) < 2 or labelled(entries[-1].row, words.TOTAL) is None:
        return entries
    *above, last = entries
    return (
        above if last.balance is None and last.amount == sum(e.amount for e in above) else entries
    )


def _is_header(row: Row, number: int, at: Columns) -> bool:
    if columns.score(row) < 3 and [str(cell) for cell in row] != at.header:
        return False
    if sheets.subject([str(cell) for cell in row]) != sheets.subject(at.header):
        raise ColumnsError(
            _("Row {number} starts a table with other columns. Send each by itself.", number=number)
        )
    return True


def _is_shifted(row: Row, at: Columns) -> bool:
    return 2 * sum(cell != "" for cell in row) > len(at.header) + 2 and columns.is_entry(row)


def _entry(number: int, row: Row, at: Columns, cells: Cells) -> _Entry | None:
    amount, debit, credit = (cells.amount(at.cell(row, field), number) for field in MONEY)
    if amount is None and debit is None and credit is None:
        return None
    balance = cells.figure(at.cell(row, Field.BALANCE))
    entry = _Entry(number, row, cells.day(row, number), amount or Decimal(0), balance)
    if amount is None:
        entry.amount = abs(credit or Decimal(0)) - abs(debit or Decimal(0))
        if debit and credit:
            entry.doubt = _("Its row has both a debit and a credit.")
    return entry


def _settle_signs(entries: list[_Entry], at: Columns, cells: Cells) -> None:
    """Debits may be written with a minus or without. One that differs from the others in its
    column may be a reversal."""
    signed = any(entry.amount < 0 for entry in entries)
    both = {Field.DEBIT, Field.CREDIT} <= at.at.keys()
    if Field.AMOUNT not in at.at:
        for field in (Field.DEBIT, Field.CREDIT):
            written = [(e, cells.amount(at.cell(e.row, field), e.number)) for e in entries]
            below = [entry for entry, amount in written if amount and amount < 0]
            above = [entry for entry, amount in written if amount and amount > 0]
            usual_minus = both and field is Field.DEBIT and len(below) > len(above)
            for entry in above if usual_minus else below:
                entry.amount, entry.odd_sign = -entry.amount, both
    marked = entries if {Field.DIRECTION, Field.AMOUNT} <= at.at.keys() else []
    debits = [e for e in marked if at.incoming(e.row) is False]
    minus_too = 2 * sum(entry.amount < 0 for entry in debits) >= len(debits)
    for entry in marked:
        mark = at.cell(entry.row, Field.DIRECTION)
        if (incoming := at.incoming(entry.row)) is None:
            if not signed and entry.amount and entry.date:
                raise ColumnsError(
                    _(
                        "Row {number}: {mark} is no mark of a credit or a debit that the reader "
                        "knows. {words}",
                        number=entry.number,
                        mark=quoted(mark),
                        words=directions.WORDS,
                    ).plainly(
                        "Row {number}: {mark} is no mark of a credit or a debit that Commonday "
                        "knows. {words}"
                    )
                )
        elif incoming and entry.amount < 0:
            entry.odd_sign = True
        elif not incoming:
            entry.odd_sign = bool(entry.amount) and (entry.amount < 0) != minus_too
            entry.amount = -abs(entry.amount)


def _statements(
    entries: list[_Entry], at: Columns, cells: Cells, figures: Figures, source: str, currency: str
) -> list[BankStatement]:
    """One for each account and currency, since each has its own balance."""
    _settle_signs(entries, at, cells)
    marked = any(columns.marked(at.cell(e.row, Field.AMOUNT))[1] is not None for e in entries)
    told = marked or Field.AMOUNT not in at.at or Field.DIRECTION in at.at
    signed = any(e.amount < 0 or str(at.cell(e.row, Field.AMOUNT))[:1] == "+" for e in entries)
    own = figures.account or _constant_iban(entries, at)
    groups: dict[tuple[str, bool], list[_Entry]] = {}
    accounts: dict[str, str] = {}
    said = False
    for entry in entries:
        cell = str(at.cell(entry.row, Field.ACCOUNT))[:100]
        if cell not in accounts:
            accounts[cell] = ibans.first(cell) or values.account(cell) or own
        named = cells.currencies(entry.row, entry.number) or figures.currencies
        said |= bool(named)
        groups.setdefault((accounts[cell], not named or currency in named), []).append(entry)
    found = []
    for (account, ours), group in groups.items():
        checked = _checked(group, at, cells, figures if len(groups) == 1 else Figures(), told)
        lines = [
            checked.line(n, _line(entry, at, account, currency if ours else None, checked.proven))
            for n, entry in enumerate(group)
        ]
        lines = [lines[n] for n in checked.balances] or lines  # of twins, the earlier goes first
        unsure = Reading.SIGNS in checked.readings or not (told or signed or checked.proven)
        if not told:
            rows, amounts = [entry.row for entry in group], checked.amounts
            directions.check(at, rows, amounts, signed or checked.proven)
        notes = checked.notes + cells.notes
        found.append(BankStatement(source, account, lines, notes, _NO_SIGN * unsure, not told))
    if found and not said:
        found[0].notes.append(
            _("It names no currency, so its amounts were taken as {currency}.", currency=currency)
        )
    found = found or [BankStatement(source, own, [])]
    undated = [e.number for e in entries if not e.date and at.cell(e.row, Field.DATE) == ""]
    if listed := ", ".join(map(str, undated[:20])):
        found[0].notes.append(
            _("Rows with an amount and no date were taken as not booked: {rows}.", rows=listed)
        )
    if listed := ", ".join(map(str, figures.without_amount[:20])):
        found[0].notes.append(
            _("Rows with a date and no amount were passed over: {rows}.", rows=listed)
        )
    return found


def _constant_iban(entries: list[_Entry], at: Columns) -> str:
    """One that every row has, whoever is at the other end, is the statement's own."""
    telling = [at.at[field] for field in _PARTIES if field in at.at] or at.texts
    if len({tuple(entry.row[n] for n in telling) for entry in entries}) < 2:
        return ""
    for n, title in enumerate(at.header):
        unread = n not in at.at.values() and words.OWN_ACCOUNT.search(plain(title))
        found = unread and ibans.first(str(entries[0].row[n])[:100])
        if found and len({str(entry.row[n]) for entry in entries}) == 1:
            return found
    return ""


def _is_pending(entry: _Entry, at: Columns) -> bool:
    said = (at.cell(entry.row, field) for field in (Field.STATUS, Field.TYPE))
    return not entry.date or any(cell != "" and plain(cell) in words.NOT_BOOKED for cell in said)


def _checked(
    entries: list[_Entry], at: Columns, cells: Cells, figures: Figures, told: bool
) -> balances.Checked:
    signs = {} if told else _by_balance(entries)
    movements = []
    for n, entry in enumerate(entries):
        amount, fee = entry.amount, cells.figure(at.cell(entry.row, Field.FEE))
        if _is_pending(entry, at):
            movements.append(
                Movement(Decimal(0), {Reading.PENDING: amount}, date=entry.date or "9")
            )
            continue
        applies = {
            Reading.FEES: (fee, amount - abs(fee or Decimal(0))),
            Reading.MINUS: (entry.odd_sign, -amount),
            Reading.SIGNS: (n in signs, signs.get(n, amount)),
            Reading.FOOTERS: (labelled(entry.row, *_FIGURES) is not None, Decimal(0)),
        }
        readings = {reading: other for reading, (does, other) in applies.items() if does}
        movements.append(
            Movement(amount, readings, tuple(entry.row), entry.balance, entry.date or "")
        )
    days = [entry.date for entry in entries if entry.date]
    opening, closing = figures.ends(bool(days) and days[0] > days[-1])
    totals = figures.totals[0] if len(figures.totals) == 1 else []
    return balances.check(movements, opening, closing, totals)


def _by_balance(entries: list[_Entry]) -> dict[int, Decimal]:
    """With no sign at all, each step of the balance gives one. Or else all may be the other way
    round, as on a card's statement."""
    if any(entry.amount < 0 for entry in entries):
        return {n: -entry.amount for n, entry in enumerate(entries)}
    orders = (list(enumerate(entries)), list(enumerate(entries))[::-1])
    steps = (
        {
            n: entry.balance - before.balance
            for (_, before), (n, entry) in pairwise(order)
            if entry.balance is not None and before.balance is not None
            if abs(entry.balance - before.balance) == entry.amount
        }
        for order in orders
    )
    return max(steps, key=len) or {n: -entry.amount for n, entry in enumerate(entries)}


@lru_cache(maxsize=4096)
def _is_worded(cell: str) -> bool:
    """A bare number may be a count or a code, and would name an invoice by chance."""
    if cell.isdigit() or len(cell) < 4 or not any(map(str.isalpha, cell[:80])):
        return False
    return not (columns.is_date(cell) or columns.is_amount(cell) or ibans.first(cell[:45]))


def _line(entry: _Entry, at: Columns, own: str, currency: str | None, proven: bool) -> Line:
    def said(field: Field) -> str:
        return str(at.cell(entry.row, field))

    incoming = entry.amount > 0
    line = Line(entry=entry.number, incoming=incoming, cents=0, date=entry.date or "")
    if _is_pending(entry, at):
        return replace(line, kind=LineKind.PENDING)
    if not currency:
        return replace(line, kind=LineKind.OTHER_CURRENCY)
    kind, doubt = plain(said(Field.TYPE)), entry.doubt
    if (status := said(Field.STATUS)) and plain(status) not in words.BOOKED and not proven:
        doubt = _(
            "Its status, {status}, is not one that the reader knows.", status=quoted(status)
        ).plainly("Its status, {status}, is not one that Commonday knows.")
    elif entry.odd_sign and not proven:
        doubt = _("The sign of its amount doesn't fit its column or its mark.")
    # A bank with one such column uses it for both directions.
    sides = (Field.PAYER, Field.PAYEE)[:: 1 if incoming else -1]
    name = said(Field.NAME) or next((said(side) for side in sides if side in at.at), "")
    pieces = [text for n in at.texts if (text := str(entry.row[n]))] + entry.more
    worded = [cell for n in at.unread if _is_worded(cell := str(entry.row[n]))]
    # The other firm sees the text, and a column of mere words may be this firm's own notes.
    numbered = [cell for cell in worded if any(map(str.isdigit, cell))]
    text = values.text_with(name, " ".join(dict.fromkeys([*pieces, *numbered])))
    iban = ibans.first(said(Field.IBAN)[:100])
    own_cells = (str(cell) for n, cell in enumerate(entry.row) if n not in at.texts)
    rest = "" if iban else " / ".join([*own_cells, *pieces])[: values.MAX_DETAILS]
    national = values.account(said(Field.IBAN)) if not iban else ""
    if at.at.get(Field.TYPE) in at.texts:  # the payer may have written it
        doubt = doubt or (
            _("Its text may mean that it is a return.") if words.RETURNS.search(kind) else ""
        )
    elif words.RETURNS.search(kind) or kind in words.FEES:
        line = replace(line, kind=LineKind.FEE if kind in words.FEES else LineKind.RETURN)
    return replace(
        line,
        cents=values.cents(abs(entry.amount), currency, entry.number),
        iban=iban,
        accounts=tuple(n for n in (national, *ibans.every(rest)) if n and n != own),
        name=values.line(name),
        on_behalf_of=values.line(said(Field.ON_BEHALF_OF)),
        end_to_end_id=values.reference(said(Field.END_TO_END_ID)),
        reference=values.reference(said(Field.REFERENCE)),
        text=text,
        remarks=values.line(" ".join(worded)),
        other_texts=values.other_texts([p for each in pieces for p in each.split("\n")], text),
        doubt=doubt,
    )
