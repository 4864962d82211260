"""The checks on payments, credits, reversals and refunds, which invoices and instructions share."""

from functools import partial

from commonday.audit import cash, origins
from commonday.audit.accounts import NOT_TRADE
from commonday.audit.books import Books, Owed, Receipt, Request
from commonday.audit.registry import checks
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.debts import InstructionChange, InvoiceChange
from commonday.audit.shapes.payments import Disposal, Report, StatementEntry

AnyChange = InvoiceChange | InstructionChange


def identity(change: AnyChange) -> str | None:
    listed = origins.of_change(change, change.action) == "status"
    return None if listed else change.reference or None


def inferred(change: AnyChange) -> bool:
    listed = origins.of_change(change, change.action) == "status"
    return listed or (isinstance(change, InvoiceChange) and bool(change.inferred))


def cancellations(books: Books, uid: str) -> str:
    """A refund or a fee is not in the face value, so to cancel one is to write it off."""
    debt = books.invoices.peek(uid)
    return "write_offs" if debt and debt.origin in NOT_TRADE else "cancellations"


def _nominal_account(books: Books, change: AnyChange) -> str:
    if change.action == "payment" or isinstance(change, InstructionChange):
        return "cash"
    if change.origin == "netting":
        return "refunds"
    never_owed = origins.of_change(change, change.action) in ("correction", "not_a_debt")
    if never_owed or change.inferred == "cancelled":
        return cancellations(books, change.uid)
    if change.origin in ("discount", "small_difference"):
        return f"{change.origin}s"
    return "write_offs" if change.action == "write_off" else "credit_notes"


def _own_account(change: AnyChange) -> str:
    if isinstance(change, InstructionChange):
        return "instructions"
    return "unconfirmed" if change.unconfirmed else "invoices"


def follow_request(
    books: Books, change: AnyChange, parties: tuple[str, str], terms: object
) -> tuple[int, Request | None]:
    """Check a request, or its answer. Returns the change in what it holds, and what it answers."""
    books.mention(*parties)
    if change.value_date:
        ordinal(change.value_date)
    if change.action == "payment" and identity(change):
        books.rows["transfers"].append(
            (books.seq, *parties, change.reference, False, change.amount_cents)
        )
    if change.by is not None and change.by not in parties:
        books.fail("changes", f"{change.by!r} is no party to what it changes")
    if change.stage == "requested":
        if change.by is None or change.request:
            books.fail("changes", "only a firm makes a request, and it answers no other")
        other = parties[0] if change.by == parties[1] else parties[1]
        books.requests[books.seq] = Request(
            terms, change.by, other, identity(change), inferred(change), change.unnamed
        )
        cash.place(books, parties, identity(change), change.amount_cents)
        return change.amount_cents, None
    if not change.request and change.stage == "done":
        return 0, None
    asked = books.requests.pop(change.request, None)
    if not asked or asked.terms != terms:
        books.fail("changes", f"no open request {change.request} has these terms")
    elif change.stage == "done" and change.by == asked.by:
        books.fail("changes", f"{asked.by!r} confirms its own request")
    cash.place(books, parties, asked.identity if asked else None, -change.amount_cents)
    return -change.amount_cents, asked


