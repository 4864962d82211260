"""A seeded world of firms, a bank and a clerk, who tell a ledger what happens, late and twice.

A failure replays from its seed: `python -m tests.world --first SEED --seeds 1`.
"""

from collections import Counter
from functools import partial
from random import Random

from tests.world import checks, clerk, firms, money, properties, statements
from tests.world.firms import FIRMS
from tests.world.ports import NotYetError
from tests.world.truth import Bank, Bill, day_of, read_operation

DAYS, ACTS_A_DAY = 12, 10
MODES = ["on_performance", "instruction_only", "novation"]
POLICIES = [{"name": "cycle-then-path"}, {"name": "path"}, {"name": "deadline", "max_legs": 4}]
PROPER = [
    *[firms.invoice] * 4,
    *(firms.credit, firms.dispute, firms.send_statuses),
    *(money.make_file, money.make_file, money.run_file, money.run_file, money.pay_overdue),
]
IMPROPER = [
    *(money.pay_original, money.pay_original, money.pay_by_hand, money.claim_falsely),
    *(
        money.default,
        money.void,
        money.reject,
        money.bounce,
        firms.block,
        partial(clerk.work, most=1),
    ),
]


def well_behaved(seed):
    """In these seeds there is no clerk for breaks, and none may be left."""
    return seed % 5 == 0


