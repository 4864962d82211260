"""A corrected invoice takes the place of the one that it names.

What was paid or cleared of the old one stays on it, and comes off the new one as a credit. So if
that payment fails later, the old invoice opens again, and the two still add up to the new amount.
"""

import re
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, deductions, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.events import Actor, Basis, InvoiceAction, Origin, labels
from commonday.kernel.hold_reasons import HoldReason, Topic
from commonday.kernel.invoice import Details, Invoice, iso
from commonday.kernel.invoicing import batch_rows, open_item_reports
from commonday.kernel.invoicing.instalments import Row
from commonday.kernel.invoicing.named_invoices import (
    as_it_stands,
    invoice_named,
    issued_as,
    of_that_day,
)
from commonday.kernel.ledger import invoice_commands, numbers, withholding
from commonday.kernel.ledger.allocations import Allocation, Means, basis_of
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, quoted
from commonday.kernel.terms import NO_TERMS


class Taken(Struct, frozen=True):
    uids: list[str]
    """One for each of its instalments."""
    new: bool
    replaces: list[str] = []
    doubts: tuple[HoldReason, ...] = ()


class Settled(Struct, frozen=True):
    """What is to come off the new invoice."""

    credit: int
    listed: list[Allocation]


def receive(uow: UnitOfWork, rows: Sequence[Row], seller: str, by: Actor) -> Taken:
    """The rows are one document's instalments. A refusal may still have posted a dispute."""
    first, about = rows[0]
    assert about.corrects
    pair = first.debtor, first.creditor
    named = (
        invoice_named(uow, pair, seller, about.corrects)
        or issued_as(uow, seller, about.corrects)
        or [uow.invoice(earlier.uid) for earlier in _waiting_for(uow, pair, about.corrects)]
    )
    if not of_that_day(uow, named, about.corrects_on):
        raise ConflictError(
            _(
                "The ledger's {corrects} is of another date than the invoice that this one "
                "corrects. If the original is not in the ledger, send it as an invoice.",
                corrects=quoted(about.corrects),
            )
        )
    known = [uid for row, _ in rows if (uid := _stored_as(uow, row, named))]
    later = {each.uid for each in as_it_stands(uow, list(map(uow.invoice, known)))}
    olds = [old for old in as_it_stands(uow, named) if old.uid not in later]
    alive = [old for old in olds if not old.void and old.pair == pair]
    if known:  # an earlier release may have stored both
        if alive and by != first.debtor and not uow.invoices[known[0]].void:
            _carry(uow, alive, _end_all(uow, alive, rows, by), known, by)
        return Taken(known, False)
    _check(uow, rows, named, alive, by)
    # With another buyer or payee, nothing that was settled can carry over.
    others = [old for old in olds if not old.void and old.pair != pair]
    for old in (old for old in others if by in (None, old.creditor)):
        open_item_reports.cancel(uow, old, by, None)
    settled, uids = _end_all(uow, alive, rows, by), []
    for n, (row, details) in enumerate(rows):
        before = uow.generations(row.uid)
        last = before[-1] if before else uow.invoices[olds[0].uid] if olds and not n else None
        free = last and last.void and last.is_for(by) and len(uow.generations(last.uid)) == 1
        uids.append(batch_rows.next_uid(uow, row.uid) if before else row.uid)
        recorded = batch_rows.recorded(
            replace(row, uid=uids[-1]), details, by, last.uid if last and free else None
        )
        awaited = uow.uids_under(seller, about.corrects)[0]
        uow.post(recorded if named else replace(recorded, corrects=awaited))
    _carry(uow, alive, settled, uids, by)
    left = [old for old in others if not uow.invoices[old.uid].void]
    doubts = tuple(HoldReason(Topic.CORRECTION, about.corrects) for _ in left[:1])
    return Taken(uids, True, [old.uid for old in olds if old.is_for(by)], doubts)


def reissue_for(uow: UnitOfWork, old: InvoiceAccount, cents: int) -> None:
    """Both sides have it at more than the ledger does. Its credit notes go with it."""
    if old.in_proposal:
        return
    first = uow.recorded([old])[old.uid]
    uid = batch_rows.next_uid(uow, re.sub(r"~\d+$", "", old.uid))
    row = Invoice(uid, *old.pair, cents, old.issued, old.due, old.validated)
    about = Details(first.number, terms=first.terms)
    apart = (Origin.CORRECTION, Origin.NOT_A_DEBT, *deductions.ORIGINS)
    credited = sum(t.cents for t in withholding.forgone(old) if t.origin not in apart)
    settled = _end_all(uow, [old], [(row, about)], None)
    uow.post(batch_rows.recorded(row, about, old.debtor if old.one_sided else None, old.uid))
    _carry(uow, [old], replace(settled, credit=settled.credit + credited), [uid], None)


