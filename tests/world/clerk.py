"""A clerk, who answers requests and resolves breaks from what the bank and the books show."""

from tests.world import firms, money


def answer_requests(world, final):
    """A claim that the bank shows is confirmed. One that it doesn't is declined in the end."""
    made = {transfer.reference: transfer for transfer in world.bank.transfers}
    waiting = world.port.requests()
    for request in waiting:
        number, name, reference = request
        payee = world.bills[name].creditor if name in world.bills else world.orders[name].payee
        if (transfer := made.get(reference)) and transfer.returned:
            continue  # the statement that says so is on its way
        acts = final or (world.rng.random() < 0.5 and (transfer or reference == "none"))
        if acts and request in world.port.requests():
            world.port.answer(number, bool(transfer), payee)
    return len(waiting)


def correct_payments(world):
    """Reverse what went to the wrong debt, and send it again with the right one's name."""
    world.catch_up()
    wrong, world.misapplied = world.misapplied, {}
    for transfer in (
        transfer for transfer in wrong if not (transfer.returned or transfer in world.met)
    ):
        world.port.reverse(money.report(world, transfer))
        transfer.names = (
            [transfer.reference]
            if transfer.file and len(transfer.parts) > 1
            else list(transfer.parts)
        )
        money.report(world, transfer)
        world.counts["corrected payments"] += 1
    return len(wrong)


def work(world, most):
    """A break that comes back is left for another day."""
    done = set()
    while len(done) < most:
        left = [b for b in world.port.breaks() if (b["kind"], b["amount_cents"]) not in done]
        if not (found := world.pick(left)):
            break
        _RESOLVE[found["kind"]](world, found)
        world.counts[found["kind"]] += 1
        done.add((found["kind"], found["amount_cents"]))
    return len(done)


def _resolve(world, found, resolution, cents=None, names=()):
    world.port.resolve(found["id"], resolution, cents, names)
    world.counts[f"resolved as {resolution}"] += 1


def _still_open(world, found):
    return next((other for other in world.port.breaks() if other["id"] == found["id"]), None)


def _balance_differs(world, found):
    pair = world.bills[found["invoices"][0]].pair
    bills = [bill for bill in world.bills.values() if bill.pair == pair]
    made = [(t, b) for b in bills for t in b.transfers if t.day is not None]
    untold = [("payment", t.parts[b.uid]) for t, b in made if not (t.told or t.returned)]
    untold += [("credit_note", note.cents) for b in bills for note in b.credits if not note.told]
    alone = len(found["invoices"]) == 1 and not found["instructions"]
    if alone and untold in [[(how, found["amount_cents"])] for how in found["resolutions"]]:
        _resolve(world, found, untold[0][0])
        return
    # Enter all that the bank and the books have on the account, which is often the explanation.
    orders = [t for b in bills for order in b.orders for t in order.transfers if t.day is not None]
    for transfer in dict.fromkeys([*(t for t, _ in made), *orders]):
        number = money.report(world, transfer)
        if transfer.returned:
            money.report_return(world, transfer)
        for cash in [other for other in world.port.breaks() if other["payment"] == number]:
            _unapplied_payment(world, cash)
    for bill in (bill for bill in bills if bill.stated_by):
        for note in bill.credits:
            firms.report_credit(world, bill, note)
    if (found := _still_open(world, found)) and "not_paid" in found["resolutions"]:
        _resolve(world, found, "not_paid", sum(b.face for b in bills))  # it was only implied
    elif found:
        _resolve(world, found, "ledger_is_right")


def _overpaid(world, found):
    world.catch_up()
    debts, [name, *_] = world.bills | world.orders, found["invoices"] or found["instructions"]
    debts[name].refunded += found["amount_cents"]
    _resolve(world, found, "refund")


def _unapplied_payment(world, found):
    world.catch_up()
    if not (transfer := world.payments.get(found["payment"])):  # a payee's word of a return
        name = world.log[found["payment"] - 1]["data"]["bank_reference"].removeprefix("return of ")
        [transfer] = [made for made in world.bank.transfers if made.reference == name]
        return money.report_return(world, transfer)
    for bill in filter(None, map(world.bills.get, transfer.parts)):
        firms.send(world, bill, None)
    if found := _still_open(world, found):
        _resolve(world, found, "apply", names=list(transfer.parts))


_RESOLVE = {
    "balance_differs": _balance_differs,
    "overpaid": _overpaid,
    "unapplied_payment": _unapplied_payment,
}
