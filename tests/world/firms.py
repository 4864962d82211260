"""What firms do in their own books: invoice, credit, dispute, and export lists."""

from functools import partial

from tests.world.truth import Bill, Credit

FIRMS = "ABCDE"


def recent_bill(world):
    return world.pick(world.real_bills()[-15:])


def balance(world, firm, bill):
    """Books have all of the firm's cash and credits, and the set-offs that it has got round to."""
    lag, booked = world.lag[firm], 0
    if lag is not None and lag < len(world.booked):
        booked = world.booked[-1 - lag].get(bill, (0, 0))[firm in world.at_once]
    return bill.face - bill.cash - bill.credited - booked


def row(bill, **more):
    terms = dict(uid=bill.uid, debtor=bill.debtor, creditor=bill.creditor, total=bill.face)
    return terms | dict(issued=bill.issued, due=bill.due, disputed=False) | more


def send(world, bill, by, **more):
    world.port.send([row(bill, **more)], by)
    bill.stated_by.add(by)


def invoice(world):
    debtor, creditor = world.rng.sample(FIRMS, 2)
    cents, due = world.rng.randint(10**4, 10**7), world.day + world.rng.randint(1, 9)
    bill = Bill(f"{creditor}/{len(world.bills)}", debtor, creditor, cents, world.day, due)
    world.bills[bill.uid] = bill
    for by in world.rng.choice([[None], [None], [debtor, creditor], [creditor, debtor]]):
        world.tell(partial(send, world, bill, by))


def credit(world, bill=None):
    """A firm that behaves well credits only what is still to be paid, and says so at once."""
    if not (bill := bill or recent_bill(world)):
        return
    most = bill.face - bill.credited
    if world.good:
        most = world.port.invoices().get(bill.uid, [0])[-1] if bill.due >= world.day else 0
        most *= not bill.transfers
    if most >= 10:
        note = Credit(f"CN{world.rng.getrandbits(40)}", world.rng.randint(1, most))
        bill.credits.append(note)
        world.tell(partial(report_credit, world, bill, note), now=world.good)


def report_credit(world, bill, note):
    world.port.change(bill.uid, "credit_note", note.cents, bill.creditor, note.reference)
    note.told = True


def dispute(world):
    def message():
        world.port.change(bill.uid, "dispute", by=bill.debtor)
        bill.told_disputed = True

    sore = [bill for bill in world.real_bills() if bill.quarrelled]
    if bill := world.rng.choice([*sore, recent_bill(world)]):
        bill.disputed, bill.quarrelled = not bill.disputed, True
        if not bill.disputed:
            world.tell(partial(release, world, bill))
        elif world.rng.random() < 0.5:  # or else only its list says so
            world.tell(message)


def release(world, bill):
    if bill.told_disputed:
        world.port.change(bill.uid, "release", by=bill.debtor)
        bill.told_disputed = False


def _shown(world, bills, whose):
    """A function that notes what a list of these bills, made now, has told the ledger."""
    then = {}
    for bill in bills:
        left = balance(world, whose, bill)
        then[bill] = bill.cash + bill.credited + min(0, left), left > 0

    def note(firms):
        for bill, (cents, listed) in then.items():
            # Where a redirect counts at once, nothing left may be no more than its echo.
            echo = bill.orders and (
                firms & world.at_once or world.settings["discharge"] == "novation"
            )
            clear = listed or (bill.stated_by & {None, whose} and not echo)
            if clear and not any(transfer.returned for transfer in bill.transfers):
                bill.told_by_list = max(bill.told_by_list, cents)

    return note


def export(world, firm=None, side=None, by=None):
    """All of a firm's open items on one side."""
    firm = firm or world.rng.choice(FIRMS)
    side, day = side or world.rng.choice(["receivable", "payable"]), world.day
    own = [b for b in world.real_bills() if (b.debtor if side == "payable" else b.creditor) == firm]
    listed = {bill: left for bill in own if (left := balance(world, firm, bill)) > 0}
    disputed = [bill for bill in listed if bill.disputed and side == "payable"]
    rows = [row(bill, balance=left, disputed=bill in disputed) for bill, left in listed.items()]
    by, note = by or world.rng.choice([firm, None]), _shown(world, own, firm)

    def message():
        if world.port.open_items(firm, side, rows, day, by):
            note({firm})
            for bill in disputed:
                bill.told_disputed = True

    world.tell(message)


def send_statuses(world):
    """A plain batch in which one row newly says paid."""
    settled = [b for b in world.real_bills() if not b.credited and b.cash >= b.face]
    if bill := world.pick(settled):
        by, note = (
            world.rng.choice([bill.creditor, bill.debtor, None]),
            _shown(world, [bill], bill.creditor),
        )

        def message():
            send(world, bill, by, paid=bill.face)
            note({bill.debtor, bill.creditor})

        world.tell(message)


def block(world, firm=None):
    firm = firm or min(world.blocked, default=world.rng.choice(FIRMS))
    world.blocked ^= {firm}
    world.port.block(firm, firm in world.blocked)
