"""The checks on a month's compensation and fees."""

import re
from collections import Counter
from datetime import date

from commonday.audit.books import Books, Debt, Month, Worth
from commonday.audit.firms import now_called
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.debts import Recorded, SettingOff, Source
from commonday.audit.shapes.operations import Executed

ORIGINS = ("cash_days", "fee")
_PER_CENT = 365 * 10_000
"""Cents times days times basis points."""


def _days(books: Books, due: str) -> int:
    return max(0, ordinal(due) - ordinal(books.today))


def _advance(month: Month, debtor: str, creditor: str, amount: int) -> None:
    month.cash_days[creditor] += amount
    month.cash_days[debtor] -= amount


def _spare(books: Books, firm: str, cents: int, fee_bp: int, least: int) -> None:
    if fee_bp or least:
        books.month.spared[firm] += cents
        books.month.fees[firm] += cents * fee_bp
        if cents > 0:
            books.month.least[firm] = books.seq, least


def operation(books: Books, op: Executed, legs: list[list[tuple[int, str, Debt]]]) -> None:
    """Called while a rate is in force, once its instructions are in the books."""
    rules, month = books.settings, books.month
    rate, days = rules.compensation_bp_a_year, {}
    for n, (leg, used) in enumerate(zip(op.legs, legs, strict=True)):
        for cents, uid, debt in used:
            days[uid] = _days(books, debt.due)
            _advance(month, leg.debtor, leg.creditor, cents * days[uid] * rate)
        if n or not op.instructions:
            _spare(books, leg.debtor, op.amount_cents, rules.fee_bp, rules.min_fee_cents)
    for order in op.instructions:
        own = _days(books, order.due_date)
        _advance(month, order.payee, order.payer, order.amount_cents * own * rate)
        if promise := books.instructions.peek(order.id):
            books.worths.recent[order.id] = Worth(
                [days[uid] * rate for uid in promise.sources],
                own * rate,
                rules.fee_bp,
                rules.min_fee_cents,
            )


def set_off(books: Books, event: SettingOff) -> None:
    """Its instructions are overdue, so only an invoice has any days left."""
    rules, cents = books.settings, event.amount_cents
    if debt := books.invoices.peek(event.invoice or ""):
        early = cents * _days(books, debt.due) * rules.compensation_bp_a_year
        _advance(books.month, event.payee, event.payer, early)
    for firm in (event.payer, event.payee):
        _spare(books, firm, cents, rules.fee_bp, rules.min_fee_cents)


def restored(books: Books, instruction: str, legs: list[Source], cents: int) -> None:
    """So much of an instruction goes back to its invoices. Below zero, it leaves them again."""
    if not (worth := books.worths.peek(instruction)):
        return
    for leg, each in zip(legs, worth.legs, strict=True):
        _advance(books.month, leg.debtor, leg.creditor, -cents * each)
    _advance(books.month, legs[0].debtor, legs[-1].creditor, cents * worth.own)
    for leg in legs[1:]:
        _spare(books, leg.debtor, -cents, worth.fee_bp, worth.least_fee)


def invoiced(books: Books, new: Recorded) -> None:
    require = books.requirement("month_ends", f"invoice {new.uid!r}")
    operator = now_called(books.operator_firm, books.merged)
    require(operator in (new.debtor, new.creditor), "the operator's firm is no party to it")
    require(new.by is None, "a firm states it")
    dates = new.issue_date, ordinal(new.due_date) - ordinal(books.today)
    require(dates == (books.today, 30), "it is not issued today, and due in 30 days")
    shape = f"{new.origin}/{books.today[:7]}/[0-9a-f]{{16}}"
    require(re.fullmatch(shape, new.uid), "its uid is not that of this month's end")
    if new.creditor == operator:
        books.month.invoiced[new.origin, new.debtor].append(new.amount_cents)
    else:
        books.month.invoiced[new.origin, new.creditor].append(-new.amount_cents)


def _by_firm(books: Books, amounts: Counter[str]) -> Counter[str]:
    found = Counter[str]()
    for firm, amount in amounts.items():
        found[now_called(firm, books.merged)] += amount
    return found


def _compensation(books: Books) -> dict[str, int]:
    """What each firm owes, the operator's too. Rounding up first, the cents that are over go back
    to those whom it cost the most."""
    exact = _by_firm(books, books.month.cash_days)
    owed = {firm: -(-amount // _PER_CENT) for firm, amount in exact.items()}
    order = sorted(owed, key=lambda firm: (exact[firm] - owed[firm] * _PER_CENT, firm))
    for firm in order[: sum(owed.values())]:
        owed[firm] -= 1
    return owed


def _fees(books: Books) -> dict[str, int]:
    month, owed = books.month, {}
    spared, latest = _by_firm(books, month.spared), sorted(month.least, key=month.least.__getitem__)
    least = {now_called(firm, books.merged): month.least[firm][1] for firm in latest}
    for firm, amount in _by_firm(books, month.fees).items():
        cents, rest = divmod(amount, 10_000)
        cents += rest > 5000 or (rest == 5000 and cents % 2 == 1)
        owed[firm] = max(cents, least[firm]) if spared[firm] > 0 and least.get(firm) else cents
    return owed


def end_month(books: Books) -> None:
    operator, stated = now_called(books.operator_firm, books.merged), books.month.invoiced
    require = books.requirement("month_ends", f"the month {books.today[:7]}")
    due = {"cash_days": _compensation(books), "fee": _fees(books)}
    repaid = sum(sum(amounts) for (origin, _), amounts in stated.items() if origin == "cash_days")
    for origin, owed in due.items():
        what = "a fee" if origin == "fee" else "compensation"
        for firm in sorted({*owed, *(firm for of, firm in stated if of == origin)} - {operator}):
            amounts, cents = stated.get((origin, firm), []), owed.get(firm, 0)
            require(sum(amounts) == cents, f"{firm!r} owes {what} of {cents}, not {sum(amounts)}")
            require(len(amounts) == -(-abs(cents) // 10**15), f"{firm!r} is invoiced {what} twice")
    require(repaid == -due["cash_days"].get(operator, 0), "its compensation doesn't cancel out")
    books.month = Month()


def end_day(books: Books) -> None:
    if books.operator_firm and date.fromordinal(ordinal(books.today) + 1).day == 1:
        end_month(books)
    check_none_early(books)


def check_none_early(books: Books) -> None:
    if books.month.invoiced:
        books.fail("month_ends", "compensation or a fee is invoiced, and no month ends")
        books.month.invoiced.clear()
