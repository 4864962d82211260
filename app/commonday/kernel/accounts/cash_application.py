"""Money that moved, and credit that was given. A fact is recorded whether or not it fits.

It takes what is left of its debt. Then it makes room: what was only implied or allocated gives way,
and what is still a plan is unwound. The rest stays on the debt as its excess.
"""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import unwinding
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.accounts.reversals import take_back
from commonday.kernel.events import (
    Actor,
    Basis,
    InstructionAction,
    InvoiceAction,
    Origin,
    Share,
    Stage,
    labels,
)
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.ledger import instruction_commands, invoice_commands
from commonday.kernel.ledger.allocations import Allocation, Means, basis_of, shares
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate
from commonday.kernel.settings import Discharge


class Evidence(Struct, frozen=True, gc=False):
    reference: str | None = None
    date: IsoDate | None = None
    """When the money moved. Only a reported transfer, or a credit note from a file, has one."""
    inferred: Basis | None = None
    file: int = 0
    """The payment file whose transfer it says that it is."""
    by_hand: bool = False
    """It is known to be no payment file's transfer."""
    same_as: str | None = None
    origin: Origin | None = None
    as_of: IsoDate | None = None
    unnamed: bool = False


NO_EVIDENCE = Evidence()
FROM_STATUS = Evidence(labels.STATUS, inferred=Basis.PAID, origin=Origin.STATUS)


def pay(
    uow: UnitOfWork, account: DebtAccount, cents: int, by: Actor, evidence: Evidence, claim: int = 0
) -> None:
    """The debtor's word alone is a claim. Anyone else's may confirm one."""
    if by != account.pair[0] and not evidence.inferred:
        claim = claim or _claim_without_identity(account, cents)
    if isinstance(account, InvoiceAccount):
        _pay_invoice(uow, account, cents, by, evidence, claim)
    else:
        _pay_instruction(uow, account, cents, by, evidence, claim)


def confirm_claim(uow: UnitOfWork, account: DebtAccount, claim: int, by: Actor) -> None:
    cents = account.correspondence.asked(claim, True, by).amount_cents
    pay(uow, account, cents, by, NO_EVIDENCE, claim)


def withdraw_claim(
    uow: UnitOfWork, account: DebtAccount, claim: int, by: Actor, paid: bool = False
) -> None:
    """End a claim without calling it false."""
    if isinstance(account, InvoiceAccount):
        [ended] = invoice_commands.answer(account, claim, False, by, uow.today)
        uow.post(replace(ended, superseded=True, files=() if paid else ended.files))
    else:
        reply = account.correspondence.answer(claim, False, by)
        uow.post(replace(reply, day=iso(uow.today), superseded=True))


def credit(
    uow: UnitOfWork, invoice: InvoiceAccount, cents: int, by: Actor, evidence: Evidence
) -> None:
    same: tuple[Share, ...] = ()
    if not evidence.inferred:
        noted = [t for t in invoice.allocations.in_force(Means.CREDIT_NOTE) if t.inferred]
        by_hand = (t for t in invoice.allocations.in_force(Means.CREDIT_NOTE) if not t.identity)
        equal = [t for t in by_hand if t.cents == cents and evidence.date]
        same = shares(cents, _amounts(equal[:1] or noted))
    new = cents - total(same)
    _make_room(uow, invoice.uid, new, by)
    invoice = uow.invoices[invoice.uid]
    event = invoice_commands.change(
        invoice, InvoiceAction.CREDIT_NOTE, by, uow.today, evidence.reference, cents
    )
    event = replace(
        event,
        replaces=same,
        inferred=evidence.inferred,
        same_as=evidence.same_as,
        origin=evidence.origin,
        value_date=None if evidence.date == event.day else evidence.date,
    )
    uow.post(_fitted(event, invoice, new))


def absorb(uow: UnitOfWork, account: DebtAccount) -> None:
    """Put the excess to whatever room has turned up since."""
    if isinstance(account, InstructionAccount):
        unwinding.reinstate(uow, account, account.allocations.overpayment - account.unpaid)
        order = uow.instructions[account.id]
        if cents := min(order.allocations.overpayment, order.unpaid):
            paid = instruction_commands.change(order, InstructionAction.PAYMENT, None, uow.today)
            uow.post(replace(paid, amount_cents=cents, from_excess=True, fact=True))
        return
    allocations = account.allocations
    unwinding.unwind(uow, account, allocations.overpayment - account.residual)
    for action, overpayment in (
        (InvoiceAction.PAYMENT, allocations.overpaid),
        (InvoiceAction.CREDIT_NOTE, allocations.overcredited),
    ):
        invoice = uow.invoices[account.uid]
        if cents := min(overpayment, invoice.residual):
            taken = invoice_commands.change(invoice, action, None, uow.today, None, cents)
            uow.post(replace(taken, from_excess=True, fact=True))


