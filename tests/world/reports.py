"""A firm's figures from each place that shows them, as plain values by their source."""

import re

import msgspec

from commonday.agents.mcp import debts
from commonday.agents.mcp.seat import Seat
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.encoding import to_builtins
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import open_items
from commonday.kernel.ledger.instruction_account import Settling
from commonday.kernel.ledger.postings import Account, PostingKind
from commonday.kernel.reports import journal, statement, trial_balance
from commonday.kernel.reports.booked import Booked, Dates, ReportPeriod, sides
from commonday.service.notices import dues
from tests.memory import START
from tests.processes import client

NEVER = "2099-12-31"


def booked(uow):
    """The postings of a ledger in memory, as the store would give them."""
    for seq, (event, effects) in enumerate(zip(uow.events, uow.effects, strict=True), 1):
        for p in effects.postings if effects else ():
            item, opens = p.item, p.kind in (PostingKind.INVOICE, PostingKind.INSTRUCTION)
            if p.debit is Account.UNCONFIRMED and isinstance(event, ev.InvoiceRecorded):
                continue
            due = (
                iso((uow.invoices.get(item.name) or uow.instructions[item.name]).due)
                if opens
                else None
            )
            yield Booked(
                *(seq, iso(effects.day), iso(p.value_date), p.kind, p.debit, p.credit, p.cents),
                *(item.document, item.name, item.debtor, item.creditor, p.reference, due),
            )


def _journal(uow, firm, at_once):
    log, steps = list(enumerate(uow.events, 1)), []
    for seq, event in log:
        if isinstance(event, ev.OperationExecuted) and not event.instructions:
            steps.append(journal.set_off(seq, event))
    changes = [(seq, event) for seq, event in log if isinstance(event, Settling)]
    for order in uow.instructions.values():
        history = [(seq, event) for seq, event in changes if event.id == order.id]
        steps += journal.redirects(order, history, {}, at_once)
    numbers = {uid: uid for uid in uow.invoices}
    return journal.entries(firm, steps, journal.Chart(None, {}), numbers, iso(START))


def in_memory(uow, firm):
    own = [p for p in booked(uow) if firm in (p.debtor, p.creditor)]
    invoices = [
        i for i in uow.invoices.values() if firm in i.pair and i.confirmation == "confirmed"
    ]
    passed = [statement.PassedOn(i.uid, *i.pair, iso(i.due), None) for i in invoices]
    found = {}
    for dates in Dates:
        totals, lines, left = statement.reconcile(
            firm, own, ReportPeriod(dates=dates), iso(START), {}
        )
        found[f"statement by {dates}"] = {"totals": totals, "lines": lines, "open_items": left}
    turnover = [
        trial_balance.Turnover(side, p.debit, p.credit, p.cents)
        for p in own
        for side, _ in sides(firm, p.debtor, p.creditor)
    ]
    items = open_items.of_invoices(uow, [i for i in invoices if i.debtor == firm])
    items += open_items.of_instructions(
        uow, [n for n, i in uow.instructions.items() if i.payer == firm]
    )
    found |= {
        "if redirects fail": statement.if_redirects_fail(uow, firm, passed),
        "journal": _journal(uow, firm, firm in uow.booking_at_once),
        "trial balance": trial_balance.lines(turnover, "EUR"),
        "payables": {i.name: (i.unpaid, i.pay) for i in items if i.unpaid},
    }
    return to_builtins(found)


class Served:
    """A firm's own key, at the API, the console and the assistant's tools."""

    def __init__(self, site, own, firm):
        self.site, self.own, self.firm = site, own, firm
        self.browser = client(site.url, None)
        self.browser.post("/console/sign-in", data={"key": own.key})
        self.seat = Seat(client(f"{site.url}/v1", own.key), None)

    def __call__(self):
        get = self.own.get
        found = {f"statement by {dates}": get("statement", dates=dates.value) for dates in Dates}
        payables = self.own.every("payables", due_by=NEVER)
        asked = msgspec.convert({"due_by": NEVER, "limit": 1}, debts.WhatToPay)
        return found | {
            "if redirects fail": found["statement by value"]["if_redirects_fail"],
            "journal": get("journal", dates="value")["entries"],
            "trial balance": get("trial-balance")["lines"],
            "payables": {p["reference"]: (p["unpaid_cents"], p["pay_cents"]) for p in payables},
            "tools": debts.what_to_pay(self.seat, asked).total_to_pay.cents,
            "today": self._today(),
            "digest": self._digest(),
        }

    def _today(self):
        page = self.browser.get("/", follow_redirects=True).text
        figures = re.findall(r"<dt>([^<]+)</dt><dd><b>([0-9,.]+) ", page)
        later = self.browser.get(f"/console/ledgers/{self.own.id}/cleared").text
        figures.append(("Cleared", (re.search(r"So far, ([0-9,.]+) ", later) or "00")[1]))
        return {label: int(re.sub("[,.]", "", amount)) for label, amount in figures}

    def _digest(self):
        with self.site.service.work(snapshot=True) as work:
            ledger = work.ledger(self.own.id, May.READ)
            found = dues.since(work, ledger, self.firm, 1)
        said = {order.id: (order.unpaid_cents, order.pay_cents) for order in found.pay}
        return said | {i.uid: (i.left_cents, i.free_cents) for i in found.dont_pay if i.left_cents}
