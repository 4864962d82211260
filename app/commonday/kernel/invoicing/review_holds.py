"""Breaks that ask whether an invoice is a debt, between these firms, and not there already."""

from collections import Counter
from collections.abc import Iterable

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, invoice_matching, reversals, unwinding
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import (
    Actor,
    Basis,
    BreakKind,
    Difference,
    Holds,
    InvoiceAction,
    Origin,
    ReportedBalance,
    Resolution,
    labels,
)
from commonday.kernel.hold_reasons import HoldReason, Sender, Topic
from commonday.kernel.invoicing import batch_rows, copies
from commonday.kernel.ledger import invoice_commands, open_breaks, withholding
from commonday.kernel.ledger.allocations import Means, basis_of, identity_of
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole

_KINDS = {Topic.IDENTITY: BreakKind.IDENTITY, Topic.DUPLICATE: BreakKind.POSSIBLE_DUPLICATE}
_WORDS = (Topic.STATUS, Topic.TYPE, Topic.UNKNOWN_METHOD)
_COLUMNS = (Topic.COLUMN, Topic.BALANCE, Topic.TOTALS)


def _untouched(invoice: InvoiceAccount) -> bool:
    """Nothing has happened to it but what lists said."""
    allocations = invoice.allocations.in_force(*Means)
    claimed = sum(claim.amount_cents for claim in invoice.correspondence.claims.values())
    listed = all(
        allocation.inferred and allocation.means is Means.PAYMENT for allocation in allocations
    )
    return (
        listed
        and not invoice.uses
        and invoice.committed == claimed
        and not invoice.allocations.overpayment
    )


def _original(uow: UnitOfWork, invoice: InvoiceAccount, doubt: HoldReason) -> InvoiceAccount | None:
    """The invoice that it may repeat, if that is between the very same firms."""
    other = uow.latest(doubt.like) if doubt.topic is Topic.DUPLICATE and doubt.like else None
    other = other if other and other.uid != invoice.uid else None
    if other and other.amount < invoice.amount:  # it may be the whole of which that is a part
        first = uow.latest(other.uid.rpartition("@")[0])
        other = first if first and other in uow.instalments(first) else other
    return other if other and other.pair == invoice.pair else None


def _choices(
    invoice: InvoiceAccount, doubt: HoldReason, sender: Sender, same_firms: bool
) -> dict[Resolution, list[str]]:
    debtor, creditor = invoice.pair
    own_word = invoice.one_sided and _untouched(
        invoice
    )  # a debtor may take back what it alone said
    if doubt.topic is Topic.IDENTITY:
        return {Resolution.SAME: [], Resolution.DISTINCT: [debtor, creditor]}
    if doubt.topic is Topic.DUPLICATE:
        waits = invoice.stated_by == {PartyRole.CREDITOR}
        return {
            Resolution.SAME: [debtor, creditor] if own_word and same_firms else [creditor],
            Resolution.DISTINCT: [debtor, creditor] if waits else [debtor],
        }
    return {
        Resolution.IS_DEBT: [sender.by or debtor],
        Resolution.NOT_A_DEBT: [debtor, creditor] if own_word else [creditor],
    }


def _difference(
    uow: UnitOfWork, invoice: InvoiceAccount, doubt: HoldReason, sender: Sender
) -> Difference:
    held, original = {invoice.uid: invoice.amount}, _original(uow, invoice, doubt)
    if original and invoice.free < invoice.amount:  # what settled the copy may have settled it
        held[original.uid] = original.amount
    if original and _stands_in_for(uow, invoice, original):
        held = {original.uid: original.amount}
    return Difference(
        kind=_KINDS.get(doubt.topic, BreakKind.NOT_UNDERSTOOD),
        firms=list(invoice.pair),
        subject=invoice.uid,
        amount_cents=invoice.amount,
        ledger_cents=original.amount if original else invoice.amount,
        stated_cents=invoice.amount,
        choices=_choices(invoice, doubt, sender, bool(original)),
        holds=Holds(invoices=held),
        invoices=[invoice.uid, *([original.uid] if original else [])],
        instructions=[order.id for order in uow.redirects(invoice) if order.unpaid],
        doubt=doubt,
        sender=sender,
    )


def _stands_in_for(uow: UnitOfWork, copy: InvoiceAccount, original: InvoiceAccount) -> bool:
    """A possible duplicate counts once, and an invoice that waits for its debtor doesn't count."""
    waits = original.confirmation is ConfirmationStatus.AWAITING and not original.allocations.each
    plain = not (original.copies or original.committed or original.disputed_by)
    same = copy.amount == original.amount and not uow.instalments(original)
    return waits and plain and same and copy.one_sided


