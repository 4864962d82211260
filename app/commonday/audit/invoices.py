"""The checks on an invoice's entry into the log, and on each later change to it."""

from hashlib import sha256
from sys import intern

from commonday.audit import money, month_ends, origins
from commonday.audit.accounts import NOT_TRADE
from commonday.audit.books import Books, Debt, Receipt
from commonday.audit.registry import checks
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.debts import InvoiceChange, Recorded
from commonday.audit.shapes.firms import Denied

_ALLOCATING = ("payment", "credit_note", "write_off")
_GIVING_BACK = ("payment_reversal", "credit_reversal")
_WRITING_BACK = ("write_back", "write_back_reversal")


@checks("invoice.recorded", Recorded)
def recorded(books: Books, new: Recorded) -> None:
    seq, uid, cents = books.seq, new.uid, new.amount_cents
    # Invoices share their firms and dates, so far more of the state fits the processor's cache.
    debtor, creditor = intern(new.debtor), intern(new.creditor)
    issued, due = intern(new.issue_date), intern(new.due_date)
    if ordinal(issued) > ordinal(due) or debtor == creditor:
        books.fail(
            "format", f"invoice {uid!r} is due before its issue, or owed by a firm to itself"
        )
    if new.by is not None and new.by not in (debtor, creditor):
        books.fail("changes", f"{new.by!r} is no party to invoice {uid!r}")
    counted = 0 if new.by == creditor else cents
    books.totals["invoices"] += 1
    books.totals["mass_cents"] += counted
    origin = origins.of_invoice(new, seq)
    books.postings.opened[NOT_TRADE.get(origin, "invoiced")] += counted
    if origin and origin in month_ends.ORIGINS:
        month_ends.invoiced(books, new)
    books.owe(debtor, creditor, counted)
    books.rows["mentions"] += ((seq, debtor, "i"), (seq, creditor, "i"))
    if books.invoices.peek(uid):
        return books.fail("invoice_known", f"invoice {uid!r} enters the log a second time")
    booked = issued if issued > books.today else books.today
    standing = "confirmed" if counted else "awaiting"
    debt = books.invoices.recent[uid] = Debt(
        seq,
        debtor,
        creditor,
        cents,
        issued,
        due,
        booked,
        new.validated,
        standing,
        0,
        0,
        4 if new.by is None else 1 if new.by == debtor else 2,
        False,
        0,
        origin,
        cents,
    )
    books.queues.join(uid, debt, books.today)
    if new.replaces is not None:
        old = books.invoices.peek(new.replaces)
        ended = old and old.confirmation in ("cancelled", "rejected")
        ended = ended or new.replaces in books.credited_as_cancelled
        if not ended or ("successor", new.replaces) in books.records:
            books.fail("changes", f"invoice {new.replaces!r} has not ended, or is replaced already")
        books.records["successor", new.replaces] = seq
    if new.corrects is not None:
        books.records["corrected", f"{seq} {new.corrects}"] = seq
    if debtor in books.merged or creditor in books.merged:
        books.fail("changes", f"invoice {uid!r} names a firm that was merged into another")
    return None


@checks("invoice.denied", Denied)
def denied(books: Books, event: Denied) -> None:
    if event.sender.by not in (None, event.debtor, event.creditor):
        books.fail("changes", f"{event.sender.by!r} is no party to invoice {event.uid!r}")
    key = sha256("\n".join((event.uid, event.debtor, event.creditor)).encode()).hexdigest()
    books.records["invoice.denied", key] = books.seq


