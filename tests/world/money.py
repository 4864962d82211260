"""What firms do at the bank: pay by our file or by hand, in part, twice, late or not at all."""

from functools import partial

from tests.banks import iban_of, pain002
from tests.world import checks
from tests.world.firms import FIRMS, recent_bill
from tests.world.truth import Transfer


def make_file(world, firm=None, **wanted):
    firm = firm or world.rng.choice(FIRMS)
    wanted["format"] = world.rng.choice(["pain.001.001.09", "pain.001.001.03"])
    if world.whole_runs and "due_by" not in wanted and world.rng.random() < 0.5:
        wanted |= {"include_invoices": True, "due_by": world.day + 1}
    (number, asked), transfers = world.port.file(firm, **wanted), []
    world.catch_up()
    debts = world.orders | world.bills
    for each, parts in asked:
        [payee] = [other for other in FIRMS if iban_of(other) == each.iban]
        assert (each.payer_iban, each.cents) == (iban_of(firm), sum(parts.values()))
        names = world.rng.choice([[], [each.e2e]])
        transfers.append(Transfer(each.e2e, firm, payee, each.cents, names, parts, number, each))
        for debt in map(debts.get, parts):
            assert payee == (debt.payee if debt in world.orders.values() else debt.creditor)
            debt.transfers.append(transfers[-1])
    if transfers:
        checks.file_asks_for_nothing_in_doubt(world, [n for t in transfers for n in t.parts])
        world.unsent.append(transfers)


def _take_file(world):
    return world.unsent.pop(world.rng.randrange(len(world.unsent))) if world.unsent else []


def run_file(world):
    for transfer in _take_file(world):
        _make(world, transfer)


def void(world):
    if (transfers := _take_file(world)) and world.port.void(transfers[0].file, transfers[0].payer):
        for transfer in transfers:
            transfer.told_gone = True


def reject(world):
    """The bank won't pay one transfer of a file, and pays the rest."""
    if world.habits and (transfers := _take_file(world)):
        refused = transfers.pop(world.rng.randrange(len(transfers)))
        world.tell(partial(report_rejection, world, refused))
        for transfer in transfers:
            _make(world, transfer)


def report_rejection(world, transfer):
    content = pain002(transfer.asked.message, [transfer.reference])
    world.port.hear(transfer.payer, content, transfer.payer)
    transfer.told_gone = True
    world.counts["rejections"] += 1


def _make(world, transfer):
    """The payer and the payee may each report it, and a bank statement does."""
    world.bank.make(transfer, world.day)
    world.counts["transfers"] += 1
    for by in (transfer.payer, transfer.payee):
        if world.rng.random() < world.chatty:
            as_change = len(transfer.parts) == 1 and world.rng.random() < 0.5
            world.tell(partial(report, world, transfer, by, as_change))
    if not world.habits:
        world.tell(partial(report, world, transfer))


def report(world, t, by=None, as_change=False):
    if as_change:
        number = world.port.change(min(t.parts), "payment", t.cents, by, t.reference)
    else:
        number = world.port.pay(t.payer, t.payee, t.cents, t.day, t.reference, t.names, by)
        world.payments[number] = t
    t.told = True
    return number


def report_return(world, transfer):
    world.port.reverse(report(world, transfer))
    transfer.told_gone = True


def _pay(world, debt, parties, name, cents, named=True):
    reference = f"TX{world.rng.getrandbits(40)}"
    debt.transfers.append(Transfer(reference, *parties, cents, [name] * named, {name: cents}))
    _make(world, debt.transfers[-1])


def pay_overdue(world):
    """What the ledger says is left of an invoice that is past its due date."""
    known = {} if world.good and world.whole_runs else world.port.invoices()
    overdue = [b for b in world.real_bills() if b.due < world.day and b.uid in known]
    overdue = [b for b in overdue if all(t.returned or t.told_gone for t in b.transfers)]
    if (bill := world.pick(overdue)) and (left := known[bill.uid][2]):
        _pay(world, bill, (bill.debtor, bill.creditor), bill.uid, left)


def pay_original(world):
    """Whatever was set off or redirected: all of it, a part, or all of it again."""
    if bill := recent_bill(world):
        amounts = [bill.face, bill.face - bill.credited or 1, world.rng.randint(1, bill.face)]
        cents, named = world.rng.choice(amounts), world.rng.random() < 0.7
        _pay(world, bill, (bill.debtor, bill.creditor), bill.uid, cents, named)


def pay_by_hand(world):
    """An instruction, whether or not it has failed or is in a file."""
    if order := world.pick(list(world.orders.values())[-8:]):
        cents = world.rng.choice([order.cents, world.rng.randint(1, order.cents)])
        _pay(world, order, (order.payer, order.payee), order.id, cents, world.rng.random() < 0.8)


def claim_falsely(world):
    if order := world.pick(list(world.orders.values())[-4:]):
        world.port.change(
            order.id, "payment", world.rng.randint(1, order.cents), order.payer, "none"
        )


def default(world):
    """The payee has seen no money, though a file may be on its way."""
    late = [o for o in world.orders.values() if all(t.day is None for t in o.transfers)]
    if order := world.pick(late[-4:]):
        world.port.change(order.id, "fail", by=order.payee)


def void_after_return(world, transfer):
    """Only the payer can say that the rest of a file, or a returned transfer, won't be paid."""
    debts = [*world.orders.values(), *world.bills.values()]
    if all(
        t.told or t.told_gone for debt in debts for t in debt.transfers if t.file == transfer.file
    ):
        world.port.void(transfer.file, transfer.payer)


def bounce(world):
    if transfer := world.pick([t for t in world.bank.transfers[-6:] if not t.returned]):
        world.bank.send_back(transfer, world.day)
        for uid in transfer.parts.keys() & world.bills.keys():
            world.bills[uid].told_by_list = 0
        if not world.habits:
            world.tell(partial(report_return, world, transfer))
