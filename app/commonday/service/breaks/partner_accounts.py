"""What one firm owes another at least and at most, and the reconciling items between the two."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Money, _
from commonday.kernel.moments import IsoDate
from commonday.kernel.partners import figures
from commonday.kernel.partners.figures import Item, ItemKind
from commonday.kernel.refusals import RefusalError
from commonday.service.breaks.explanations import Explanation, explain
from commonday.service.firms import names
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import partner_accounts

CURSOR = "^([0-9a-f]{2}){0,4000}$"


class ReconcilingItem(Struct, frozen=True, kw_only=True):
    kind: ItemKind
    amount_cents: int
    """Its part of the difference between the two figures. Confirmed money on account has none,
    since it lowers both."""
    whole_cents: int
    """Its own amount. Where items overlap, the difference counts that once."""
    message: str
    invoices: list[str]
    instructions: list[str]
    request: int | None = None
    """Of a claim: the request to confirm or decline."""
    awaits: str | None = None
    """The firm that can settle a claim, a dispute or an unconfirmed invoice."""
    break_id: int | None = None
    """A timing difference has one too, and can be fetched and resolved by it."""
    break_kind: ev.BreakKind | None = None
    resolutions: list[ev.Resolution] = []
    """Those that the caller may choose."""
    becomes_break_on: IsoDate | None = None
    """Of a timing difference. It waits longer while the two firms have another break."""


class PartnerAccount(Struct, frozen=True, kw_only=True):
    debtor: str
    creditor: str
    currency: str
    owed_at_least_cents: int
    """What is owed however the evidence is read. No more than this clears or is paid."""
    owed_at_most_cents: int
    not_payable_cents: int
    """The part of `owed_at_least_cents` that is not to be paid now, such as a retention."""
    credit_balance_cents: int
    """Confirmed payments and credits that no debt takes up."""
    difference_cents: int
    """Between the two figures. The items' `amount_cents` add up to it."""
    reconciling_items: list[ReconcilingItem]


def _as_if_held(work: Work, ledger: Ledger, pairs: Sequence[Pair]) -> UnitOfWork:
    """As a payment run would find these accounts: money on account holds new instructions too."""
    figures.load(uow := reading(work, ledger.id), pairs)
    debts = (debt for pair in pairs for debt in uow.in_hand(pair))
    orders = [debt for debt in debts if isinstance(debt, InstructionAccount)]
    legs = {leg.pair for order in orders for leg in uow.legs(order)}
    near = sorted(legs.union(order.pair for order in orders))
    uow.load_breaks(near)
    uow.touched.pairs = {pair: None for pair in near if open_breaks.reconciling(uow, pair)}
    reconcile(uow)
    return uow


def _of_break(item: Item, stated: ev.BreakStated, said: Explanation) -> ReconcilingItem:
    return ReconcilingItem(
        kind=item.cause.kind,
        amount_cents=item.cents,
        whole_cents=item.whole,
        message=said.message,
        invoices=stated.difference.invoices,
        instructions=said.instructions,
        break_id=stated.id,
        break_kind=stated.difference.kind,
        resolutions=said.resolutions,
        becomes_break_on=said.becomes_break_on,
    )


def _explained(kind: ItemKind, pair: Pair, debt: str, amount: Money) -> str:
    debtor, creditor = pair
    return {
        ItemKind.CLAIM: _(
            "{debtor} says that it has paid {amount} of {debt}. {creditor} has yet to confirm it.",
            debtor=debtor,
            amount=amount,
            debt=debt,
            creditor=creditor,
        ),
        ItemKind.AT_BANK: _(
            "{amount} of {debt} is in a payment file, and no statement has shown it yet.",
            amount=amount,
            debt=debt,
        ),
        ItemKind.HELD: _(
            "{amount} of {debt} is held, as a payment or a question elsewhere in the ledger may "
            "concern it.",
            amount=amount,
            debt=debt,
        ).plainly(
            "{amount} of {debt} is on hold, as a payment or a question elsewhere in the ledger "
            "may concern it."
        ),
        ItemKind.DISPUTE: _(
            "{amount} of {debt} is held by a dispute.", amount=amount, debt=debt
        ).plainly("{amount} of {debt} is on hold by a dispute."),
        ItemKind.UNCONFIRMED_INVOICE: _(
            "{creditor} has sent {debt}, with {amount} open. {debtor} has yet to confirm it.",
            creditor=creditor,
            debt=debt,
            amount=amount,
            debtor=debtor,
        ),
    }[kind]


