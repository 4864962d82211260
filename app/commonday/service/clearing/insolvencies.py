"""An insolvency: each creditor's statement of its claim, and the list for the administrator."""

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May, Role
from commonday.kernel.clearing.views import OperationView
from commonday.kernel.invoice import Day, day_of, iso
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.postings import Document
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, Money, _, dated
from commonday.kernel.moments import IsoDate
from commonday.kernel.partners import entries
from commonday.kernel.refusals import NotFoundError, quoted
from commonday.service.breaks import partner_accounts
from commonday.service.breaks.partner_accounts import PartnerAccount, ReconcilingItem
from commonday.service.cash.instructions import InstructionView, views
from commonday.service.clearing import operations
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, instructions, records
from commonday.store.queries.operations import sealed_before

_FILE = _(
    "File this claim with the insolvency administrator, with copies of the invoices, before the "
    "date that the court has set. This ledger files nothing for you, and will not collect it."
)
_OWES_TOO = _("You also owe this firm: ask the administrator whether you may set that off.")
_OWES = _("You owe this firm. Pay only to the account that the administrator names.")


class ClaimItem(Struct, frozen=True, kw_only=True):
    document: Document
    reference: str
    number: str
    issue_date: IsoDate
    due_date: IsoDate
    amount_cents: int
    open_cents: int


class Claim(Struct, frozen=True, kw_only=True):
    """Where one firm stands with an insolvent one."""

    debtor: str
    debtor_name: str | None
    creditor: str
    creditor_name: str | None
    since: IsoDate
    as_of: IsoDate
    currency: str
    claim_cents: int
    """The most that it is owed: its open items, less confirmed money on account, and the next."""
    overpaid_cents: int
    """What it has paid the insolvent firm, or been credited by it, beyond its own debts."""
    agreed_cents: int
    """The part of the claim which nothing puts in doubt. The reconciling items are the rest."""
    items: list[ClaimItem]
    reconciling_items: list[ReconcilingItem]
    owes_cents: int
    """The most that it owes the insolvent firm."""
    cleared_since_cents: int
    """What clearing has taken off its invoices to that firm since the date, and not given back."""
    next_step: str


class OperationSince(OperationView, frozen=True, kw_only=True):
    reversed_cents: int


class Insolvency(Struct, frozen=True, kw_only=True):
    """It names only the firm's own partners, so it can be handed to its administrator."""

    firm: str
    name: str | None
    since: IsoDate
    operations: list[OperationSince]
    """On or after that date."""
    instruction_set_offs: list[ev.InstructionSetOff]
    instructions: list[InstructionView]
    """Its own that still stand: those reported as paid, and all under novation."""
    accounts: list[Claim]
    """With each firm that it owes, or is owed by."""


def insolvent(work: Work, ledger: Ledger) -> dict[str, IsoDate]:
    blocks = records.BLOCKS.load(work.db, ledger)
    return {firm: block.since for firm, block in blocks.items() if block.since}


def partners(work: Work, ledger: Ledger, firm: str) -> list[str]:
    pairs = reading(work, ledger.id).repository.pairs_of(firm)
    return sorted({other for pair in pairs for other in pair} - {firm})


def _items(uow: UnitOfWork, pair: Pair) -> list[ClaimItem]:
    invoices = [i for i in uow.invoices_between(pair) if i.residual and not i.ended]
    numbers = uow.numbers(invoices)
    orders = (debt for debt in uow.between(pair) if isinstance(debt, InstructionAccount))
    debts: list[tuple[DebtAccount, str, Day, int]]
    debts = [(i, numbers[i.uid], i.issued, i.residual) for i in invoices]
    debts += [(order, order.id, order.day, order.unpaid) for order in orders]
    return [
        ClaimItem(
            document=debt.item.document,
            reference=debt.item.name,
            number=number,
            issue_date=iso(issued),
            due_date=iso(debt.due),
            amount_cents=debt.amount,
            open_cents=left,
        )
        for debt, number, issued, left in debts
        if left
    ]


def _cleared_since(uow: UnitOfWork, pair: Pair, since: IsoDate) -> int:
    uow.load_closed(pair, day := day_of(since))
    uow.load_redirects(invoices := uow.invoices_between(pair))
    taken = sum(use.cents for invoice in invoices for use in invoice.uses if use.day >= day)
    return taken - sum(o.reversed for i in invoices for o in uow.redirects(i) if o.day >= day)


def _dropped_since(uow: UnitOfWork, pair: Pair, since: IsoDate) -> int:
    """A list that came before the block was read as payments, though it may be a write-down."""
    uow.load_closed(pair, 1)  # a redirect may have closed it long before
    uow.load_redirects(invoices := uow.invoices_between(pair))
    parts = (part for each in invoices for part in entries.implied(each, False))
    orders = (o for i in invoices for o in uow.redirects(i) if o.sources[-1].uid == i.uid)
    shown = (each for order in orders for each in order.allocations.implied if not each.request)
    own = sum(part.cents for part in parts if part.listed and part.alone and part.as_of >= since)
    return own + sum(each.cents for each in shown if each.day >= since)