def total(parts: Iterable[Share]) -> int:
    return sum(share.amount_cents for share in parts)


def _amounts(allocations: Iterable[Allocation]) -> list[tuple[int, int]]:
    return [(allocation.seq, allocation.cents) for allocation in allocations]


def _entered_by_hand(account: DebtAccount, cents: int, evidence: Evidence) -> tuple[Share, ...]:
    """What a reported transfer takes the place of: the same amount with no reference, or what a
    list has implied of an instruction."""
    if not (evidence.reference and account.allocations.each) or evidence.inferred:
        return ()
    for each in nameless(account, evidence.date) if evidence.date else ():
        if each.cents == cents:
            return shares(cents, _amounts([each]))
    implied = account.allocations.implied if isinstance(account, InstructionAccount) else []
    return shares(cents, _amounts(implied))


def nameless(account: DebtAccount, date: IsoDate) -> list[Allocation]:
    """The payments with no reference that could be money of a date."""
    found, first = account.allocations.in_force(Means.PAYMENT), day_of(date) - DAYS_APART
    late = isinstance(account, InvoiceAccount) and account.residual
    return [t for t in found if not (t.identity or t.inferred or (late and day_of(t.day) < first))]


def _claim_without_identity(account: DebtAccount, cents: int) -> int:
    if not account.correspondence.requests:
        return 0
    said = account.correspondence
    listed = said.implied if isinstance(account, InvoiceAccount) else {}
    claims = said.claims_under(None).items()
    return next((n for n, claim in claims if claim.amount_cents == cents and n not in listed), 0)


def _pay_invoice(
    uow: UnitOfWork, invoice: InvoiceAccount, cents: int, by: Actor, evidence: Evidence, claim: int
) -> None:
    same = _entered_by_hand(invoice, cents, evidence)
    new = cents - total(same) if same else cents
    if by != invoice.debtor:
        _make_room(uow, invoice.uid, new, by, evidence.reference)
    elif evidence.date and (earlier := _claim_without_identity(invoice, cents)):
        withdraw_claim(uow, invoice, earlier, by)
    invoice = uow.invoices[invoice.uid]
    event = invoice_commands.change(
        invoice, InvoiceAction.PAYMENT, by, uow.today, evidence.reference, cents
    )
    if evidence.inferred or evidence.as_of or evidence.unnamed:
        event = replace(
            event, inferred=evidence.inferred, as_of=evidence.as_of, unnamed=evidence.unnamed
        )
    if invoice.files and not (claim and invoice.correspondence.requests[claim].files):
        # Its share leaves the file even for a claim, or the two would hold it twice over.
        files = _by_file(invoice, cents, new, evidence, claim)
        event = replace(event, files=files, presumed=_presumed(files, evidence))
    if by == invoice.debtor and new:
        uow.post(replace(event, stage=Stage.REQUESTED, fact=cents > invoice.free))
    else:
        uow.post(_fitted(replace(event, request=claim, replaces=same), invoice, new))


def movable(invoice: InvoiceAccount) -> list[Allocation]:
    """What gives way to money that is sure to be for this invoice, in that order."""
    allocations = invoice.allocations
    over = allocations.overpaid or allocations.refunded  # a reversal would come out of that
    unnamed = [each for each in allocations.in_force(Means.PAYMENT) if each.unnamed and not over]
    return [*allocations.implied, *unnamed, *allocations.in_force(Means.WRITE_OFF)]


def _make_room(uow: UnitOfWork, uid: str, cents: int, by: Actor, own: str | None = None) -> None:
    """A transfer's `own` other part would only come back."""
    if cents <= uow.invoices[uid].residual:
        return
    for each in (each for each in movable(uow.invoices[uid]) if not own or each.identity != own):
        if (part := min(each.cents, cents - uow.invoices[uid].residual)) > 0:
            give_way(uow, uid, each, part, by)
    for order in uow.redirects(uow.invoices[uid]):
        for each in order.allocations.implied if order.discharge is not Discharge.NOVATION else ():
            if (
                part := min(each.cents, cents - unwinding.within_reach(uow, uow.invoices[uid]))
            ) > 0:
                take_back(uow, uow.instructions[order.id], each, part, None)
    unwinding.unwind(uow, uow.invoices[uid], cents - uow.invoices[uid].residual)


def give_way(uow: UnitOfWork, uid: str, each: Allocation, cents: int, by: Actor) -> None:
    """The partner account then finds it another place, or finds that it was this same money."""
    invoice = uow.invoices[uid]
    take_back(uow, invoice, each, cents, by, superseded=True, paid=bool(each.inferred))
    if each.inferred:
        uow.news[invoice.pair].displaced.append((uid, replace(each, cents=cents)))
    elif each.unnamed and each.identity:
        uow.touch_transfer(Identity(*invoice.pair, each.identity))


