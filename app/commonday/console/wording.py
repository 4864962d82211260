"""The console's plain words for the API's terms."""

import re
from datetime import date, datetime

from commonday.kernel.cash import statement_entries

POLICIES = {
    "cycle-then-path": "Cancel circles, then redirect along paths",
    "flow": "Plan every circle, redirect only near a due date",
    "deadline": "Cancel short circles at once, redirect only near a due date",
    "path": "Redirect as soon as possible",
    "cycle": "Only cancel circles, never redirect",
    "max-set-off": "Cancel the most that circles of any length can, never redirect",
}
DISCHARGE = {
    "on_performance": "When the instruction is paid",
    "instruction_only": "When the payee confirms that the payment is final",
    "novation": "At once: the instruction is the new debt",
}
CLEARING = {
    "schedule": "By schedule: the daily run decides",
    "consent": "By consent: firms sign each operation",
    "both": "Both",
}
KINDS = {
    "reciprocal": "Two firms owed each other, and the common amount was cancelled.",
    "cycle": "Firms owed each other in a circle, and the common amount was cancelled.",
    "path": "One firm owed a second, which owed a third. The first now pays the third.",
    "chain": "Firms owed each other in a line. The first now pays the last.",
}
STATES = {
    "open": ("Open", "info"),
    "closed": ("Nothing left", "good"),
    "past_due": ("Overdue", "warn"),
    "overdue": ("Overdue", "warn"),
    "disputed": ("Disputed", "warn"),
    "awaiting_confirmation": ("Waits for the debtor", "warn"),
    "part_paid": ("Part paid", "info"),
    "paid": ("Paid", "good"),
    "failed": ("Failed", "bad"),
    "unwound": ("Taken back", ""),
    "held": ("Held", "warn"),
    "announced": ("About to be cleared", "info"),
    "at_bank": ("In a file", "info"),
    "account_changed": ("Account changed", "warn"),
    "applied": ("Applied", "good"),
    "claimed": ("Waits for the payee", "warn"),
    "unapplied": ("Unapplied", "warn"),
    "set_aside": ("Pays nothing", ""),
    "succeeded": ("Done", "good"),
    "committed": ("Agreed", "good"),
    "queued": ("Waiting", "info"),
    "running": ("Running", "info"),
    "sent": ("Sent", "info"),
    "awaiting_approval": ("Waits for the operator", "warn"),
    "joined": ("Joined", "good"),
    "changed": ("Changed", "bad"),
    "new": ("New to you", "warn"),
    "missing": ("No account", ""),
    "queried": ("To check", "warn"),
    "done": ("Done", "good"),
    "break": ("Break", "warn"),
    "timing_difference": ("Timing difference", "info"),
}
STEPS = {
    "recorded": "Recorded",
    "cycle": "Set off in a circle",
    "reciprocal": "Set off against a mutual debt",
    "path": "Replaced by an instruction",
    "chain": "Replaced by an instruction",
    "reversal": "Came back from an instruction",
    "reinstated": "Its instruction was paid after all",
    "write_off": "Written off",
    "acknowledge": "Stated too",
    "payment_reversal": "Payment taken back",
    "credit_reversal": "Credit or write-off taken back",
    "refund": "Excess to be refunded",
    "copy": "One side's own copy",
    "withhold": "Withheld from now on",
    "write_back": "Small overpayment kept",
    "write_back_reversal": "Small overpayment taken back",
    "confirm": "Confirmed",
    "reject": "Rejected",
    "payment": "Payment",
    "credit_note": "Credit note",
    "cancel": "Cancelled",
    "dispute": "Disputed",
    "release": "Dispute released",
    "reschedule": "New due date",
    "filing": "Entered or left a payment file",
    "announced": "Announced for clearing",
    "announcement_ended": "The announcement ended",
    "set_off": "Set off against an overdue instruction",
}
REVERSALS = {
    "expired": "expired unpaid",
    "recalled": "was overdue and was recalled",
    "insolvency": "was reversed, since a firm on its route is insolvent",
}
BREAKS = {
    "balance_differs": ("A list differs", "Left in the ledger", "Left in the list"),
    "copies_differ": ("Two copies differ", "In the ledger", "In the other copy"),
    "overpaid": ("Overpaid", "Was owed", "Paid or credited"),
    "unapplied_payment": ("Unapplied payment", "Applied", "Paid"),
    "unidentified_payment": ("Whose payment is it?", "", ""),
    "payee_check": ("Is it the payee's account?", "", ""),
    "file_rejected": ("Is the whole file rejected?", "", ""),
    "unapplied_credit": ("Unapplied credit note", "Applied", "Credited"),
    "not_understood": ("Not understood", "", ""),
    "possible_duplicate": ("Possible duplicate", "", ""),
    "identity": ("One firm or two?", "", ""),
    "overclaimed": ("More reported as paid than is owed", "", ""),
}
"""Each kind's name, and what its two figures are. One that asks a question has none."""
ITEMS = {
    "claim": "Payment not yet confirmed",
    "at_bank": "Cash in transit",
    "held": "Held",
    "dispute": "In dispute",
    "unconfirmed_invoice": "Invoice not yet confirmed",
}
"""The reconciling items that are neither a break nor a timing difference."""
RESOLUTIONS = {
    "payment": ("It was paid", "Books a payment. The bank's record of it will not count again."),
    "credit_note": ("It was credited", "Books a credit note."),
    "ledger_is_right": (
        "The ledger is right",
        "Changes nothing. This figure won't be raised again.",
    ),
    "not_paid": ("It was not paid", "Takes back the payment that an earlier list implied."),
    "refund": ("Refund it", "Makes a new invoice the other way, which clears like any other."),
    "apply": ("Apply it", "Puts it to the invoices or instructions that you name, in order."),
    "not_ours": (
        "It doesn't belong here",
        "It pays nothing in this ledger, and nothing is refunded.",
    ),
    "same": (
        "They are the same",
        "A second copy of an invoice ends. Two firms are merged for good.",
    ),
    "distinct": ("They are different", "Each stays as it is, and may clear."),
    "is_debt": (
        "It is a debt",
        "It may clear. For a word or a column, so may the sender's other rows with it.",
    ),
    "not_a_debt": (
        "It is not a debt",
        "What is left of it ends. If this is about a word, so do the sender's other rows with it.",
    ),
}
CONCESSIONS = {
    "ledger_is_right": ("The ledger's amount is right", "All of it may clear and be paid."),
    "credit_note": ("The lower amount is right", "Cancels the difference."),
    "is_debt": ("The higher amount is right", "An invoice for that amount replaces this one."),
}
"""The resolutions where two copies of an invoice differ."""
AT_THE_BANK = {
    "ledger_is_right": ("The bank is to pay", "It stays in transit until a statement shows it."),
    "not_paid": (
        "The bank will not pay",
        "It is free to enter another file. Be sure that the bank has dropped it, or you pay twice.",
    ),
}
"""The resolutions of a break about a payment file."""
IGNORED = {
    "not_between_firms": "The other party is no firm of this ledger, or has no account registered",
    "fee": "The bank's own charges or interest",
    "pending": "Not booked yet",
    "other_currency": "In another currency",
    "repeated": "A repeated entry or a total, which the balances leave out",
    "batch_not_itemised": "A batch of ours with another sum. Send its camt.054 or its pain.002",
    "not_our_file": "About a file that was not made here for this firm",
    "not_rejected": "Accepted, or still being checked",
    "second_copy": "Rejected as a second copy, so the first may still be paid",
}
BANK_FIELDS = {
    "date": "Booking date",
    "amount": "Amount",
    "debit": "Money out",
    "credit": "Money in",
    "direction": "Mark for in or out",
    "name": "Other party's name",
    "payer": "Payer's name",
    "payee": "Payee's name",
    "iban": "Other party's account",
    "text": "Text or reference",
    "balance": "Balance",
    "fee": "Fee",
    "currency": "Currency",
    "status": "Booked or pending",
    "type": "Kind of entry",
    "account": "The statement's own account",
    "reference": "The bank's id",
    "end_to_end_id": "End-to-end id",
    "on_behalf_of": "On behalf of",
}
MODES = {
    "": "Invoices to add",
    "open_items": "All open items of one firm: what is missing is settled",
}
STANCES = {
    "all": (
        "Clear as much as possible",
        "Debts that run in a circle are cancelled. We may also be told to pay our supplier's "
        "supplier, sometimes before our own due date, or be paid by our customer's customer.",
    ),
    "never earlier": (
        "The same, but we never pay early",
        "No payment of ours falls due before its invoice would have. A little less clears.",
    ),
    "no redirects": (
        "We pay, and are paid by, only our own partners",
        "Debts that run in a circle are cancelled, and our customer may be told to pay our "
        "supplier in our place.",
    ),
    "none": ("Nothing, for now", "None of our invoices clears. We can still look around."),
}
JOBS = {
    "run": "Closing days",
    "verification": "Replay",
    "comparison": "Policies compared",
    "lp": "Best possible result",
    "optimum": "Best schedule",
    "study": "Study",
}
FIELDS = {
    "number": "Invoice number",
    "series": "Series, before the number",
    "debtor": "Debtor (who owes)",
    "creditor": "Creditor (who is owed)",
    "amount": "Amount",
    "issue_date": "Issue date",
    "due_date": "Due date",
    "terms": "Payment terms",
    "status": "Status",
    "currency": "Currency",
    "uid": "Unique id",
    "amount_due": "Amount still due",
    "amount_cents": "Amount in cents",
    "disputed": "Disputed (yes or no)",
    "paid": "Paid",
    "type": "Document type",
    "balance": "Balance, beside a total",
    "line_amount": "Amount of one line, to add up",
    "debit": "Debit, in a list of postings",
    "credit": "Credit, in a list of postings",
    "corrects": "Invoice that it corrects",
    "payment_method": "Payment method",
    "sellers_number": "Seller's invoice number",
    "discount": "Cash discount",
    "discount_date": "Last day of the discount",
    "retention": "Retention",
    "retention_due": "Due date of the retention",
    "blocked": "Payment block",
    "assignee": "Assigned to",
    "payment_reference": "Payment reference",
}
DONE = {
    "created": "The ledger is ready. Upload invoices next.",
    "saved": "Saved. It applies from the next open day.",
    "recorded": "Recorded.",
    "requested": "Sent. It waits for the other firm to confirm it.",
    "objected": "That clearing is called off. If the invoice is paid, record the payment too.",
    "revoked": "The key is revoked, and its sessions have ended.",
    "stored": "The invoices are stored.",
    "filed": "The payment file is ready to download.",
    "filed_in_part": "The file is ready, without the transfers that a bank would refuse.",
    "filed_twice": "Two files are ready, since only some transfers are SEPA. Send the bank both.",
    "known": "The ledger had this transfer already, and counts it once.",
    "resolved": "Resolved. What was held is free again.",
    "signed": "Your signature is recorded.",
    "countered": "The counter-offer is made. Every firm has to sign it, yours too.",
    "merged": "The two are one firm now.",
    "forgotten": "Forgotten. The next file is read without it.",
    "voided": "The file is void. Don't send it to the bank.",
    "submitted": "The bank account waits for a second person: a colleague, or an operator.",
    "approved": "Approved. Those who have accepted are told that they can sign in.",
    "withdrawn": "The invitation is withdrawn, and its links no longer work.",
    "listed": "The firms are registered, and their invitations are on their way.",
    "added": "They have the role, and a mail tells them how to sign in.",
    "removed": "Their access has ended.",
    "resent": "It will be sent again.",
    "none_to_resend": "There was nothing to send again.",
    "webhook_deleted": "The webhook is deleted.",
    "other_role": (
        "That link is for another role than this session has. Sign out, and sign in by e-mail "
        "with the address that got it."
    ),
    "listed_to_files": (
        "The firms are registered. There is no mail server, so their invitations are files in the "
        "mail folder. “Send again” shows a link here."
    ),
    "erased": "Your account is erased.",
    "left": "The firm has left the ledger.",
    "ended": "Sign in to go on.",
    "out": "You have signed out.",
}
_PLAINER = {
    r", with PUT /chart": "",
    r" GET /v1/\S+ lists .*": "",
    r"Check its uid, and URL-encode it\.": "Check its number.",
    r"Set dates=.*": "Choose the order of dates below.",
    r"Set decimal=.*": "Choose the decimal mark below.",
    r"Rename one, or set map=.*": "Choose the columns below, or name the firm or the terms.",
    r"Choose one with (map|sheet)=.*": "Choose one below.",
    r"the ledger's upload_megabytes": "the memory for one upload, under Settings",
    r"as in rate=1.0845, or rate=1 if": "or 1 if",
    r"set map=line_amount:.*? to add": "choose that column as the amount of one line, to add",
    r"set map=amount:.*": "choose it as the amount.",
    r"Set debts=.*": "Choose that below, under “Debts are written”.",
    r"Name its words, with map=.*": (
        "Choose its column of marks below, and fill in the words for money in and money out."
    ),
    r"set terms=DAYS": "give the days to pay",
    r" If it has happened, send it again with .*": "",
    r"send it again with confirm=true": "tick “The list is whole” below",
    r"Name the firm whose open items these are: .*": "Name its creditor or its debtor below.",
    r"Name your firm with creditor= or debtor=": "Name your firm as creditor or debtor below",
    r"Give references that each name": "Give, one on each line,",
    r"name it with map=balance:COLUMN": "choose it below as the balance",
    r"send it without mode": "upload it as an invoice to add",
    r"Cancel them with /invoice-changes": "Cancel them one by one",
    r"send the file again with map=FIELD:COLUMN, as .*? blocked": (
        "upload the file again, and choose what that column is"
    ),
    r"send the file again with ignore=COLUMN": "upload the file again, and pass that column over",
    r"with POST /firm/merge": "on the firm's page",
    r"Name the firm whose report it is, with .*": "Name its creditor or its debtor below.",
    r"The signature is not of `to_sign`.*": (
        "The signature doesn't fit the firm's key, which may be new. Open the proposal again."
    ),
    r"with such a due_date": "with such a due date",
    r"A key with the role (\w+) can't do this\. Use one with": r"The role \1 can't. It takes",
    r"This key is for (.*), and sees": r"You act for \1, and see",
    r", or send confirm: true": ", or tick the box to go ahead all the same",
    r"See /advertisements\.": "",
}


def plain(message: str) -> str:
    """A refusal, with the console's way to mend it in place of the API's."""
    for pattern, words in _PLAINER.items():
        message = re.sub(pattern, words, message)
    return message


def bad_field(name: str, why: str) -> str:
    if name == "id":
        return "A ledger's name takes letters, digits, dots and dashes, and no spaces. Correct it."
    label = name.removesuffix("_cents").replace("_", " ")
    return f"Check “{label}”: {why.removeprefix('Value error, ').replace('Input', 'it', 1)}."


def day(text: str | None) -> str:
    if not text:
        return "–"
    found = date.fromisoformat(text)
    return f"{found.day}\u00a0{found:%b}\u00a0{found.year}"


payment = statement_entries.label


def moment(when: datetime | str) -> str:
    found = datetime.fromisoformat(when) if isinstance(when, str) else when
    return f"{day(found.date().isoformat())}, {found:%H:%M}\u00a0UTC"


def iban(number: str) -> str:
    return " ".join(re.findall(".{1,4}", number))


def resolutions(kind: str) -> dict[str, tuple[str, str]]:
    if kind in ("payee_check", "file_rejected"):
        return AT_THE_BANK
    return CONCESSIONS if kind == "copies_differ" else RESOLUTIONS