def taken(
    books: Books,
    change: AnyChange,
    debt: str,
    parties: tuple[str, str],
    room: int,
    asked: Request | None,
) -> int:
    """Check a payment, a credit or a write-off. Returns what it takes off the debt."""
    require = books.requirement("changes", f"{change.action} of {debt}")
    cents, over, paid = change.amount_cents, change.excess_cents, change.action == "payment"
    for part in change.replaces:
        earlier = books.receipts.get(str(part.event))
        if not earlier or (earlier.debt, earlier.action) != (debt, change.action):
            require(False, f"event {part.event} is no such entry on it")
            continue
        require(earlier.inferred or not earlier.named, "only what has no identity can be replaced")
        require(part.amount_cents <= earlier.cents, "it replaces more than stands")
        earlier.cents -= part.amount_cents
        cents -= part.amount_cents
    require(over <= cents, "its parts are more than its amount")
    require(change.by != parties[0] or (paid and not cents), "a debtor can't reduce its own debt")
    require(not over or (change.fact and cents - over == room), "the debt had room for the excess")
    if over or change.from_excess:
        books.strict, overpayment = True, books.overpayment[debt]
        more = over - (cents if change.from_excess else 0)
        overpayment.paid += more * paid
        overpayment.credited += more * (not paid)
        require(
            min(overpayment.paid, overpayment.credited) >= 0, "there is no such excess to apply"
        )
        review_overpayment(books, debt)
    own, post = _own_account(change), partial(books.postings.post, parties)
    if change.from_excess:
        post("overpaid", own, change.amount_cents)
        return cents - over
    if change.origin == "netting":
        require(books.netted.pop(parties, 0) == cents, "no other invoice gave up this excess")
    name = identity(change) or (asked.identity if asked else None)
    guess = not name and (inferred(change) or bool(asked and asked.inferred))
    reporters, account = (
        [change.by, asked.by] if asked else [change.by],
        _nominal_account(books, change),
    )
    books.receipts.recent[str(books.seq)] = Receipt(
        *(debt, change.action, change.amount_cents, bool(name), guess, reporters, account),
        transfer=name if paid else None,
        unnamed=change.unnamed or bool(asked and asked.unnamed),
    )
    if paid:
        cash.place(books, parties, name, change.amount_cents)
        cash.apply(books, parties, name, own, change.amount_cents - over)
        cash.apply(books, parties, name, "overpaid", over)
        post(own, "cash", change.amount_cents - cents)  # what it replaces was counted before
    else:
        if own == "unconfirmed":  # it enters the books when its invoice does
            books.noted[debt].append(books.seq)
        post(source := own if own == "unconfirmed" else account, own, cents - over)
        post(source, "overpaid", over)
    return cents - over


def taken_back(
    books: Books, change: AnyChange, debt: str, parties: tuple[str, str], void: bool = False
) -> int:
    """Check a reversal. Returns what it restores, which is nothing if the debt is `void`."""
    require = books.requirement("changes", f"{change.action} of {debt}")
    was, cents = books.receipts.get(str(change.of)), change.amount_cents
    credit = "credit_note" if was and was.action == "credit_note" else "write_off"
    action = "payment" if change.action == "payment_reversal" else credit
    if not was or (was.debt, was.action) != (debt, action) or cents > was.cents:
        require(False, f"event {change.of} has no such amount standing on it")
        return 0
    was.cents -= cents
    gives_way = change.superseded and (was.inferred or was.unnamed or action == "write_off")
    alone = set(was.reporters) == {parties[1]}
    require(change.by != parties[1] or alone or gives_way, "a firm can't enlarge another's debt")
    over, own, post = 0, _own_account(change), partial(books.postings.post, parties)
    if action == "payment" and debt in books.overpayment:
        overpayment = books.overpayment[debt]
        over = min(cents, overpayment.paid + overpayment.refunded)
        if (again := over - overpayment.paid) > 0:
            overpayment.refunded -= again
            books.owed_next = Owed(*parties, again, "changes", change.by)
        post("overpaid", "cash", min(over, overpayment.paid))
        post("refunds", "cash", max(0, again))
        overpayment.paid = max(0, overpayment.paid - over)
        review_overpayment(books, debt)
    require(change.excess_cents == (cents if void else over), "it comes out of the excess first")
    if action == "payment":
        cash.place(books, parties, was.transfer, -cents)
        post("invoiced", "cash", change.excess_cents - over)
    source = own if own == "unconfirmed" and action != "payment" else was.account
    post(own, source, cents - change.excess_cents)
    return cents - change.excess_cents


def rejected(books: Books, change: InvoiceChange, debt: str, parties: tuple[str, str]) -> None:
    """Its cash is overpaid as far as the event says, and the rest stays settled."""
    paid, over = books.paid_early.pop(debt, 0), change.excess_cents
    books.requirement("changes", f"rejection of {debt}")(over <= paid, "that much was not paid")
    books.postings.post(parties, "unconfirmed", "overpaid", over)
    books.postings.post(parties, "unconfirmed", "invoiced", paid - over)
    if over:
        books.overpayment[debt].paid += over
        review_overpayment(books, debt)