def settings(seed):
    chosen = {"discharge": MODES[seed % 3], "policy": POLICIES[seed // 3 % 3]}
    if seed // 9 % 2:
        chosen |= {"confirmation": "both", "redirect_after_failure": False}
        chosen |= {"overdue_set_off": not well_behaved(seed)}
    return chosen


class World:
    def __init__(self, seed, connect, chosen=None, watched=False):
        self.watcher = Random(-seed - 1) if watched else None
        """It checks the properties after each step, with chance of its own."""
        self.rng, self.settings = Random(seed), chosen or settings(seed)
        self.good = well_behaved(seed)
        self.port, self.bank, self.day = connect(self.settings, FIRMS), Bank(), 0
        self.bills, self.orders, self.payments, self.blocked = {}, {}, {}, set()
        self.post, self.unsent, self.booked, self.log, self.counts = [], [], [], [], Counter()
        self.eager, self.chatty = self.rng.choice([0, 0.2, 0.6]), self.rng.choice([0, 0.5])
        """How likely a firm is to make a file each morning, and to report a transfer itself."""
        self.misapplied, self.met = {}, set()
        """Transfers that named nothing and went to another debt, and those that met their own."""
        self.lag = {firm: self.rng.choice([0, 0, 2, 4, None]) for firm in FIRMS}
        """After how many days each firm books a set-off, if ever."""
        self.habits, self.whole_runs = {}, seed // 2 % 2
        """If firms' banks have habits, cash is told by their statements."""
        if seed % 2:
            self.habits = {firm: statements.Habits.drawn(self.rng, plain=True) for firm in FIRMS}
        self.at_once = {firm for firm in FIRMS if self.rng.random() < 0.3}
        for firm in sorted(self.at_once):
            self.port.books_at_once(firm)

    def live(self):
        """Returns how often each thing happened."""
        acts = PROPER if self.good else PROPER + IMPROPER
        # Each world has habits of its own, so that rare things happen together in some.
        weights = [4 if act is firms.invoice else self.rng.choice([1, 1, 2, 12]) for act in acts]
        for _ in range(DAYS):
            for firm in FIRMS:
                if self.rng.random() < self.eager:
                    money.make_file(self, firm)
            for _ in range(ACTS_A_DAY):
                self.rng.choices(acts, weights)[0](self)
                self.deliver()
                self.watch()
            statements.send_all(self)
            for _ in range(self.rng.randint(0, 6)):  # a list is as of a day's end
                firms.export(self)
            self.deliver()
            self.end_day()
        self.wind_down()
        checks.books_agree(self)
        assert not (failure := self.port.replay()), failure
        return self.counts

    def wind_down(self):
        """Trade stops, everything arrives, and what the ledger asks for is paid."""
        for firm in sorted(self.blocked):
            firms.block(self, firm)
        for _ in range(30):  # a timing difference takes up to 20 days to ask
            while self.unsent:
                money.run_file(self)
            statements.send_all(self, days=1)
            self.deliver(everything=True)
            for transfer in self.bank.transfers:
                if transfer.file and transfer.returned:
                    money.void_after_return(self, transfer)
            for bill in self.real_bills():
                bill.disputed = False
                firms.release(self, bill)
            self.end_day()
            for firm in FIRMS:
                for side in ("receivable", "payable"):
                    firms.export(self, firm, side)
            self.deliver(everything=True)
            busy = clerk.answer_requests(self, final=True)
            busy += 0 if self.good else clerk.work(self, 999)
            busy += clerk.correct_payments(self)
            for firm in FIRMS:
                money.make_file(self, firm)
            if not (busy or self.unsent or self.post) and self.day > DAYS + 9:
                for firm in FIRMS:  # by chance, each of its runs may have looked only a day ahead
                    money.make_file(self, firm, due_by=self.day + 365)
                if not (self.unsent or self.unpaid()):
                    break
        self.catch_up()
        assert not (left := self.port.breaks()), f"a break needs a person: {left}"
        assert not self.unpaid(), f"{self.unpaid()} never entered a payment file"

    def unpaid(self):
        return [name for name, (cents, *_) in self.port.instructions().items() if cents]

    def real_bills(self):
        return [bill for bill in self.bills.values() if not bill.uid.startswith("refund/")]

    def pick(self, things):
        return self.rng.choice(things) if things else None

    def tell(self, message, now=False):
        """It arrives within four days, and perhaps twice."""
        for _ in range(self.rng.choice([1, 1, 1, 2])):
            delay = 0 if now else self.rng.choice([0, 0, 0, 1, 2, 4])
            self.post.append((self.day + delay + self.rng.random(), message))
            now = False

    def deliver(self, everything=False):
        due = [letter for letter in self.post if everything or letter[0] < self.day + 1]
        self.post = [letter for letter in self.post if letter not in due]
        for _, message in sorted(due, key=lambda letter: letter[0]):
            try:
                message()
                self.counts["messages"] += 1
            except NotYetError:
                self.post.append((self.day + 1, message))

    def end_day(self):
        clerk.answer_requests(self, final=False)
        self.port.run()
        clerk.correct_payments(self)
        checks.every_fact_is_in_the_log(self, self.log)
        instructions = self.port.instructions()
        for name, (*_, final, paid) in instructions.items():
            if paid > final and self.rng.random() < 0.7:
                self.port.change(name, "finalize", by=self.orders[name].payee)
        self.note_bookings(instructions)
        self.watch()

    def watch(self):
        if self.watcher:
            properties.hold(self)

    def note_bookings(self, instructions=None):
        instructions = instructions or self.port.instructions()
        self.booked.append({b: self._operations_on(b, instructions) for b in self.real_bills()})
        self.day += 1

    def catch_up(self):
        """The firms learn of operations and refunds."""
        read, self.log = len(self.log), self.port.log()
        made = {transfer.reference: transfer for transfer in self.bank.transfers}
        for line in self.log[read:]:
            kind, data = line["type"], line["data"]
            self.counts[kind] += 1
            if kind == "operation.executed":
                self.orders |= {order.id: order for order in read_operation(data, self.bills)}
            elif data.get("action") == "payment" and (transfer := made.get(data.get("reference"))):
                if (data.get("uid") or data["id"]) not in transfer.parts:
                    self.misapplied[transfer] = None
                else:
                    self.met.add(transfer)
            elif kind == "invoice.recorded" and data["uid"].startswith("refund/"):
                terms = [data[name] for name in ("uid", "debtor", "creditor", "amount_cents")]
                dates = day_of(data["issue_date"]), day_of(data["due_date"])
                self.bills[data["uid"]] = Bill(*terms, *dates)

    def _operations_on(self, bill, instructions):
        """What books take off a bill: if a redirect counts once it is paid, and if at once."""
        at_once = sum(order.cents - instructions[order.id][1] for order in bill.orders)
        novated = self.settings["discharge"] == "novation"
        final = at_once if novated else sum(instructions[order.id][2] for order in bill.orders)
        return bill.set_off + final, bill.set_off + at_once
