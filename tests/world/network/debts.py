"""What is really owed, and what each firm has booked. None of it is the service's."""

from dataclasses import dataclass, field


@dataclass(eq=False)
class Debt:
    uid: str
    debtor: str
    creditor: str
    face: int
    issued: int
    due: int
    cash: int = 0
    """Paid on it directly, with credit that was moved to it or from it."""
    set_off: int = 0
    announced: int = 0
    awaited: int = 0
    """What its debtor is told to leave, since a reversed instruction may have been paid."""
    redirects: list = field(default_factory=list)
    entries: dict = field(default_factory=dict)
    """By firm: what its books take off the invoice, each with the day from which they do."""

    def book(self, firm, day, cents):
        self.entries.setdefault(firm, []).append((day, cents))

    def balance(self, firm, day):
        return self.face - sum(cents for since, cents in self.entries.get(firm, ()) if since <= day)

    @property
    def owed(self):
        """In truth. Below zero, it was paid twice."""
        return self.face - self.cash - self.set_off - sum(each.paid for each in self.redirects)

    @property
    def free(self):
        """In truth, what could still clear."""
        return self.owed - sum(max(0, each.standing - each.paid) for each in self.redirects)

    @property
    def left(self):
        """As far as its debtor knows, with every redirect that stands taken off."""
        taken = sum(max(each.standing, each.paid_for(self)) for each in self.redirects)
        return self.face - self.cash - self.set_off - taken

    @property
    def excess(self):
        """What its debtor knows to be paid twice."""
        return self.cash + self.set_off + sum(r.paid_for(self) for r in self.redirects) - self.face


@dataclass(eq=False)
class Redirect:
    id: str
    cents: int
    day: int
    due: int
    debts: list
    """The invoice behind it on each leg."""
    paid: int = 0
    told_paid: int = 0
    told_reversed: int = 0

    @property
    def payer(self):
        return self.debts[0].debtor

    @property
    def payee(self):
        return self.debts[-1].creditor

    @property
    def standing(self):
        return self.cents - self.told_reversed

    def paid_for(self, debt):
        """As that invoice's debtor knows it. A firm in the middle has only the ledger's word."""
        return self.paid if debt.debtor == self.payer else self.told_paid
