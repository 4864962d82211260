"""Redirect overdue invoices, which every policy passes over, among firms that accept it."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from heapq import merge

from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.operation import OpenItem, Operation, PayDay
from commonday.kernel.clearing.trade import Trade
from commonday.kernel.invoice import Day, Invoice, firm_rank
from commonday.kernel.settings import Settings

_Side = list[tuple[OpenItem, str]]
"""Invoices, each with its other firm."""


def is_overdue(due: Day, settings: Settings, today: Day) -> bool:
    return due + settings.grace_days < today


def due_date(settings: Settings, today: Day) -> Day:
    """Of an instruction that is made today from an overdue invoice."""
    days = max(settings.overdue_redirect_days or 0, settings.lead_days)
    return settings.payability.business_days_on(today, days)


def pay_day(settings: Settings, today: Day) -> PayDay:
    rules, later = settings.payability, due_date(settings, today)
    return lambda due: later if is_overdue(due, settings, today) else rules.pay_day(due)


class _Debts:
    """A firm's. A small claim looks only at those to firms that its payer knows."""

    def __init__(self, debts: _Side, least: int, cost: int) -> None:
        self._large = max(least, cost)
        self._to_anyone = deque(sorted(each for each in debts if each[0].left >= self._large))
        self._by_payee: defaultdict[str, _Side] = defaultdict(list)
        for each in sorted(debts) if cost else ():
            self._by_payee[each[1]].append(each)

    def for_payer(self, known: set[str], cents: int) -> Iterable[tuple[OpenItem, str]]:
        """The oldest first. One may come twice."""
        while self._to_anyone and self._to_anyone[0][0].left < self._large:
            self._to_anyone.popleft()
        familiar = (self._by_payee[payee] for payee in sorted(self._by_payee.keys() & known))
        return merge(self._to_anyone if cents >= self._large else (), *familiar)


def redirects(
    invoices: Iterable[Invoice],
    settings: Settings,
    mandates: Mandates,
    trade: Trade | None,
    today: Day,
) -> Iterator[Operation]:
    """At each firm in turn, its oldest claims meet its oldest debts, one invoice with one. With
    `trade`, a payer gets a new payee only for an amount that is worth its cost."""
    least, due_on = max(1, settings.min_instruction_cents), pay_day(settings, today)
    owed: defaultdict[str, _Side] = defaultdict(list)
    owes: defaultdict[str, _Side] = defaultdict(list)
    for i in mandates.admitted(invoices):
        if i.redirectable and all(mandates.of(f).accepts_overdue for f in (i.debtor, i.creditor)):
            item = OpenItem(i.due, i.issued, i.uid, i.cents)
            owed[i.creditor].append((item, i.debtor))
            owes[i.debtor].append((item, i.creditor))
    cost = settings.new_payee_cost_cents if trade else 0
    for via in sorted(owed.keys() & owes.keys(), key=firm_rank):
        debts = _Debts(owes[via], least, cost)
        for claim, payer in sorted(owed[via]):
            if mandates.of(payer).pay_only == frozenset():
                continue
            cap = mandates.of(payer).max_acceleration_days
            known = trade.payees[payer] if trade else set()
            for debt, payee in debts.for_payer(known, claim.left):
                oldest = min(claim.due, debt.due)
                if claim.left < least or not is_overdue(oldest, settings, today):
                    break
                if cap is not None and claim.due - due_on(oldest) > cap:
                    break
                cents = mandates.headroom(payer, payee, min(claim.left, debt.left))
                if payer == payee or cents < max(least, 0 if payee in known else cost):
                    continue
                claim.left -= cents
                debt.left -= cents
                mandates.exposure[payer, payee] += cents
                if trade:
                    trade.introduce([(payer, payee)])
                legs = [[(claim, cents)], [(debt, cents)]]
                yield Operation(today, "path", (payer, via, payee), cents, legs, due_on)
