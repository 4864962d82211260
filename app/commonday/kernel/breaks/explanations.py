"""A break in words that an accountant can act on. To a firm they name no stranger."""

from collections.abc import Collection
from functools import partial

from commonday.kernel.events import BreakKind, Difference, Resolution
from commonday.kernel.hold_reasons import HoldReason, Topic, explained
from commonday.kernel.ledger.transfer import RETURN_OF, Transfer
from commonday.kernel.money import money
from commonday.kernel.refusals import quoted

_ABOUT_CASH = {
    Resolution.APPLY: "say what it pays",
    Resolution.REFUND: "refund it",
    Resolution.NOT_OURS: "say that it doesn't belong in this ledger",
}
_ABOUT_CREDIT = _ABOUT_CASH | {Resolution.APPLY: "say which invoice it lowers"}


def _why_unapplied(transfer: Transfer) -> str:
    report = transfer.leading
    if report.identity:
        return f"a payment of another amount has the bank reference {quoted(report.bank_reference)}"
    if report.references == [report.bank_reference] and report.bank_reference.startswith(RETURN_OF):
        return (
            f"the statement of {report.payer} shows that it sent a payment back. If {report.payee} "
            "or an operator reverses that payment, or sends its own statement, this closes"
        )
    if report.references:
        names = ", ".join(map(quoted, report.references[:5]))
        return (
            f"not all that it names ({names}) is an invoice or an instruction between these firms"
        )
    if transfer.text:
        return f"its text, {quoted(transfer.text)}, names no open debts of that amount"
    return "it names nothing, and no single open invoice or instruction is sure to be meant"


def _question(
    about: Difference, doubt: HoldReason, choices: Collection[Resolution], known_as: str
) -> str:
    subject = quoted(about.subject)
    if doubt.topic is Topic.IDENTITY:
        other = quoted(doubt.like) + (f", known as {quoted(known_as)}" if known_as else "")
        merge = f" If it is the firm {other}, say same, and the two are merged."
        return (
            f"Invoice {subject} is held. It names {quoted(doubt.word)}, whose id the ledger knows "
            "under another name or in another spelling. If it is a firm of its own, say distinct."
        ) + (merge if Resolution.SAME in choices else " If not, an operator can merge the two.")
    if doubt.topic is Topic.DUPLICATE:
        other = f"invoice {quoted(doubt.like)}"
        other = (
            other if doubt.like in about.invoices else "an invoice under nearly the same firms' ids"
        )
        return (
            f"Invoice {subject} is held, as it may be {other} over again. If they are the same, "
            "only one goes on. If they are distinct, both clear."
        )
    return f"Invoice {subject} is held. {explained(doubt)} Say whether it is a debt to clear."


def in_doubt(about: Difference) -> str | None:
    if not (doubt := about.doubt):
        return None
    if doubt.topic is Topic.DUPLICATE:
        return f"same as: {doubt.like if doubt.like in about.invoices else 'another invoice'}"
    return doubt.label


def _why_held(about: Difference) -> str:
    assert about.credit and about.sender is not None
    names = ", ".join(map(quoted, about.credit.names[:5]))
    if about.sender.by == about.firms[0]:
        return f"it is for {names}, and only the debtor has sent it"
    if about.credit.doubtful:
        return f"it is for {names}, and its status is disputed or not known"
    if len(about.credit.names) > 1:
        return f"it names {names}, and not how much is for each"
    return (
        f"it names {names}, which the ledger doesn't have between these firms, or which has a "
        "credit like it already"
    )


def explain(
    about: Difference,
    currency: str,
    choices: Collection[Resolution],
    transfer: Transfer | None,
    known_as: str = "",
) -> str:
    """`choices` are the reader's own, and `transfer` is the payment that is unapplied.

    `known_as` is the name of the firm that a newcomer may be.
    """
    amount = partial(money, currency=currency)
    debtor, creditor = about.firms
    subject, cents = quoted(about.subject), amount(about.amount_cents)
    if about.doubt:
        return _question(about, about.doubt, choices, known_as)
    if about.credit:
        asks = " or ".join(words for choice, words in _ABOUT_CREDIT.items() if choice in choices)
        return (
            f"The credit note {subject} for {cents} from {creditor} to {debtor} is not applied: "
            f"{_why_held(about)}. That much of what {debtor} owes {creditor} is held."
        ) + (f" You can {asks}." if asks else "")
    if transfer:
        asks = " or ".join(words for choice, words in _ABOUT_CASH.items() if choice in choices)
        return (
            f"{cents} of the payment {subject} from {debtor} to {creditor} is unapplied: "
            f"{_why_unapplied(transfer)}. That much of what {debtor} owes {creditor} is held. "
            f"You can {asks}."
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
        who = "say which" if Resolution.PAYMENT in choices else f"{creditor} can say which"
        ask = f"If {cents} was paid or credited outside the ledger, {who}."
    elif Resolution.NOT_PAID in about.choices:
        ask = f"An earlier list was taken to mean a payment. If {cents} of it was not made, say so."
    else:
        ask = "Check the books. If a payment was recorded by mistake, reverse it."
    return (
        f"{whose} shows {shows} on invoice {subject}, where the payments, credits and settled "
        f"set-offs that the ledger knows leave {amount(about.ledger_cents)}. The invoice and its "
        f"unpaid instructions are held. {ask} Otherwise, say that the ledger is right."
    )
