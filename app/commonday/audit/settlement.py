"""The checks on what becomes of an instruction."""

from commonday.audit.books import Books
from commonday.audit.invoices import follow_request
from commonday.audit.shapes import InstructionChange, PaymentFile, Reversal


def changed(books: Books, change: InstructionChange) -> None:
    require = books.requirement("changes", f"{change.action} of instruction {change.id}")
    order, cents, mode = (
        books.instructions.get(change.id),
        change.amount_cents,
        books.settings.discharge,
    )
    stated = (change.payer, change.payee, change.legs)
    if order is None or (order.payer, order.payee, len(order.sources)) != stated:
        return require(False, "there is no such instruction between these firms")
    require(change.day == books.today, "it is booked on the wrong day")
    require(change.stage == "done" or change.action == "payment", "it needs no request")
    require(change.stage != "done" or change.by != order.payer, "the payer's word is not enough")
    require(bool(cents) == (change.action != "fail"), "wrong amount")
    terms = ("instruction", change.id, cents)
    order.claimed += follow_request(books, change, (order.payer, order.payee), terms)

    kind = change.action if change.stage == "done" else change.stage
    paid = cents if kind == "payment" else 0
    final = 0 if mode == "instruction_only" else paid
    if kind == "finalize":
        require(mode == "instruction_only", "every payment is final in this ledger")
        final = cents
    elif kind == "fail":
        require(mode == "novation" and order.unpaid, "a failure here must be a reversal")
        order.failed, order.filed = True, 0
    order.paid += paid
    order.final += final
    require(order.claimed <= order.unpaid and order.final <= order.paid, "it takes too much")
    books.owe(order.payer, order.payee, -paid)
    books.expose(order.payer, order.payee, -paid)
    books.totals["instruction_paid_cents"] += paid
    if mode != "novation":
        books.totals["pmr_realized_cents"] += final * (change.legs - 1)
    books.rows["settlements"].append((books.seq, change.id, change.day, kind, paid))
    return None


def reversed_(books: Books, reversal: Reversal) -> None:
    require = books.requirement("changes", f"reversal of instruction {reversal.id}")
    order, cents, returned = (
        books.instructions.get(reversal.id),
        reversal.amount_cents,
        reversal.returned_cents,
    )
    if order is None or [source.uid for source in reversal.restored] != order.sources:
        return require(False, "these are not its source invoices")
    require(books.settings.discharge != "novation", "novation leaves nothing to restore")
    require(reversal.by in (None, order.payee), "only the payee can say that it failed")
    require(reversal.day == books.today, "it is booked on the wrong day")
    require(not order.claimed, "a claim to have paid it is still open")
    require(returned <= order.paid - order.final, "a final payment can't be returned")
    require(cents == order.unpaid + returned, f"the unpaid part is {order.unpaid + returned}")
    for source in reversal.restored:
        debt = books.invoices.get(source.uid)
        if debt is None or (debt.debtor, debt.creditor) != (source.debtor, source.creditor):
            return require(False, f"invoice {source.uid!r} is between other firms")
        debt.residual += cents
        books.owe(debt.debtor, debt.creditor, cents)
        books.rows["movements"].append((books.seq, source.uid, reversal.day, "reversal", -cents))
    order.failed, order.paid, order.reversed = True, order.paid - returned, order.reversed + cents
    books.owe(order.payer, order.payee, returned - cents)
    books.expose(order.payer, order.payee, returned - cents)
    books.totals["instruction_paid_cents"] -= returned
    books.totals["instruction_reversed_cents"] += cents
    books.totals["pmr_reversed_cents"] += cents * (len(order.sources) - 1)
    books.rows["settlements"].append(
        (books.seq, reversal.id, reversal.day, "reversal", cents - returned)
    )
    books.mention(order.payee, *(source.debtor for source in reversal.restored))
    return None


def filed(books: Books, file: PaymentFile) -> None:
    for name, cents in file.amounts.items():
        order = books.instructions.get(name)
        if order is None or order.payer != file.firm or file.by not in (None, file.firm):
            books.fail("changes", f"instruction {name} is not this firm's to pay")
        elif order.filed or cents != order.unpaid - order.claimed:
            books.fail("changes", f"the payment file would pay instruction {name} twice or wrongly")
        else:
            order.filed = books.seq
    books.mention(file.firm)
