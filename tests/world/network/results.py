"""What a finished network shows, by the world's own arithmetic, and the table of many."""

import json
from collections import Counter
from fractions import Fraction

import msgspec

from commonday.kernel.clearing.days import simulate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.settings import Profile, preset
from tests.world.network import members
from tests.world.network.network import OPERATOR, RATE_BP, Network

RUNS = {
    "live": (Profile.LIVE, {}),
    "network": (Profile.NETWORK, {}),
    "network, no overdue": (Profile.NETWORK, {"overdue": False}),
    "live, daily": (Profile.LIVE, {"daily": True}),
    "network, daily": (Profile.NETWORK, {"daily": True}),
}
SHARES = {
    "set-offs on a paid invoice": "set-offs",
    "redirects on a paid invoice": "redirects",
    "firms with a break when trade stops": "firms",
    "firms with a break at the end": "firms",
}
COUNTS = [
    *("invoices", "lists", "announcements", "objections", "set-offs", "redirects"),
    *("expired", "expired though paid"),
    *("unpaid past expiry", "unpaid past expiry, and not claimed or held"),
    *(
        "invoices paid twice",
        "firms that the ledger has otherwise",
        "of those, with nothing to check",
    ),
]


def run(name, seed, connect, settings=None, **more):
    profile, how = RUNS[name]
    chosen = json.loads(msgspec.json.encode(preset(profile))) | (settings or {})
    return measured(Network(seed, connect, chosen, **how, **more).live())


def measured(world):
    """It fails unless the log replays, no cent is lost, and all cash days are repaid."""
    assert not (failure := world.port.replay()), failure
    _check_positions(world)
    _check_compensation(world)
    debts, differing = world.debts.values(), _differing(world)
    face = sum(debt.face for debt in debts)
    asked = {name for _, name, _ in world.port.requests()}
    claimed = [d for d in debts if d.uid in asked or any(r.id in asked for r in d.redirects)]
    told = world.with_breaks[1].union(*((debt.debtor, debt.creditor) for debt in claimed))
    return world.counts + Counter(
        {
            "face": face,
            "saved": face - world.counts["cash"] - sum(abs(debt.owed) for debt in debts),
            "invoices": len(debts),
            "firms": len(world.members),
            "firms with a break when trade stops": len(world.with_breaks[0]),
            "firms with a break at the end": len(world.with_breaks[1]),
            "unpaid past expiry": len(world.overstayed),
            "unpaid past expiry, and not claimed or held": sum(world.overstayed.values()),
            "invoices paid twice": sum(debt.owed < 0 for debt in debts),
            "firms that the ledger has otherwise": len(differing),
            "of those, with nothing to check": len(differing - told),
            "compensation": sum(abs(c) for month in world.repaid.values() for c in month.values()),
        }
    )


def _positions(debts):
    found = Counter()
    for debtor, creditor, cents in debts:
        found.update({debtor: -cents, creditor: cents})
    return found


def _check_positions(world):
    """Each firm's cash, and what it is still owed, are what it invoiced less what it was billed."""
    debts, known = world.debts.values(), world.port.invoices()
    settled = _positions((d.debtor, d.creditor, d.face - d.owed) for d in debts)
    assert settled == world.bank, "a firm has lost or gained money"
    assert all(uid in world.debts or uid.startswith("cash_days/") for uid in known)


def _differing(world):
    """The firms whose net position in the ledger is not the true one."""
    known, orders = world.port.invoices(), world.port.instructions()
    open_ = [known[uid] for uid in world.debts if uid in known]
    open_ += [(r.payer, r.payee, orders[name][0]) for name, r in world.redirects.items()]
    open_ += [(d.creditor, d.debtor, d.owed) for d in world.debts.values()]
    return {firm for firm, cents in _positions(open_).items() if cents}


def _check_compensation(world):
    for month in world.cash_days.keys() | world.repaid.keys():
        days, repaid = world.cash_days[month], world.repaid[month]
        assert not repaid[OPERATOR], f"the compensation of {month} doesn't cancel"
        for firm in world.members:
            exact = Fraction(-days[firm] * RATE_BP, 365 * 10_000)
            assert abs(repaid[firm] - exact) < 1, f"{firm} is not repaid for {month}"


def punctual(seed, policy, size=200, days=60):
    """The method's figure: all is known on the day of issue, and paid on the due date."""
    _, invoices = members.invoices(seed, size, days)
    saved = sum(operation.pmr for operation in simulate(invoices, Policy(policy)))
    return saved / sum(invoice.cents for invoice in invoices)


def _spread(shares):
    return f"{sum(shares) / len(shares):.1%} ({min(shares) * 100:.1f} to {max(shares) * 100:.1f})"


def table(seeds, connect, names, settings):
    """Savings are the seeds' mean and range. All else is over the seeds together."""
    runs = [[run(name, seed, connect, settings) for seed in seeds] for name in names]
    totals = [sum(each, Counter()) for each in runs]
    rows = [["", *names], ["---", *["--:"] * len(names)]]
    rows += [["payments saved", *(_spread([c["saved"] / c["face"] for c in r]) for r in runs)]]
    for part, whole in SHARES.items():
        rows += [[part, *(f"{c[part] / max(1, c[whole]):.1%} ({c[part]})" for c in totals)]]
    rows += [[name, *(f"{c[name]:,}" for c in totals)] for name in COUNTS]
    lines = [*(f"| {' | '.join(row)} |" for row in rows), ""]
    for policy in (Policy().name, "flow"):
        shares = [punctual(seed, policy) for seed in seeds]
        lines += [f"With punctual firms, {policy} saves {_spread(shares)}."]
    return "\n".join(lines)