def _moot(uow: UnitOfWork, invoice: InvoiceAccount, doubt: HoldReason) -> bool:
    if doubt.topic is Topic.DUPLICATE and doubt.like:
        other = uow.invoice(doubt.like)
        settled = not (
            invoice_matching.outstanding(uow, invoice) or invoice_matching.outstanding(uow, other)
        )
        return invoice.void or other.withdrawn or (settled and not (invoice.uses or other.uses))
    return invoice.void or not invoice_matching.outstanding(uow, invoice)


def open_on(uow: UnitOfWork, invoice: InvoiceAccount) -> list[ev.BreakStated]:
    found = uow.breaks(invoice.pair) if invoice.review_held else ()
    return [b for b in found if b.difference.doubt and b.difference.subject == invoice.uid]


def _still_open(
    uow: UnitOfWork, invoice: InvoiceAccount, doubt: HoldReason, sender: Sender
) -> tuple[InvoiceAccount, HoldReason]:
    """If a copy under a firm's other name is paid, it is the earlier one that must not be."""
    if doubt.topic is Topic.DUPLICATE and doubt.like and not invoice.free:
        other = uow.invoice(doubt.like)
        if other.pair != invoice.pair and other.free and sender.by in (None, *other.pair):
            return other, replace(doubt, word=other.uid, like=invoice.uid)
    return invoice, doubt


def ask(uow: UnitOfWork, uid: str, doubts: Iterable[HoldReason], sender: Sender) -> None:
    """Hold the invoice, unless the same has been asked about it before."""
    for each in doubts:
        invoice, doubt = _still_open(uow, uow.invoice(uid), each, sender)
        asked = [stated.difference for stated in open_on(uow, invoice)]
        asked += [was for was, _ in uow.answers(invoice.uid)]
        if not (any(was.doubt == doubt for was in asked) or _moot(uow, invoice, doubt)):
            open_breaks.state(uow, _difference(uow, invoice, doubt, sender), None)


def review(uow: UnitOfWork, stated: ev.BreakStated) -> None:
    was = stated.difference
    assert was.doubt and was.sender is not None
    invoice = uow.invoice(was.subject)
    if _moot(uow, invoice, was.doubt):
        open_breaks.close(uow, stated)
    else:
        open_breaks.state(uow, _difference(uow, invoice, was.doubt, was.sender), stated)


def answer(
    uow: UnitOfWork, stated: ev.BreakStated, chosen: Resolution, by: Actor, alone: bool = False
) -> None:
    """Unless `alone`, it answers each break that asks the same. Two firms are merged elsewhere."""
    was = stated.difference
    assert was.doubt and was.sender is not None
    alike = [stated]
    if remembered := None if alone else _remembered(was, chosen, by):
        uow.post(remembered)
    if remembered or was.kind is BreakKind.IDENTITY:
        alike += [
            other
            for other in uow.breaks_of(was.kind)
            if other.id != stated.id
            and _question(other.difference) == _question(was)
            and by in (None, *other.difference.choices[chosen])
        ]
    uow.load(uid for each in alike for uid in each.difference.invoices)
    for each in alike:
        open_breaks.close(uow, each, chosen, by)
        invoice, doubt = uow.invoice(each.difference.subject), each.difference.doubt
        if doubt and chosen is Resolution.NOT_A_DEBT and not invoice.void:
            _drop(uow, invoice, doubt, by)
        elif doubt and chosen is Resolution.SAME and doubt.topic is Topic.DUPLICATE:
            _drop_copy(uow, invoice, _original(uow, invoice, doubt), by)


def _question(about: Difference) -> object:
    assert about.doubt
    whose = None if about.kind is BreakKind.IDENTITY else about.sender
    return about.doubt.subject, about.doubt.like, about.doubt.sure, whose


def _remembered(about: Difference, chosen: Resolution, by: Actor) -> ev.ChoiceRemembered | None:
    """Only the sender, or an operator, says what the sender's word means."""
    doubt, sender, is_debt = about.doubt, about.sender, chosen is Resolution.IS_DEBT
    if not doubt or sender is None or doubt.sure or by not in (None, sender.by):
        return None
    if doubt.topic in _WORDS or (doubt.topic in _COLUMNS and is_debt):
        return ev.ChoiceRemembered(sender=sender, subject=doubt.subject, is_debt=is_debt, by=by)
    return None


def _end(uow: UnitOfWork, uid: str, by: Actor, same_as: str | None = None) -> None:
    """For an invoice to which nothing has happened but what lists said."""
    for claim in uow.invoices[uid].correspondence.claims:
        cash_application.withdraw_claim(uow, uow.invoices[uid], claim, by)
    for allocation in uow.invoices[uid].allocations.in_force(Means.PAYMENT):
        reversals.take_back(
            uow, uow.invoices[uid], allocation, allocation.cents, by, superseded=True
        )
    invoice = uow.invoices[uid]
    action = (
        InvoiceAction.REJECT
        if invoice.confirmation is ConfirmationStatus.AWAITING
        else InvoiceAction.CANCEL
    )
    end = invoice_commands.change(invoice, action, by, uow.today, None, invoice.amount)
    uow.post(replace(end, same_as=same_as, misread=not same_as))


