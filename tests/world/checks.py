"""What must hold of the ledger, by the world's own arithmetic."""

from collections import Counter

_DISPUTING = ("dispute", "release")


def _moving(debt, name, unplaced):
    """What the ledger was told is paid on a debt, or has asked a bank to pay, less any refund.

    Cash that matches nothing holds its amount, though not the very debt that it was meant for.
    """
    known = [t for t in debt.transfers if t.file or (t.told and t not in unplaced)]
    return sum(t.parts[name] for t in known if not t.told_gone) - debt.refunded


def file_asks_for_nothing_in_doubt(world, names):
    """Called once the file's own transfers are on its orders and its bills."""
    unplaced = {world.payments.get(found["payment"]) for found in world.port.breaks()}
    unplaced |= world.misapplied.keys()
    for name in names:
        if order := world.orders.get(name):
            assert _moving(order, name, unplaced) <= order.cents, f"{name} is asked for twice"
        for bill in order.bills if order else [world.bills[name]]:
            assert not bill.told_disputed, f"{name} is filed though {bill.uid} is disputed"
            assert not {bill.debtor, bill.creditor} & world.blocked, f"{name} is blocked"
            if _spoken_for(bill, unplaced) > bill.face:  # allocation is a detail
                pair = [b for b in world.bills.values() if b.pair == bill.pair]
                over = sum(_spoken_for(b, unplaced) - b.face for b in pair)
                assert over <= 0, f"{name} asks for what may be paid on {bill.uid}"


def _spoken_for(bill, unplaced):
    told = _moving(bill, bill.uid, unplaced) + sum(c.cents for c in bill.credits if c.told)
    cents = max(told, bill.told_by_list - bill.refunded) + bill.set_off
    return cents + sum(min(o.cents, max(0, _moving(o, o.id, unplaced))) for o in bill.orders)


def every_fact_is_in_the_log(world, log):
    names = ("reference", "bank_reference", "end_to_end_id")
    said = {line["data"].get(name) for line in log for name in names}
    credits = [credit for bill in world.bills.values() for credit in bill.credits]
    for fact in (*world.bank.transfers, *credits):
        assert not fact.told or fact.reference in said, f"{fact.reference} was dropped"
    last = {
        d["uid"]: d["action"] for line in log if (d := line["data"]).get("action") in _DISPUTING
    }
    for bill in world.bills.values():
        assert not bill.told_disputed or last.get(bill.uid) == "dispute", f"{bill.uid} is disputed"


def books_agree(world):
    """With every message delivered and every break resolved."""
    invoices, instructions = world.port.invoices(), world.port.instructions()
    invoices = {uid: debt for uid, debt in invoices.items() if "UNDO" not in uid or debt[2]}
    debts = list(invoices.values())
    debts += [(o.payer, o.payee, instructions[name][0]) for name, o in world.orders.items()]
    debts += [
        (bill.creditor, bill.debtor, bill.face - bill.credited) for bill in world.real_bills()
    ]
    off = Counter(world.bank.balances)
    for debtor, creditor, cents in debts:
        off.update({debtor: -cents, creditor: cents})
    assert invoices.keys() == world.bills.keys(), "the ledger has other invoices than the world"
    left, has, refunded = Counter(), Counter(), Counter()
    for uid, bill in world.bills.items():
        redirected = sum(order.cents - instructions[order.id][1] for order in bill.orders)
        left[bill.pair] += bill.face - bill.credited - bill.cash - bill.set_off - redirected
        has[bill.pair] += invoices[uid][2]
        refunded[bill.pair] += bill.refunded
    for pair, cents in left.items():
        assert cents <= has[pair] <= cents + refunded[pair], (
            f"{pair} has {has[pair]} left, not {cents}"
        )
    assert not any(off.values()), f"cash and open items differ from what was invoiced: {off}"
