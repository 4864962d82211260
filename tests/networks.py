"""A ledger with the network profile, in which every firm takes part."""

from tests.site import invoice, ok

# 2025-01-01 is a Wednesday and a holiday, and the 6th is a Monday.
MUTUAL = [
    invoice("ab", "A", "B", 100_000, due="2025-02-28"),
    invoice("ba", "B", "A", 60_000, due="2025-02-28"),
]
CHAIN = [
    invoice("ab", "A", "B", 100_000, due="2025-01-08"),
    invoice("bc", "B", "C", 60_000, due="2025-01-08"),
]
OF_NETWORKS = {
    *("invoices.shown", "invoices.objected", "operation.announced", "announcement.ended"),
    "instruction.set_off",
}


def network(site, **settings):
    mandate = {"takes_part": True, **settings.pop("default_mandate", {})}
    return site.ledger({}, profile="network", default_mandate=mandate, **settings)


def grown_old(ledger, rows, through="2025-01-05"):
    """The rows came on the first day, and nothing cleared them until now."""
    ledger.configure(clearing="consent")
    ledger.send(rows)
    ledger.run(through)
    ledger.configure(clearing="schedule")


def announcements(ledger, **params):
    return ledger.every("announcements", **params)


def routes(found):
    return [
        ("".join([leg["debtor"] for leg in each["legs"]] + [each["legs"][-1]["creditor"]]), cents)
        for each in found
        for cents in [each["amount_cents"]]
    ]


def made(ledger):
    return routes(ledger.every("operations"))


def left(ledger, *uids):
    return [(i["residual_cents"], i["held_cents"]) for i in map(ledger.invoice, uids)]


def show(ledger, firm, rows, side="debtor", **params):
    return ledger.send(rows, mode="open_items", **{side: firm}, **params)


def block(ledger, firm, **body):
    return ok(ledger.http.put("block", params={"firm": firm}, json=body))
