"""A firm's statement as CSV, as a workbook, and as a printable set-off notice."""

from decimal import Decimal

from commonday.formats.reports.pages import environment
from commonday.formats.reports.spreadsheets import to_csv, to_xlsx
from commonday.kernel.events import Side
from commonday.kernel.money import major_units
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
    LineKind.REVERSAL: "Failed payment reversed",
    LineKind.WRITE_OFF: "Written off",
    LineKind.PAYMENT_REVERSAL: "Payment taken back",
}
Row = list[str | int | Decimal | None]


def _tables(statement: Statement) -> dict[str, list[Row]]:
    currency, sides = statement.currency, (statement.totals.payable, statement.totals.receivable)

    def amount(cents: int) -> Decimal:
        return Decimal(major_units(cents, currency))

    def row(day: str, label: str, of: StatementLine | StatementItem, operation: int | None) -> Row:
        amounts = [amount(of.amount_cents) if of.side is side else None for side in Side]
        return [day, label, of.document.value, of.reference, of.counterparty, operation, *amounts]

    def balance(day: str | None, label: str, cents: list[int]) -> Row:
        return [day, label, None, None, None, None, *map(amount, cents)]

    header = ["Entry", "Document", "Reference", "Counterparty", "Operation"]
    header += [f"To pay ({currency})", f"To receive ({currency})"]
    tables: dict[str, list[Row]] = {
        "Movements": [
            ["Date", *header],
            balance(statement.start, "Opening balance", [side.opening_cents for side in sides]),
            *(row(line.day, _LABELS[line.kind], line, line.operation) for line in statement.lines),
            balance(statement.end, "Closing balance", [side.closing_cents for side in sides]),
        ],
        "Open items": [
            ["Due date", *header],
            *(row(item.due_date, "Still open", item, None) for item in statement.open_items),
        ],
    }
    if back := statement.if_redirects_fail:
        rows = [row(item.due_date, "Would come back", item, None) for item in back]
        tables["If redirects fail"] = [["Due date", *header], *rows]
    return tables


def as_csv(statement: Statement) -> bytes:
    """The movements between the two balances, then the open items under their due dates."""
    movements, open_items, *_ = _tables(statement).values()
    return to_csv([*movements, *open_items[1:]])


def as_xlsx(statement: Statement) -> bytes:
    return to_xlsx(_tables(statement))


def as_notice(statement: Statement) -> str:
    return _PAGES.get_template("notice.html").render(s=statement, labels=_LABELS)
