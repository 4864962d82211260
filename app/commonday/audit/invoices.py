"""The checks on an invoice's entry into the log, and on each later change to it."""

from commonday.audit.books import Books, Debt, Request
from commonday.audit.shapes import Change, InvoiceChange, Recorded, ordinal


def recorded(books: Books, new: Recorded) -> None:
    uid, debtor, creditor, cents = new.uid, new.debtor, new.creditor, new.amount_cents
    seq, issued = books.seq, new.issue_date
    if ordinal(issued) > ordinal(new.due_date) or debtor == creditor:
        books.fail(
            "format", f"invoice {uid!r} is due before its issue, or owed by a firm to itself"
        )
    if new.by is not None and new.by not in (debtor, creditor):
        books.fail("changes", f"{new.by!r} is no party to invoice {uid!r}")
    counted = 0 if new.by == creditor else cents
    books.totals["invoices"] += 1
    books.totals["mass_cents"] += counted
    books.owe(debtor, creditor, counted)
    books.rows["mentions"] += ((seq, debtor, "i"), (seq, creditor, "i"))
    if books.invoices.peek(uid):
        return books.fail("invoice_known", f"invoice {uid!r} enters the log a second time")
    booked = issued if issued > books.today else books.today
    standing = "confirmed" if counted else "awaiting"
    books.invoices.recent[uid] = Debt(
        seq,
        debtor,
        creditor,
        cents,
        issued,
        new.due_date,
        booked,
        new.validated,
        standing,
        0,
        0,
        cents,
    )
    return None


def follow_request(books: Books, change: Change, parties: tuple[str, str], terms: object) -> int:
    """Check a request, or its answer. Returns the change in the amount that it holds."""
    books.mention(*parties)
    if change.by is not None and change.by not in parties:
        books.fail("changes", f"{change.by!r} is no party to what it changes")
    if change.stage == "requested":
        if change.by is None or change.request:
            books.fail("changes", "only a firm makes a request, and it answers no other")
        other = parties[0] if change.by == parties[1] else parties[1]
        books.requests[books.seq] = Request(terms, change.by, other)
        return change.amount_cents
    if not change.request and change.stage == "done":
        return 0
    asked = books.requests.pop(change.request, None)
    if not asked or asked.terms != terms:
        books.fail("changes", f"no open request {change.request} has these terms")
    elif change.stage == "done" and change.by == asked.by:
        books.fail("changes", f"{asked.by!r} confirms its own request")
    return -change.amount_cents


def changed(books: Books, change: InvoiceChange) -> None:
    uid, action, cents, by = change.uid, change.action, change.amount_cents, change.by
    require = books.requirement("changes", f"{action} of invoice {uid!r}")
    debt = books.invoices.get(uid)
    if debt is None or (debt.debtor, debt.creditor) != (change.debtor, change.creditor):
        return require(False, "there is no such invoice between these firms")
    require(change.day == max(books.today, debt.issued), "it is booked on the wrong day")
    allowed = {"confirm": ["awaiting"], "reject": ["awaiting"], "cancel": ["confirmed"]}
    alive = debt.standing in allowed.get(action, ["awaiting", "confirmed"])
    require(alive or change.stage == "declined", f"it is {debt.standing}")
    # Until the debtor confirms it, an invoice counts for nothing in the totals.
    require((debt.standing == "awaiting") == change.unconfirmed, f"it is {debt.standing}")
    counted = 0 if change.unconfirmed else cents
    require(change.stage == "done" or action in ("payment", "reschedule"), "it needs no request")
    if action in ("confirm", "reject", "cancel"):
        require(cents == debt.residual, "it must be for the whole amount")
        require(action != "cancel" or cents == debt.amount, "part of it is settled")
    else:
        require(bool(cents) == (action in ("payment", "credit_note")), "wrong amount")
    terms = ("invoice", uid, action, cents, change.due_date)
    debt.held += follow_request(books, change, (debt.debtor, debt.creditor), terms)

    taken, kind = 0, action if change.stage == "done" else change.stage
    if kind in ("confirm", "reject", "cancel"):
        debt.standing = {"confirm": "confirmed", "reject": "rejected", "cancel": "cancelled"}[kind]
    if kind == "confirm":
        require(by != debt.creditor, "a creditor can't confirm its own invoice")
        books.totals["mass_cents"] += cents
        books.owe(debt.debtor, debt.creditor, cents)
        debt.booked = change.day
    elif kind == "reject":
        taken, debt.booked = cents, change.day
    elif kind in ("payment", "credit_note", "cancel"):
        require(by != debt.debtor, "a debtor can't reduce its own debt")
        books.totals["paid_cents" if kind == "payment" else "credited_cents"] += counted
        books.owe(debt.debtor, debt.creditor, -counted)
        taken = cents
    elif kind in ("dispute", "release"):
        voice = {debt.debtor: 1, debt.creditor: 2}.get(by or "", 4)
        if kind == "dispute":
            debt.disputes |= voice
        else:
            require(debt.disputes & voice if by else debt.disputes, "it has no dispute to release")
            debt.disputes = debt.disputes & ~voice if by else 0
    elif kind == "reschedule":
        require(by is None or change.request, "one firm alone can't move a due date")
        require(ordinal(change.due_date or "") >= ordinal(debt.issued), "due before its issue")
        debt.due = change.due_date or ""
    debt.residual -= taken
    if debt.residual < debt.held:
        books.fail("residuals", f"invoice {uid!r} is overdrawn by {debt.held - debt.residual}")
    books.rows["movements"].append((books.seq, uid, change.day, kind, taken))
    return None
