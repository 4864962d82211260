"""Firms that pay late and report seldom. They send only lists, and nobody resolves a break."""

from collections import Counter, defaultdict
from itertools import pairwise

from tests.memory import START
from tests.world import firms
from tests.world.network import members
from tests.world.network.debts import Debt, Redirect
from tests.world.network.members import is_working, working
from tests.world.truth import date_of, day_of

OPERATOR, RATE_BP = "Chamber", 500
_EXPIRY_DAYS = 14
"""What a ledger that has none is held to."""
_LONGEST = 400


class Network:
    def __init__(self, seed, connect, settings, size=200, days=60, daily=False, overdue=True):
        names, self.invoices = members.invoices(seed, size, days)
        self.members, self.days, self.daily = members.drawn(seed, names), days, daily
        self.settings = settings | {"operator_firm": OPERATOR, "compensation_bp_a_year": RATE_BP}
        self.port = connect(self.settings, names)
        self.port.mandate(OPERATOR, takes_part=False)
        for firm in names:
            self.port.mandate(firm, takes_part=True, accepts_overdue=overdue)
        self.debts, self.redirects, self.notices, self.unread = {}, {}, {}, []
        self.sides, self.sent = defaultdict(list), set()
        self.day, self.read = 0, 0
        self.bank, self.counts = Counter(), Counter()
        self.cash_days, self.repaid = defaultdict(Counter), defaultdict(Counter)
        """Each by month and firm."""
        self.overstayed = {}
        """Instructions that stood unpaid past their time, and whether nothing even held them."""
        self.with_breaks = []
        """The firms, when trade stops and at the end."""

    def live(self):
        """Trade stops after its days. All else goes on until all is paid and every list is in."""
        coming, quiet = list(reversed(self.invoices)), 0
        while quiet < 45 or not date_of(self.day).endswith("-01"):
            assert self.day < _LONGEST, "some debt is never paid"
            while coming and coming[-1].issued <= START + self.day:
                self._invoice(coming.pop())
            if is_working(self.day):
                self._object()
                self._pay()
                self._send_lists()
            self.port.run()
            self._learn()
            self.day += 1
            if self.day == self.days:
                self._note_breaks()
            quiet = 0 if coming or self._is_anything_unpaid() else quiet + 1
        self._note_breaks()
        return self

    def _is_anything_unpaid(self):
        unpaid = any(debt.left > 0 for debt in self.debts.values())
        return unpaid or any(map(self._to_pay, self.redirects.values()))

    def _note_breaks(self):
        self.with_breaks.append({firm for found in self.port.breaks() for firm in found["firms"]})

    def _invoice(self, i):
        debt = Debt(i.uid, i.debtor, i.creditor, i.cents, i.issued - START, i.due - START)
        self.debts[i.uid] = debt
        self.sides[i.debtor, "payable"].append(debt)
        self.sides[i.creditor, "receivable"].append(debt)

    def _object(self):
        unread, self.unread = self.unread, []
        for number in (number for number in unread if number in self.notices):
            paid = defaultdict(list)
            for debt in (debt for debt, _ in self.notices[number] if debt.announced > debt.left):
                paid[debt.debtor].append(debt.uid)
            for debtor in (debtor for debtor in paid if self.members[debtor].objects):
                self.port.object(number, debtor, paid[debtor])
                self.counts["objections"] += 1

    def _to_pay(self, order):
        """No payer pays for an invoice that its own books have as paid."""
        return max(0, min(order.standing - order.paid, -order.debts[0].excess))

    def _transfer(self, payer, payee, cents):
        self.bank.update({payer: -cents, payee: cents})
        self.counts["cash"] += cents

    def _pay(self):
        day, arrives = self.day, working(self.day + 1)
        for order in self.redirects.values():
            if self.members[order.payer].pays(day, order.due) and (cents := self._to_pay(order)):
                self._transfer(order.payer, order.payee, cents)
                order.paid += cents
                order.debts[0].book(order.payer, day, cents)
                order.debts[-1].book(order.payee, arrives, cents)
        for debt in self.debts.values():
            due = debt.issued < day and self.members[debt.debtor].pays(day, debt.due)
            if due and (cents := debt.left - debt.announced - debt.awaited) > 0:
                self._apply(debt, cents, arrives)
                self._transfer(
                    debt.debtor, debt.creditor, cents - self._deduct(debt, cents, arrives)
                )

    def _apply(self, debt, cents, arrives):
        debt.cash += cents
        debt.book(debt.debtor, self.day, cents)
        debt.book(debt.creditor, arrives, cents)

    def _deduct(self, debt, cents, arrives):
        """What was paid twice comes off the next payment to that supplier."""
        deducted = 0
        for other in self.sides[debt.debtor, "payable"]:
            if (
                other.creditor == debt.creditor
                and (part := min(other.excess, cents - deducted)) > 0
            ):
                self._apply(other, -part, arrives)
                deducted += part
        return deducted

    def _send_lists(self):
        """A firm with nothing open sends an empty list once."""
        for firm, member in self.members.items():
            for side in ("payable", "receivable") if self.daily or member.lists(self.day) else ():
                balances = ((d, d.balance(firm, self.day)) for d in self.sides[firm, side])
                rows = [firms.row(debt, balance=cents) for debt, cents in balances if cents]
                if rows or (firm, side) in self.sent:
                    self.port.open_items(firm, side, rows, self.day, firm)
                    self.counts["lists"] += 1
                (self.sent.add if rows else self.sent.discard)((firm, side))

    def _learn(self):
        """All that happened up to a day's end, which firms read before they next pay."""
        lines = self.port.log(self.read)
        self.read += len(lines)
        for line in lines:
            if learn := getattr(self, "_" + line["type"].replace(".", "_"), None):
                learn(line["data"])
        expiry = self.settings["instruction_expiry_days"] or _EXPIRY_DAYS
        for name, (unpaid, _, _, paid) in self.port.instructions().items():
            order = self.redirects[name]
            if news := paid - order.told_paid:
                order.told_paid = paid
                for before, after in pairwise(order.debts):
                    self._book_later(before, after.debtor, news)
                    self._book_later(after, after.debtor, news)
            if unpaid and order.standing > order.paid and self.day >= order.due + expiry:
                free = self.overstayed.get(name) or not self.port.is_in_doubt(name)
                self.overstayed[name] = free

    def _book_later(self, debt, firm, cents):
        debt.book(firm, self.day + self.members[firm].lag, cents)

    def _operation_announced(self, data):
        parts = [
            (self.debts[f["uid"]], f["amount_cents"]) for leg in data["fragments"] for f in leg
        ]
        self.notices[data["id"]] = parts
        self.unread.append(data["id"])
        self.counts["announcements"] += 1
        for debt, cents in parts:
            debt.announced += cents

    def _announcement_ended(self, data):
        for debt, cents in self.notices.pop(data["id"]):
            debt.announced -= cents

    def _operation_executed(self, data):
        legs = [
            [[self.debts[part["uid"]], part["amount_cents"]] for part in leg["fragments"]]
            for leg in data["legs"]
        ]
        parts = [part for leg in legs for part in leg]
        kind = "redirects" if data["instructions"] else "set-offs"
        self.counts[kind] += 1
        self.counts[f"{kind} on a paid invoice"] += any(cents > debt.free for debt, cents in parts)
        for debt, cents in () if data["instructions"] else parts:
            debt.set_off += cents
            self._move_in_time(debt.debtor, debt.creditor, cents, self.day, debt.due)
            self._book_later(debt, debt.debtor, cents)
            self._book_later(debt, debt.creditor, cents)
        for made in data["instructions"]:
            cents, behind = made["amount_cents"], [leg[0][0] for leg in legs]
            order = Redirect(made["id"], cents, self.day, day_of(made["due_date"]), behind)
            assert (order.payer, order.payee) == (made["payer"], made["payee"])
            self.redirects[order.id] = order
            self._redirect_in_time(order, cents)
            for leg in legs:
                leg[0][0].redirects.append(order)
                leg[0][1] -= cents
                if not leg[0][1]:
                    leg.pop(0)

    def _instruction_reversed(self, data):
        order = self.redirects[data["id"]]
        order.told_reversed += data["amount_cents"]
        self._redirect_in_time(order, -data["amount_cents"])
        if data.get("cause") == "expired":
            self.counts["expired"] += 1
            self.counts["expired though paid"] += order.paid > order.standing

    def _instruction_reinstated(self, data):
        order = self.redirects[data["id"]]
        order.told_reversed -= data["amount_cents"]
        self._redirect_in_time(order, data["amount_cents"])

    def _instruction_awaited(self, data):
        for debt in self.redirects[data["id"]].debts:
            debt.awaited += data["amount_cents"] - data["released_cents"]

    def _invoice_recorded(self, data):
        if data["uid"].startswith("cash_days/"):
            month, cents = self.repaid[data["issue_date"][:7]], data["amount_cents"]
            month.update({data["creditor"]: cents, data["debtor"]: -cents})

    def _redirect_in_time(self, order, cents):
        for debt in order.debts:
            self._move_in_time(debt.debtor, debt.creditor, cents, order.day, debt.due)
        self._move_in_time(order.payer, order.payee, -cents, order.day, order.due)

    def _move_in_time(self, debtor, creditor, cents, day, due):
        """A debt that ends before it is due gives its creditor the days between."""
        early = cents * max(0, due - day)
        self.cash_days[date_of(self.day)[:7]].update({creditor: early, debtor: -early})
