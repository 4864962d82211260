"""The checks on lists of open items, on breaks, and on what they hold."""

from commonday.audit import cash, money
from commonday.audit.books import Books
from commonday.audit.registry import checks
from commonday.audit.shapes.breaks import BreakEnding, BreakStatement, Gap, Held, Lapse, Listed
from commonday.audit.shapes.common import ordinal

_NOT_THE_DEBTORS = ("payment", "credit_note", "apply", "refund")
_ENDING = ("same", "not_a_debt")


@checks("list.received", Listed)
def listed(books: Books, event: Listed) -> None:
    books.strict, key = True, f"{event.side}/{event.firm}"
    if event.by not in (None, event.firm):
        books.fail("changes", f"{event.by!r} sends another firm's open items")
    if books.lists.get(key) != (event.as_of if event.withdrawn else event.previous):
        books.fail("changes", f"the last list of {event.firm!r} had another date")
    if ordinal(event.as_of) < ordinal(event.previous or event.as_of):
        books.fail("changes", f"the list of {event.firm!r} is older than its last")
    books.lists[key] = event.previous if event.withdrawn else event.as_of
    books.records["list.received", key] = books.seq
    books.mention(event.firm)


def _hold(books: Books, gap: Gap, sign: int) -> None:
    for shelf, amounts in (
        (books.invoices, gap.holds.invoices),
        (books.instructions, gap.holds.instructions),
    ):
        for name, cents in amounts.items():
            if debt := shelf.get(name):
                debt.review_held += sign * cents
            else:
                books.fail("holds", f"a break holds {name!r}, which is not in the log")
    for name in gap.holds.instructions:
        if books.instructions.peek(name):
            books.watch(name)
    if gap.kind == "overpaid":
        name = f"invoice {gap.subject!r}" if gap.invoices else f"instruction {gap.subject}"
        books.overpayment[name].stated += sign * gap.amount_cents
        money.review_overpayment(books, name)


def _release(books: Books, number: int, releases: Held | None) -> Gap | None:
    was = books.breaks.pop(number, None)
    if was is None or was.holds != releases:
        books.fail("holds", f"break {number} is not open, or held something else")
    if was:
        _hold(books, was, -1)
    return was


def _holds_only_its_own(books: Books, gap: Gap) -> bool:
    pairs = [(d.debtor, d.creditor) for d in map(books.invoices.peek, gap.holds.invoices) if d]
    pairs += [(p.payer, p.payee) for p in map(books.instructions.peek, gap.holds.instructions) if p]
    return gap.firms[0] == gap.firms[1] and all(gap.firms[0] in pair for pair in pairs)


@checks("break.stated", BreakStatement)
def stated(books: Books, event: BreakStatement) -> None:
    books.strict, gap = True, event.difference
    about = gap.kind, *gap.firms, gap.subject
    if event.id != books.seq or event.releases is not None:
        was = _release(books, event.id, event.releases)
        if was and (was.kind, *was.firms, was.subject) != about:
            books.fail("holds", f"break {event.id} was about something else")
    held = sum(gap.holds.invoices.values()) + sum(gap.holds.instructions.values())
    if gap.kind == "overclaimed" or (gap.figure and "invoices" in gap.figure):
        if held > gap.amount_cents:
            books.fail("holds", f"break {event.id} holds more than its difference")
    elif gap.kind == "unapplied_payment":
        if held > gap.amount_cents:
            books.fail("holds", f"break {event.id} holds more than its payment")
        cash.keep_on_account(books, gap.firms, gap.subject, gap.amount_cents)
    elif gap.kind == "unapplied_credit":
        parts = [*gap.holds.invoices.values(), *gap.holds.instructions.values()]
        if max(parts, default=0) > gap.amount_cents:
            books.fail("holds", f"break {event.id} holds more than its credit note")
    elif gap.kind == "unidentified_payment":
        if not (gap.entry and _holds_only_its_own(books, gap)):
            books.fail("holds", f"break {event.id} must be one firm's, and hold its own debts")
    elif gap.kind in ("payee_check", "file_rejected"):
        if held or not gap.report or gap.firms[0] != gap.firms[1]:
            books.fail("holds", f"break {event.id} must be one firm's, and hold nothing")
    elif gap.kind == "copies_differ":
        debt = books.invoices.peek(gap.subject)
        own = gap.holds.invoices.keys() <= {gap.subject} and not gap.holds.instructions
        if not (debt and own and (debt.debtor, debt.creditor) == gap.firms):
            books.fail("holds", f"break {event.id} may hold only its firms' invoice")
    elif gap.invoices or gap.kind != "overpaid":
        debt = books.invoices.peek(gap.subject)
        either = gap.invoices if gap.kind == "possible_duplicate" else [gap.subject]
        whole = debt and any(gap.holds.invoices.get(uid) == debt.amount for uid in either)
        if not (debt and whole and (debt.debtor, debt.creditor) == gap.firms):
            books.fail("holds", f"break {event.id} must hold the whole of its firms' invoice")
    _hold(books, gap, 1)
    books.breaks[event.id] = gap
    books.break_rows[event.id] = (event.id, books.seq, *about, gap.due, 0, False)
    if gap.due:
        ordinal(gap.due)
    else:
        books.mention(*gap.firms)


def _own_word(books: Books, gap: Gap) -> bool:
    """Whether only its debtor has stated the invoice."""
    debt = books.invoices.peek(gap.subject)
    return debt is not None and debt.stated == 1


@checks("break.closed", BreakEnding)
def closed(books: Books, event: BreakEnding) -> None:
    if not event.timing:
        books.mention(*event.firms)
    if not (gap := _release(books, event.id, event.releases)):
        return
    require, how = books.requirement("changes", f"break {event.id}"), event.resolution
    if gap.kind == "unapplied_payment" and not how:  # or else the next events say where it went
        cash.keep_on_account(books, gap.firms, gap.subject, 0)
    if (gap.kind, how) == ("unapplied_credit", "refund"):
        books.postings.post(gap.firms, "credit_notes", "refunds", gap.amount_cents)
    require(event.timing == bool(gap.due), "it was a timing difference, or was none")
    require(event.firms == gap.firms, "it is between other firms")
    require(how is None or how in gap.choices, f"{how} is not one of its resolutions")
    if event.by is not None:
        own_favour = event.by == gap.firms[0] and how in _NOT_THE_DEBTORS
        own_favour &= gap.kind != "unidentified_payment"  # a payer's word for it is only a claim
        own_favour |= event.by == gap.firms[0] and how in _ENDING and not _own_word(books, gap)
        own_favour |= gap.kind == "identity" and how == "same"
        if gap.kind == "copies_differ":  # the lower figure is the creditor's to accept
            ledger_is_lower = gap.ledger_cents < gap.stated_cents
            lower = how == "credit_note" or (how == "ledger_is_right" and ledger_is_lower)
            own_favour |= event.by != gap.firms[lower]
        allowed = event.by in gap.firms and event.by in gap.choices.get(how or "", ())
        require(allowed and not own_favour, f"{event.by!r} may not resolve it so")
    books.break_rows[event.id] = (*books.break_rows[event.id][:-2], books.seq, how is not None)


@checks("break.lapsed", Lapse)
def lapsed(books: Books, event: Lapse) -> None:
    books.mention(*event.firms)
    row = books.break_rows.get(event.id)
    if row and row[-1] and row[2:-3] == ("balance_differs", *event.firms, event.uid):
        books.break_rows[event.id] = (*row[:-1], False)
    else:
        books.fail("changes", f"break {event.id} is no resolved difference on {event.uid!r}")
