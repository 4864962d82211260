"""The checks on instructions that are not paid: expiry, recall, insolvency and set-off."""

from commonday.audit import month_ends, showings
from commonday.audit.books import Books, Promise
from commonday.audit.registry import checks
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.debts import Reversal, SettingOff

_LATELY = 30


def _days_overdue(books: Books, order: Promise) -> int:
    return ordinal(books.today) - ordinal(order.due)


def _outstanding(order: Promise) -> int:
    return order.unpaid - order.claimed - sum(order.files.values()) - order.review_held


def _has_expired(books: Books, order: Promise) -> bool:
    days = books.settings.instruction_expiry_days
    novated = books.settings.discharge == "novation"
    return (
        days is not None
        and not novated
        and ordinal(books.today) - ordinal(max(order.due, order.day)) >= days
    )


def _failed_lately(books: Books, order: Promise) -> bool:
    longest = (books.settings.instruction_expiry_days or 0) + _LATELY
    return (
        bool(order.failed and order.reversed and not order.excused)
        and _days_overdue(books, order) <= longest
    )


def is_in_arrears(books: Books, payer: str) -> bool:
    if books.in_arrears is None:
        orders = filter(None, map(books.instructions.peek, books.watched or ()))
        books.in_arrears = {
            order.payer
            for order in orders
            if max(order.due, order.day) < books.today
            and (
                order.unpaid > order.claimed + books.withheld_of(order)
                or _failed_lately(books, order)
            )
        }
    return payer in books.in_arrears


def reversal_fault(books: Books, reversal: Reversal, order: Promise) -> str | None:
    """Of one that has a cause."""
    middle = [source.debtor for source in reversal.restored[1:]]
    if reversal.unwound or reversal.returned_cents:
        return "it has two causes"
    if reversal.by not in (None, *(middle if reversal.cause == "recalled" else ())):
        return f"it is not for {reversal.by!r} to do"
    if reversal.cause == "insolvency":
        if books.insolvent.isdisjoint([order.payer, order.payee, *middle]):
            return "no firm on its route is insolvent"
        whole = order.unpaid - order.claimed - order.review_held
    else:
        expires = books.settings.instruction_expiry_days is not None
        overdue = expires and reversal.cause == "recalled" and order.due < books.today
        if not (overdue or _has_expired(books, order)):
            return "its time has not come"
        whole = _outstanding(order)
    return None if reversal.amount_cents == whole else f"it should be for {whole}"


@checks("instruction.set_off", SettingOff)
def set_off(books: Books, event: SettingOff) -> None:
    require = books.requirement("changes", f"set-off of instruction {event.id}")
    rules, cents, back = books.settings, event.amount_cents, (event.payee, event.payer)
    require(rules.discharge == "novation", "only a novated instruction is a debt of its own")
    require(rules.instruction_expiry_days is not None, "the ledger doesn't ask for it")
    require(event.day == books.today, "it is booked on the wrong day")
    require((event.invoice is None) != (event.instruction is None), "it takes two debts")
    for firm in back:
        require(firm not in books.blocked and books.limits_of(firm).takes_part, f"not for {firm!r}")
    for name, pair in ((event.id, back[::-1]), (event.instruction, back)):
        if name is None:
            continue
        if not (order := books.instructions.get(name)) or (order.payer, order.payee) != pair:
            return require(False, f"there is no instruction {name} between these firms")
        require(order.due < books.today and cents <= _outstanding(order), f"{name} is not overdue")
        order.paid += cents
        order.final += cents
        books.expose(*pair, -cents)
        books.watch(name)
        _post(books, (order.payer, order.payee), "instructions", cents)
        books.totals["instruction_cents"] -= cents
        books.rows["settlements"].append((books.seq, name, event.day, "set_off", cents))
    if uid := event.invoice:
        if not (debt := books.invoices.get(uid)) or (debt.debtor, debt.creditor) != back:
            return require(False, f"there is no invoice {uid!r} between these firms")
        active = debt.issued <= event.day and (
            rules.overdue_set_off or debt.due >= books.oldest_due
        )
        require(active and debt.confirmation == "confirmed" and not debt.disputes, "it is inactive")
        require(not (why := showings.not_at_once(books, uid, debt)), f"invoice {uid!r} {why}")
        debt.residual -= cents
        require(debt.residual >= debt.held + debt.review_held, f"invoice {uid!r} is overdrawn")
        _post(books, back, "invoices", cents)
        books.totals["compression_cents"] += cents
        books.rows["movements"].append((books.seq, uid, event.day, "set_off", cents))
    for total in ("pmr_cents", "pmr_realized_cents"):
        books.totals[total] += 2 * cents
    books.pmr_by_kind["reciprocal"] += 2 * cents
    books.credit[int(event.day[:4]), 1, 1] += 2 * cents
    month_ends.set_off(books, event)
    books.mention(*back)
    return None


def _post(books: Books, pair: tuple[str, str], account: str, cents: int) -> None:
    books.postings.post(pair, "clearing", account, cents)
    books.postings.set_off[account] += cents


def close_day(books: Books) -> None:
    """One that something happened to today may have come free after the day's expiries."""
    for name in list(books.watched or ()):
        order = books.instructions.peek(name)
        assert order and books.watched
        if not (order.unpaid or _failed_lately(books, order)):
            books.watched.remove(name)
        elif _has_expired(books, order) and _outstanding(order) > 0 and name not in books.stirred:
            books.fail("changes", f"instruction {name} stands past its expiry")
    books.stirred.clear()
    books.in_arrears = None
