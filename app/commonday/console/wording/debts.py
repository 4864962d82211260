"""Words for how a debt stands, and for what has happened to it."""

from commonday.kernel.cash import statement_entries
from commonday.kernel.messages import _

KINDS = {
    "reciprocal": _("Two firms owed each other, and the common amount was cancelled."),
    "cycle": _("Firms owed each other in a circle, and the common amount was cancelled."),
    "path": _("One firm owed a second, which owed a third. The first now pays the third."),
    "chain": _("Firms owed each other in a line. The first now pays the last."),
}
KIND_NAMES = {
    "reciprocal": _("Set-off between two firms"),
    "cycle": _("Set-off in a circle"),
    "path": _("Redirect"),
    "chain": _("Redirect through several firms"),
}
STATES = {
    "open": (_("Open"), "info"),
    "closed": (_("Nothing left"), "good"),
    "past_due": (_("Overdue"), "warn"),
    "overdue": (_("Overdue"), "warn"),
    "disputed": (_("Disputed"), "warn"),
    "awaiting_confirmation": (_("Not yet confirmed"), "warn"),
    "rejected": (_("Rejected"), ""),
    "cancelled": (_("Cancelled"), ""),
    "part_paid": (_("Part paid"), "info"),
    "paid": (_("Paid"), "good"),
    "failed": (_("Failed"), "bad"),
    "unwound": (_("Taken back"), ""),
    "held": (_("On hold"), "warn"),
    "announced": (_("About to be cleared"), "info"),
    "at_bank": (_("In a payment file"), "info"),
    "account_changed": (_("Account changed"), "warn"),
    "applied": (_("Booked"), "good"),
    "claimed": (_("Waits for the payee"), "warn"),
    "unapplied": (_("Matches no invoice"), "warn"),
    "reversed": (_("Reversed"), ""),
    "returned": (_("Returned"), "warn"),
    "set_aside": (_("Pays nothing"), ""),
    "succeeded": (_("Done"), "good"),
    "committed": (_("Agreed"), "good"),
    "refused": (_("Declined"), ""),
    "queued": (_("Waiting"), "info"),
    "running": (_("Running"), "info"),
    "sent": (_("Sent"), "info"),
    "awaiting_approval": (_("Waits for the operator"), "warn"),
    "joined": (_("Joined"), "good"),
    "changed": (_("Changed"), "bad"),
    "new": (_("New to you"), "warn"),
    "known": (_("Paid before"), ""),
    "missing": (_("No account"), ""),
    "queried": (_("To check"), "warn"),
    "done": (_("Done"), "good"),
    "break": (_("To check"), "warn"),
    "timing_difference": (_("Timing difference"), "info"),
    "void": (_("Void"), ""),
    "revoked": (_("Revoked"), ""),
    "withdrawn": (_("Withdrawn"), ""),
    "expired": (_("Expired"), ""),
    "blocked": (_("Blocked"), "bad"),
    "not run": (_("Not run"), ""),
}
STEPS = {
    "recorded": _("Recorded"),
    "cycle": _("Set off in a circle"),
    "reciprocal": _("Set off against a mutual debt"),
    "path": _("Redirected"),
    "chain": _("Redirected"),
    "reversal": _("Redirect taken back"),
    "reinstated": _("The redirected payment was made after all"),
    "write_off": _("Written off"),
    "acknowledge": _("Confirmed by the other side too"),
    "payment_reversal": _("Payment taken back"),
    "credit_reversal": _("Credit or write-off taken back"),
    "refund": _("Overpayment to be refunded"),
    "copy": _("A firm sent its own copy of the invoice"),
    "withhold": _("The amount on hold changed"),
    "write_back": _("Small overpayment kept"),
    "write_back_reversal": _("Small overpayment taken back"),
    "confirm": _("Confirmed"),
    "reject": _("Rejected"),
    "payment": _("Payment"),
    "inferred": _("Taken as paid"),
    "requested": _("Reported, for the other firm to confirm"),
    "declined": _("Report set aside"),
    "finalize": _("Confirmed as final"),
    "fail": _("Failed"),
    "credit_note": _("Credit note"),
    "cancel": _("Cancelled"),
    "dispute": _("Disputed"),
    "release": _("Taken off hold"),
    "reschedule": _("New due date"),
    "filing": _("Entered or left a payment file"),
    "announced": _("Announced for clearing"),
    "announcement_ended": _("The announcement ended"),
    "set_off": _("Set off against an overdue redirected payment"),
}
UNDONE = ("payment", "credit_note", "write_off")
"""The steps that an invoice's history offers to undo."""
REVERSALS = {
    "expired": _("It was not paid in time, so it is owed on its invoices again."),
    "recalled": _("It was overdue, and the firm in the middle took its claim back."),
    "insolvency": _("One of its firms is insolvent, so it is owed on its invoices again."),
}
ACCOUNTS = {
    "payable": _("Suppliers"),
    "receivable": _("Customers"),
    "invoices": _("Open invoices"),
    "instructions": _("Redirected payments"),
    "on_account": _("Money on account"),
    "overpaid": _("Overpayments"),
    "unconfirmed": _("Invoices not yet confirmed"),
    "invoiced": _("Invoiced"),
    "cash": _("Cash"),
    "credit_notes": _("Credit notes"),
    "cancellations": _("Cancellations"),
    "write_offs": _("Write-offs"),
    "discounts": _("Cash discounts"),
    "small_differences": _("Small differences"),
    "clearing": _("Clearing"),
    "refunds": _("Refunds"),
    "fees": _("Fees"),
    "compensation": _("Compensation"),
}


def operation(kind: str, number: int) -> str:
    if kind in ("path", "chain"):
        return _("Redirect no. {n}", n=number)
    return _("Set-off no. {n}", n=number)


def payment(reference: str | None, currency: str) -> str:
    return statement_entries.label(reference, currency) if reference else _("No reference")
