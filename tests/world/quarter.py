"""Three honest firms trade for a quarter, and report their payments as clerks do.

A and B owe each other, and B owes C, so there are set-offs and redirects. Nobody answers a break.
After every step the truth must lie between the two figures of each partner account: no more is to
be paid than the reports leave, and no less is owed than really is.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from random import Random

from commonday.kernel.invoice import Details, Invoice, iso
from commonday.kernel.partners import figures
from tests import banks
from tests.memory import START, MemoryLedger

PAIRS = ("A", "B"), ("B", "C"), ("B", "A")
TRADING_DAYS, DAYS = 60, 112
SOURCES = "seller's list", "buyer's list", "seller's bank", "buyer's bank", "seller by hand"
SETTINGS = dict(allocation="oldest_first", timing_days=14, overdue_set_off=True)


@dataclass(eq=False)
class Debt:
    """An invoice, or an instruction with the invoices `behind` it."""

    name: str
    pair: tuple
    cents: int
    day: int
    due: int
    behind: list = field(default_factory=list)
    entries: list = field(default_factory=list)


@dataclass(eq=False)
class Entry:
    """A transfer, a credit note or a set-off. `booked` is by firm, and None for never."""

    kind: str
    day: int
    parts: dict
    booked: dict
    told: bool = False

    def is_in(self, firm, day):
        return (booked := self.booked.get(firm)) is not None and booked <= day


@dataclass
class Habits:
    sources: list
    style: str
    oldest_first: bool
    weekday: int
    delay: int
    set_offs_after: dict

    @classmethod
    def drawn(cls, rng, pair):
        return cls(
            rng.sample(SOURCES, rng.choice((1, 2, 2, 3, 3, 4))),
            rng.choice(("each", "each", "bulk", "lump sum", "part", "on account")),
            rng.random() < 0.4,
            rng.randrange(7),
            rng.choice((0, 0, 1, 3)),
            {firm: rng.choice((0, 0, 3, 8, 20)) for firm in pair},
        )


def fill(cents, rooms):
    parts = {}
    for debt, room in rooms.items():
        if (part := min(cents, room)) > 0:
            parts[debt], cents = part, cents - part
    return parts


class Quarter:
    def __init__(self, seed):
        self.rng = rng = Random(seed)
        self.ledger = MemoryLedger(**SETTINGS, policy={"name": rng.choice(["cycle", "deadline"])})
        self.habits = {pair: Habits.drawn(rng, pair) for pair in (*PAIRS, ("A", "C"))}
        self.skips = rng.choice((0, 0, 0.3))
        """How many of the lists, statements and entries are never sent."""
        self.debts, self.post, self.names = {}, [], count(1001)
        self.paid_and_cleared = False
        self.day, self.read, self.counts = 0, 0, Counter()

    def live(self):
        for self.day in range(DAYS):
            for pair in self.habits:
                self.trade(pair)
            self.pay_instructions("A")
            for firm, side in (("A", 0), ("B", 0), ("A", 1), ("B", 1), ("C", 1)):
                self.export(firm, side)
            for _, send in sorted(
                (each for each in self.post if each[0] == self.day), key=lambda _: self.rng.random()
            ):
                send()
                self.check()
            self.ledger.run()
            self.check()
        assert not (failure := self.ledger.replay()), failure
        self.counts["need a person"] = len(
            {tuple(b.difference.firms) for b in self.ledger.breaks()}
        )
        return self.counts

    def between(self, pair):
        return [debt for debt in self.debts.values() if debt.pair == pair]

    def later(self, days, send, sure=False):
        if sure or self.rng.random() >= self.skips:
            self.post.append((self.day + days, send))

    def note(self, kind, parts, booked, told=False):
        entry = Entry(kind, self.day, parts, booked, told)
        for debt in parts:
            debt.entries.append(entry)
        self.counts[kind] += 1
        return entry

    def taken_back(self, order):
        return self.ledger.uow.instructions[order.name].reversed

    def left(self, debt, told=False):
        settled = sum(entry.parts[debt] for entry in debt.entries if entry.told or not told)
        if debt.behind:
            return debt.cents - self.taken_back(debt) - settled
        orders = (order for order in self.debts.values() if debt in order.behind)
        redirected = (order.cents - self.taken_back(order) for order in orders)
        return debt.cents - settled - sum(redirected)

    def owed(self, pair, told):
        """Money beyond a redirected debt takes the redirect back, and lowers no other debt."""
        redirected = {
            debt for order in self.debts.values() for debt in (order, *order.behind) if order.behind
        }
        left = ((debt, self.left(debt, told)) for debt in self.between(pair))
        return max(
            0, sum(max(0, cents) if debt in redirected and told else cents for debt, cents in left)
        )

    def row(self, debt, **said):
        terms = debt.cents, START + debt.day, START + debt.due
        number = debt.name.partition("/")[2]
        return Invoice(debt.name, *debt.pair, *terms), Details(number, derived=True, **said)

    def trade(self, pair):
        rng, habits = self.rng, self.habits[pair]
        if (
            pair in PAIRS
            and self.day < TRADING_DAYS
            and rng.random() < (0.05, 0.15)[pair < ("B",) or pair[1] == "C"]
        ):
            name, cents = f"{pair[1]}/RE-{next(self.names)}", rng.randint(8_000, 400_000)
            self.debts[name] = debt = Debt(name, pair, cents, self.day, self.day + 30)
            self.ledger.send([self.row(debt)])
        owed = {debt: cents for debt in self.between(pair) if (cents := self.left(debt)) > 0}
        invoices = {debt: cents for debt, cents in owed.items() if not debt.behind}
        if invoices and self.day < TRADING_DAYS and rng.random() < 0.03:
            self.credit(rng.choice(list(invoices)))
        elif self.day % 7 == habits.weekday and self.day < TRADING_DAYS + 30:
            due = {debt: cents for debt, cents in invoices.items() if debt.day <= self.day - 12}
            self.pay(pair, fill(self.owed(pair, False), due))

    def pay_instructions(self, firm):
        """By our file, though only its list may ever say that the bank paid."""
        for each in self.ledger.file(firm, due_by=START + self.day + 2)[1]:
            parts = {self.debts[name]: cents for name, cents in each.amounts.items()}
            self.transfer((firm, each.to), parts, each.text, each.end_to_end_id)

    def credit(self, debt):
        cents, (buyer, seller) = self.rng.randint(1, self.left(debt)), debt.pair
        entry = self.note("credit note", {debt: cents}, {seller: self.day, buyer: self.day + 4})
        entry.told, number = True, f"GS-{next(self.names)}"
        self.ledger.change(debt.name, "credit_note", cents, seller, True, reference=number)

    def pay(self, pair, due):
        if not due:
            return
        style, first = self.habits[pair].style, next(iter(due))
        some = self.rng.randint(20_000, 200_000)
        parts = {
            "each": {first: due[first]},
            "part": {first: min(due[first], some)},
            "on account": fill(some, due),
        }.get(style, due)
        named = " ".join(debt.name.partition("/")[2] for debt in parts)
        text = {"on account": "a conto", "lump sum": "Kd-Nr 10001 lt. Avis"}.get(style, named)
        self.transfer(pair, parts, text)

    def transfer(self, pair, parts, text, end_to_end_id=""):
        (payer, payee), rng, sources = pair, self.rng, self.habits[pair].sources
        lag, cents, date = rng.randint(0, 5), sum(parts.values()), iso(START + self.day)
        entry = self.note("transfer", parts, {payer: self.day, payee: self.day + lag})

        def statement(firm, other, sign):
            line = banks.Entry(
                sign * cents, other, text, end_to_end_id, date=date, reference=str(next(self.names))
            )
            self.ledger.hear(firm, banks.WRITERS[0](firm, line), firm)
            entry.told = True

        def by_hand():
            names = [
                debt.name for debt in parts if debt.behind or debt.name.partition("/")[2] in text
            ]
            self.ledger.pay(
                *pair, cents, f"T{next(self.names)}", *names, by=payee, day=START + entry.day
            )
            entry.told = True

        if "seller's bank" in sources:
            self.later(rng.randint(1, 7), partial(statement, payee, payer, 1))
        if "buyer's bank" in sources:
            self.later(rng.randint(1, 7), partial(statement, payer, payee, -1))
        if "seller by hand" in sources:
            self.later(lag, by_hand)

    def export(self, firm, side):
        """A list is of all the firm's accounts on one side, and goes by its first one's habits."""
        pairs = [pair for pair in PAIRS if pair[side] == firm]
        habits = self.habits[pairs[0]]
        if SOURCES[1 - side] not in habits.sources or self.day % 7 != (habits.weekday + 3) % 7:
            return
        rows, shown, beside, day = [], [], {}, self.day
        for pair in pairs:
            balances, beside[pair], entries = self.books(firm, pair)
            rows += [
                self.row(d, balance_cents=c, total_cents=d.cents) for d, c in balances.items() if c
            ]
            shown += entries

        def send():
            kind = ("payable", "receivable")[side]
            self.ledger.open_items(firm, kind, rows, START + day, firm, beside)
            for entry in shown:  # if the ledger has cleared it since, the list may be an echo
                entry.told |= all(self.left(debt) >= 0 for debt in entry.parts)

        self.later(habits.delay, send)

    def books(self, firm, pair):
        """Its balances, what it has on account, and the entries that those show."""
        left = {debt: debt.cents for debt in self.between(pair) if not debt.behind}
        entries = {e: None for debt in left for e in debt.entries if e.is_in(firm, self.day)}
        spread = [e for e in entries if e.kind == "transfer" and self.habits[pair].oldest_first]
        spread *= firm == pair[1]
        for entry in (entry for entry in entries if entry not in spread):
            for debt in entry.parts.keys() & left.keys():
                left[debt] -= entry.parts[debt]
        for order in (order for order in self.debts.values() if order.behind):
            paid = [e for e in order.entries if e.is_in(firm, self.day)]
            known = self.ledger.uow.instructions[order.name].paid
            cents = sum(e.parts[order] for e in paid) if firm in order.pair else known
            for debt in left.keys() & set(order.behind):
                left[debt] -= cents
                entries |= dict.fromkeys(paid)
        over = sum(cents for entry in spread for cents in entry.parts.values())
        for debt, cents in fill(over, left).items():
            left[debt], over = left[debt] - cents, over - cents
        over -= sum(min(0, cents) for cents in left.values())
        return {debt: max(0, cents) for debt, cents in left.items()}, over, list(entries)

    def catch_up(self):
        """The firms learn of operations."""
        events, self.read = self.ledger.uow.events[self.read :], len(self.ledger.uow.events)
        for event in (event for event in events if event.type_name == "operation.executed"):
            for made in event.instructions:
                order = self.ledger.uow.instructions[made.id]
                behind, due = [self.debts[leg.uid] for leg in order.sources], order.due - START
                self.debts[made.id] = Debt(made.id, order.pair, order.amount, self.day, due, behind)
                self.counts["redirect"] += 1
            for leg in event.legs if not event.instructions else ():
                after = self.habits[leg.debtor, leg.creditor].set_offs_after
                booked = {firm: self.day + 1 + days for firm, days in after.items()}
                parts = {self.debts[part.uid]: part.amount_cents for part in leg.fragments}
                self.note("set-off", parts, booked, told=True)

    def check(self):
        self.catch_up()
        for pair in self.habits:
            found, told = figures.of(self.ledger.uow, pair), self.owed(pair, True)
            # An instruction whose invoice was paid directly is not owed, whatever became of it.
            void = (o for o in self.between(pair) if any(self.left(leg) < 0 for leg in o.behind))
            owed = self.owed(pair, False) - sum(max(0, self.left(order)) for order in void)
            between = found.least <= told and found.most >= owed
            # Once clearing has taken what was paid untold, a list can't say which it shows.
            if any(self.left(debt) < 0 for debt in self.debts.values()):
                self.paid_and_cleared = True
            assert between or self.paid_and_cleared, f"{pair} on day {self.day}: {found}"
            self.counts["outside"] += not between
            self.counts["in doubt"] += found.least < found.most
        self.counts["steps"] += 1
