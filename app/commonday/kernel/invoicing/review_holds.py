"""Breaks that ask whether an invoice is a debt, between these firms, and not there already."""

from collections.abc import Iterable

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, invoice_matching, reversals, unwinding
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.cash import breaks
from commonday.kernel.events import (
    Actor,
    Basis,
    BreakKind,
    Difference,
    Figure,
    Holds,
    InvoiceAction,
    Resolution,
)
from commonday.kernel.hold_reasons import Doubt, Sender, Topic
from commonday.kernel.invoicing import batch_rows
from commonday.kernel.ledger import invoice_commands as life
from commonday.kernel.ledger.allocations import Means, basis_of, identity_of
from commonday.kernel.ledger.invoice_account import InvoiceAccount, Standing, Voice
from commonday.kernel.ledger.unit_of_work import Daybook

_KINDS = {Topic.IDENTITY: BreakKind.IDENTITY, Topic.DUPLICATE: BreakKind.POSSIBLE_DUPLICATE}
_WORDS = (Topic.STATUS, Topic.TYPE)
_COLUMNS = (Topic.COLUMN, Topic.BALANCE)


def _untouched(invoice: InvoiceAccount) -> bool:
    """Nothing has happened to it but what lists said."""
    takings = invoice.takings.standing(*Means)
    claimed = sum(claim.amount_cents for claim in invoice.correspondence.claims.values())
    listed = all(taking.inferred and taking.means is Means.PAYMENT for taking in takings)
    return listed and not invoice.uses and invoice.held == claimed and not invoice.takings.excess


def _original(book: Daybook, invoice: InvoiceAccount, doubt: Doubt) -> InvoiceAccount | None:
    """The invoice that it may repeat, if that is between the very same firms."""
    other = book.latest(doubt.like) if doubt.topic is Topic.DUPLICATE and doubt.like else None
    other = other if other and other.uid != invoice.uid else None
    if other and other.amount < invoice.amount:  # it may be the whole of which that is a part
        first = book.latest(other.uid.rpartition("@")[0])
        other = first if first and other in book.instalments(first) else other
    return other if other and other.pair == invoice.pair else None


def _choices(
    invoice: InvoiceAccount, doubt: Doubt, sender: Sender, same_firms: bool
) -> dict[Resolution, list[str]]:
    debtor, creditor = invoice.pair
    own_word = invoice.one_sided and _untouched(
        invoice
    )  # a debtor may take back what it alone said
    if doubt.topic is Topic.IDENTITY:
        return {Resolution.SAME: [], Resolution.DISTINCT: [debtor, creditor]}
    if doubt.topic is Topic.DUPLICATE:
        waits = invoice.stated_by == {Voice.CREDITOR}
        return {
            Resolution.SAME: [debtor, creditor] if own_word and same_firms else [creditor],
            Resolution.DISTINCT: [debtor, creditor] if waits else [debtor],
        }
    return {
        Resolution.IS_DEBT: [sender.by or debtor],
        Resolution.NOT_A_DEBT: [debtor, creditor] if own_word else [creditor],
    }


def _difference(book: Daybook, invoice: InvoiceAccount, doubt: Doubt, sender: Sender) -> Difference:
    held, original = {invoice.uid: invoice.amount}, _original(book, invoice, doubt)
    if original and invoice.free < invoice.amount:  # what settled the copy may have settled it
        held[original.uid] = original.amount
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
        instructions=[order.id for order in book.redirects(invoice) if order.unpaid],
        doubt=doubt,
        sender=sender,
    )


def _moot(book: Daybook, invoice: InvoiceAccount, doubt: Doubt) -> bool:
    if doubt.topic is Topic.DUPLICATE and doubt.like:
        other = book.invoice(doubt.like)
        settled = not (
            invoice_matching.outstanding(book, invoice) or invoice_matching.outstanding(book, other)
        )
        return invoice.void or other.withdrawn or (settled and not (invoice.uses or other.uses))
    return invoice.void or not invoice_matching.outstanding(book, invoice)


def open_on(book: Daybook, invoice: InvoiceAccount) -> list[ev.BreakStated]:
    found = book.breaks(invoice.pair) if invoice.doubted else ()
    return [b for b in found if b.difference.doubt and b.difference.subject == invoice.uid]


def ask(book: Daybook, uid: str, doubts: Iterable[Doubt], sender: Sender) -> None:
    """Hold the invoice, unless the same has been asked about it before."""
    for doubt in doubts:
        invoice = book.invoice(uid)
        asked = [stated.difference for stated in open_on(book, invoice)]
        asked += [was for was, _ in book.answers(uid)]
        if not (any(was.doubt == doubt for was in asked) or _moot(book, invoice, doubt)):
            breaks.state(book, _difference(book, invoice, doubt, sender), None)


def review(book: Daybook, stated: ev.BreakStated) -> None:
    was = stated.difference
    assert was.doubt and was.sender is not None
    invoice = book.invoice(was.subject)
    if _moot(book, invoice, was.doubt):
        breaks.close(book, stated)
    else:
        breaks.state(book, _difference(book, invoice, was.doubt, was.sender), stated)