def refunded(books: Books, change: AnyChange, debt: str, parties: tuple[str, str]) -> None:
    require, overpayment = (
        books.requirement("changes", f"refund of {debt}"),
        books.overpayment[debt],
    )
    cents, excess = change.amount_cents, overpayment.paid + overpayment.credited
    netted = change.origin == "netting"
    require(cents == excess or (netted and cents < excess), "that is not its excess")
    require(change.by != parties[0], "a firm can't create another's debt")
    cash_part = cents - min(cents, overpayment.credited)
    overpayment.credited -= cents - cash_part
    overpayment.paid -= cash_part
    overpayment.refunded += cash_part
    books.postings.post(parties, "overpaid", "refunds", cents)
    if netted:
        books.netted[parties] += cents
    else:
        books.owed_next = Owed(parties[1], parties[0], cents, "changes", change.by)
    review_overpayment(books, debt)


def written_back(books: Books, change: InvoiceChange, debt: str, parties: tuple[str, str]) -> None:
    """Or the reversal of that."""
    require = books.requirement("changes", f"{change.action} of {debt}")
    overpayment = books.overpayment[debt]
    cents = change.amount_cents if change.action == "write_back" else -change.amount_cents
    overpayment.paid -= cents
    overpayment.written_back += cents
    require(min(overpayment.paid, overpayment.written_back) >= 0, "there is no such excess")
    require(
        cents < 0 or overpayment.written_back <= books.settings.tolerance_cents, "it is too much"
    )
    books.postings.post(parties, "overpaid", "small_differences", cents)
    review_overpayment(books, debt)


def acknowledged(books: Books, change: AnyChange, debt: str) -> None:
    if (was := books.receipts.get(str(change.of))) and was.debt == debt:
        was.reporters.append(change.by)
    else:
        books.fail("changes", f"event {change.of} is no payment of {debt}")


def review_overpayment(books: Books, debt: str) -> None:
    overpayment, name = books.overpayment[debt], f"the excess on {debt}"
    (
        books.unheld.discard
        if overpayment.paid + overpayment.credited == overpayment.stated
        else books.unheld.add
    )(name)


@checks("payment.recorded", Report)
def reported(books: Books, report: Report) -> None:
    ordinal(report.date)
    _about_transfer(books, report, name := report.identity or report.bank_reference)
    cash.reported(books, report, name)


@checks("payment.disposed", Disposal)
def disposed(books: Books, disposal: Disposal) -> None:
    _about_transfer(books, disposal, disposal.identity)
    cash.disposed(books, disposal)
    if disposal.disposal == "refunded":
        if disposal.by == disposal.payer:
            books.fail("changes", "a payer can't award itself a refund")
        cents = disposal.amount_cents
        books.owed_next = Owed(disposal.payee, disposal.payer, cents, "changes", disposal.by)


@checks("payment.seen", StatementEntry)
def seen(books: Books, event: StatementEntry) -> None:
    books.strict, firm = True, event.payer if event.side == "payable" else event.payee
    ordinal(event.date)
    if event.payer == event.payee or event.by not in (None, firm):
        books.fail("changes", f"transfer {event.identity!r} is not on its sender's own statement")
    row = books.seq, event.payer, event.payee, event.identity, False, event.amount_cents
    books.rows["transfers"].append(row)
    books.records["payment.seen", f"{firm}\n{min(event.date, books.today)}"] = books.seq
    books.mention(firm)


def fulfil_files(books: Books, change: AnyChange, files: dict[int, int], debt: str) -> int:
    """A payment takes its amount off the files, and its reversal or its refusal may put that back.

    Returns the change in what they may still pay.
    """
    sign = 1 if change.of or change.stage == "declined" else -1
    known = all(part.event in files for part in change.files)
    for part in change.files if known else ():
        files[part.event] += sign * part.amount_cents
    cents = sum(part.amount_cents for part in change.files)
    too_much = sign < 0 and (cents > change.amount_cents or change.action != "payment")
    if not known or too_much or min(files.values(), default=0) < 0:
        books.fail("holds", f"the payment is not what those files pay on {debt}")
    return sign * cents


def _about_transfer(books: Books, event: Report | Disposal, name: str) -> None:
    books.strict, parties = True, (event.payer, event.payee)
    merged_since = isinstance(event, Disposal) and event.payer in books.merged.values()
    if (event.payer == event.payee and not merged_since) or event.by not in (None, *parties):
        books.fail("changes", f"transfer {name!r} is not between its sender and another firm")
    row = books.seq, *parties, name, isinstance(event, Report), event.amount_cents
    books.rows["transfers"].append(row)
    books.mention(*parties)
