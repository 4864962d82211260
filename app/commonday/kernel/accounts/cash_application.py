"""Money that moved, and credit that was given. A fact is recorded whether or not it fits.

It takes the place of what was only inferred, then what is left, then what can still be unwound.
The rest stays on the debt as its excess, for which a break is opened.
"""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.accounts import unwinding
from commonday.kernel.accounts.reversals import take_back
from commonday.kernel.events import (
    Actor,
    Basis,
    InstructionAction,
    InvoiceAction,
    Origin,
    Share,
    Stage,
)
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import instruction_commands, invoice_commands
from commonday.kernel.ledger.allocations import Allocation, Means, basis_of, identity_of, shares
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate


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


NO_EVIDENCE = Evidence()


def pay(
    uow: UnitOfWork, account: DebtAccount, cents: int, by: Actor, evidence: Evidence, claim: int = 0
) -> None:
    """The debtor's word alone is a claim. Anyone else's may confirm one."""
    if by != account.pair[0]:
        claim = claim or _claim_without_identity(account, cents)
    if isinstance(account, InvoiceAccount):
        _pay_invoice(uow, account, cents, by, evidence, claim)
    else:
        _pay_instruction(uow, account, cents, by, evidence, claim)


def confirm_claim(uow: UnitOfWork, account: DebtAccount, claim: int, by: Actor) -> None:
    cents = account.correspondence.asked(claim, True, by).amount_cents
    pay(uow, account, cents, by, NO_EVIDENCE, claim)


def withdraw_claim(uow: UnitOfWork, account: DebtAccount, claim: int, by: Actor) -> None:
    """End a claim without calling it false."""
    if isinstance(account, InvoiceAccount):
        [ended] = invoice_commands.answer(account, claim, False, by, uow.today)
        uow.post(replace(ended, superseded=True))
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
    # A lower balance in a list was taken for a payment, and may have been this credit.
    guessed = [
        t for t in invoice.allocations.in_force(Means.PAYMENT) if t.inferred is Basis.BALANCE
    ]
    if twin := next((t for t in guessed if t.cents == new and not evidence.inferred), None):
        take_back(uow, invoice, twin, new, by, superseded=True)
        guessed = []
    _reopen(uow, invoice.uid, new, by, guessed)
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


def same_money(
    account: DebtAccount, cents: int, evidence: Evidence, today: IsoDate
) -> tuple[Share, ...]:
    """The payments with no identity that cash with one takes the place of."""
    if not (evidence.reference and account.allocations.each) or evidence.inferred:
        return ()
    unnamed = (t for t in account.allocations.each if not t.identity)
    if not (nameless := [t for t in unnamed if t.cents and t.means is Means.PAYMENT]):
        return ()
    for allocation in nameless:
        if allocation.cents == cents and (allocation.inferred or evidence.date):
            return shares(cents, _amounts([allocation]))
    if not isinstance(account, InvoiceAccount):
        return ()
    inferred = [allocation for allocation in nameless if allocation.inferred]
    if not evidence.date:  # to pay exactly what the ledger shows is to pay the rest
        return () if cents == account.residual else shares(cents, _amounts(inferred))
    if cents <= account.residual and evidence.date <= today:
        # A creditor's list can't have shown money that moved after it.
        inferred = [t for t in inferred if t.day >= evidence.date or account.debtor in t.said_by]
    return shares(cents, _amounts(inferred))


def _amounts(allocations: Iterable[Allocation]) -> list[tuple[int, int]]:
    return [(allocation.seq, allocation.cents) for allocation in allocations]


def _claim_without_identity(account: DebtAccount, cents: int) -> int:
    if not account.correspondence.requests:
        return 0
    claims = account.correspondence.claims_under(None).items()
    return next((seq for seq, claim in claims if claim.amount_cents == cents), 0)


def _pay_invoice(
    uow: UnitOfWork, invoice: InvoiceAccount, cents: int, by: Actor, evidence: Evidence, claim: int
) -> None:
    today = iso(uow.today)
    if claim and not evidence.inferred:
        same = _same_as_claim(invoice, claim, evidence, today)
    else:
        same = same_money(invoice, cents, evidence, today)
    if not claim and invoice.held and (evidence.reference or by != invoice.debtor):
        invoice = _supersede_claims(uow, invoice, cents - total(same), by, evidence)
    new = cents - total(same)
    if by != invoice.debtor and new > invoice.residual:
        _reopen(uow, invoice.uid, new, by, [])
        invoice = uow.invoices[invoice.uid]
    event = invoice_commands.change(
        invoice, InvoiceAction.PAYMENT, by, uow.today, evidence.reference, cents
    )
    if invoice.files and not (claim and invoice.correspondence.requests[claim].files):
        # Its share leaves the file even for a claim, or the two would hold it twice over.
        files = _by_file(invoice, cents, new, evidence, claim)
        event = replace(event, files=files, presumed=_presumed(files, evidence))
    if by == invoice.debtor and new:
        fact = cents > invoice.free
        uow.post(replace(event, stage=Stage.REQUESTED, inferred=evidence.inferred, fact=fact))
    else:
        event = replace(event, request=claim, replaces=same, inferred=evidence.inferred)
        uow.post(_fitted(event, invoice, new))