def answer(book: Daybook, stated: ev.BreakStated, chosen: Resolution, by: Actor) -> None:
    """It also answers each other break that asks the same. Two firms are merged elsewhere."""
    was = stated.difference
    assert was.doubt and was.sender is not None
    alike = [stated]
    if remembered := _remembered(was, chosen, by):
        book.post(remembered)
    if remembered or was.kind is BreakKind.IDENTITY:
        alike += [
            other
            for other in book.breaks_of(was.kind)
            if other.id != stated.id
            and _question(other.difference) == _question(was)
            and by in (None, *other.difference.choices[chosen])
        ]
    book.load(uid for each in alike for uid in each.difference.invoices)
    for each in alike:
        breaks.close(book, each, chosen, by)
        invoice, doubt = book.invoice(each.difference.subject), each.difference.doubt
        if doubt and chosen is Resolution.NOT_A_DEBT and not invoice.void:
            _drop(book, invoice, doubt, by)
        elif doubt and chosen is Resolution.SAME and doubt.topic is Topic.DUPLICATE:
            _drop_copy(book, invoice, _original(book, invoice, doubt), by)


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


def _end(book: Daybook, uid: str, by: Actor, same_as: str | None = None) -> None:
    """For an invoice to which nothing has happened but what lists said."""
    for claim in book.invoices[uid].correspondence.claims:
        cash_application.withdraw_claim(book, book.invoices[uid], claim, by)
    for taking in book.invoices[uid].takings.standing(Means.PAYMENT):
        reversals.take_back(book, book.invoices[uid], taking, taking.cents, by, superseded=True)
    invoice = book.invoices[uid]
    action = InvoiceAction.REJECT if invoice.standing is Standing.AWAITING else InvoiceAction.CANCEL
    end = life.change(invoice, action, by, book.today, None, invoice.amount)
    book.post(replace(end, same_as=same_as, misread=not same_as))


def _drop(book: Daybook, invoice: InvoiceAccount, doubt: Doubt, by: Actor) -> None:
    """What has been settled stays settled, and money that still comes finds its invoice."""
    paid_elsewhere = doubt.topic is Topic.PAYMENT_METHOD and by != invoice.debtor
    named = any(map(identity_of, invoice.correspondence.claims.values()))
    if _untouched(invoice) and (by == invoice.debtor or not (paid_elsewhere or named)):
        return _end(book, invoice.uid, by)
    unwinding.unwind(book, invoice, invoice.amount)
    if (now := book.invoices[invoice.uid]).free:
        book.post(*life.write_off(now, None, by, book.today))


def _drop_copy(
    book: Daybook, copy: InvoiceAccount, original: InvoiceAccount | None, by: Actor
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
        credited = sum(taking.cents for taking in copy.takings.standing(Means.CREDIT_NOTE))
        evidence = Evidence(inferred=Basis.CANCELLED, same_as=(original and original.uid) or None)
        if credited < copy.amount:
            cash_application.credit(book, copy, copy.amount - credited, by, evidence)
        return
    _end(book, copy.uid, by, original.uid if original else copy.uid)
    if original and not original.void:
        _carry_over(book, copy, original.uid, by)


def _carry_over(book: Daybook, copy: InvoiceAccount, uid: str, by: Actor) -> None:
    parts = [book.invoices[uid]]
    parts += book.instalments(parts[0]) if parts[0].amount < copy.amount else []
    parts = [part for part in parts if not part.void]
    speakers = {Voice.DEBTOR: copy.debtor, Voice.CREDITOR: copy.creditor, Voice.OPERATOR: None}
    # A debtor's word is for no more, and no sooner, than it stated.
    stated = sum(part.amount for part in parts) <= copy.amount and parts[0].due >= copy.due
    paid, claims = copy.takings.standing(Means.PAYMENT), copy.correspondence.claims.values()
    figures = {
        next(iter(paid[0].said_by - {copy.debtor}), None) if paid else None: sum(
            t.cents for t in paid
        ),
        copy.debtor: sum(claim.amount_cents for claim in claims if basis_of(claim)),
    }
    for part in parts:
        for voice in sorted(copy.stated_by) if stated or by != copy.creditor else ():
            batch_rows.state(book, part.uid, speakers[voice])
        for voice in sorted(copy.disputed_by):
            batch_rows.dispute(book, part.uid, speakers[voice])
        for speaker, cents in figures.items():
            if cents:
                batch_rows.show(
                    book, part.uid, Figure(by=speaker, paid_cents=min(cents, part.amount))
                )
                figures[speaker] = max(0, cents - part.amount)
    for claim in (claim for claim in claims if not basis_of(claim)):
        said = book.invoices[uid].correspondence
        if not (claim.reference and claim.reference in said.references):
            evidence = Evidence(claim.reference)
            cash_application.pay(
                book, book.invoices[uid], claim.amount_cents, copy.debtor, evidence
            )
