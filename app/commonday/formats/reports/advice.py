"""A remittance advice as CSV."""

from decimal import Decimal

from commonday.formats.reports.spreadsheets import to_csv
from commonday.kernel.money import major_units
from commonday.kernel.payment_runs.advice import Advice


def as_csv(advice: Advice) -> bytes:
    header = ["Transfer", "Date", "Payer", "Payee", "Number", "Invoice", "Debtor", "Creditor"]
    rows = [
        [advice.end_to_end_id, advice.execution_date, advice.payer, advice.payee, item.number]
        + [item.invoice, item.debtor, item.creditor, item.instruction]
        + [Decimal(major_units(item.amount_cents, advice.currency))]
        for item in advice.items
    ]
    return to_csv([[*header, "Instruction", f"Amount ({advice.currency})"], *rows])