def _waiting_for(uow: UnitOfWork, pair: Pair, number: str) -> list[ev.InvoiceRecorded]:
    """The corrections between these firms that named this number before it came."""
    return [
        earlier
        for earlier in uow.corrections_awaiting(number)
        if (earlier.debtor, earlier.creditor) == pair
        and numbers.may_name(numbers.in_uid(earlier.corrects or ""), number)
    ]


def catch_up(uow: UnitOfWork, uid: str, number: str, by: Actor) -> tuple[HoldReason, ...]:
    """End an invoice whose correction came before it. Where that isn't sure, doubt it."""
    invoice = uow.invoices[uid]
    ours = _waiting_for(uow, invoice.pair, number)
    exact = [
        e
        for e in uow.corrections_awaiting(number)
        if e.corrects == uid and e not in ours and e.by in (None, invoice.creditor)
    ]
    for earlier in (*ours, *exact):
        family = uow.generations(earlier.uid)
        last, parts = family[-1], {part.uid for part in uow.instalments(family[0])}
        own = uid in parts or uid in (each.uid for each in family)
        if own or invoice.void or last.withdrawn or invoice.issued > family[0].issued:
            continue
        untouched = invoice.one_sided and invoice.free == invoice.amount
        allowed = untouched if by == invoice.debtor else not last.one_sided
        if last.pair != invoice.pair or last.void or not allowed:
            return (HoldReason(Topic.DUPLICATE, uid, like=last.uid),)
        standing = as_it_stands(uow, [last])
        rows = [(Invoice(i.uid, *i.pair, i.amount, i.issued, i.due), Details()) for i in standing]
        settled = _end_all(uow, [invoice], rows, by, same_as=last.uid)
        _carry(uow, [invoice], settled, [i.uid for i in standing], by)
        break
    return ()


def _stored_as(uow: UnitOfWork, row: Invoice, named: Sequence[InvoiceAccount]) -> str | None:
    for n, known in enumerate(uow.generations(row.uid)):
        terms = known.pair, known.issued, known.amount
        if known.withdrawn or terms != ((row.debtor, row.creditor), row.issued, row.cents):
            continue
        # A correction back to the first terms is not the first invoice over again.
        original = not n and known.void and known in named and not _is_correction(uow, known)
        if row.due in (known.due, *known.earlier_dues) and not original:
            return known.uid
    return None


def _is_correction(uow: UnitOfWork, invoice: InvoiceAccount) -> bool:
    return bool(uow.recorded([invoice])[invoice.uid].corrects)


def _check(
    uow: UnitOfWork,
    rows: Sequence[Row],
    named: Sequence[InvoiceAccount],
    alive: Sequence[InvoiceAccount],
    by: Actor,
) -> None:
    first = rows[0][0]
    family = {each.uid for invoice in named for each in uow.generations(invoice.uid)}
    family |= {each.uid for each in as_it_stands(uow, named)}
    for row, _rest in rows:
        taken = uow.latest(row.uid)
        ours = taken and (
            (taken.is_for(by) and taken.void)
            or (taken.uid in family and by in (None, taken.creditor))
            or taken in alive
        )
        if taken and not ours:
            raise ConflictError(
                _(
                    "The uid {number} is taken by a different invoice, which this one doesn't "
                    "name. Give it a number of its own.",
                    number=by_number(row.uid, row.creditor),
                ).plainly(
                    "A different invoice, which this one doesn't name, has the number {number} "
                    "already. Give it a number of its own."
                )
            )
    for old in alive:
        if old.issued > first.issued and old not in named:
            raise ConflictError(
                _(
                    "The later invoice {number} has replaced it already.",
                    number=by_number(old.uid, old.creditor),
                )
            )
        if old.in_proposal:
            batch_rows.dispute(uow, old.uid, by)
            raise ConflictError(
                _(
                    "A proposal holds {number}, which is now disputed. Send this again when the "
                    "proposal has ended.",
                    number=by_number(old.uid, old.creditor),
                )
            )
    if alive and by == first.debtor:
        for old in alive:
            batch_rows.dispute(uow, old.uid, by)
        raise ConflictError(
            _(
                "Only the creditor or an operator can replace {number}. It is disputed until one "
                "of them sends the corrected invoice.",
                number=by_number(alive[0].uid),
            )
        )


def _settled(invoice: InvoiceAccount) -> int:
    forgone = invoice.allocations.in_force(Means.CREDIT_NOTE, Means.WRITE_OFF)
    forgiven = sum(t.cents for t in forgone if t.origin is not Origin.CORRECTION)
    return max(0, invoice.amount - invoice.residual - forgiven)  # any excess is refunded apart


