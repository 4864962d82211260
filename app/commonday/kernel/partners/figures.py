"""What is owed at least and at most on a partner account, and the items between the two."""

from collections import Counter
from collections.abc import Iterable, Iterator
from enum import StrEnum

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.accounts import deductions
from commonday.kernel.events import Actor, BreakKind, Difference, Resolution
from commonday.kernel.invoicing import credit_notes
from commonday.kernel.ledger import open_items, withholding
from commonday.kernel.ledger.copy_amounts import face
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key, pair_of
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.open_breaks import RECONCILING
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus


class ItemKind(StrEnum):
    CLAIM = "claim"
    AT_BANK = "at_bank"
    BREAK = "break"
    TIMING_DIFFERENCE = "timing_difference"
    HELD = "held"
    DISPUTE = "dispute"
    UNCONFIRMED_INVOICE = "unconfirmed_invoice"


class Cause(Struct, frozen=True):
    """What a reconciling item is about."""

    kind: ItemKind
    number: int = 0
    """Of the break or the request."""
    invoice: str | None = None
    instruction: str | None = None


class Item(Struct, frozen=True):
    cause: Cause
    cents: int
    """Its part of the difference between the two figures."""
    whole: int
    """Its own amount, which may lower both figures, or overlap with another item's."""
    stated: ev.BreakStated | None = None


class Figures(Struct, frozen=True, kw_only=True):
    least: int
    most: int
    credit: int
    """Confirmed money and credit that no debt takes up."""
    not_payable: int
    """The part of `least` that a block, a retention, an assignment or a proposal keeps back."""
    items: list[Item]


def load(uow: UnitOfWork, pairs: Iterable[Pair]) -> None:
    """All that `of` needs, in a few queries however many the pairs are."""
    uow.load_between(pairs := list(pairs))
    uow.load_breaks([*pairs, *((firm, firm) for pair in pairs for firm in pair)])
    debts = [debt for pair in pairs for debt in uow.in_hand(pair)]
    uow.load_legs(debt for debt in debts if isinstance(debt, InstructionAccount))
    stated = [each.difference for pair in pairs for each in uow.breaks(pair)]
    uow.load_transfers(_identity(about) for about in stated if about.payment)
    uow.cannot_answer(about.firms[1] for about in stated if about.credit)


def of(uow: UnitOfWork, pair: Pair, reader: Actor = None) -> Figures:
    """The figures are the same for every reader. A line of another firm's statement shows only as
    a debt that is held."""
    debts = [debt for debt in uow.between(pair) if _unpaid(debt)]
    stated = list(uow.breaks(pair))
    for owner in (firm for firm in pair if reader in (None, firm)):
        held = {debt_key(debt) for debt in debts if debt.review_held}
        lines = uow.breaks((owner, owner)) if held else ()
        stated += [each for each in lines if not held.isdisjoint(_holds(each))]
    breaks = {_cause(each): each for each in stated}
    holds: dict[tuple[bool, str], list[tuple[Cause, int]]] = {}
    for cause, each in breaks.items():
        for name, cents in _holds(each).items():
            holds.setdefault(name, []).append((cause, cents))

    doubt, whole = Counter(dict.fromkeys(breaks, 0)), Counter[Cause]()
    most = least = payable = 0
    for debt in debts:
        most += (left := _unpaid(debt))
        for cause, cents in _doubts(uow, debt, holds.get(debt_key(debt), [])):
            if cents > 0:
                doubt[cause] += min(left, cents)
                whole[cause] += cents if cause.number else min(cents, _unpaid(debt))
                left -= min(left, cents)
        least, payable = least + left, payable + min(left, _payable(uow, debt))

    confirmed = listed = 0
    for cause, each in breaks.items():
        about, more = each.difference, _more(uow, each.difference)
        if about.figure:  # both firms' lists may show the same
            more, listed = max(0, more - listed), max(more, listed)
        # Money finds nothing to hold on a debt that is kept back, and lowers it all the same.
        unheld = min(least - payable, max(0, _money(about) - doubt[cause]))
        sure = about.amount_cents * _is_confirmed(uow, about)
        least, most, confirmed = least - unheld, most + more, confirmed + sure
        doubt[cause], whole[cause] = doubt[cause] + unheld + more - sure, about.amount_cents
    credit = max(0, confirmed - (most - least))
    most, items = most - confirmed + credit, []
    gap = most - least
    for cause in sorted(doubt, key=lambda cause: list(ItemKind).index(cause.kind)):
        gap -= (cents := min(gap, max(0, doubt[cause])))
        items.append(Item(cause, cents, whole[cause], breaks.get(cause)))
    return Figures(least=least, most=most, credit=credit, not_payable=least - payable, items=items)


