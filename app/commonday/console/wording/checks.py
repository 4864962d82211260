"""Words for the verifier's checks. It imports nothing, so its own are only English."""

from commonday.kernel.messages import _

CHECKS = {
    "format": _("Every line is an event of a known type and version, in its place."),
    "chain": _("Each event's hash follows from its content and the hash before it."),
    "invoice_known": _("Each invoice that was cleared entered the log once, and beforehand."),
    "route": _("Each clearing used invoices between the right firms, and its debts join up."),
    "active": _("Each invoice could clear on that day, and was not on hold."),
    "leg_amounts": _("What was taken off the invoices adds up to each clearing's amount."),
    "residuals": _("No invoice has less than nothing left."),
    "instructions": _("Redirected payments match their invoices, and the payments saved add up."),
    "order": _("Between two firms, the invoice that was due first cleared first."),
    "payable": _("Each redirected payment kept to the ledger's calendar, notice and least amount."),
    "net_positions": _("Clearing changes no firm's net position."),
    "attribution": _("The payments saved for each year of issue add up to the total."),
    "changes": _("Each payment, credit, dispute and reversal was allowed when it was made."),
    "trial_balance": _(
        "The accounts balance, and cash reported is applied, on account or refunded."
    ),
    "holds": _("Nothing that was on hold, or at the bank, was cleared or put in a payment file."),
    "accounts": _(
        "Where a second person must approve bank accounts, files paid only approved ones."
    ),
    "mandates": _("Each clearing kept to how its firms take part, and to any blocks."),
    "consents": _("Each agreed proposal is what all its firms signed, in time."),
    "month_ends": _(
        "Each month's compensation and fees were invoiced once. Compensation sums to zero."
    ),
    "seals": _("Each day is sealed in turn, with the right totals, head and Merkle root."),
    "signatures": _("Each signature is valid, and from a trusted key if any was given."),
    "complete": _("The export ends with a signed statement of its last event."),
    "projections": _("The database's tables say what the log says."),
    "inclusion": _("The clearing is under the Merkle root that its day's seal signs."),
}
