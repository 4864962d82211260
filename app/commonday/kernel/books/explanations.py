"""A break in words that an accountant can act on. They name no firm but its own two."""

from functools import partial

from commonday.kernel.events import BreakKind, Difference, Resolution
from commonday.kernel.money import money
from commonday.kernel.refusals import quoted


def explain(about: Difference, currency: str) -> str:
    amount = partial(money, currency=currency)
    (debtor, creditor), subject, cents = (
        about.firms,
        quoted(about.subject),
        amount(about.amount_cents),
    )
    if about.kind is BreakKind.UNAPPLIED_PAYMENT:
        return (
            f"{cents} of the payment {subject} from {debtor} to {creditor} matches no open invoice "
            "or instruction, or more than one, or has another payment's bank reference. That much "
            f"of what {debtor} owes {creditor} is held. Say what it pays, or refund it, or say "
            "that it doesn't belong in this ledger."
        )
    if about.kind is BreakKind.OVERPAID:
        what = f"Invoice {subject}" if about.invoices else f"Instruction {about.subject}"
        filed = (
            " An instruction for it is still unpaid: if its payment file never went to the bank, "
            "void the file, and this closes by itself."
        )
        return (
            f"{what} has been paid or credited {cents} more than {debtor} still owed on it. A "
            f"refund makes that a new invoice, which {creditor} owes {debtor}. If a payment was "
            f"recorded by mistake, reverse it instead."
        ) + (filed if about.invoices and about.instructions else "")
    assert about.figure
    whose = f"{about.figure.by}'s list" if about.figure.by else "The operator's list"
    shows = f"{amount(about.stated_cents)} open"
    if about.figure.paid_cents:
        shows = f"{amount(about.figure.paid_cents)} paid" if about.stated_cents else "nothing open"
    if Resolution.PAYMENT in about.choices:
        ask = f"If {cents} was paid or credited outside the ledger, say which."
    elif Resolution.NOT_PAID in about.choices:
        ask = f"An earlier list was taken to mean a payment. If {cents} of it was not made, say so."
    else:
        ask = "Check the amount in your books."
    return (
        f"{whose} shows {shows} on invoice {subject}, where the payments, credits and settled "
        f"set-offs that the ledger knows leave {amount(about.ledger_cents)}. The invoice and its "
        f"unpaid instructions are held. {ask} Otherwise, say that the ledger is right."
    )
