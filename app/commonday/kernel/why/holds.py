"""What holds an invoice, or a part of it."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from commonday.kernel.events import Actor
from commonday.kernel.hold_reasons import Topic
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger import withholding
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Money, _
from commonday.kernel.why.reasons import ReasonCode, WhyNot


def of(uow: UnitOfWork, i: InvoiceAccount, reader: Actor, creditor: str) -> WhyNot | None:
    """The one that most needs a person. `creditor` is that firm's name."""
    return next(_each(uow, i, reader, creditor), None) if i.held or i.review_held else None


def _part(i: InvoiceAccount, cents: int) -> Money:
    return Money(min(cents, i.residual), i.currency)


def _each(uow: UnitOfWork, i: InvoiceAccount, reader: Actor, creditor: str) -> Iterator[WhyNot]:
    yield from _breaks(uow, i)
    if claimed := withholding.claimed(i):
        yield WhyNot(
            ReasonCode.PAYMENT_CLAIMED,
            _("{amount} is reported as paid, and is on hold meanwhile.", amount=_part(i, claimed)),
            _(
                "{firm} confirms that the money has arrived, or says that it has not.",
                firm=creditor,
            ),
        )
    if i.in_transit:
        yield WhyNot(
            ReasonCode.IN_PAYMENT_FILE,
            _("{amount} is in a payment file for the bank.", amount=_part(i, i.in_transit)),
            _("A bank statement will show it as paid. If the file was never sent, void it."),
        )
    if announced := sum(i.announced.values()):
        yield WhyNot(
            ReasonCode.ANNOUNCED,
            _(
                "{amount} is about to be cleared, and is not to be paid.",
                amount=_part(i, announced),
            ),
            _("It becomes final on the day that was announced, unless a firm objects."),
        )
    if i.in_proposal:
        yield WhyNot(
            ReasonCode.IN_PROPOSAL,
            _("{amount} is on hold for a proposal.", amount=_part(i, i.committed - claimed)),
            _("It clears once every firm has signed, and comes free if the proposal ends."),
        )
    if i.withheld:
        yield _terms(uow, i, reader)
    if late := sum(order.awaited for order in uow.redirects(i)):
        yield WhyNot(
            ReasonCode.LATE_MONEY,
            _(
                "{amount} is on hold, because a redirected payment that was taken back may still "
                "arrive.",
                amount=_part(i, late),
            ),
            _("A newer bank statement or list of open items will show whether it was paid."),
        )
    # What is left is held by a break of other firms, which the reader is not to learn of.
    yield WhyNot(
        ReasonCode.TO_CHECK,
        _("{amount} is on hold while a payment is checked.", amount=_part(i, i.review_held)),
        _("It comes free once the firms of that payment, or the operator, have checked it."),
    )


def _breaks(uow: UnitOfWork, i: InvoiceAccount) -> Iterator[WhyNot]:
    found = (b.difference for b in uow.breaks(i.pair) if b.difference.holds.invoices.get(i.uid))
    for about in sorted(found, key=lambda about: about.due or ""):
        amount = _part(i, about.holds.invoices[i.uid])
        if about.doubt and about.doubt.topic is Topic.PAYMENT_METHOD:
            yield WhyNot(
                ReasonCode.DIRECT_DEBIT,
                _("It is on hold, because it may be collected by direct debit or by card."),
                _("Say in the inbox whether it is to be paid by transfer."),
            )
        elif about.due == iso(LAST_DAY):  # it never becomes a break
            yield WhyNot(
                ReasonCode.TIMING_DIFFERENCE,
                _(
                    "{amount} is on hold, because money between the two firms may be for it.",
                    amount=amount,
                ),
                _(
                    "That ends when its payee confirms that money, or a later list or statement "
                    "explains it."
                ),
            )
        elif about.due:
            yield WhyNot(
                ReasonCode.TIMING_DIFFERENCE,
                _("{amount} is on hold, because the two firms' figures differ.", amount=amount),
                _(
                    "A later list or bank statement may explain it. If none does, it is something "
                    "to check from {day}.",
                    day=date.fromisoformat(about.due),
                ),
            )
        else:
            yield WhyNot(
                ReasonCode.TO_CHECK,
                _("{amount} is on hold, because there is something to check.", amount=amount),
                _("One of the two firms, or the operator, answers it in the inbox."),
            )


def _terms(uow: UnitOfWork, i: InvoiceAccount, reader: Actor) -> WhyNot:
    """The terms in one firm's books are not for the other to read."""
    amount = _part(i, i.withheld)
    own = {r: c for r, c in i.copies.items() if reader is None or i.firm_in(r) in (None, reader)}
    seen, terms = replace(i, copies=own), [copy.terms for copy in own.values() if copy.terms]
    if withholding.is_assigned(seen):
        return WhyNot(
            ReasonCode.ASSIGNED,
            _("It is on hold, because it was assigned to someone else, such as a factor."),
            _("If that is no longer so, upload the invoice again with no assignee."),
        )
    if any(each.blocked for each in terms):
        return WhyNot(
            ReasonCode.PAYMENT_BLOCK,
            _("It is on hold, because it is blocked for payment."),
            _("Upload the invoice again without the block."),
        )
    if disputed := withholding.disputed(i):
        return WhyNot(
            ReasonCode.DISPUTED,
            _("{amount} of it is disputed, and on hold.", amount=_part(i, disputed)),
            _("The firm that disputes it ends the dispute, or a credit note settles it."),
        )
    if later := [day for day, _cents in withholding.deferred(seen) if day > uow.today]:
        return WhyNot(
            ReasonCode.RETENTION,
            _("{amount} is kept back, as a retention or a later instalment.", amount=amount),
            _("Upload the invoice again with the date on which that part is due.")
            if later[0] > LAST_DAY
            else _("The next part comes free on {day}.", day=date.fromordinal(later[0])),
        )
    return WhyNot(
        ReasonCode.PARTNERS_TERMS,
        _("{amount} is on hold under the terms that one of the firms has for it.", amount=amount),
        _("Agree with the other firm on what is to be paid, and when."),
    )
