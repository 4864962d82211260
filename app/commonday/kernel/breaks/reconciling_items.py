"""Bring a partner account up to date: allocate its money, agree its balances, and hold the rest.

What the reconciling items hold is the difference between what is owed at most and at least.
"""

from collections.abc import Collection

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application
from commonday.kernel.breaks import balance_differs, overpaid, unapplied
from commonday.kernel.cash import payments
from commonday.kernel.events import BreakKind
from commonday.kernel.invoicing import copies, credit_notes
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import News, UnitOfWork
from commonday.kernel.partners import agreement, allocation, confirmation, entries, refunds
from commonday.kernel.settings import AllocationRule

Unagreed = dict[bool, agreement.Unagreed | None]
"""What is left of each side's balances, by whether it is the debtor's."""


def load(uow: UnitOfWork, pairs: Collection[Pair]) -> None:
    """What reviewing these accounts needs, at once."""
    uow.load_between([pair for pair in pairs if _needs_all_its_debts(uow, pair)])
    debts = (debt for pair in pairs for debt in uow.in_hand(pair))
    uow.cannot_answer(debt.pair[1] for debt in debts if debt.correspondence.requests)
    reports = (report for pair in pairs for report in uow.news[pair].reports.values())
    closed = (uid for each in reports for uid, listed in each.invoices.items() if not listed.cents)
    uow.recorded([each for each in map(uow.invoice, closed) if each.allocations.each])
    if uow.has_reports:
        uow.fetch_transfers(key for p in pairs if _has_balances(uow, p) for key in uow.paying(p))


def _has_balances(uow: UnitOfWork, pair: Pair) -> bool:
    """Whether a firm's balances may have to be agreed: new ones, or what earlier ones left."""
    news = uow.news[pair]
    if news.reports or news.displaced or uow.breaks(pair):
        return True
    return any(debt.correspondence.has_implied for debt in uow.in_hand(pair))


def _needs_all_its_debts(uow: UnitOfWork, pair: Pair) -> bool:
    news = uow.news[pair]
    return bool(news.reports or news.transfers or open_breaks.reconciling(uow, pair)) or (
        uow.is_listed(pair)
    )


def review(uow: UnitOfWork, pair: Pair, last: Unagreed | None) -> Unagreed | None:
    """With what the `last` review found, it only brings the holds up to date."""
    # Most accounts have only had cash put to its debts, and then there is nothing to allocate.
    loose = uow.news[pair].transfers or _overpaid(uow, pair)
    again = last is None and (loose or _has_balances(uow, pair))
    unagreed = _allocate(uow, pair) if again else last
    if unagreed is not None or any(debt.correspondence.requests for debt in uow.in_hand(pair)):
        confirmation.for_outsiders(uow, uow.in_hand(pair))
        _hold(uow, pair, unagreed or {})
    uow.news[pair] = News(uow.seq)
    return unagreed


def _allocate(uow: UnitOfWork, pair: Pair) -> Unagreed:
    excess = [each.difference for each in open_breaks.of_kind(uow, pair, BreakKind.OVERPAID)]
    uow.load(ids=[about.subject for about in excess if not about.invoices])
    differing = open_breaks.of_kind(uow, pair, BreakKind.COPIES_DIFFER)
    for transfer in entries.waiting(uow, pair):  # what it names may have come since
        if differing and len(named := payments.named(uow, transfer)[0]) == 1:
            over = payments.unapplied(uow, transfer)
            copies.concede_if_paid(uow, uow.current(named[0].account), over)
        payments.place(uow, transfer.identity)
    refunds.take(uow, pair)
    credit_notes.place_waiting(uow, pair)
    unagreed = dict(agreement.agree(uow, pair))
    for debt in _overpaid(uow, pair):
        cash_application.absorb(uow, uow.current(debt))
    if uow.settings.allocation is AllocationRule.OLDEST_FIRST:
        found = _overpaid(uow, pair)
        allocation.oldest_first(uow, pair, [i.uid for i in found if isinstance(i, InvoiceAccount)])
    return unagreed


def _overpaid(uow: UnitOfWork, pair: Pair) -> list[DebtAccount]:
    return [debt for debt in uow.in_hand(pair) if debt.allocations.overpayment]


def _key(about: ev.Difference) -> object:
    """What an item is about, whatever its amount."""
    if about.figure:
        return about.kind, about.figure.by == about.firms[0]
    if about.kind is BreakKind.OVERCLAIMED:
        return about.kind
    return about.kind, about.subject, about.kind is BreakKind.OVERPAID and bool(about.invoices)


def _hold(uow: UnitOfWork, pair: Pair, unagreed: Unagreed) -> None:
    stated, waiting = open_breaks.reconciling(uow, pair), entries.waiting(uow, pair)
    excess, claimed = _overpaid(uow, pair), overpaid.overclaimed(uow, pair)
    if not (stated or waiting or excess or claimed or any(unagreed.values())):
        return
    debts, timing = open_breaks.Debts(uow, pair), open_breaks.Timing(uow, pair)
    notes = [
        (each, credit_notes.restated(uow, each, debts)) for each in stated if each.difference.credit
    ]
    items = [
        (balance_differs.difference(uow, pair, left, debts), left.days)
        for left in unagreed.values()
        if left
    ]
    items += [(overpaid.difference(uow, debt, debts), 0) for debt in excess]
    items += [(unapplied.difference(uow, transfer, debts), 0) for transfer in waiting]
    wanted, earlier = {_key(now) for now, _ in items}, dict[object, ev.BreakStated]()
    for each in (each for each in stated if not each.difference.credit):
        key = _key(each.difference)
        if key in earlier or not (key in wanted or (claimed and key is BreakKind.OVERCLAIMED)):
            timing.close(each)
        else:
            earlier[key] = each
    for now, days in items:
        was = earlier.get(_key(now))
        if was and balance_differs.is_another(was.difference, now, days):
            timing.close(was)
            was = None
        timing.state(balance_differs.in_place_of(was, now), was, days)
    for was, now in notes:
        timing.state(now, was)
    if claimed:
        was = earlier.get(BreakKind.OVERCLAIMED)
        open_breaks.state(uow, overpaid.claims_difference(pair, claimed, debts), was)
