"""Take back a batch that should not have been sent."""

from collections.abc import Collection, Iterator, Sequence
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.events import Actor, Basis, InvoiceAction, Origin
from commonday.kernel.invoice import Details, Invoice
from commonday.kernel.invoicing import batch_rows, copies, withdrawn_credit
from commonday.kernel.ledger import invoice_commands, open_breaks
from commonday.kernel.ledger.allocations import Allocation, Means
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, party_role
from commonday.kernel.network import open_rows


class Why(StrEnum):
    CLEARED = "cleared"
    PAID_OR_CREDITED = "paid_or_credited"
    HELD = "held"
    STATED_BY_CREDITOR = "stated_by_creditor"
    SENT_AGAIN = "sent_again"
    DISPUTED = "disputed"
    REJECTED = "rejected"


class KeptInvoice(Struct, frozen=True, kw_only=True):
    uid: str
    reason: Why
    operations: list[int]


class Withdrawal(Struct, frozen=True, kw_only=True):
    withdrawn: int
    """How many of the batch's invoices have ended."""
    withdrawn_cents: int
    kept: list[KeptInvoice]
    payments_reversed: int
    """On invoices that the ledger had before: those inferred from this batch, and its claims."""
    reissued: list[str]
    """The uids of the invoices that take the place of those that the batch cancelled."""
    credit_notes_reversed: int = 0


def _invoices_in(events: Sequence[ev.Event]) -> Iterator[str]:
    for event in events:
        if isinstance(event, ev.InvoiceRecorded | ev.InvoiceChanged):
            yield event.uid
        elif isinstance(event, ev.BreakStated) and _from_a_row(event.difference):
            yield event.difference.subject


def _from_a_row(about: ev.Difference) -> bool:
    return bool(about.figure or about.doubt)


def withdraw(
    uow: UnitOfWork,
    batch: str,
    said: Sequence[ev.Event],
    events: range,
    last_lists: Sequence[ev.ListReceived],
    by: Actor,
    sent_again: Collection[str] = (),
) -> Withdrawal:
    """`said` is what the batch put in the log, and `events` are its places there. The invoices
    that a later batch has `sent_again` stand on that one's word."""
    uow.load(uids := list(dict.fromkeys(_invoices_in(said))))
    uow.load_breaks(uow.invoices[uid].pair for uid in uids if uow.invoices[uid].review_held)
    open_rows.withdraw(uow, said, by)
    lists = [last for last in last_lists if last in said]
    uow.post(*(replace(last, withdrawn=True, by=by) for last in lists))
    # A later list has taken the place of its balances.
    outdated = not lists and any(isinstance(event, ev.ListReceived) for event in said)
    changes = [event for event in said if isinstance(event, ev.InvoiceChanged)]
    changes = [change for change in changes if uow.invoices[change.uid].seq not in events]
    notes = withdrawn_credit.waited_before(uow, said, events)
    credits_reversed = withdrawn_credit.take_back(uow, said, events, notes, by)
    corrected = {event.replaces for event in said if isinstance(event, ev.InvoiceRecorded)}
    undone = [
        change
        for change in changes
        if change.action is InvoiceAction.CANCEL
        or (change.action is InvoiceAction.REJECT and change.uid in corrected)
    ]
    kept = [
        KeptInvoice(uid=change.uid, reason=why, operations=uow.invoices[change.uid].operations)
        for change in changes
        if change not in undone and (why := _still_stands(uow.invoices[change.uid], change))
    ]
    ended, reversed_ = [], 0
    for invoice in map(uow.invoice, uids):
        if invoice.ended or not invoice.is_for(by):
            continue
        if invoice.seq not in events:
            reversed_ += 0 if outdated else _unsay(uow, invoice, events, by)
            _restore_copies(uow, uow.invoices[invoice.uid], events)
            continue
        placed = withdrawn_credit.placed_by_rule(invoice, notes)
        if why := _in_use(invoice, events, by, sent_again, placed):
            kept.append(KeptInvoice(uid=invoice.uid, reason=why, operations=invoice.operations))
        else:
            withdrawn_credit.release(uow, invoice.uid, placed, notes)
            _unsay(uow, uow.invoices[invoice.uid], events, by)
            now = uow.invoices[invoice.uid]
            waits = now.confirmation is ConfirmationStatus.AWAITING
            action = InvoiceAction.REJECT if waits else InvoiceAction.CANCEL
            end = invoice_commands.change(now, action, by, uow.today, None, now.amount)
            uow.post(replace(end, batch=batch))
            ended.append(now.amount)
    for last in lists:
        reversed_ += _unsay_since(uow, last, {uow.invoices[uid].pair for uid in uids}, events, by)
    reversed_ += 0 if outdated else _restore_balances(uow, said, events, by)
    reissued = []
    for change in undone:
        first = uow.generations(change.uid.rpartition("@")[0]) or uow.generations(change.uid)
        later = [*first[1:], *uow.generations(change.uid)[1:]]
        if all(each.withdrawn or each.uid in reissued for each in later):
            reissued.append(_reissue(uow, uow.invoices[change.uid], by))
    return Withdrawal(
        withdrawn=len(ended),
        withdrawn_cents=sum(ended),
        kept=kept,
        payments_reversed=reversed_,
        reissued=reissued,
        credit_notes_reversed=credits_reversed,
    )


