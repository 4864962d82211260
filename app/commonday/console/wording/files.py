"""Words for the columns of files, and for what was left out of them."""

from commonday.kernel.messages import _

FIELDS = {
    "number": _("Invoice number"),
    "series": _("Series, before the number"),
    "debtor": _("Debtor (who owes)"),
    "creditor": _("Creditor (who is owed)"),
    "amount": _("Amount"),
    "issue_date": _("Issue date"),
    "due_date": _("Due date"),
    "terms": _("Payment terms"),
    "status": _("Status"),
    "currency": _("Currency"),
    "uid": _("Unique number"),
    "amount_due": _("Amount still due"),
    "amount_cents": _("Amount in cents"),
    "disputed": _("Disputed (yes or no)"),
    "paid": _("Paid"),
    "type": _("Document type"),
    "balance": _("Balance, beside a total"),
    "line_amount": _("Amount of one line, to add up"),
    "debit": _("Debit, in a list of postings"),
    "credit": _("Credit, in a list of postings"),
    "corrects": _("Invoice that it corrects"),
    "payment_method": _("Payment method"),
    "sellers_number": _("Seller's invoice number"),
    "discount": _("Cash discount"),
    "discount_date": _("Last day of the discount"),
    "retention": _("Retention"),
    "retention_due": _("Due date of the retention"),
    "blocked": _("Payment block"),
    "assignee": _("Assigned to"),
    "payment_reference": _("Payment reference"),
}
BANK_FIELDS = {
    "date": _("Booking date"),
    "amount": _("Amount"),
    "debit": _("Money out"),
    "credit": _("Money in"),
    "direction": _("Mark for in or out"),
    "name": _("Other party's name"),
    "payer": _("Payer's name"),
    "payee": _("Payee's name"),
    "iban": _("Other party's account"),
    "text": _("Text or reference"),
    "balance": _("Balance"),
    "fee": _("Fee"),
    "currency": _("Currency"),
    "status": _("Booked or pending"),
    "type": _("Kind of entry"),
    "account": _("The statement's own account"),
    "reference": _("The bank's reference"),
    "end_to_end_id": _("End-to-end reference"),
    "on_behalf_of": _("On behalf of"),
}
MODES = {
    "": _("Invoices to add"),
    "open_items": _("All open items of one firm: what is missing is settled"),
}
IGNORED = {
    "not_between_firms": _(
        "The other party is no firm of this ledger, or has no account registered"
    ),
    "fee": _("The bank's own charges or interest"),
    "pending": _("Not booked yet"),
    "other_currency": _("In another currency"),
    "repeated": _("A repeated entry or a total, which the balances leave out"),
    "batch_not_itemised": _(
        "A batch of ours with another sum. Send the bank's list of its transfers"
    ),
    "not_our_file": _("About a file that was not made here for this firm"),
    "not_rejected": _("Accepted, or still being checked"),
    "second_copy": _("Rejected as a second copy, so the first may still be paid"),
}
KEPT = {
    "cleared": _("Some of it has been cleared"),
    "paid_or_credited": _("It has a payment or a credit"),
    "held": _("It is on hold"),
    "stated_by_creditor": _("Its creditor has sent it too"),
    "sent_again": _("A later file has it too"),
    "disputed": _("It is disputed"),
    "rejected": _("It was rejected"),
}
"""Why a withdrawal leaves an invoice as it is."""