def _fitted(event: ev.InvoiceChanged, invoice: InvoiceAccount, new: int) -> ev.InvoiceChanged:
    still_held = invoice.committed - (event.amount_cents if event.request else 0)
    if new <= invoice.residual - still_held and not invoice.ended:
        return event
    return replace(event, fact=True, excess_cents=max(0, new - invoice.residual))


def _pay_instruction(
    uow: UnitOfWork,
    order: InstructionAccount,
    cents: int,
    by: Actor,
    evidence: Evidence,
    claim: int,
) -> None:
    same = () if claim else _entered_by_hand(order, cents, evidence)
    new = cents - total(same)
    event = instruction_commands.change(
        order, InstructionAction.PAYMENT, by, uow.today, evidence.reference, cents
    )
    event = replace(event, origin=evidence.origin)
    if by == order.payer and new:
        if evidence.date and (earlier := _claim_without_identity(order, cents)):
            withdraw_claim(uow, order, earlier, by)
            order = uow.instructions[order.id]
        uow.post(replace(event, stage=Stage.REQUESTED, fact=cents > order.payable))
        return
    files = _by_file(order, cents, new, evidence, claim)
    if new > order.unpaid:
        reversed_before = order.reversed
        if order.reversal_cause:
            _drop_implied_payments(uow, order, min(order.reversed, new - order.unpaid))
        unwinding.reinstate(uow, order, new - order.unpaid)
        order = uow.instructions[order.id]
        if order.reversal_cause:
            _drop_implied_claims(uow, order, reversed_before - order.reversed, evidence.date)
    fact = new > order.unpaid - order.claimed + (cents if claim else 0)
    overpayment = max(0, new - order.unpaid)
    presumed = _presumed(files, evidence)
    event = replace(event, request=claim, replaces=same, files=files, presumed=presumed)
    uow.post(replace(event, fact=fact, excess_cents=overpayment))


def _drop_implied_payments(uow: UnitOfWork, order: InstructionAccount, cents: int) -> None:
    """The payee's list alone showed its invoice as paid. That was by the instruction, as far as
    the invoice has no room for it."""
    uid = order.sources[-1].uid
    for each in reversed(
        [each for each in uow.invoice(uid).allocations.implied if not each.request]
    ):
        if (part := min(each.cents, cents - uow.invoices[uid].residual)) > 0:
            take_back(uow, uow.invoices[uid], each, part, None, superseded=True, paid=True)


def _drop_implied_claims(
    uow: UnitOfWork, order: InstructionAccount, cents: int, paid_on: IsoDate | None
) -> None:
    """The payer's list showed its invoice as paid. That was by the instruction if the list is the
    later one or fell by just its amount, and otherwise as far as the invoice has no room now."""
    uid, payer = order.sources[0].uid, order.payer
    for claim, said in reversed(uow.invoice(uid).correspondence.implied.items()):
        invoice = uow.invoices[uid]
        has_it = said.amount_cents == cents or (paid_on and paid_on <= (said.as_of or said.day))
        if (over := max(invoice.committed - invoice.residual, cents if has_it else 0)) > 0:
            cents -= min(over, said.amount_cents)
            withdraw_claim(uow, invoice, claim, payer)
            if (left := said.amount_cents - over) > 0:
                evidence = Evidence(inferred=basis_of(said), as_of=said.as_of)
                pay(uow, uow.invoices[uid], left, payer, evidence)


def _presumed(files: tuple[Share, ...], evidence: Evidence) -> bool:
    return bool(files) and files[0].event != evidence.file


def _is_in_no_file(account: DebtAccount, evidence: Evidence) -> bool:
    """Or in one that is void or rejected, so that the file which replaces it is still to pay."""
    if not (named := evidence.file):
        return evidence.by_hand
    taken = [s for each in account.allocations.each for s in each.presumed_files]
    taken += [s for claim in account.correspondence.claims.values() for s in claim.files]
    return not account.files.get(named) and all(share.event != named for share in taken)


def _by_file(
    account: DebtAccount, whole: int, new: int, evidence: Evidence, claim: int
) -> tuple[Share, ...]:
    """The files that a payment fulfils, of which `new` was not counted before. In doubt a file is
    still at the bank."""
    named, cents = evidence.file, whole if evidence.file else new
    if _is_in_no_file(account, evidence):
        return ()
    # A file that was made after a claim left the claimed amount out.
    files = [(n, left) for n, left in account.files.items() if left and (not claim or n < claim)]
    exact = [file for file in files if file[0] == named] or [f for f in files if f[1] == cents]
    if exact or not files:
        return shares(cents, exact[:1])
    owed = account.residual if isinstance(account, InvoiceAccount) else account.receivable
    return shares(max(0, cents - max(0, owed - account.in_transit)), files)