def _claims(
    work: Work, ledger: Ledger, debtor: str, since: IsoDate, creditors: list[str]
) -> list[Claim]:
    pairs = [pair for other in creditors for pair in ((debtor, other), (other, debtor))]
    accounts, uow = partner_accounts.described(work, ledger, pairs), reading(work, ledger.id)
    register = records.REGISTER.load(work.db, ledger, [debtor, *creditors])
    named = {firm: entry.name for firm, entry in register.items()}
    uow.load_between(pairs[::2])

    def claim(owed: PartnerAccount, owing: PartnerAccount) -> Claim:
        pair, overpaid = (debtor, owed.creditor), owing.credit_balance_cents
        cents = owed.owed_at_most_cents + overpaid
        owes = owing.owed_at_most_cents + owed.credit_balance_cents
        cleared = _cleared_since(uow, pair, since)
        steps = [_FILE if cents else "", (_OWES_TOO if cents else _OWES) if owes else ""]
        if doubt := owing.difference_cents:
            steps.append(
                _(
                    "{doubt} of what you owe is at the bank or in doubt: don't pay that again or "
                    "yet.",
                    doubt=Money(doubt, ledger.currency),
                )
            )
        if dropped := _dropped_since(uow, pair, since):
            steps.append(
                _(
                    "{dropped} is not in your claim only because a list of yours, since that "
                    "date, no longer had it. If it was not paid, withdraw that upload.",
                    dropped=Money(dropped, ledger.currency),
                )
            )
        if cleared:
            steps.append(
                _(
                    "The administrator may challenge what was cleared on or after {day}.",
                    day=dated(since),
                )
            )
        return Claim(
            debtor=debtor,
            debtor_name=named.get(debtor),
            creditor=owed.creditor,
            creditor_name=named.get(owed.creditor),
            since=since,
            as_of=iso(ledger.open_day),
            currency=ledger.currency,
            claim_cents=cents,
            agreed_cents=owed.owed_at_least_cents + overpaid,
            overpaid_cents=overpaid,
            items=_items(uow, pair),
            reconciling_items=owed.reconciling_items,
            owes_cents=owes,
            cleared_since_cents=cleared,
            next_step=Joined(steps),
        )

    return [each for each in map(claim, accounts[::2], accounts[1::2]) if each.next_step]


def claims(work: Work, ledger_id: str, firm: str) -> Listing[Claim]:
    """A firm's, on each insolvent firm that it has an account with."""
    ledger = work.ledger(ledger_id, May.READ)
    firm, failed = names.own(work, ledger, firm), insolvent(work, ledger)
    return Listing(
        [
            claim
            for debtor in sorted(failed.keys() - {firm})
            for claim in _claims(work, ledger, debtor, failed[debtor], [firm])
        ]
    )


def report(work: Work, ledger_id: str, firm: str) -> Insolvency:
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    firm, uow = names.own(work, ledger, firm), reading(work, ledger_id)
    if not (since := insolvent(work, ledger).get(firm)):
        raise NotFoundError(
            _(
                "{firm} is not insolvent. Block it with `since`, if it is.", firm=quoted(firm)
            ).plainly("{firm} is not insolvent. If it is, block it and give the date.")
        )
    seqs = range(sealed_before(db, ledger, since), ledger.seq + 1)

    def own(topic: str, kind: type[ev.Event]) -> list[int]:
        return firms.mentioned(db, ledger, [firm], seqs, topic, [kind]).get(firm, [])

    made = log.entries(db, ledger, ev.OperationExecuted, own("o", ev.OperationExecuted))
    set_offs = log.entries(db, ledger, ev.InstructionSetOff, own("x", ev.InstructionSetOff))
    uow.load(ids=(order.id for entry in made for order in entry.event.instructions))
    viewer = Caller(work.caller.id, Role.FIRM, ledger_id, firm)
    standing = instructions.unpaid_by(db, ledger, firm) + instructions.unpaid_to(db, ledger, firm)
    entry = records.REGISTER.get(db, ledger, firm)
    return Insolvency(
        firm=firm,
        name=entry.name if entry else None,
        since=since,
        operations=[
            OperationSince(
                **asdict(operations.describe(each.event, viewer)),
                reversed_cents=sum(
                    uow.instructions[i.id].reversed for i in each.event.instructions
                ),
            )
            for each in made
            if each.event.day >= since
        ],
        instruction_set_offs=[each.event for each in set_offs if each.event.day >= since],
        instructions=views(uow, standing),
        accounts=_claims(work, ledger, firm, since, partners(work, ledger, firm)),
    )
