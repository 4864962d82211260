"""A firm's statement as CSV, as a workbook, and as a printable set-off notice."""

from decimal import Decimal

from commonday.formats.reports.pages import environment
from commonday.formats.reports.spreadsheets import to_csv, to_xlsx
from commonday.kernel.events import Side
from commonday.kernel.money import major_units
from commonday.kernel.reports.booked import Dates
from commonday.kernel.reports.statement import LineKind, Statement, StatementItem, StatementLine

_PAGES = environment("commonday.formats.reports")
_LABELS = {
    LineKind.INVOICE: "Invoice",
    LineKind.SET_OFF: "Set off",
    LineKind.REDIRECTED: "Replaced by an instruction",
    LineKind.INSTRUCTION: "Instruction",
    LineKind.PAYMENT: "Paid",
    LineKind.CREDIT_NOTE: "Credit note",
    LineKind.CANCEL: "Cancelled",
    LineKind.REVERSAL: "Redirect failed or taken back",
    LineKind.WRITE_OFF: "Written off",
    LineKind.PAYMENT_REVERSAL: "Payment taken back or returned",
    LineKind.CREDIT_REVERSAL: "Credit note taken back",
    LineKind.ON_ACCOUNT: "Put on account, or taken off it",
    LineKind.REFUND: "Refund of an overpayment",
}
"""For the sums by kind. Each line has words of its own."""
Row = list[str | int | Decimal | None]


def _state(item: StatementItem) -> str:
    """By value date, cash may come before the reversal that made room for it."""
    if item.amount_cents < 0:
        return "Paid beyond what was then open"
    return "Still to refund" if item.refund else "Still open"


def _tables(statement: Statement, both_dates: bool) -> dict[str, list[Row]]:
    currency, sides = statement.currency, (statement.totals.payable, statement.totals.receivable)
    more = (
        ["Value date", "Booked on", "Late", "Bank reference", "Credit note"] if both_dates else []
    )
    blank = [None] * len(more)

    def amount(cents: int) -> Decimal:
        return Decimal(major_units(cents, currency))

    def row(day: str, label: str, of: StatementLine | StatementItem, operation: int | None) -> Row:
        amounts = [amount(of.amount_cents) if of.side is side else None for side in Side]
        return [day, label, of.document.value, of.reference, of.counterparty, operation, *amounts]

    def movement(line: StatementLine) -> Row:
        day = line.value_date if statement.dates is Dates.VALUE else line.day
        dates: Row = [line.value_date, line.day, "late" if line.late else None]
        dates += [line.bank_reference, line.credit_note]
        return row(day, line.description, line, line.operation) + dates[: len(more)]

    def item(label: str, of: StatementItem) -> Row:
        return [*row(of.due_date, label, of, None), *blank]

    def balance(day: str | None, label: str, cents: list[int]) -> Row:
        return [day, label, None, None, None, None, *map(amount, cents), *blank]

    header = ["Entry", "Document", "Reference", "Counterparty", "Operation"]
    header += [f"To pay ({currency})", f"To receive ({currency})", *more]
    left = (item(_state(each), each) for each in statement.open_items)
    tables: dict[str, list[Row]] = {
        "Movements": [
            ["Date", *header],
            balance(statement.start, "Opening balance", [side.opening_cents for side in sides]),
            *map(movement, statement.lines),
            balance(statement.end, "Closing balance", [side.closing_cents for side in sides]),
        ],
        "Open items": [["Due date", *header], *left],
    }
    if back := statement.if_redirects_fail:
        rows = [item("Would come back", each) for each in back]
        tables["If redirects fail"] = [["Due date", *header], *rows]
    return tables


def as_csv(statement: Statement, both_dates: bool = False) -> bytes:
    """The movements between the two balances, then the open items under their due dates."""
    movements, open_items, *_ = _tables(statement, both_dates).values()
    return to_csv([*movements, *open_items[1:]])


def as_xlsx(statement: Statement, both_dates: bool = False, code: str | None = None) -> bytes:
    return to_xlsx(_tables(statement, both_dates))


def as_notice(statement: Statement, code: str | None = None) -> str:
    return _PAGES.get_template("notice.html").render(s=statement, labels=_LABELS)
