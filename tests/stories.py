"""Short ways to say what happens to a ledger in memory. The uid `ab` means that A owes B."""

from commonday.kernel.invoice import Details, Invoice
from tests.memory import START, MemoryLedger

MODES = ["on_performance", "instruction_only", "novation"]
REDIRECT = ("ab", 100), ("bc", 100)
"""After a day, instruction 1-1 has A pay C."""
SET_OFF = ("ab", 100), ("ba", 40)


def row(uid, cents=100, due=30, **said):
    debtor, creditor = uid[:2].upper()
    return Invoice(uid, debtor, creditor, cents, START, START + due), Details(**said)


def open_item(uid, balance, total=100, **more):
    return row(uid, total, balance_cents=balance, total_cents=total, **more)


class Ledger(MemoryLedger):
    """It starts with these debts, and with a day closed."""

    def __init__(self, *debts, **settings):
        super().__init__(**settings)
        self.ids = []
        """The end-to-end ids of the last file that was made."""
        self.batch = self.send([row(*debt) for debt in debts])
        self.run()

    def left(self, *uids):
        found = [self.uow.invoice(uid).residual for uid in uids]
        return found if len(uids) > 1 else found[0]

    def clearable(self, uid):
        invoice = self.uow.invoice(uid)
        return 0 if invoice.disputed_by else max(0, invoice.free - invoice.review_held)

    def filed(self, payer="A", **wanted):
        self.last_file, transfers = self.file(payer, **wanted)
        self.ids = [transfer.end_to_end_id for transfer in transfers] or self.ids
        return sum(transfer.cents for transfer in transfers)

    def troubles(self):
        return [(found.difference.kind, found.difference.amount_cents) for found in self.breaks()]

    def decide(self, resolution, by=None, **more):
        self.resolve(self.breaks()[0], resolution, by, **more)

    def says_paid(self, uid, cents=100, by=None):
        self.send([row(uid, paid_cents=cents)], by)

    def lists(self, firm, *rows, as_of=None):
        side = "payable" if firm == "A" else "receivable"
        return self.open_items(firm, side, rows, as_of, firm)

    def refunds(self):
        found = self.uow.invoices.values()
        return [(i.debtor, i.creditor, i.amount) for i in found if i.uid.startswith("refund/")]