def _unsay_since(
    uow: UnitOfWork, last: ev.ListReceived, pairs: set[Pair], events: range, by: Actor
) -> int:
    """What a list implies is worked out again as news comes, so it may have moved since."""
    own, count = int(last.side is ev.Side.RECEIVABLE), 0
    for pair in sorted(pair for pair in pairs if pair[own] == last.firm):
        for stated in open_breaks.of_kind(uow, pair, ev.BreakKind.BALANCE_DIFFERS):
            if (figure := stated.difference.figure) and figure.by == last.firm and figure.invoices:
                open_breaks.close(uow, stated)
        for invoice in uow.invoices_between(pair):
            paid = {each.seq: each.as_of for each in invoice.allocations.implied}
            claimed = {seq: said.as_of for seq, said in invoice.correspondence.implied.items()}
            for seq, as_of in (paid if own else claimed).items():
                if as_of == last.as_of and seq >= events.stop:
                    count += _unsay(uow, uow.invoices[invoice.uid], range(seq, seq + 1), by)
    return count


def _restore_balances(uow: UnitOfWork, said: Sequence[ev.Event], events: range, by: Actor) -> int:
    """What its balances did beside implying payments. Returns how many instructions they paid."""
    paid = 0
    for seq, event in zip(events, said, strict=True):
        if isinstance(event, ev.BreakStated) and event.difference.figure:
            if stated := uow.still_open(event):
                open_breaks.close(uow, stated)
        elif isinstance(event, ev.InstructionChanged) and event.origin is Origin.STATUS:
            order, paid = uow.instruction(event.id), paid + 1
            if seq in order.correspondence.claims:
                cash_application.withdraw_claim(uow, order, seq, by)
            for each in (each for each in order.allocations.implied if each.seq == seq):
                reversals.take_back(uow, order, each, each.cents, by)
        elif (
            isinstance(event, ev.InvoiceChanged)
            and event.superseded
            and 0 < event.of < events.start
        ):
            invoice = uow.invoice(event.uid)
            was, cents = invoice.allocations.at(event.of), min(event.amount_cents, invoice.residual)
            if was.inferred and was.means is Means.PAYMENT and cents:
                speaker = next(iter(was.said_by - {invoice.debtor}), None)
                evidence = cash_application.Evidence(inferred=was.inferred, as_of=was.as_of)
                cash_application.pay(uow, invoice, cents, speaker, evidence)
    return paid


def _reissue(uow: UnitOfWork, old: InvoiceAccount, by: Actor) -> str:
    uid = batch_rows.next_uid(uow, old.uid)
    new = Invoice(uid, *old.pair, old.amount, old.issued, old.due, old.validated)
    first, last = uow.recorded([old])[old.uid], uow.generations(old.uid)[-1]
    uow.post(batch_rows.recorded(new, Details(first.number, terms=first.terms), by, last.uid))
    for role, copy in old.copies.items():
        copies.keep(uow, uid, copy, old.firm_in(role))
    for role, part in old.disputed_parts.items():
        invoice, firm = uow.invoices[uid], old.firm_in(role)
        uow.post(*invoice_commands.dispute_part(invoice, part.amount_cents, firm, uow.today))
    return uid


def _restore_copies(uow: UnitOfWork, invoice: InvoiceAccount, events: range) -> None:
    """A side whose latest copy came in the batch has the one before it again."""
    latest = {role: seq for seq, role, _ in invoice.every_copy}
    before = {role: copy for seq, role, copy in invoice.every_copy if seq < events.start}
    for role in (role for role, seq in latest.items() if seq in events):
        was = uow.copy_of(replace(invoice, copies=before), role)
        copies.keep(uow, invoice.uid, was, invoice.firm_in(role))


def _still_stands(invoice: InvoiceAccount, change: ev.InvoiceChanged) -> Why | None:
    """What a person must undo. A later list may have raised the same dispute, and left no trace."""
    if change.action is InvoiceAction.DISPUTE:
        return Why.DISPUTED if party_role(change.by, change.debtor) in invoice.disputed_by else None
    if change.action is InvoiceAction.REJECT:
        return Why.REJECTED
    credited = change.action is InvoiceAction.CREDIT_NOTE and not withdrawn_credit.is_plain(change)
    return Why.PAID_OR_CREDITED if credited or change.inferred is Basis.CANCELLED else None


def _inferred(invoice: InvoiceAccount, events: range, by: Actor) -> list[Allocation]:
    return [
        allocation
        for allocation in invoice.allocations.in_force(Means.PAYMENT)
        if allocation.seq in events
        and allocation.inferred
        and not allocation.request
        and (by is None or allocation.said_by == {by})
    ]


def _in_use(
    invoice: InvoiceAccount,
    events: range,
    by: Actor,
    sent_again: Collection[str],
    placed: list[Allocation],
) -> Why | None:
    claims = invoice.correspondence.claims
    if invoice.uses:
        return Why.CLEARED
    undone = [*placed, *_inferred(invoice, events, by)]
    if any(each not in undone for each in invoice.allocations.in_force(*Means)):
        return Why.PAID_OR_CREDITED
    if invoice.committed != sum(claims[seq].amount_cents for seq in claims if seq in events):
        return Why.HELD
    if by == invoice.debtor and not invoice.one_sided:
        return Why.STATED_BY_CREDITOR
    return Why.SENT_AGAIN if invoice.uid in sent_again else None


def _unsay(uow: UnitOfWork, invoice: InvoiceAccount, events: range, by: Actor) -> int:
    uid, allocations = invoice.uid, _inferred(invoice, events, by)
    asked = {n: said for n, said in invoice.correspondence.requests.items() if n in events}
    for request in asked:
        cash_application.withdraw_claim(uow, uow.invoices[uid], request, by)
    for allocation in allocations:
        reversals.take_back(
            uow, uow.invoices[uid], allocation, allocation.cents, by, superseded=True
        )
    for stated in uow.breaks(invoice.pair) if invoice.review_held else ():
        if (
            stated.id in events
            and _from_a_row(stated.difference)
            and stated.difference.subject == uid
        ):
            open_breaks.close(uow, stated)
    return len(allocations) + sum(bool(said.amount_cents) for said in asked.values())