def _unpaid(debt: DebtAccount) -> int:
    if isinstance(debt, InstructionAccount):
        return debt.unpaid
    return 0 if debt.ended else debt.residual


def _payable(uow: UnitOfWork, debt: DebtAccount) -> int:
    if isinstance(debt, InstructionAccount):
        return open_items.of_instruction(uow, debt).pay
    return open_items.of_invoices(uow, [debt])[0].pay


def _cause(stated: ev.BreakStated) -> Cause:
    return Cause(ItemKind.TIMING_DIFFERENCE if stated.difference.due else ItemKind.BREAK, stated.id)


def _holds(stated: ev.BreakStated) -> dict[tuple[bool, str], int]:
    holds = stated.difference.holds
    both = (True, holds.invoices), (False, holds.instructions)
    return {(is_invoice, name): c for is_invoice, held in both for name, c in held.items()}


def _doubts(
    uow: UnitOfWork, debt: DebtAccount, holds: list[tuple[Cause, int]]
) -> Iterator[tuple[Cause, int]]:
    """Each reason why a part of the debt may not be owed. The first take what they overlap in."""
    uid, name = (debt.uid, None) if isinstance(debt, InvoiceAccount) else (None, debt.id)
    for request, claim in debt.correspondence.claims.items():
        yield Cause(ItemKind.CLAIM, request, uid, name), claim.amount_cents
    yield Cause(ItemKind.AT_BANK, 0, uid, name), debt.in_transit
    other = debt.review_held - sum(cents for _, cents in holds)
    if isinstance(debt, InvoiceAccount):
        if debt.confirmation is ConfirmationStatus.AWAITING:
            yield Cause(ItemKind.UNCONFIRMED_INVOICE, 0, uid), debt.residual
        disputed, discount = _in_doubt(uow, debt)
        disputed = debt.residual if debt.disputed_by else disputed
        if discount and debt.correspondence.claims:
            yield Cause(ItemKind.CLAIM, max(debt.correspondence.claims), uid), discount
        else:  # only the debtor's copy offers it
            disputed += discount
        other -= debt.withheld + debt.in_transit
    else:
        legs = uow.legs(debt)
        disputed = debt.unpaid * any(leg.disputed_by for leg in legs)
        kept = ((leg.overhang, leg.withheld - sum(_in_doubt(uow, leg))) for leg in legs)
        other += max([0, *(overhang - sure for overhang, sure in kept)])
    yield Cause(ItemKind.DISPUTE, 0, uid, name), disputed
    yield from holds
    yield Cause(ItemKind.HELD, 0, uid, name), other


def _in_doubt(uow: UnitOfWork, invoice: InvoiceAccount) -> tuple[int, int]:
    """Of what is withheld: the part in dispute, and the discount that a claim has deducted."""
    if not invoice.withheld:
        return 0, 0
    differs = withholding.held_as_differing(uow, invoice)
    disputed = min(invoice.withheld, max(0, withholding.disputed(invoice) - differs))
    return disputed, min(invoice.withheld - disputed, deductions.claimed(uow, invoice))


def _identity(about: Difference) -> Identity:
    return Identity(*pair_of(about.firms), about.subject)


def _money(about: Difference) -> int:
    """What has been paid or credited, or may have been, and is on no debt."""
    if about.figure and not (about.figure.retracted_cents or Resolution.PAYMENT in about.choices):
        return 0
    return about.amount_cents * (about.kind in RECONCILING)


def _more(uow: UnitOfWork, about: Difference) -> int:
    """What a copy, or a list, shows as owed beyond the ledger."""
    beyond = max(0, about.stated_cents - about.ledger_cents)
    if about.kind is BreakKind.COPIES_DIFFER:
        return max(
            0, max(about.stated_cents, about.ledger_cents) - face(uow.invoice(about.subject))
        )
    if not about.figure:
        return 0
    if retracted := about.figure.retracted_cents:
        return max(0, beyond - retracted)
    return about.amount_cents - _money(about)


def _is_confirmed(uow: UnitOfWork, about: Difference) -> bool:
    """Whether it is money or credit on more than the debtor's word."""
    debtor, creditor = pair_of(about.firms)
    if about.credit:
        alone = about.sender and about.sender.by == debtor
        alone = alone and creditor not in uow.cannot_answer([creditor])
        return not (about.credit.doubtful or alone or credit_notes.has_its_like(uow, about))
    if about.kind is BreakKind.UNAPPLIED_PAYMENT:
        return uow.transfer(_identity(about)).confirmed
    return about.kind is BreakKind.OVERPAID
