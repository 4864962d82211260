"""How the world reaches a ledger: the pure rules in memory, or a real server. Plain values only."""

import csv
import io
from collections import Counter
from decimal import Decimal
from urllib.parse import quote

from commonday.kernel.breaks.kinds import typed
from commonday.kernel.encoding import to_builtins
from commonday.kernel.events import FileFormat
from commonday.kernel.invoice import Details, Invoice, iso
from commonday.kernel.refusals import ConflictError, NotFoundError
from tests.banks import iban_of, read_pain001
from tests.books import line
from tests.memory import START, MemoryLedger
from tests.site import create_ledger, ok
from tests.world import reports


class NotYetError(Exception):
    """The ledger doesn't have the invoice that a message is about."""


def _asked(content, issued):
    """Each transfer as a bank reads it from the file, with the amounts by debt that it is for."""
    parts = [each.get("amounts", {}) | each.get("invoices", {}) for each in issued["transfers"]]
    return list(zip(read_pain001(content), parts, strict=True))


def _net_of_cancellations(balances):
    """A withdrawn invoice stays in the books, beside its cancellation."""
    face = -balances.pop("invoiced", 0) - balances.pop("cancellations", 0)
    return balances | {"face value": face}


class Pure:
    def __init__(self, settings, firms, remembers=False):
        self.ledger = MemoryLedger(**settings)
        self.uow, self.ledger.remembers = self.ledger.uow, remembers
        for name in (
            "mandate",
            "object",
            "run",
            "reverse",
            "block",
            "books_at_once",
            "log",
            "answer",
            "replay",
            "withdraw",
        ):
            setattr(self, name, getattr(self.ledger, name))

    @staticmethod
    def _row(row):
        dates = START + row["issued"], START + row["due"]
        invoice = Invoice(row["uid"], row["debtor"], row["creditor"], row["total"], *dates)
        figures = (
            dict(balance_cents=row["balance"], total_cents=row["total"]) if "balance" in row else {}
        )
        return invoice, Details(disputed=row["disputed"], paid_cents=row.get("paid", 0), **figures)

    def send(self, rows, by):
        return self.ledger.send(list(map(self._row, rows)), by)

    def open_items(self, firm, side, rows, day, by):
        listed, credit = [self._row(row) for row in rows if row["balance"] > 0], Counter()
        for row in (row for row in rows if row["balance"] < 0):
            credit[row["debtor"], row["creditor"]] -= row["balance"]
        return self.ledger.open_items(firm, side, listed, START + day, by, credit) is not None

    def change(self, name, action, cents=None, by=None, reference=None):
        make = self.ledger.settle if name[0].isdigit() else self.ledger.change
        try:
            return make(name, action, cents, by, True, reference=reference).event
        except NotFoundError:
            raise NotYetError from None
        except ConflictError:
            return None

    def pay(self, payer, payee, cents, day, reference, names, by):
        return self.ledger.pay(payer, payee, cents, reference, *names, by=by, day=START + day)

    def file(self, firm, due_by=None, **wanted):
        wanted |= {} if due_by is None else {"due_by": START + due_by}
        wanted |= {"format": FileFormat(wanted.get("format", FileFormat.V9))}
        if not (number := self.ledger.file(firm, **wanted)[0]):
            return 0, []
        issued = to_builtins(self.uow.repository.event(number))
        return number, _asked(self.ledger.written(number), issued)

    def hear(self, firm, content, by):
        """The id of the payment that each entry is, if it is one."""
        taken = self.ledger.hear(firm, content, by)
        return {t.entry: self.uow.transfer(t.transfer).id for t in taken if t.transfer}

    def void(self, number, firm):
        try:
            self.ledger.void(number)
        except ConflictError:
            return False
        return True

    def invoices(self):
        return {uid: (*i.pair, i.residual) for uid, i in self.uow.invoices.items()}

    def instructions(self):
        orders = self.uow.instructions.values()
        return {i.id: (i.unpaid, i.reversed, i.final, i.paid) for i in orders}

    def is_in_doubt(self, name):
        order = self.uow.instructions[name]
        return bool(order.claimed or order.review_held)

    def reports(self, firm):
        return reports.in_memory(self.uow, firm)

    def figures(self):
        """Every balance, and how much is held. Cash on account may move its hold within a pair."""
        invoices, orders = self.uow.invoices.values(), self.uow.instructions.values()
        held = sum(i.held + i.review_held for i in invoices) + sum(i.review_held for i in orders)
        found = {i.uid: (i.residual, i.disputed_by) for i in invoices if i.residual}
        found |= self.instructions() | _net_of_cancellations(self.ledger.balances())
        return found | {"held": held, "breaks": len(self.breaks())}

    def requests(self):
        return sorted(
            (seq, name, asked.reference)
            for name, account in (self.uow.invoices | self.uow.instructions).items()
            for seq, asked in account.correspondence.requests.items()
        )

    def breaks(self):
        return [
            {
                "id": stated.id,
                "kind": (about := stated.difference).kind,
                "firms": about.firms,
                "invoices": about.invoices,
                "instructions": about.instructions,
                "amount_cents": about.amount_cents,
                "payment": about.payment,
                "resolutions": typed(stated).open_to(None),
            }
            for stated in self.ledger.breaks()
        ]

    def resolve(self, number, resolution, cents=None, names=()):
        [stated] = [stated for stated in self.ledger.breaks() if stated.id == number]
        self.ledger.resolve(stated, resolution, None, cents, names)


