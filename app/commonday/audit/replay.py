"""Replay a log from its first event, and run every check."""

from collections.abc import Collection, Iterable
from contextlib import closing

from commonday.audit import accounts, consents, ledger, stretches
from commonday.audit.books import Books
from commonday.audit.events import END, EVENTS
from commonday.audit.projections import Comparison, Tables
from commonday.audit.proofs import check_signature, leaf, link
from commonday.audit.reading import FAULTS, Reader, envelope
from commonday.audit.shapes.ledger import End, EndStatement
from commonday.audit.shapes.operations import Executed
from commonday.audit.verdict import CHECKS, Verdict

__all__ = ["END", "EVENTS", "verify_log"]
_STRIDE = 2000
_BROKEN = "its hash doesn't follow from its content and the event before"


def verify_log(
    lines: Iterable[bytes],
    trusted_keys: Collection[str] = (),
    tables: Tables | None = None,
    cores: int = 1,
) -> Verdict:
    """Check an exported log, given as its lines; with `tables`, a database's projections too.

    With more than one of `cores`, a second process shares the hashing of a long log.
    """
    left_out = {"inclusion", "projections" if tables is None else ""}
    verdict = Verdict("log", [name for name in CHECKS if name not in left_out], trusted_keys)
    books = Books(verdict)
    comparison = Comparison(books, tables) if tables else None
    try:
        with closing(stretches.shared(lines) if cores > 1 else stretches.alone(lines)) as log:
            end = _replay(books, log, comparison)
        _conclude(books, end, comparison)
    except FAULTS as error:
        verdict.fail("format", f"the event can't be read: {error!s:.200}")
        verdict.stopped = True
    finally:
        for shelf in books.shelves:
            shelf.close()
    verdict.facts = {
        "ledger": books.created.id if books.created else None,
        "currency": books.created.currency if books.created else None,
        "events": books.seq,
        "head": books.head,
        "cleared_through": books.cleared_through,
        "invoices": books.totals["invoices"],
        "operations": books.totals["operations"],
        "mass_cents": books.totals["mass_cents"],
        "pmr_cents": books.totals["pmr_cents"],
        "trial_balance": accounts.trial_balance(
            books.postings.balances(books.totals), books.created.currency if books.created else ""
        ),
    }
    return verdict


def _replay(
    books: Books, log: Iterable[stretches.Stretch], comparison: Comparison | None
) -> End | None:
    """Returns the export's closing line."""
    verdict, read = books.verdict, Reader().read
    previous, end = bytes(32), None
    for lines, vouched in log:
        leaves = iter(vouched or ())
        for text in lines:
            seq = verdict.seq = books.seq + 1
            if end:
                envelope(text)
                verdict.fail("complete", "there is more after the export's closing line")
                return end
            entry = read(text, seq)
            if type(entry) is End:
                end = entry
                continue
            if vouched is None:
                previous = link(previous, entry, seq)
                if entry.seq != seq:
                    verdict.fail("chain", f"event {entry.seq} stands where {seq} should")
                elif entry.hash != previous.hex():
                    verdict.fail("chain", _BROKEN)
            books.seq, books.at, event = seq, entry.at, entry.data
            books.caused_by = entry.caused_by or None
            if books.closed:
                verdict.fail("changes", "the ledger was closed before this event")
            if books.owed_next:
                consents.follows_commit(books, event)
            EVENTS[entry.type][1](books, event)
            if type(event) is Executed:
                books.leaves.append(leaf(event) if vouched is None else next(leaves))
            books.head = entry.hash
            if not seq % _STRIDE:
                _pause(books, comparison)
        if vouched is not None:
            previous = bytes.fromhex(books.head)
    return end


def _conclude(books: Books, end: End | None, comparison: Comparison | None) -> None:
    verdict = books.verdict
    verdict.seq = books.seq
    if books.owed_next:
        verdict.fail("consents", "the log ends in the middle of a commit or a refund")
    books.check_held()
    ledger.check_accounts(books)
    if end is None or books.created is None:
        verdict.fail("complete", f"the export is cut short: it stops after event {books.seq}")
    else:
        if end.statement != EndStatement(books.seq, books.head, books.created.id):
            verdict.fail("complete", f"the export should end at event {end.statement.events}")
        check_signature(verdict, "export", end)
    _pause(books, comparison)
    if comparison and books.created:
        comparison.finish()


def _pause(books: Books, comparison: Comparison | None) -> None:
    if comparison:
        comparison.keep_up()
    for rows in books.rows.values():
        rows.clear()
    for shelf in books.shelves:
        shelf.tidy()
