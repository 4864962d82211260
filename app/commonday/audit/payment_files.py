"""The checks on payment files: each asks only for what nothing else may have paid."""

from commonday.audit import settlement
from commonday.audit.books import Books, Promise
from commonday.audit.shapes import PaymentFile, Voiding


def _withheld(books: Books, order: Promise) -> int:
    beyond = 0
    for debt in filter(None, map(books.invoices.peek, order.sources)):
        if debt.disputes or books.blocked.intersection((debt.debtor, debt.creditor)):
            return order.amount
        beyond = max(beyond, debt.held + debt.doubted - debt.residual)
    return order.doubted + beyond


def filed(books: Books, file: PaymentFile) -> None:
    books.check_held()
    for name, cents in file.amounts.items():
        order = books.instructions.get(name)
        if order is None or order.payer != file.firm or file.by not in (None, file.firm):
            books.fail("changes", f"instruction {name} is not this firm's to pay")
            continue
        unsent = settlement.unsent(order)
        as_in_format_1 = not (books.strict or order.filed) and cents == order.unpaid - order.claimed
        if not as_in_format_1 and cents != unsent - _withheld(books, order):
            held = unsent - _withheld(books, order) < cents <= unsent
            fault = f"would pay instruction {name} " + (
                "though it is held" if held else "twice or wrongly"
            )
            books.fail("holds" if held else "changes", f"the payment file {fault}")
        order.filed, order.files[books.seq] = True, cents
        books.rows["settlements"].append((books.seq, name, books.today, "filing", 0))
    books.mention(file.firm)


def voided(books: Books, event: Voiding) -> None:
    books.strict = True
    for name, cents in event.amounts.items():
        order = books.instructions.get(name)
        if order is None or order.payer != event.firm or event.by not in (None, event.firm):
            books.fail("changes", f"only its payer can void the file of instruction {name}")
        elif order.files.pop(event.file, None) != cents:
            books.fail("changes", f"file {event.file} was not still to pay that on {name}")
        else:
            settlement.review_late_money(books, name, order)
        books.rows["settlements"].append((books.seq, name, books.today, "filing", 0))
    books.records["payment_file.voided", str(event.file)] = books.seq
    books.mention(event.firm)
