"""Words for the things to check, and for their answers."""

from commonday.kernel.messages import _

BREAKS: dict[str, tuple[str, str, str]] = {
    "balance_differs": (
        _("A list of open items differs"),
        _("Left in the ledger"),
        _("Left in the list"),
    ),
    "copies_differ": (
        _("Two copies of an invoice differ"),
        _("In the ledger"),
        _("In the other copy"),
    ),
    "overpaid": (_("Too much was paid or credited"), _("Was owed"), _("Paid or credited")),
    "unapplied_payment": (_("A payment matches no invoice"), _("Matched"), _("Paid")),
    "unidentified_payment": (_("Whose payment is it?"), "", ""),
    "payee_check": (_("Is it the payee's account?"), "", ""),
    "file_rejected": (_("Is the whole file rejected?"), "", ""),
    "unapplied_credit": (_("A credit note matches no invoice"), _("Matched"), _("Credited")),
    "not_understood": (_("Is it a debt?"), "", ""),
    "possible_duplicate": (_("Is it a second copy?"), "", ""),
    "identity": (_("One firm or two?"), "", ""),
    "overclaimed": (_("More reported as paid than is owed"), "", ""),
}
"""Each kind's name, and what its two figures are. One that asks a question has none."""
ITEMS = {
    "claim": _("Payment not yet confirmed"),
    "at_bank": _("Cash in transit"),
    "held": _("On hold"),
    "dispute": _("In dispute"),
    "unconfirmed_invoice": _("Invoice not yet confirmed"),
}
"""The reconciling items that are neither a break nor a timing difference."""
_RESOLUTIONS: dict[str, tuple[str, str]] = {
    "payment": (
        _("It was paid"),
        _("Books a payment. The bank's record of it will not count again."),
    ),
    "credit_note": (_("It was credited"), _("Books a credit note.")),
    "ledger_is_right": (
        _("The ledger is right"),
        _("Changes nothing. You won't be asked about this figure again."),
    ),
    "not_paid": (_("It was not paid"), _("Takes back the payment that an earlier list implied.")),
    "refund": (
        _("Refund it"),
        _("Makes a new invoice the other way, which clears like any other."),
    ),
    "apply": (_("Match it"), _("Puts it to the invoices or redirected payments that you choose.")),
    "not_ours": (
        _("It doesn't belong here"),
        _("It pays nothing in this ledger, and nothing is refunded."),
    ),
    "same": (
        _("They are the same"),
        _("The second copy ends, and the invoice counts once."),
    ),
    "distinct": (_("They are different"), _("Each stays as it is, and may clear.")),
    "is_debt": (_("It is a debt"), _("It may then clear and be paid.")),
    "not_a_debt": (_("It is not a debt"), _("What is left of it ends.")),
}
_CONCESSIONS: dict[str, tuple[str, str]] = {
    "ledger_is_right": (_("The ledger's amount is right"), _("All of it may clear and be paid.")),
    "credit_note": (_("The lower amount is right"), _("Cancels the difference.")),
    "is_debt": (
        _("The higher amount is right"),
        _("An invoice for that amount replaces this one."),
    ),
}
_AT_THE_BANK: dict[str, tuple[str, str]] = {
    "ledger_is_right": (
        _("The bank is to pay"),
        _("It stays in transit until a statement shows it."),
    ),
    "not_paid": (
        _("The bank will not pay"),
        _(
            "It is free to enter another file. Be sure that the bank has dropped it, or you pay "
            "twice."
        ),
    ),
}


def resolutions(kind: str) -> dict[str, tuple[str, str]]:
    """Each one's button, and what it does."""
    if kind in ("payee_check", "file_rejected"):
        return _AT_THE_BANK
    if kind == "identity":
        return _RESOLUTIONS | {
            "same": (_("They are the same"), _("The two firms are merged for good."))
        }
    return _CONCESSIONS if kind == "copies_differ" else _RESOLUTIONS
