"""Redirect overdue invoices, which every policy passes over, among firms that accept it."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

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
    for via in sorted(owed.keys() & owes.keys(), key=firm_rank):
        debts = deque(sorted(each for each in owes[via] if each[0].left >= least))
        for claim, payer in sorted(owed[via]):
            if mandates.of(payer).pay_only == frozenset():
                continue
            cap = mandates.of(payer).max_acceleration_days
            while debts and debts[0][0].left < least:
                debts.popleft()
            for debt, payee in debts:
                oldest = min(claim.due, debt.due)
                if claim.left < least or not is_overdue(oldest, settings, today):
                    break
                if cap is not None and claim.due - due_on(oldest) > cap:
                    break
                cents = mandates.headroom(payer, payee, min(claim.left, debt.left))
                new = trade and payee not in trade.payees[payer]
                if payer == payee or cents < max(
                    least, settings.new_payee_cost_cents if new else 0
                ):
                    continue
                claim.left -= cents
                debt.left -= cents
                mandates.exposure[payer, payee] += cents
                if trade:
                    trade.introduce([(payer, payee)])
                legs = [[(claim, cents)], [(debt, cents)]]
                yield Operation(today, "path", (payer, via, payee), cents, legs, due_on)
