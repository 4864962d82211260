"""What the demo's firms do: they pay, send a bank statement, and leave some things unanswered."""

from collections.abc import Sequence
from dataclasses import replace

from commonday.formats.reading import Options
from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May, Role
from commonday.kernel.invoice import iso
from commonday.kernel.invoicing.actions import InvoiceChange
from commonday.kernel.ledger import open_items
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.money import major_units
from commonday.service.bank import bank_statements
from commonday.service.cash import payments
from commonday.service.invoicing import changes, ingestion
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.reports.statements import open_now
from commonday.service.work import Work
from commonday.store.queries import instructions, invoices, records, tradable

_WEEK = 7


def pay_what_is_due(work: Work, ledger_id: str) -> None:
    """All that fell due in the last week. Doing it twice pays nothing twice."""
    ledger, uow = work.writer(ledger_id, May.OPERATE).ledger, reading(work, ledger_id)
    today = ledger.open_day
    due = tradable.due_on(work.db, ledger, map(iso, range(today - _WEEK + 1, today + 1)))
    items = open_items.of_invoices(uow, invoices.balances(work.db, ledger, [i.uid for i in due]))
    ids = instructions.due_by(work.db, ledger, None, iso(today), 10**6)
    made = [
        payments.NewPayment(i.debtor, i.creditor, i.pay, iso(today), f"PAY-{i.name}", [i.name])
        for i in sorted(items + open_items.of_instructions(uow, ids), key=lambda i: i.place)
        if i.pay
    ]
    payments.report(work, ledger_id, made)


def leave_loose_ends(work: Work, ledger_id: str, firm: str) -> None:
    """Two payments that don't fit, a customer's claim, and an invoice to confirm."""
    ledger = work.writer(ledger_id, May.OPERATE).ledger
    if reading(work, ledger_id).has_statements:
        return
    payable, receivable = open_now(work, ledger, firm)
    owed = sorted((i for i in receivable if i.is_invoice and i.pay), key=lambda i: i.place)
    earliest = {item.debtor: item for item in reversed(owed)}.values()
    paid, over, stray, claimed, *_ = sorted(earliest, key=lambda item: item.place)
    today, supplier = iso(ledger.open_day), payable[0].creditor
    entries = [(paid, paid.pay, paid.name), (over, over.pay + 10_000, over.name)]
    entries.append((stray, 25_000, "Advance on order 4711"))
    statement = _statement(work, ledger_id, firm, entries)
    bank_statements.take(_as(work, firm), ledger_id, firm, [("statement.sta", statement)])
    claim = InvoiceChange(claimed.name, ev.InvoiceAction.PAYMENT, reference="Cheque 100231")
    changes.one(_as(work, claimed.debtor), ledger_id, claim)
    table = "Invoice no,Buyer,Supplier,Total,Invoice date,Due date\n"
    table += f"INV-9001,{firm},{supplier},1480.00,{today},{iso(ledger.open_day + 30)}\n"
    ingestion.ingest(_as(work, supplier), ledger_id, [("sales.csv", table.encode())], Options())


def _as(work: Work, firm: str) -> Work:
    return replace(work, caller=Caller(work.caller.id, Role.FIRM, None, firm))


def _statement(
    work: Work, ledger_id: str, firm: str, entries: Sequence[tuple[OpenItem, int, str]]
) -> bytes:
    """An MT940 of yesterday's receipts."""
    ledger = work.ledger(ledger_id, May.READ)
    register = records.REGISTER.load(work.db, ledger, [firm, *(i.debtor for i, _, _ in entries)])
    day = iso(ledger.open_day - 1).replace("-", "")[2:]

    def amount(cents: int) -> str:
        return major_units(cents, ledger.currency).replace(".", ",")

    lines = [":20:DEMO", f":25:{register[firm].iban}", ":28C:1/1", f":60F:C{day}EUR0,00"]
    for n, (item, cents, text) in enumerate(entries, 1):
        lines.append(f":61:{day}{day[2:]}C{amount(cents)}NTRFNONREF//BANK{day}{n}")
        lines.append(f":86:166?20SVWZ+{text}?31{register[item.debtor].iban}?32{item.debtor}")
    lines += [f":62F:C{day}EUR{amount(sum(cents for _, cents, _ in entries))}", "-"]
    return "\r\n".join(lines).encode()