def _of_debt(uow: UnitOfWork, pair: Pair, item: Item, me: ev.Actor) -> ReconcilingItem:
    (debtor, creditor), cause = pair, item.cause
    debt = (
        _("invoice {number}", number=by_number(cause.invoice, creditor))
        if cause.invoice
        else _("instruction {instruction}", instruction=str(cause.instruction)).plainly(
            "redirected payment {instruction}"
        )
    )
    awaits = {ItemKind.CLAIM: creditor, ItemKind.UNCONFIRMED_INVOICE: debtor}.get(cause.kind)
    if cause.kind is ItemKind.DISPUTE and cause.invoice:
        invoice = uow.invoice(cause.invoice)
        raised = [
            invoice.firm_in(r) for r in sorted({*invoice.disputed_by, *invoice.disputed_parts})
        ] or [debtor]  # a discount that only its copy has
        awaits = me if me and me in raised else raised[0]
    return ReconcilingItem(
        kind=cause.kind,
        amount_cents=item.cents,
        whole_cents=item.whole,
        message=_explained(cause.kind, pair, debt, Money(item.whole, uow.currency)),
        invoices=[cause.invoice] if cause.invoice else [],
        instructions=[cause.instruction] if cause.instruction else [],
        request=cause.number or None,
        awaits=awaits,
    )


def described(work: Work, ledger: Ledger, pairs: Sequence[Pair]) -> list[PartnerAccount]:
    uow, me = _as_if_held(work, ledger, pairs), work.caller.firm
    found = {pair: figures.of(uow, pair, me) for pair in pairs}
    stated = {i.stated.id: i.stated for each in found.values() for i in each.items if i.stated}
    said = dict(zip(stated, explain(work, ledger, uow, list(stated.values())), strict=True))
    return [
        PartnerAccount(
            debtor=pair[0],
            creditor=pair[1],
            currency=ledger.currency,
            owed_at_least_cents=each.least,
            owed_at_most_cents=each.most,
            not_payable_cents=each.not_payable,
            credit_balance_cents=each.credit,
            difference_cents=each.most - each.least,
            reconciling_items=[
                _of_break(i, i.stated, said[i.stated.id])
                if i.stated
                else _of_debt(uow, pair, i, me)
                for i in each.items
            ],
        )
        for pair, each in found.items()
    ]


def _cursor(account: PartnerAccount) -> str:
    return f"{account.debtor}\n{account.creditor}".encode().hex()


def listed(
    work: Work,
    ledger_id: str,
    firm: str | None,
    partner: str | None,
    differing: bool,
    cursor: str,
    limit: int,
) -> Page[PartnerAccount]:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own_or_all(work, ledger, firm)
    partner = names.resolve(work, ledger, partner) if partner else None
    last = bytes.fromhex(cursor).decode(errors="replace").replace("\0", "").partition("\n")
    pairs = partner_accounts.pairs(work.db, ledger, firm or partner, partner, last[::2], differing)
    found: list[PartnerAccount] = []
    size = limit + 1
    while pairs and len(found) <= limit:
        some, pairs, size = pairs[:size], pairs[size:], 4 * size
        found += (a for a in described(work, ledger, some) if a.difference_cents or not differing)
    return paged(found, list(map(_cursor, found)), limit)


def both_ways(work: Work, ledger_id: str, firm: str, partner: str) -> list[PartnerAccount]:
    """What the firm owes, and then what it is owed."""
    ledger = work.ledger(ledger_id, May.READ)
    firm, partner = names.own(work, ledger, firm), names.resolve(work, ledger, partner)
    if firm == partner:
        raise RefusalError(_("A firm has no account with itself. Name one of its partners."))
    return described(work, ledger, [(firm, partner), (partner, firm)])