class Http:
    def __init__(self, url, settings, firms, site=None):
        """A world that is watched needs the `site`, for the digest."""
        self.ledger = create_ledger(url, **settings)
        self.keys = {None: self.ledger} | {firm: self.ledger.firm(firm) for firm in firms}
        for firm in firms:
            ok(self.ledger.http.patch("firm", params={"firm": firm}, json={"iban": iban_of(firm)}))
        self.served = {f: reports.Served(site, self.keys[f], f) for f in firms} if site else {}

    def log(self, since=0):
        return self.ledger.events()[since:]

    def mandate(self, firm, **terms):
        ok(self.ledger.http.put("mandate", params={"firm": firm}, json=terms))

    def object(self, number, by, uids):
        self.keys[by].post(f"announcements/{number}/objection", {"invoices": list(uids)})

    def reports(self, firm):
        return self.served[firm]()

    def figures(self):
        lines, summary = self.ledger.get("trial-balance")["lines"], self.ledger.get("summary")
        own = [x for x in lines if x["account"].startswith("receivable/")]
        balances = {x["account"].split("/")[1]: x["debit_cents"] - x["credit_cents"] for x in own}
        found = _net_of_cancellations(balances)
        assert found["face value"] == summary["face_value_cents"]
        assert found.get("clearing", 0) == summary["saved_cents"]
        headlines = ("saved_cents", "left_to_pay_cents", "pmr_realized_cents", "open_breaks")
        invoices = [i for i in self.ledger.every("invoices") if i["residual_cents"]]
        found |= {i["uid"]: (i["residual_cents"], i["state"]) for i in invoices}
        found["held"] = sum(
            debt["held_cents"] for debt in invoices + self.ledger.every("instructions")
        )
        return found | self.instructions() | {name: summary[name] for name in headlines}

    def withdraw(self, batch, by):
        self.keys[by].post(f"batches/{batch}/withdrawal")

    def run(self):
        """A preview loads the book afresh, so it shows what the worker's kept book must give."""
        expected = self.ledger.get("preview", limit=1000)
        self.ledger.run()
        made = self.ledger.every("operations", day=expected["day"])
        assert list(map(line, made)) == list(map(line, expected["items"]))

    def books_at_once(self, firm):
        ok(self.keys[firm].http.patch("firm", json={"books_redirects": "at_once"}))

    def block(self, firm, blocked):
        ok(self.ledger.http.put("block", params={"firm": firm}, json={"blocked": blocked}))

    @staticmethod
    def _csv(rows, column, field):
        table = csv.writer(text := io.StringIO())
        table.writerow(
            ["Invoice no", "Buyer", "Supplier", "Total", "Date", "Due date", "Status", column]
        )
        for row in rows:
            total, figure = (Decimal(c).scaleb(-2) for c in (row["total"], row.get(field, 0)))
            parties = row["uid"].partition("/")[2], row["debtor"], row["creditor"]
            dates = iso(START + row["issued"]), iso(START + row["due"])
            table.writerow([*parties, total, *dates, "Disputed" * row["disputed"], figure])
        return text.getvalue()

    def send(self, rows, by):
        report = self.keys[by].send(self._csv(rows, "Amount paid", "paid"))
        assert not report["rejected"]
        return report["batch"]

    def open_items(self, firm, side, rows, day, by):
        whose = {"debtor" if side == "payable" else "creditor": firm}
        query = dict(mode="open_items", as_of=iso(START + day), confirm=True, **whose)
        report = self.keys[by].send(self._csv(rows, "Balance", "balance"), **query)
        assert not report["rejected"], report
        return not report["outdated"]

    def change(self, name, action, cents=None, by=None, reference=None):
        path = (
            f"{'instructions' if name[0].isdigit() else 'invoices'}/{quote(name, safe='')}/changes"
        )
        body = {"action": action, "amount_cents": cents, "reference": reference}
        answer = self.keys[by].http.post(path, json=body, params={"on_conflict": "record"})
        if answer.status_code == 404:
            raise NotYetError
        return None if answer.status_code == 409 else ok(answer)["event"]

    def pay(self, payer, payee, cents, day, reference, names, by):
        payment = dict(payer=payer, payee=payee, amount_cents=cents, date=iso(START + day))
        payment |= dict(bank_reference=reference, references=names)
        return self.keys[by].post("payments", {"payments": [payment]})["items"][0]["id"]

    def reverse(self, payment):
        self.ledger.post(f"payments/{payment}/reversal")

    def file(self, firm, due_by=None, **wanted):
        payer = self.keys[firm]
        wanted |= {} if due_by is None else {"due_by": iso(START + due_by)}
        if (answer := payer.http.post("payment-files", json=wanted)).status_code == 409:
            return 0, []
        number = ok(answer)["id"]
        [issued] = payer.get("feed", cursor=number - 1, limit=1)["items"]
        return number, _asked(payer.http.get(f"payment-files/{number}").content, issued["data"])

    def hear(self, firm, content, by):
        answer = self.keys[by].http.post("bank-statements", content=content, params={"firm": firm})
        return {i["entry"]: i["payment"]["id"] for i in ok(answer)["items"] if i["payment"]}

    def void(self, number, firm):
        answer = self.keys[firm].http.post(f"payment-files/{number}/void")
        return answer.status_code != 409 and ok(answer)["voided"]

    def invoices(self):
        found = self.ledger.every("invoices")
        return {i["uid"]: (i["debtor"], i["creditor"], i["residual_cents"]) for i in found}

    def instructions(self):
        amounts = ("unpaid_cents", "reversed_cents", "final_cents", "paid_cents")
        return {i["id"]: tuple(map(i.get, amounts)) for i in self.ledger.every("instructions")}

    def is_in_doubt(self, name):
        order = self.ledger.get(f"instructions/{name}")
        return bool(order["claimed_cents"] or order["held_cents"])

    def requests(self):
        found = self.ledger.every("requests")
        return [(r["id"], r["invoice"] or r["instruction"], r["reference"]) for r in found]

    def answer(self, request, agreed, by):
        self.keys[by].post(f"requests/{request}/{'confirm' if agreed else 'decline'}")

    def breaks(self):
        return self.ledger.every("breaks", status="open")

    def resolve(self, number, resolution, cents=None, names=()):
        body = {"resolution": resolution, "amount_cents": cents, "references": list(names)}
        self.ledger.post(f"breaks/{number}/resolution", body)

    def replay(self):
        return self.ledger.job("verifications")["first_failure"]
