"""The checks on payment files: each asks only for what nothing else may have paid."""

from collections import Counter

from commonday.audit import operations, settlement
from commonday.audit.books import Books, Debt
from commonday.audit.registry import checks
from commonday.audit.shapes.common import ordinal
from commonday.audit.shapes.payments import Carrying, PaymentFile, Rejection, Voiding


@checks("payment_file.issued", PaymentFile)
def filed(books: Books, file: PaymentFile) -> None:
    books.check_held()
    for firm, account in file.accounts.items() if books.settings.four_eyes else ():
        if (account.iban, account.bic) != books.accounts.get(firm):
            books.fail("accounts", f"the payment file has another account than that of {firm!r}")
    for name, cents in file.amounts.items():
        order = books.instructions.get(name)
        if order is None or order.payer != file.firm or file.by not in (None, file.firm):
            books.fail("changes", f"instruction {name} is not this firm's to pay")
            continue
        unsent = settlement.unsent(order)
        as_in_format_1 = not (books.strict or order.filed) and cents == order.unpaid - order.claimed
        if not as_in_format_1 and cents != unsent - books.withheld_of(order):
            held = unsent - books.withheld_of(order) < cents <= unsent
            fault = f"would pay instruction {name} " + (
                "though it is held" if held else "twice or wrongly"
            )
            books.fail("holds" if held else "changes", f"the payment file {fault}")
        order.filed, order.files[books.seq] = True, cents
        books.rows["settlements"].append((books.seq, name, books.today, "filing", 0))
    for uid, cents in file.invoices.items():
        debt = _own_invoice(books, uid, file.firm, file.by)
        doubtful = debt.disputes or books.blocked.intersection((debt.debtor, debt.creditor))
        free = 0 if doubtful or debt.confirmation != "confirmed" else debt.residual - debt.held
        if cents != free - debt.review_held:
            books.fail("holds", f"the payment file would pay invoice {uid!r} twice or wrongly")
        _hold(books, uid, debt, books.seq, cents)
    if file.format or file.invoices or file.transfers:
        _check_transfers(books, file)
    books.mention(file.firm)


def _own_invoice(books: Books, uid: str, firm: str, by: str | None = None) -> Debt:
    debt = books.invoices.get(uid)
    if debt is None or debt.debtor != firm or by not in (None, firm):
        books.fail("changes", f"invoice {uid!r} is not this firm's to pay")
    return debt or operations.unknown(firm, firm, 0, books.today)


def _hold(books: Books, uid: str, debt: Debt, file: int, cents: int) -> None:
    books.strict, files = True, debt.files or {}
    debt.files, debt.review_held = (
        files | {file: files.get(file, 0) + cents},
        debt.review_held + cents,
    )
    books.rows["movements"].append((books.seq, uid, books.today, "filing", 0))


def _check_transfers(books: Books, file: PaymentFile) -> None:
    require = books.requirement("changes", "the payment file")
    orders, invoices = Counter[str](), Counter[str]()
    for transfer in file.transfers:
        orders.update(transfer.amounts)
        invoices.update(transfer.invoices)
        payees = {o.payee for o in map(books.instructions.peek, transfer.amounts) if o}
        payees |= {debt.creditor for debt in map(books.invoices.peek, transfer.invoices) if debt}
        require(payees == {transfer.to} <= file.accounts.keys(), "a transfer goes to another firm")
        require(ordinal(transfer.day) >= ordinal(books.today), "a transfer is dated in the past")
        alone = len(transfer.invoices) == 1 and not transfer.amounts
        require(alone or not transfer.reference, "a structured reference is for one invoice")
    require((orders, invoices) == (file.amounts, file.invoices), "its transfers don't add up to it")


def _released(books: Books, event: Voiding | Rejection) -> None:
    """A voiding gives up all that the file was still to pay, and a rejection a part of it."""
    books.strict, whole = True, isinstance(event, Voiding)

    def check(files: dict[int, int], name: str, cents: int) -> None:
        left = files.get(event.file, -1)
        if left < cents or (whole and left > cents):
            books.fail("changes", f"file {event.file} was not still to pay that on {name}")

    if event.by not in (None, event.firm):
        books.fail("changes", f"only its payer can release what file {event.file} holds")
    for name, cents in event.amounts.items():
        order = books.instructions.get(name)
        if order is None or order.payer != event.firm:
            books.fail("changes", f"instruction {name} is not this firm's to pay")
            continue
        check(order.files, name, cents)
        left = order.files.pop(event.file, 0) - cents
        order.files |= {} if whole else {event.file: left}
        settlement.review_late_money(books, name, order)
        books.rows["settlements"].append((books.seq, name, books.today, "filing", 0))
    for uid, cents in event.invoices.items():
        debt = _own_invoice(books, uid, event.firm)
        check(debt.files or {}, repr(uid), cents)
        _hold(books, uid, debt, event.file, -cents)
        if whole and debt.files:
            del debt.files[event.file]
    books.mention(event.firm)


@checks("payment_file.voided", Voiding)
def voided(books: Books, event: Voiding) -> None:
    _released(books, event)
    books.records["payment_file.voided", str(event.file)] = books.seq


@checks("payment_file.rejected", Rejection)
def rejected(books: Books, event: Rejection) -> None:
    _released(books, event)
    books.records["payment_file.rejected", f"{event.file} {event.end_to_end_id}"] = books.seq


@checks("payment_file.carried", Carrying)
def carried(books: Books, event: Carrying) -> None:
    require = books.requirement("holds", f"what file {event.file} holds of {event.uid!r}")
    old, cents = _own_invoice(books, event.uid, event.firm), sum(event.to.values())
    ended = (
        old.confirmation in ("cancelled", "rejected") or event.uid in books.credited_as_cancelled
    )
    require(ended and (old.files or {}).get(event.file) == cents, "that is not there to carry")
    _hold(books, event.uid, old, event.file, -cents)
    (old.files or {}).pop(event.file)
    for uid, part in event.to.items():
        new = _own_invoice(books, uid, event.firm)
        require(new.creditor == old.creditor, "it goes to another creditor's invoice")
        _hold(books, uid, new, event.file, part)
    books.mention(event.firm)