def _end_all(
    uow: UnitOfWork,
    olds: Sequence[InvoiceAccount],
    rows: Sequence[Row],
    by: Actor,
    same_as: str | None = None,
) -> Settled:
    cash = sum(t.cents for old in olds for t in old.allocations.in_force(Means.PAYMENT))
    deducted = cash if cash == rows[0][1].prepaid_cents else 0  # it shows that as prepaid itself
    open_amount = total = sum(row.cents for row, _ in rows) + deducted
    listed = []
    for uid in (old.uid for old in olds):
        for claim in uow.invoices[uid].correspondence.claims:
            cash_application.withdraw_claim(uow, uow.invoices[uid], claim, by)
        # What a list implied moves over as it is, so that the cash can still take its place.
        for allocation in uow.invoices[uid].allocations.in_force(Means.PAYMENT):
            if allocation.inferred and not deducted:
                reversals.take_back(uow, uow.invoices[uid], allocation, allocation.cents, by, True)
                listed.append(allocation)
        old = uow.invoices[uid]
        # A discount that was taken stands, unless the correction takes back what it was on.
        taken = sum(each.cents for each in deductions.on(old)) * (open_amount >= old.amount)
        kept = min(open_amount, settled := _settled(old) + taken)
        open_amount -= kept
        _end(uow, old, old.residual + settled - kept, by, same_as, iso(rows[0][0].issued))
    return Settled(max(0, total - open_amount - deducted), listed)


def _end(
    uow: UnitOfWork, old: InvoiceAccount, cents: int, by: Actor, same_as: str | None, dated: IsoDate
) -> None:
    if old.confirmation is ConfirmationStatus.AWAITING:
        end = invoice_commands.change(old, InvoiceAction.REJECT, by, uow.today, None, old.residual)
        end = replace(end, excess_cents=min(cents - old.residual, old.allocations.applied))
    elif old.residual == old.amount:
        end = invoice_commands.change(old, InvoiceAction.CANCEL, by, uow.today, None, old.amount)
    elif cents:
        return cash_application.credit(
            uow, old, cents, by, Evidence(date=dated, inferred=Basis.CANCELLED, same_as=same_as)
        )
    else:
        end = replace(invoice_commands.acknowledge(old, by, uow.today)[0], inferred=Basis.CANCELLED)
    dated_apart = end.action is InvoiceAction.CANCEL and dated != end.day
    return uow.post(replace(end, same_as=same_as, value_date=dated if dated_apart else None))


def _carry(
    uow: UnitOfWork,
    olds: Sequence[InvoiceAccount],
    settled: Settled,
    uids: Sequence[str],
    by: Actor,
) -> None:
    """`olds` are as they stood before they ended."""
    for invoice, cents in _shares(uow, uids, settled.credit):
        cash_application.credit(
            uow,
            invoice,
            cents,
            by,
            Evidence(labels.CORRECTION + olds[0].uid, origin=Origin.CORRECTION),
        )
    for allocation in settled.listed:
        speaker = next(iter(allocation.said_by - {olds[0].debtor}), by)
        for invoice, cents in _shares(uow, uids, allocation.cents):
            cash_application.pay(
                uow,
                invoice,
                cents,
                speaker,
                Evidence(inferred=allocation.inferred),
            )
    for old in olds:
        for uid in uids:
            _carry_copies(uow, old, uid, alone=len(olds) == len(uids) == 1)
        for claim in old.correspondence.claims.values():
            evidence = Evidence(claim.reference, inferred=basis_of(claim))
            cash_application.pay(
                uow, uow.invoices[uids[0]], claim.amount_cents, old.debtor, evidence
            )
        # A debtor that must confirm the new invoice has its say then.
        for uid in uids if old.disputed_by - ({PartyRole.DEBTOR} if by else set()) else ():
            batch_rows.dispute(uow, uid, by)


def _carry_copies(uow: UnitOfWork, old: InvoiceAccount, uid: str, alone: bool) -> None:
    """Terms stay. A debtor whose copy had the corrected amount has confirmed it already."""
    for role, copy in old.copies.items():
        new, by = uow.invoices[uid], old.firm_in(role)
        terms = copy.terms or NO_TERMS
        agrees = alone and role is PartyRole.DEBTOR and copy.amount_cents == new.amount
        if terms.holds:
            kept = replace(copy, amount_cents=new.amount)
            uow.post(invoice_commands.state_copy(new, kept, by, uow.today))
        if agrees and copy.due_date <= iso(new.due):
            batch_rows.state(uow, uid, by)
    for role, part in old.disputed_parts.items() if alone else ():
        new = uow.invoices[uid]
        if (cents := part.amount_cents - max(0, old.amount - new.amount)) > 0:
            uow.post(*invoice_commands.dispute_part(new, cents, old.firm_in(role), uow.today))


def _shares(
    uow: UnitOfWork, uids: Sequence[str], cents: int
) -> Iterator[tuple[InvoiceAccount, int]]:
    """The earliest instalments first, and the last takes any excess."""
    for uid in uids:
        invoice = uow.invoices[uid]
        if part := cents if uid == uids[-1] else min(cents, invoice.residual):
            yield invoice, part
            cents -= part
