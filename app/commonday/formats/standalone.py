"""A file's debts with no ledger behind them, for `simulate` and the analysis commands."""

from collections import defaultdict

from msgspec.structs import replace

from commonday.kernel.hold_reasons import explained
from commonday.kernel.invoice import NO_DETAILS, Invoice, derived_uid
from commonday.kernel.invoicing.batch import Reading, Rejection, reject_row, reject_settled
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.messages import _
from commonday.kernel.terms import NO_TERMS


def settle(reading: Reading) -> None:
    """Turn away what a ledger would hold, and apply the file's own credit notes and corrections."""
    reject_settled(reading)
    if not (reading.credits or any(about.doubts or about.corrects for about in reading.details)):
        return
    rows = list(zip(reading.invoices, reading.details, strict=True))
    places = defaultdict(list)
    for n, (row, details) in enumerate(rows):
        for name in {
            details.instalment_of or row.uid,
            derived_uid(row.creditor, details.number or ""),
        }:
            places[row.debtor, row.creditor, name].append(n)

    def named(debtor: str, creditor: str, name: str) -> list[int]:
        return (
            places[debtor, creditor, derived_uid(creditor, name)] or places[debtor, creditor, name]
        )

    gone = set()
    for n, (row, details) in enumerate(rows):
        for old in named(row.debtor, row.creditor, details.corrects) if details.corrects else ():
            if old not in gone and rows[old][1].corrects != details.corrects:
                gone.add(old)
                reject_row(
                    reading,
                    old,
                    "cancelled",
                    _("{number} takes its place.", number=by_number(row.uid, row.creditor)),
                )
        if details.doubts and n not in gone:
            gone.add(n)
            reject_row(
                reading,
                n,
                "not_understood",
                _("{explained} Correct it.", explained=explained(details.doubts[0])),
            )
    for credit in {(c.note.seller, c.note.number): c for c in reading.credits}.values():
        note, left = credit.note, credit.note.cents
        for n in [n for name in note.names for n in named(note.debtor, note.creditor, name)]:
            row, details = reading.invoices[n], reading.details[n]
            part = min(left, row.cents - details.paid_cents)
            reading.details[n], left = (
                replace(details, paid_cents=details.paid_cents + part),
                left - part,
            )
        if left == note.cents:
            message = _("This is a credit note for an invoice that is not open in the file.")
            reading.rejected.append(Rejection(credit.row, "credit_note", message, credit.file, {}))
    reading.keep([n for n in range(len(rows)) if n not in gone])


def clearable(reading: Reading) -> list[Invoice]:
    """Nothing disputed, and only what is still open."""
    if reading.details.count(NO_DETAILS) == len(reading.details):
        return reading.invoices
    found = []
    for row, details in zip(reading.invoices, reading.details, strict=True):
        left = row.cents - details.paid_cents
        left = left if details.balance_cents is None else min(left, details.balance_cents)
        terms = details.terms or NO_TERMS
        left -= terms.retention_cents or 0
        if left > 0 and not (details.disputed or terms.blocked or terms.assignee):
            found.append(row if left == row.cents else replace(row, cents=left))
    return found
