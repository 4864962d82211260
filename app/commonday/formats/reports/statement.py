"""A firm's statement as CSV, as a workbook, and as a printable set-off notice."""

from decimal import Decimal
from functools import cache

from jinja2 import Environment

from commonday.formats.languages import Language, language
from commonday.formats.reports.pages import environment
from commonday.formats.reports.spreadsheets import to_csv, to_xlsx
from commonday.kernel.events import Side
from commonday.kernel.ledger import numbers
from commonday.kernel.messages import _
from commonday.kernel.money import major_units
from commonday.kernel.reports.booked import Dates
from commonday.kernel.reports.statement import LineKind, Statement, StatementItem, StatementLine

_LABELS = {
    LineKind.INVOICE: _("Invoice"),
    LineKind.SET_OFF: _("Set off"),
    LineKind.REDIRECTED: _("Replaced by an instruction").plainly(
        "Replaced by a redirected payment"
    ),
    LineKind.INSTRUCTION: _("Instruction").plainly("Redirected payment"),
    LineKind.PAYMENT: _("Paid"),
    LineKind.CREDIT_NOTE: _("Credit note"),
    LineKind.CANCEL: _("Cancelled"),
    LineKind.REVERSAL: _("Redirect failed or taken back").plainly(
        "Redirected payment failed or taken back"
    ),
    LineKind.WRITE_OFF: _("Written off"),
    LineKind.PAYMENT_REVERSAL: _("Payment taken back or returned"),
    LineKind.CREDIT_REVERSAL: _("Credit note taken back"),
    LineKind.ON_ACCOUNT: _("Put on account, or taken off it"),
    LineKind.REFUND: _("Refund of an overpayment"),
}
"""For the sums by kind. Each line has words of its own."""
_DOCUMENTS: dict[str, str] = {
    "invoice": _("invoice"),
    "instruction": _("instruction").plainly("redirected payment"),
    "payment": _("payment"),
    "credit_note": _("credit_note").plainly("credit note"),
}
Row = list[str | int | Decimal | None]


def _state(item: StatementItem) -> str:
    """By value date, cash may come before the reversal that made room for it."""
    if item.amount_cents < 0:
        return _("Paid beyond what was then open")
    return _("Still to refund") if item.refund else _("Still open")


def _tables(statement: Statement, both_dates: bool) -> dict[str, list[Row]]:
    currency, sides = statement.currency, (statement.totals.payable, statement.totals.receivable)
    more = (
        [_("Value date"), _("Booked on"), _("Late"), _("Bank reference"), _("Credit note")]
        if both_dates
        else []
    )
    blank = [None] * len(more)

    def amount(cents: int) -> Decimal:
        return Decimal(major_units(cents, currency))

    def row(day: str, label: str, of: StatementLine | StatementItem, operation: int | None) -> Row:
        amounts = [amount(of.amount_cents) if of.side is side else None for side in Side]
        return [
            day,
            label,
            _DOCUMENTS.get(of.document, of.document.value),
            of.reference,
            of.counterparty,
            operation,
            *amounts,
        ]

    def movement(line: StatementLine) -> Row:
        day = line.value_date if statement.dates is Dates.VALUE else line.day
        dates: Row = [line.value_date, line.day, _("late") if line.late else None]
        dates += [line.bank_reference, line.credit_note]
        return row(day, line.description, line, line.operation) + dates[: len(more)]

    def item(label: str, of: StatementItem) -> Row:
        return [*row(of.due_date, label, of, None), *blank]

    def balance(day: str | None, label: str, cents: list[int]) -> Row:
        return [day, label, None, None, None, None, *map(amount, cents), *blank]

    header: Row = [
        _("Entry"),
        _("Document"),
        _("Reference"),
        _("Counterparty").plainly("Partner"),
        _("Operation").plainly("Clearing no."),
    ]
    header += [
        _("To pay ({currency})", currency=currency),
        _("To receive ({currency})", currency=currency),
        *more,
    ]
    left = (item(_state(each), each) for each in statement.open_items)
    tables: dict[str, list[Row]] = {
        _("Movements"): [
            [_("Date"), *header],
            balance(statement.start, _("Opening balance"), [side.opening_cents for side in sides]),
            *map(movement, statement.lines),
            balance(statement.end, _("Closing balance"), [side.closing_cents for side in sides]),
        ],
        _("Open items"): [[_("Due date"), *header], *left],
    }
    if back := statement.if_redirects_fail:
        rows = [item(_("Would come back"), each) for each in back]
        tables[_("If redirects fail")] = [[_("Due date"), *header], *rows]
    return tables


def as_csv(statement: Statement, both_dates: bool = False) -> bytes:
    """The movements between the two balances, then the open items under their due dates."""
    movements, open_items, *_ = _tables(statement, both_dates).values()
    return to_csv([*movements, *open_items[1:]])


def as_xlsx(statement: Statement, both_dates: bool = False, code: str | None = None) -> bytes:
    """With no language, it has the words that programs may read."""
    say = language(code).plain if code else str.__str__
    return to_xlsx(
        {
            say(name): ([say(c) if isinstance(c, str) else c for c in row] for row in rows)
            for name, rows in _tables(statement, both_dates).items()
        }
    )


@cache
def _pages(speech: Language) -> Environment:
    return environment("commonday.formats.reports", speech)


def as_notice(statement: Statement, code: str | None = None) -> str:
    notice = _pages(language(code or "en")).get_template("notice.html")
    return notice.render(s=statement, labels=_LABELS, number_of=numbers.of_uid)