@checks("invoice.changed", InvoiceChange)
def changed(books: Books, change: InvoiceChange) -> None:
    uid, action, cents = change.uid, change.action, change.amount_cents
    require = books.requirement("changes", f"{action} of invoice {uid!r}")
    debt = books.invoices.get(uid)
    if debt is None or (debt.debtor, debt.creditor) != (change.debtor, change.creditor):
        return require(False, "there is no such invoice between these firms")
    require(change.day == max(books.today, debt.issued), "it is booked on the wrong day")
    allowed = {"confirm": ["awaiting"], "reject": ["awaiting"], "cancel": ["confirmed"]}
    alive = debt.confirmation in allowed.get(action, ["awaiting", "confirmed"])
    about_money = change.fact or change.of or action in ("refund", "withhold", *_WRITING_BACK)
    require(alive or about_money or change.stage == "declined", f"it is {debt.confirmation}")
    # Until the debtor confirms it, an invoice counts for nothing in the totals.
    require((debt.confirmation == "awaiting") == change.unconfirmed, f"it is {debt.confirmation}")
    require(change.stage == "done" or action in ("payment", "reschedule"), "it needs no request")
    require(not change.fact or action in ("payment", "credit_note"), "it is no fact")
    if action in ("confirm", "reject", "cancel"):
        require(cents == debt.residual, "it must be for the whole amount")
        require(action != "cancel" or cents == debt.amount, "part of it is settled")
    elif action not in ("dispute", "withhold"):
        moves = action in (*_ALLOCATING, *_GIVING_BACK, *_WRITING_BACK, "refund")
        require(bool(cents) == moves, "wrong amount")
    require((action == "copy") == (change.copy is not None), "only a copy states the invoice")
    require(
        change.by is None or action not in ("withhold", *_WRITING_BACK), "it is no firm's to do"
    )
    name, parties = f"invoice {uid!r}", (debt.debtor, debt.creditor)
    held, asked = money.follow_request(
        books, change, parties, (name, action, cents, change.due_date)
    )
    debt.held += held
    if change.files:
        debt.review_held += money.fulfil_files(books, change, debt.files or {}, name)

    taken, kind = 0, action if change.stage == "done" else change.stage
    if kind in _ALLOCATING:
        taken = money.taken(books, change, name, parties, debt.residual, asked)
    elif kind in _GIVING_BACK:
        taken = -money.taken_back(books, change, name, parties, debt.confirmation == "rejected")
    elif kind == "refund":
        money.refunded(books, change, name, parties)
    elif kind in _WRITING_BACK:
        money.written_back(books, change, name, parties)
    elif kind == "acknowledge" and change.of:
        money.acknowledged(books, change, name)
    elif change.stage == "done":
        taken = _change_terms(books, change, debt)
    if change.unconfirmed and kind.startswith("payment"):
        books.paid_early[name] += taken
    elif kind == "reject":
        money.rejected(books, change, name, parties)
    if kind in ("cancel", "reject"):
        receipt = Receipt(name, "credit_note", cents, False, True, [change.by], "cancellations")
        books.receipts.recent[str(books.seq)] = receipt
    if change.inferred == "cancelled":
        require(
            kind in ("credit_note", "acknowledge") and taken == debt.residual, "it leaves a debt"
        )
        books.credited_as_cancelled.add(uid)
    if change.misread or change.same_as:
        require(kind in ("cancel", "reject") or change.inferred == "cancelled", "it has not ended")
    if change.same_as:
        other = books.invoices.peek(change.same_as)
        require(
            other and (other.debtor, other.creditor) == parties, "its firms have no such invoice"
        )
        books.records["copy", uid] = books.seq
    if taken and kind != "reject" and not change.unconfirmed:
        books.totals["paid_cents" if kind.startswith("payment") else "credited_cents"] += taken
        books.owe(debt.debtor, debt.creditor, -taken)
    debt.residual -= taken
    if taken < 0 or kind == "reschedule":
        books.queues.join(uid, debt, books.today)
    if action not in ("acknowledge", "copy", "payment"):
        books.spoiled.update(books.announced.get(uid, ()))
    least = books.committed(uid, debt) if (taken > 0 or held > 0) and not change.fact else 0
    if debt.residual < least:
        books.fail("residuals", f"invoice {uid!r} is overdrawn by {least - debt.residual}")
    shown = "inferred" if kind == "payment" and money.inferred(change) else kind
    books.rows["movements"].append((books.seq, uid, change.day, shown, taken))
    return None


def _change_terms(books: Books, change: InvoiceChange, debt: Debt) -> int:
    """Returns what it takes off the invoice."""
    action, by = change.action, change.by
    require = books.requirement("changes", f"{action} of invoice {change.uid!r}")
    role = {debt.debtor: 1, debt.creditor: 2}.get(by or "", 4)
    if action == "confirm":
        require(by != debt.creditor, "a creditor can't confirm its own invoice")
        books.totals["mass_cents"] += change.amount_cents
        books.owe(debt.debtor, debt.creditor, change.amount_cents)
        _enter(books, change, debt)
        debt.confirmation, debt.booked, debt.stated = (
            "confirmed",
            change.day,
            debt.stated | role,
        )
    elif action == "acknowledge":
        require(debt.confirmation == "confirmed", "it is not confirmed")
        debt.stated |= role
    elif action == "reject":
        debt.confirmation, debt.booked = "rejected", change.day
    elif action == "cancel":
        taken_back = change.batch or change.misread or change.same_as
        own_word = taken_back and debt.stated == 1  # it takes back what it alone had said
        require(by != debt.debtor or own_word, "a debtor can't reduce its own debt")
        debt.confirmation = "cancelled"
        account = money.cancellations(books, change.uid)
        books.postings.post((debt.debtor, debt.creditor), account, "invoices", debt.amount)
    elif action == "withhold":
        debt.review_held += change.amount_cents - books.withheld.get(change.uid, 0)
        books.withheld[change.uid] = change.amount_cents
    elif action == "dispute" and change.amount_cents:
        books.part_disputes[change.uid] |= role
    elif action == "dispute":
        debt.disputes |= role
    elif action == "release":
        parts = books.part_disputes.pop(change.uid, 0)
        require((debt.disputes | parts) & (role if by else 7), "it has no dispute to release")
        if by and parts & ~role:
            books.part_disputes[change.uid] = parts & ~role
        debt.disputes = debt.disputes & ~role if by else 0
    elif action == "reschedule":
        later = by == debt.debtor and change.unconfirmed and (change.due_date or "") > debt.due
        require(by is None or change.request or later, "one firm alone can't move a due date")
        require(ordinal(change.due_date or "") >= ordinal(debt.issued), "due before its issue")
        debt.due = change.due_date or ""
    return change.amount_cents if action in ("reject", "cancel") else 0


def _enter(books: Books, change: InvoiceChange, debt: Debt) -> None:
    """A confirmed invoice enters the accounts whole, with all that was noted on it."""
    pair = debt.debtor, debt.creditor
    books.postings.opened[NOT_TRADE.get(debt.origin, "invoiced")] += debt.amount
    books.postings.post(pair, "unconfirmed", "invoices", debt.amount - debt.residual)
    for seq in books.noted.pop(f"invoice {change.uid!r}", ()):
        if noted := books.receipts.peek(str(seq)):
            books.postings.post(pair, noted.account, "unconfirmed", noted.cents)
