"""The checks on what becomes of an instruction."""

from commonday.audit import arrears, money, month_ends
from commonday.audit.books import Books, Promise
from commonday.audit.registry import checks
from commonday.audit.shapes.debts import (
    Awaiting,
    InstructionChange,
    Reinstatement,
    Reversal,
    Source,
)


@checks("instruction.changed", InstructionChange)
def changed(books: Books, change: InstructionChange) -> None:
    name, action, cents = f"instruction {change.id}", change.action, change.amount_cents
    require = books.requirement("changes", f"{action} of {name}")
    order, mode = books.instructions.get(change.id), books.settings.discharge
    stated = (change.payer, change.payee, change.legs)
    if order is None or (order.payer, order.payee, len(order.sources)) != stated:
        return require(False, "there is no such instruction between these firms")
    require(change.day == books.today, "it is booked on the wrong day")
    require(change.stage == "done" or action == "payment", "it needs no request")
    require(
        action not in ("finalize", "fail") or change.by != order.payer, "not the payer's to say"
    )
    require(bool(cents) == (action not in ("fail", "acknowledge")), "wrong amount")
    parties = order.payer, order.payee
    claimed, asked = money.follow_request(books, change, parties, (name, cents))
    order.claimed += claimed

    kind, paid, final = action if change.stage == "done" else change.stage, 0, 0
    if kind == "payment":
        paid = money.taken(books, change, name, parties, order.unpaid, asked)
        final = 0 if mode == "instruction_only" else paid
        money.fulfil_files(books, change, order.files, name)
    elif kind == "payment_reversal":
        paid = -money.taken_back(books, change, name, parties)
        final = min(0, paid + order.paid - order.final)
        require(change.final_cents == -final, "what is not yet final goes back first")
        money.fulfil_files(books, change, order.files, name)
    elif kind == "refund":
        money.refunded(books, change, name, parties)
    elif kind == "acknowledge":
        money.acknowledged(books, change, name)
    elif kind == "finalize":
        require(mode == "instruction_only", "every payment is final in this ledger")
        final = cents
    elif kind == "fail":
        require(mode == "novation" and order.unpaid, "a failure here must be a reversal")
        order.failed, order.filed = True, False
    order.paid += paid
    order.final += final
    least = order.claimed if (paid > 0 or claimed > 0) and not change.fact else 0
    require(least <= order.unpaid and 0 <= order.final <= order.paid, "it takes too much")
    books.owe(order.payer, order.payee, -paid)
    books.expose(order.payer, order.payee, -paid)
    books.totals["instruction_paid_cents"] += paid
    if mode != "novation":
        books.totals["pmr_realized_cents"] += final * (change.legs - 1)
    books.rows["settlements"].append((books.seq, change.id, change.day, kind, paid))
    review_late_money(books, change.id, order)
    return None


def unsent(order: Promise) -> int:
    """Below zero if files and claims are for more than is unpaid."""
    return order.unpaid - order.claimed - sum(order.files.values())


def review_late_money(books: Books, name: str, order: Promise) -> None:
    books.watch(name)
    if books.strict and (order.reversed or order.awaited):
        lagging = order.awaited < min(order.reversed, -unsent(order))
        what = f"what may still be paid on instruction {name}"
        (books.unheld.add if lagging else books.unheld.discard)(what)


@checks("instruction.reversed", Reversal)
def reversed_(books: Books, reversal: Reversal) -> None:
    require = books.requirement("changes", f"reversal of instruction {reversal.id}")
    order = books.instructions.get(reversal.id)
    cents, returned = reversal.amount_cents, reversal.returned_cents
    if order is None or [source.uid for source in reversal.restored] != order.sources:
        return require(False, "these are not its source invoices")
    require(books.settings.discharge != "novation", "novation leaves nothing to restore")
    if not reversal.cause:
        require(reversal.by in (None, order.payee), "only the payee can say that it failed")
    if reversal.cause:
        require(not (fault := arrears.reversal_fault(books, reversal, order)), fault or "")
        order.failed, order.excused = True, reversal.cause == "insolvency"
    elif reversal.unwound:
        require(cents <= unsent(order) and not returned, "that much is no longer only a plan")
    else:
        require(not order.claimed, "a claim to have paid it is still open")
        require(returned <= order.paid - order.final, "a final payment can't be returned")
        require(cents == order.unpaid + returned, f"the unpaid part is {order.unpaid + returned}")
        order.failed = True
    order.paid -= returned
    books.totals["instruction_paid_cents"] -= returned
    books.owe(order.payer, order.payee, returned)
    books.postings.post((order.payer, order.payee), "instructions", "cash", returned)
    books.expose(order.payer, order.payee, returned)
    _restore(books, reversal, order, reversal.restored, cents, returned)
    return None


@checks("instruction.reinstated", Reinstatement)
def reinstated(books: Books, event: Reinstatement) -> None:
    books.strict, order = True, books.instructions.get(event.id)
    if order is None or [source.uid for source in event.sources] != order.sources:
        books.fail("changes", f"these are not the source invoices of instruction {event.id}")
    elif event.amount_cents > order.reversed:
        books.fail("changes", f"that much of instruction {event.id} was not reversed")
    else:
        _restore(books, event, order, event.sources, -event.amount_cents, 0)


def _restore(
    books: Books,
    event: Reversal | Reinstatement,
    order: Promise,
    legs: list[Source],
    cents: int,
    returned: int,
) -> None:
    """Move an amount from an instruction to its invoices. Below zero, it moves the other way."""
    kind = "reversal" if isinstance(event, Reversal) else "reinstated"
    require = books.requirement("changes", f"{kind} of instruction {event.id}")
    require(event.day == books.today, "it is booked on the wrong day")
    for source in legs:
        debt = books.invoices.get(source.uid)
        if debt is None or (debt.debtor, debt.creditor) != (source.debtor, source.creditor):
            return require(False, f"invoice {source.uid!r} is between other firms")
        debt.residual += cents
        books.queues.join(source.uid, debt, books.today)
        debt.failed |= isinstance(event, Reversal) and not event.unwound
        if debt.residual < 0:
            books.fail("residuals", f"invoice {source.uid!r} is overdrawn by {-debt.residual}")
        books.owe(debt.debtor, debt.creditor, cents)
        books.postings.post((debt.debtor, debt.creditor), "invoices", "clearing", cents)
        books.rows["movements"].append((books.seq, source.uid, event.day, kind, -cents))
    order.reversed += cents
    month_ends.restored(books, event.id, legs, cents)
    books.postings.post((order.payer, order.payee), "clearing", "instructions", cents)
    books.owe(order.payer, order.payee, -cents)
    books.expose(order.payer, order.payee, -cents)
    books.totals["instruction_reversed_cents"] += cents
    books.totals["pmr_reversed_cents"] += cents * (len(order.sources) - 1)
    books.rows["settlements"].append((books.seq, event.id, event.day, kind, cents - returned))
    books.mention(order.payee, *(source.debtor for source in legs))
    review_late_money(books, event.id, order)
    return None


@checks("instruction.awaited", Awaiting)
def awaited(books: Books, event: Awaiting) -> None:
    books.strict, order = True, books.instructions.get(event.id)
    if order is None or (order.sources, order.awaited) != (event.invoices, event.released_cents):
        return books.fail("holds", f"instruction {event.id} held something else")
    for uid in order.sources:
        if debt := books.invoices.get(uid):
            debt.review_held += event.amount_cents - order.awaited
    order.awaited = event.amount_cents
    books.rows["settlements"].append((books.seq, event.id, books.today, "filing", 0))
    review_late_money(books, event.id, order)
    return None
