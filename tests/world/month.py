"""A month of firms that behave well, from invoices to paid, with no clerk and no operator's word.

They trade on a live ledger, pay by its files or by hand, and send on what their banks say.
"""

from datetime import date

from tests.world import checks, firms, money, statements
from tests.world.firms import FIRMS
from tests.world.truth import Bill, Transfer, date_of, day_of
from tests.world.world import World

DAYS_OF_TRADE, LONGEST_TERM = 31, 20
LIVE = {
    **{"confirmation": "both", "redirect_after_failure": False, "overdue_set_off": True},
    **{"calendar": "ECB", "lead_days": 2, "min_instruction_cents": 1000},
    "new_payee_cost_cents": 10_000,
}


def bank_is_open(day):
    return day > 0 and date.fromisoformat(date_of(day)).weekday() < 5


class Month(World):
    def __init__(self, seed, connect):
        policy = {"name": "flow", "max_legs": 2 + seed % 2}
        discharge = ["on_performance", "novation"][seed // 2 % 2]
        super().__init__(seed, connect, LIVE | {"policy": policy, "discharge": discharge})
        self.good, self.chatty, self.whole_runs = True, 0, False
        self.habits = {firm: statements.Habits.drawn(self.rng, plain=False) for firm in FIRMS}
        self.by_hand = {firm for firm in FIRMS if self.rng.random() < 0.25}
        """They pay their own invoices as they always have, and only instructions by file."""
        self.sent = dict.fromkeys(FIRMS, 0)

    def tell(self, message, now=False):
        super().tell(message, now=True)

    def live(self):
        while self.day < DAYS_OF_TRADE + LONGEST_TERM + 4:
            for _ in range(self.rng.randint(2, 6) * (self.day < DAYS_OF_TRADE)):
                self.invoice()
            if self.rng.random() < 0.3:
                self.credit()
            if bank_is_open(self.day):
                self.pay()
            for firm in self.rng.sample(FIRMS, len(FIRMS)):
                if self.rng.random() < 0.7 or self.day > DAYS_OF_TRADE + LONGEST_TERM:
                    self.tell_all(firm)
            self.port.run()
            self.catch_up()
            self.note_bookings()
        assert not self.counts["break.stated"], "a break was opened"
        assert not self.port.requests(), "a claim waits for a person"
        assert not any(left for *_, left in self.port.invoices().values()), "an invoice is unpaid"
        assert not any(left for left, *_ in self.port.instructions().values())
        checks.books_agree(self)
        assert not (failure := self.port.replay()), failure
        return self.counts

    def invoice(self):
        """Amounts repeat, so that no match may rest on an amount being rare."""
        debtor, creditor = self.rng.sample(FIRMS, 2)
        cents = self.rng.choice([50_000, 120_000, self.rng.randint(10**3, 10**6)])
        due = self.day + self.rng.randint(3, LONGEST_TERM)
        bill = Bill(f"{creditor}/{1001 + len(self.bills)}", debtor, creditor, cents, self.day, due)
        self.bills[bill.uid] = bill
        for by in self.rng.sample([debtor, creditor], 2):
            firms.send(self, bill, by)

    def credit(self):
        if (bill := firms.recent_bill(self)) and not bill.transfers:
            firms.credit(self, bill)
            self.deliver()

    def pay(self):
        """Each morning's run takes what is due before the next, and the bank keeps to its dates."""
        until = next(day for day in range(self.day + 1, 999) if bank_is_open(day)) - 1
        for firm in FIRMS:
            own = firm not in self.by_hand
            money.make_file(self, firm, due_by=until + self.rng.randint(0, 3), include_invoices=own)
        for bill in self.bills.values():
            if bill.debtor in self.by_hand and bill.due <= until and not bill.transfers:
                self.pay_by_hand(bill)
        for transfers in self.unsent:
            for transfer in (t for t in transfers if t.day is None):
                day = day_of(transfer.asked.date)
                assert bank_is_open(day) and day >= self.day
                if day == self.day:
                    self.bank.make(transfer, day)
                    self.counts["transfers"] += 1

    def pay_by_hand(self, bill):
        if left := self.port.invoices()[bill.uid][2]:
            text = self.rng.choice(["Invoice {}", "RE{} thanks", "{}"]).format(bill.uid[2:])
            parties, parts = (bill.debtor, bill.creditor), {bill.uid: left}
            bill.transfers.append(Transfer("", *parties, left, [text], parts))
            self.bank.make(bill.transfers[-1], self.day)
            self.counts["transfers"] += 1
            self.tell_all(bill.debtor)  # or the ledger would go on clearing it

    def tell_all(self, firm):
        """Its statement since some days before the last, and now and then its open items."""
        statements.send(self, firm, self.sent[firm] - self.rng.randint(0, 3), firm)
        self.deliver()
        self.sent[firm] = self.day
        if self.rng.random() < 0.2:
            firms.export(self, firm, by=firm)
            self.deliver()
