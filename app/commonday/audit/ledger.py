"""The checks on a ledger's settings, its firms' records and its seals."""

from collections import defaultdict
from fractions import Fraction
from hashlib import sha256

import msgspec

from commonday.audit import announcements, arrears, cash, month_ends
from commonday.audit.books import Books
from commonday.audit.proofs import check_signature, hex_hash, merkle_levels
from commonday.audit.registry import checks
from commonday.audit.shapes.common import Stated, ordinal
from commonday.audit.shapes.firms import Blocked, Chart, Mandated, Registered
from commonday.audit.shapes.ledger import Closing, Created, Limits, Reconfigured, Rules, Seal

# Each total that a seal states, under the check that answers for it.
_TOTALS = {
    "seals": "invoices mass_cents operations fragments",
    "instructions": "pmr_cents compression_cents instruction_cents pmr_by_kind",
    "net_positions": "net_payable_cents",
    "attribution": "pmr_by_year",
    "changes": "pmr_realized_cents pmr_reversed_cents paid_cents credited_cents "
    "instruction_paid_cents instruction_reversed_cents",
}


@checks("ledger.created", Created)
def created(books: Books, event: Created) -> None:
    books.created, books.today = event, event.start_date
    _configure(books, event.settings)


@checks("settings.changed", Reconfigured)
def reconfigured(books: Books, event: Reconfigured) -> None:
    before = books.settings
    _configure(books, event.settings)
    for number in books.notices:
        books.fail("holds", f"announcement {number} outlives the settings that it was made under")
    if books.settings.discharge != before.discharge:
        books.fail("changes", "a ledger's discharge mode can't change")


@checks("ledger.closed", Closing)
def closed(books: Books, event: Closing) -> None:
    month_ends.end_month(books)
    books.closed = True


def _configure(books: Books, settings: Stated) -> None:
    books.stated_settings = settings
    books.configure(msgspec.convert(settings, Rules))


def record(books: Books, kind: str, firm: str) -> None:
    books.records[kind, firm] = books.seq
    books.mention(firm)
    books.review_limits()


@checks("mandate.stated", Mandated)
def mandated(books: Books, event: Mandated) -> None:
    if event.by not in (None, event.firm):
        books.fail("mandates", f"{event.by!r} states another firm's mandate")
    books.mandates.pop(event.firm, None)
    if event.mandate is not None:
        books.mandates[event.firm] = msgspec.convert(event.mandate, Limits)
    if ("firm.left", event.firm) in books.records and books.limits_of(event.firm).takes_part:
        books.fail("mandates", f"{event.firm!r} has left, and can't take part")
    record(books, "mandate.stated", event.firm)


@checks("chart.stated", Chart)
def charted(books: Books, event: Chart) -> None:
    if event.by not in (None, event.firm):
        books.fail("changes", f"{event.by!r} states another firm's accounts")
    record(books, "chart.stated", event.firm)


@checks("firm.blocked", Blocked)
def blocked(books: Books, event: Blocked) -> None:
    (books.blocked.add if event.blocked else books.blocked.discard)(event.firm)
    books.insolvent.discard(event.firm)
    if event.since is not None:
        ordinal(event.since)
        books.insolvent.add(event.firm)
        if not event.blocked:
            books.fail("mandates", f"{event.firm!r} is insolvent, and not blocked")
    record(books, "firm.blocked", event.firm)


@checks("firm.registered", Registered)
def registered(books: Books, event: Registered) -> None:
    for alias in event.aliases:
        if alias in books.positions:
            books.fail("changes", f"{alias!r} is a firm of its own, and can't be an alias")
        books.records["alias", alias] = books.seq
    if (event.iban, event.bic) != books.accounts.get(event.firm, (None, None)):
        if books.settings.four_eyes:
            books.fail("accounts", f"the account of {event.firm!r} changes in the register alone")
        books.accounts.pop(event.firm, None)
        if event.iban or event.bic:
            books.accounts[event.firm] = event.iban, event.bic
    books.positions[event.firm] += 0
    books.records.pop(("books redirects at once", event.firm), None)
    if event.books_redirects == "at_once":
        books.records["books redirects at once", event.firm] = books.seq
    record(books, "firm.registered", event.firm)


def pmr_by_year(books: Books) -> dict[int, Fraction]:
    by_year: defaultdict[int, Fraction] = defaultdict(Fraction)
    for (year, share, parts), cents in books.credit.items():
        by_year[year] += Fraction(cents * share, parts)
    return dict(by_year)


def totals(books: Books) -> Stated:
    """As a seal should state them."""
    if books.net_payable is None:
        books.net_payable = sum(cents for cents in books.positions.values() if cents > 0)
    return {
        **{name: books.totals[name] for names in _TOTALS.values() for name in names.split()},
        "net_payable_cents": books.net_payable,
        "pmr_by_kind": dict(books.pmr_by_kind),
        "pmr_by_year": {str(year): str(share) for year, share in pmr_by_year(books).items()},
    }


def close_day(books: Books) -> None:
    books.check_held()
    cash.check(books)
    announcements.close_day(books)
    arrears.close_day(books)
    month_ends.end_day(books)


@checks("day.sealed", Seal)
def sealed(books: Books, seal: Seal) -> None:
    assert books.created
    statement, stated, own = seal.statement, seal.totals or {}, totals(books)
    close_day(books)
    levels = merkle_levels(books.leaves)
    for name, value in {
        "ledger": books.created.id,
        "nonce": books.created.nonce,
        "currency": books.created.currency,
        "day": books.today,
        "head": books.head,
        "operations": len(books.leaves),
        "root": levels[-1][0].hex(),
        "totals_hash": hex_hash(stated),
    }.items():
        if getattr(statement, name) != value:
            books.fail("seals", f"the seal's {name} is {getattr(statement, name)!r}, not {value!r}")
    for check, names in _TOTALS.items():
        for name in names.split():
            if stated.get(name) != own[name]:
                books.fail(check, f"the seal's {name} is {stated.get(name)}, not {own[name]}")
    if sum(pmr_by_year(books).values()) != books.totals["pmr_cents"]:
        books.fail("attribution", "the years' PMR doesn't add up to the total")
    check_signature(books.verdict, "seal", seal)

    tree = sha256(b"".join(node for level in levels for node in level)).digest()
    first = books.totals["operations"] - len(books.leaves) + 1
    books.rows["days"].append((books.seq, books.today, first, len(books.leaves), tree))
    books.cleared_through, books.leaves = books.today, []
    books.open_day(ordinal(books.today) + 1)


def check_accounts(books: Books) -> None:
    """The accounts are kept apart from the totals that the seals state, and must come to them."""
    cash.check(books)
    month_ends.check_none_early(books)
    balances, t = books.postings.balances(books.totals), books.totals
    undone = t["instruction_reversed_cents"]
    settled = t["compression_cents"] + t["paid_cents"] + t["credited_cents"]
    for account, cents in {
        "invoices": t["mass_cents"] - settled + t["pmr_reversed_cents"] + undone,
        "instructions": t["instruction_cents"] - t["instruction_paid_cents"] - undone,
        "clearing": t["pmr_cents"] - t["pmr_reversed_cents"],
    }.items():
        if balances[account] != cents:
            books.fail("trial_balance", f"{account} stands at {balances[account]}, not {cents}")
