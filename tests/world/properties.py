"""What must hold after every step: one answer to each question, and that an undone act is gone."""

from collections import Counter

from tests.world.firms import FIRMS

SIGNS = {"payable": -1, "receivable": 1}


def _agree(firm, question, **answers):
    assert len(set(map(repr, answers.values()))) == 1, f"{question} of {firm}: {answers}"


def one_answer(world, firm):
    """Today, the payables, the digest, the tools, statements, the journal and the trial balance.

    Returns the payables on which new cash can't be taken for a payment that a list implied.
    """
    shown = world.port.reports(firm)
    lines, payables = shown["trial balance"], shown["payables"]
    balance = Counter({x["account"]: x["debit_cents"] - x["credit_cents"] for x in lines})
    assert not sum(balance.values()), f"the trial balance of {firm} is out"
    assert not balance["refunds"], f"a refund of {firm} has no invoice"
    statements = {dates: shown[f"statement by {dates}"] for dates in ("booking", "value")}
    for dates, statement in statements.items():
        _statement_agrees(f"{firm} by {dates}", statement, balance, payables)
    entries = shown["journal"]
    for entry in entries:
        assert not sum(x["debit_cents"] - x["credit_cents"] for x in entry["lines"]), entry
    assert len({entry["id"] for entry in entries}) == len(entries), "an entry's id is used twice"
    journal = [x for entry in entries for x in entry["lines"] if x["side"] == "payable"]
    waiting = [x for x in shown["if redirects fail"] if x["side"] == "payable"]
    unbooked = sum(x["amount_cents"] for x in waiting) * (firm not in world.at_once)
    _agree(
        *(firm, "what clearing saved"),
        journal=sum(x["debit_cents"] - x["credit_cents"] for x in journal) + unbooked,
        payable=-balance["payable/clearing"],
        receivable=balance["receivable/clearing"],
    )
    if "today" in shown:
        _pages_agree(firm, shown, statements["value"])
    paid = [x for x in statements["booking"]["lines"] if x["kind"] == "payment"]
    implied = {x["reference"] for x in paid if not x["bank_reference"]}
    return {name: figures for name, figures in payables.items() if name not in implied}


def _statement_agrees(whose, statement, balance, payables):
    for side, sign in SIGNS.items():
        totals = statement["totals"][side]
        _agree(
            *(whose, f"what is {side}"),
            closing=totals["closing_cents"],
            lines=sum(x["amount_cents"] for x in statement["lines"] if x["side"] == side),
            movements=sum(totals["movements"].values()),
            trial=sign * (balance[f"{side}/invoices"] + balance[f"{side}/instructions"]),
        )
        _agree(
            *(whose, f"what is on account as {side}"),
            statement=totals["on_account_cents"],
            trial=-sign
            * sum(balance[f"{side}/{a}"] for a in ("on_account", "overpaid", "unconfirmed")),
        )
    left = [x for x in statement["open_items"] if x["side"] == "payable"]
    _agree(
        *(whose, "each open item"),
        statement=sorted((x["reference"], x["amount_cents"]) for x in left),
        payables=sorted((name, unpaid) for name, (unpaid, _) in payables.items()),
    )


def _pages_agree(firm, shown, statement):
    def free(side):
        own = [x for x in statement["open_items"] if x["side"] == side]
        return sum(x["amount_cents"] - x["held_cents"] - x["at_bank_cents"] for x in own)

    today, payables = shown["today"], shown["payables"]
    _agree(
        *(firm, "what to pay"),
        today=today["To pay"],
        payables=sum(pay for _, pay in payables.values()),
        tools=shown["tools"],
        statement=free("payable"),
    )
    _agree(firm, "what to receive", today=today["To receive"], statement=free("receivable"))
    cleared = [
        -x["amount_cents"]
        for x in statement["lines"]
        if (x["side"], x["document"]) == ("payable", "invoice")
        and x["kind"] in ("set_off", "redirected", "reversal")
    ]
    _agree(firm, "what cleared", today=today["Cleared"], statement=sum(cleared))
    for name, figures in shown["digest"].items():
        _agree(firm, name, digest=figures, payables=payables[name])
    instructions = {name for name in payables if name[0].isdigit()}
    assert instructions <= shown["digest"].keys(), f"the digest of {firm} lacks an instruction"


def _pay_and_reverse(world, bill, cents, name):
    return world.port.reverse, world.port.pay(
        bill.debtor, bill.creditor, cents, world.day, name, [bill.uid], None
    )


def _pay_for_nothing_known(world, bill, cents, name):
    return world.port.reverse, world.port.pay(
        bill.debtor, bill.creditor, cents, world.day, name, ["unknown"], None
    )


def _claim_and_decline(world, bill, cents, name):
    claim = world.port.change(bill.uid, "payment", cents, bill.debtor, name)
    return lambda number: world.port.answer(number, False, bill.creditor), claim


def _send_and_withdraw(world, bill, cents, name):
    terms = dict(uid=f"{bill.creditor}/{name}", debtor=bill.debtor, creditor=bill.creditor)
    row = terms | dict(total=cents, issued=world.day, due=world.day + 5, disputed=False)
    by = world.watcher.choice([None, bill.debtor, bill.creditor])
    return lambda batch: world.port.withdraw(batch, by), world.port.send([row], by)


def _dispute_and_release(world, bill, cents, name):
    world.port.change(bill.uid, "dispute", by=bill.creditor)
    return lambda uid: world.port.change(uid, "release", by=bill.creditor), bill.uid


ACTS = [
    *(_pay_and_reverse, _pay_for_nothing_known, _claim_and_decline),
    *(_send_and_withdraw, _dispute_and_release),
]


def undo(world, firm, payables):
    """A payment of more than is free takes a redirect back, for good, so none is made here."""
    rng = world.watcher
    free = [uid for uid, (_, pay) in sorted(payables.items()) if pay and uid in world.bills]
    if not free:
        return
    bill, act, before = world.bills[rng.choice(free)], rng.choice(ACTS), world.port.figures()
    cents = rng.randint(1, payables[bill.uid][1])
    take_back, done = act(world, bill, cents, f"UNDO{rng.getrandbits(40)}")
    one_answer(world, rng.choice([bill.debtor, bill.creditor]))
    take_back(done)
    after = world.port.figures()
    moved = {name: (before.get(name), after.get(name)) for name in before | after}
    moved = {name: both for name, both in moved.items() if both[0] != both[1]}
    if len(set(payables[bill.uid])) > 1:  # a list's claim may have been taken for the same money
        moved.pop("held", None)
    assert not moved, f"{act.__name__} on {bill.uid} leaves {moved}"
    world.counts["undone"] += 1


def hold(world):
    firm = world.watcher.choice(FIRMS)
    undo(world, firm, one_answer(world, firm))