def _drop(uow: UnitOfWork, invoice: InvoiceAccount, doubt: HoldReason, by: Actor) -> None:
    """What has been settled stays settled, and money that still comes finds its invoice."""
    collected = doubt.topic in (Topic.PAYMENT_METHOD, Topic.UNKNOWN_METHOD)
    paid_elsewhere = collected and by != invoice.debtor
    named = any(map(identity_of, invoice.correspondence.claims.values()))
    if _untouched(invoice) and (by == invoice.debtor or not (paid_elsewhere or named)):
        return _end(uow, invoice.uid, by)
    unwinding.unwind(uow, invoice, invoice.amount)
    if (now := uow.invoices[invoice.uid]).free:
        [end] = invoice_commands.write_off(now, None, by, uow.today)
        uow.post(replace(end, origin=Origin.NOT_A_DEBT))


def _drop_copy(
    uow: UnitOfWork, copy: InvoiceAccount, original: InvoiceAccount | None, by: Actor
) -> None:
    """The one that less has happened to ends, and what was said of it is said of the other."""
    if (
        original
        and not (original.void or _untouched(copy))
        and _untouched(original)
        and by != copy.debtor
    ):
        copy, original = original, copy
    if not _untouched(copy):  # both were settled, so that much is owed back
        credited = sum(
            allocation.cents for allocation in copy.allocations.in_force(Means.CREDIT_NOTE)
        )
        evidence = Evidence(inferred=Basis.CANCELLED, same_as=(original and original.uid) or None)
        if credited < copy.amount:
            cash_application.credit(uow, copy, copy.amount - credited, by, evidence)
        if original and not original.void:
            _carry_credits(uow, copy, original, by)
        return
    _end(uow, copy.uid, by, original.uid if original else copy.uid)
    if original and not original.void:
        _carry_over(uow, copy, original.uid, by)


def _carry_credits(
    uow: UnitOfWork, copy: InvoiceAccount, original: InvoiceAccount, by: Actor
) -> None:
    """A credit note on the copy lowers the one invoice, unless that has it too."""
    credits = [t.cents for t in withholding.forgone(copy) if not (t.origin or t.inferred)]
    had = [t.cents for t in withholding.forgone(original)]
    if cents := sum((Counter(credits) - Counter(had)).elements()):
        evidence = Evidence(labels.CORRECTION + copy.uid, origin=Origin.CORRECTION)
        cash_application.credit(uow, uow.invoices[original.uid], cents, by, evidence)


def _carry_over(uow: UnitOfWork, copy: InvoiceAccount, uid: str, by: Actor) -> None:
    parts = [uow.invoices[uid]]
    parts += uow.instalments(parts[0]) if parts[0].amount < copy.amount else []
    parts = [part for part in parts if not part.void]
    # A debtor's word is for no more, and no sooner, than it stated.
    stated = sum(part.amount for part in parts) <= copy.amount and parts[0].due >= copy.due
    paid, claims = copy.allocations.in_force(Means.PAYMENT), copy.correspondence.claims.values()
    figures = {
        next(iter(paid[0].said_by - {copy.debtor}), None) if paid else None: sum(
            t.cents for t in paid
        ),
        copy.debtor: sum(claim.amount_cents for claim in claims if basis_of(claim)),
    }
    for part in parts:
        for party_role in sorted({*copy.stated_by, *copy.copies}):
            own = uow.copy_of(copy, party_role)
            own = own if len(parts) == 1 else replace(own, amount_cents=part.amount)
            if own.terms or own.amount_cents != part.amount:
                copies.keep(uow, part.uid, own, copy.firm_in(party_role))
        for party_role in sorted(copy.stated_by) if stated or by != copy.creditor else ():
            batch_rows.state(uow, part.uid, copy.firm_in(party_role))
        for party_role in sorted(copy.disputed_by):
            batch_rows.dispute(uow, part.uid, copy.firm_in(party_role))
        for speaker, cents in figures.items():
            if cents:
                batch_rows.show(
                    uow, part.uid, ReportedBalance(by=speaker, paid_cents=min(cents, part.amount))
                )
                figures[speaker] = max(0, cents - part.amount)
    for claim in (claim for claim in claims if not basis_of(claim)):
        said = uow.invoices[uid].correspondence
        if not (claim.reference and claim.reference in said.references):
            evidence = Evidence(claim.reference)
            cash_application.pay(uow, uow.invoices[uid], claim.amount_cents, copy.debtor, evidence)
