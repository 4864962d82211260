"""A worker keeps a ledger's book between runs. A preview never does, so the two must agree."""

import random

import pytest

from commonday.kernel.invoice import day_of, iso
from commonday.service.audit import recovery
from commonday.service.clearing import runs
from commonday.service.clearing.kept import KeptGraphs
from commonday.store.queries import tradable
from tests.books import line
from tests.share import some
from tests.site import TRIANGLE, invoice, ok

START, FIRMS = day_of("2025-01-01"), "ABCDEFGHIJKLMNOP"
LIVE = {"profile": "live", "future_days": True, "default_mandate": {"takes_part": True}}
SETTINGS = [
    {"policy": "cycle-then-path"},
    {"policy": "path", "grace_days": 2, "default_mandate": {"max_exposure_cents": 40_000}},
    {"policy": {"name": "deadline", "max_legs": 3}, "redirect_after_failure": False},
    {"policy": "deadline", **LIVE},
    {"policy": "max-set-off", **LIVE},
    {"policy": "flow", **LIVE},
    {"policy": "deadline", "clearing_days": "weekly"},
]


@pytest.fixture
def loads(monkeypatch):
    """The ledgers that were loaded whole, each time that one was."""
    found, carried = [], tradable.carried

    def counted(db, ledger, day, uids=None):
        found.extend([ledger.id] * (uids is None))
        return carried(db, ledger, day, uids)

    monkeypatch.setattr(tradable, "carried", counted)
    return found


def live_a_day(ledger, seller, rng, today, uids):
    """Whatever the ledger refuses of this is no matter."""
    for sender, count in ((ledger, 14), (seller, 2)):
        rows = []
        for _ in range(count):
            debtor, creditor = rng.sample(FIRMS[1:], 2)
            issued = today + rng.randint(-3, 2)
            dates = iso(issued), iso(issued + rng.randint(0, 9))
            uids.append(f"i{len(uids)}")
            creditor = "A" if sender is seller else creditor
            rows.append(invoice(uids[-1], debtor, creditor, rng.randint(1, 900) * 100, *dates))
        sender.send(rows)
    for uid in rng.sample(uids[-60:], 8):
        action = rng.choice(["payment", "cancel", "confirm", "dispute", "release", "reschedule"])
        due = {"due_date": iso(today + rng.randint(0, 9))} if action == "reschedule" else {}
        ledger.change(uid, action, **due, **({"amount_cents": 70} if action == "payment" else {}))
    instructions = ledger.every("instructions")
    for chosen in rng.sample(instructions, min(3, len(instructions))):
        for action in rng.choice([["payment"], ["fail", "reverse"]]):
            ledger.settle(chosen["id"], action)
    firm = {"firm": rng.choice(FIRMS)}
    if (chance := rng.random()) < 0.3:
        ok(ledger.http.put("mandate", params=firm, json={"takes_part": chance < 0.15}))
    elif chance < 0.5:
        ok(ledger.http.put("block", params=firm, json={"blocked": chance < 0.4}))
    elif chance < 0.8:  # the only limit on redirects comes and goes
        refusing = [{"firm": f, "mandate": {"accepts_redirects": chance < 0.65}} for f in "BCDEF"]
        ledger.post("mandates", {"mandates": refusing})


@pytest.mark.parametrize("seed", some(range(8), 3))
@pytest.mark.full
def test_two_workers_kept_books_clear_as_fresh_ones_do(site, loads, seed):
    ledger, rng, uids = site.ledger(**SETTINGS[seed % len(SETTINGS)]), random.Random(seed), []
    workers, seller, made, reloaded = [KeptGraphs(), KeptGraphs()], ledger.firm("A"), 0, 0
    for today in range(START, START + 16):
        live_a_day(ledger, seller, rng, today, uids)
        expected, period = ledger.get("preview", limit=1000), runs.Period(iso(today), iso(today))
        before = loads.count(ledger.id)
        runs.advance(site.service, ledger.id, period, lambda share: None, rng.choice(workers))
        reloaded += loads.count(ledger.id) - before
        found = ledger.every("operations", day=iso(today))
        assert list(map(line, found)) == list(map(line, expected["items"])), iso(today)
        made += len(found)
    assert made > 20 and reloaded == 2
    ledger.verified()


def test_a_book_is_loaded_again_only_when_it_is_in_doubt(site, ledger, loads):
    books = KeptGraphs()

    def loaded_after(change):
        change()
        day = ledger.get("preview")["day"]
        before = loads.count(ledger.id)
        runs.advance(site.service, ledger.id, runs.Period(day, day), lambda share: None, books)
        return loads.count(ledger.id) - before

    assert loaded_after(lambda: ledger.send(TRIANGLE))
    assert not loaded_after(lambda: ledger.send([invoice("de", "D", "E", 5)]))
    assert not loaded_after(lambda: ok(ledger.change("de", "dispute")))
    assert not loaded_after(ledger.run)
    assert loaded_after(lambda: ledger.configure(grace_days=1))
    assert loaded_after(lambda: list(recovery.rebuild(site.service, ledger.id)))
    assert loaded_after(lambda: ledger.post("firm/merge", {"other": "E"}, firm="C"))
    assert not loaded_after(lambda: None)


def test_a_day_that_was_rolled_back_is_cleared_again_in_full(site, ledger, monkeypatch):
    books, first, second = KeptGraphs(), *(runs.Period(d, d) for d in ("2025-01-01", "2025-01-02"))
    ledger.send(TRIANGLE[:1])
    runs.advance(site.service, ledger.id, first, print, books)
    ledger.send(TRIANGLE[1:])
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr("commonday.store.eventlog.ledgers.save", lambda *given: 1 / 0)
        runs.advance(site.service, ledger.id, second, print, books)
    assert runs.advance(site.service, ledger.id, second, print, books).pmr_cents == 160
    ledger.verified()


def test_the_books_used_longest_ago_make_room():
    books = KeptGraphs(2500)
    with books.borrow("a") as first, books.borrow("b") as second:
        pass
    with books.borrow("c"):
        pass
    with books.borrow("a") as a, books.borrow("b") as b:
        assert a is first and b is not second