def _same_as_claim(
    invoice: InvoiceAccount, claim: int, evidence: Evidence, today: IsoDate
) -> tuple[Share, ...]:
    asked = invoice.correspondence.requests[claim]
    if reference := evidence.reference or identity_of(asked):
        return same_money(
            invoice, asked.amount_cents, replace(evidence, reference=reference), today
        )
    since = [t for t in invoice.allocations.in_force(Means.PAYMENT) if t.inferred and t.seq > claim]
    return shares(asked.amount_cents, _amounts(since)) if not basis_of(asked) else ()


def _supersede_claims(
    uow: UnitOfWork, invoice: InvoiceAccount, cents: int, by: Actor, evidence: Evidence
) -> InvoiceAccount:
    """What the debtor's list claimed is this same money, as far as it goes."""
    for seq, claim in invoice.correspondence.claims_under(None).items():
        if cents and (basis_of(claim) or (evidence.date and claim.amount_cents == cents)):
            withdraw_claim(uow, uow.invoices[invoice.uid], seq, by)
            if (rest := claim.amount_cents - cents) > 0:
                now = uow.invoices[invoice.uid]
                again = invoice_commands.change(now, claim.action, claim.by, uow.today, None, rest)
                basis, fact = basis_of(claim), rest > now.free
                uow.post(replace(again, stage=Stage.REQUESTED, inferred=basis, fact=fact))
            cents = max(0, -rest)
    return uow.invoices[invoice.uid]


def _reopen(uow: UnitOfWork, uid: str, cents: int, by: Actor, guessed: list[Allocation]) -> None:
    """Money recovers what was written off, before any redirect is disturbed."""
    written_off = uow.invoices[uid].allocations.in_force(Means.WRITE_OFF)
    _give_way(uow, uid, cents, by, written_off)
    unwinding.unwind(uow, uow.invoices[uid], cents - uow.invoices[uid].residual)
    _give_way(uow, uid, cents, by, guessed)


def _give_way(
    uow: UnitOfWork, uid: str, cents: int, by: Actor, allocations: list[Allocation]
) -> None:
    for allocation in allocations:
        invoice = uow.invoices[uid]
        if (part := min(allocation.cents, cents - invoice.residual)) > 0:
            take_back(uow, invoice, allocation, part, by, superseded=True)


def _fitted(event: ev.InvoiceChanged, invoice: InvoiceAccount, new: int) -> ev.InvoiceChanged:
    still_held = invoice.held - (event.amount_cents if event.request else 0)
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
    same = () if claim else same_money(order, cents, evidence, iso(uow.today))
    new = cents - total(same)
    event = instruction_commands.change(
        order, InstructionAction.PAYMENT, by, uow.today, evidence.reference, cents
    )
    if by == order.payer and new:
        if evidence.date and (earlier := _claim_without_identity(order, cents)):
            withdraw_claim(uow, order, earlier, by)
            order = uow.instructions[order.id]
        uow.post(replace(event, stage=Stage.REQUESTED, fact=cents > order.payable))
        return
    files = _by_file(order, cents, new, evidence, claim)
    if new > order.unpaid:
        unwinding.reinstate(uow, order, new - order.unpaid)
        order = uow.instructions[order.id]
    fact = new > order.unpaid - order.claimed + (cents if claim else 0)
    overpayment = max(0, new - order.unpaid)
    presumed = _presumed(files, evidence)
    event = replace(event, request=claim, replaces=same, files=files, presumed=presumed)
    uow.post(replace(event, fact=fact, excess_cents=overpayment))


def _presumed(files: tuple[Share, ...], evidence: Evidence) -> bool:
    return bool(files) and files[0].event != evidence.file


def _by_file(
    account: DebtAccount, whole: int, new: int, evidence: Evidence, claim: int
) -> tuple[Share, ...]:
    """The files that a payment fulfils, of which `new` was not counted before. In doubt a file is
    still at the bank."""
    named, cents = evidence.file, whole if evidence.file else new
    if evidence.by_hand and not named:
        return ()
    # A file that was made after a claim left the claimed amount out.
    files = [(n, left) for n, left in account.files.items() if left and (not claim or n < claim)]
    exact = [file for file in files if file[0] == named] or [f for f in files if f[1] == cents]
    if exact or not files:
        return shares(cents, exact[:1])
    owed = account.residual if isinstance(account, InvoiceAccount) else account.receivable
    return shares(max(0, cents - max(0, owed - account.in_transit)), files)
