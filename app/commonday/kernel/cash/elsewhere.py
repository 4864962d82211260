"""Whether a new transfer's money is in the ledger already, or was never its business."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from commonday.kernel import events as ev
from commonday.kernel.accounts import cash_application, invoice_matching, remittance
from commonday.kernel.accounts.balances import DAYS_APART, DAYS_BEHIND
from commonday.kernel.accounts.invoice_matching import Match
from commonday.kernel.invoice import day_of
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.identity_map import DebtAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.transfer import Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork


def settled(uow: UnitOfWork, transfer: Transfer, matches: Sequence[Match]) -> str | None:
    """Why it pays nothing here, if it doesn't."""
    if not matches and _is_collected(uow, transfer):
        return "it pays an invoice that the seller collects"
    return "it is inside the opening balance" if _is_inside(uow, transfer, matches) else None


def _is_collected(uow: UnitOfWork, transfer: Transfer) -> bool:
    payer, payee, _ = transfer.identity
    if not (names := transfer.leading.references or remittance.words(transfer.text)):
        return False
    uids = [uid for name in names for uid in (name, *uow.uids_under(payee, name))]
    return uow.has_denials and uow.repository.collected([(u, payer, payee) for u in uids])


def _recorded(uow: UnitOfWork, invoices: Sequence[DebtAccount]) -> list[ev.InvoiceRecorded]:
    own = [each for each in invoices if isinstance(each, InvoiceAccount)]
    uow.once(("recorded", len(uow.invoices)), lambda: uow.recorded(list(uow.invoices.values())))
    return list(uow.recorded(own).values())


def _balances_after(
    uow: UnitOfWork, transfer: Transfer, matches: Sequence[Match]
) -> list[ev.InvoiceRecorded]:
    """The invoices that it names, if each came with only what a later list had open, and it is
    not just that."""
    if not (matches and uow.is_listed(transfer.identity[:2])):
        return []
    found = _recorded(uow, [match.account for match in matches])
    later = [each for each in found if (each.balance_on or "") > transfer.value_date]
    if len(later) < len(matches):
        return []
    age = day_of(min(each.balance_on or "" for each in later)) - day_of(transfer.value_date)
    rest = transfer.amount == sum(each.amount_cents for each in later)
    return [] if rest and age < DAYS_BEHIND else later


def may_be_inside(uow: UnitOfWork, transfer: Transfer, matches: Sequence[Match]) -> bool:
    return bool(_balances_after(uow, transfer, matches))


def _is_inside(uow: UnitOfWork, transfer: Transfer, matches: Sequence[Match]) -> bool:
    """A firm's first list is its opening balance, and has all earlier cash."""
    if not uow.is_listed(pair := transfer.identity[:2]):
        return False
    day = day_of(transfer.value_date)
    if later := _balances_after(uow, transfer, matches):
        return all(e.opening or day_of(e.balance_on or "") - day >= DAYS_BEHIND for e in later)
    if matches:
        return False
    if day < uow.today - DAYS_APART:  # the first list's invoices may all be settled by now
        uow.load_closed(pair, day)
    uow.load_pair(pair)
    opening = uow.once(("opening", pair, uow.count(pair)), lambda: _opening(uow, pair))
    fits = opening - day < DAYS_BEHIND and invoice_matching.of_amount(uow, pair, transfer.amount)
    return day < opening and not fits


def _opening(uow: UnitOfWork, pair: tuple[str, str]) -> int:
    first = sorted(uow.invoices_between(pair), key=lambda invoice: invoice.seq)[:1]
    return max((day_of(e.opening) for e in uow.recorded(first).values() if e.opening), default=0)


def entered_by_hand(
    uow: UnitOfWork, transfer: Transfer, matches: Sequence[Match], cents: int
) -> list[Match]:
    """The payments with no reference that it is, alone or as a sum."""
    pair, date = transfer.identity[:2], transfer.value_date
    debts = [uow.current(match.account) for match in matches] or uow.once(
        ("entered by hand", pair),
        lambda: [debt for debt in uow.between(pair) if _has_nameless(debt)],
    )
    found = [
        (each.day, Match(debt, most=each.cents))
        for debt in map(uow.current, debts)
        for each in (cash_application.nameless(debt, date) if debt.allocations.each else ())
        if matches or -DAYS_APART <= day_of(each.day) - day_of(date) <= DAYS_BEHIND
    ]
    groups = _groups(found) if found else ()
    return next((group for group in groups if sum(m.most or 0 for m in group) == cents), [])


def _has_nameless(debt: DebtAccount) -> bool:
    return any(not (t.identity or t.inferred) for t in debt.allocations.in_force(Means.PAYMENT))


def _groups(found: list[tuple[str, Match]]) -> Iterator[list[Match]]:
    by_day = defaultdict(list)
    for day, match in found:
        by_day[day].append(match)
        yield [match]
    yield from by_day.values()
    yield [match for _, match in found]
