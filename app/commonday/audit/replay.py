"""Replay a log from its first event, and run every check."""

from collections.abc import Callable, Collection, Iterable
from hashlib import sha256
from typing import TypeVar, cast

import msgspec

from commonday.audit import (
    breaks,
    consents,
    firms,
    invoices,
    ledger,
    money,
    operations,
    payable,
    payment_files,
    settlement,
    shapes,
)
from commonday.audit.books import Books
from commonday.audit.projections import Comparison, Tables
from commonday.audit.proofs import check_signature, to_bytes
from commonday.audit.verdict import CHECKS, Verdict

S = TypeVar("S", bound=shapes.Shape)
Check = Callable[[Books, object], None]


def _checked(shape: type[S], check: Callable[[Books, S], None]) -> tuple[type[shapes.Shape], Check]:
    """Pairs an event with its check, so that mypy checks the two against each other."""
    return shape, cast(Check, check)


EVENTS = {
    "ledger.created": _checked(shapes.Created, ledger.created),
    "settings.changed": _checked(shapes.Reconfigured, ledger.reconfigured),
    "calendar.stated": _checked(shapes.Calendar, payable.stated),
    "invoice.recorded": _checked(shapes.Recorded, invoices.recorded),
    "invoice.changed": _checked(shapes.InvoiceChange, invoices.changed),
    "operation.executed": _checked(shapes.Executed, operations.executed),
    "instruction.changed": _checked(shapes.InstructionChange, settlement.changed),
    "instruction.reversed": _checked(shapes.Reversal, settlement.reversed_),
    "payment_file.issued": _checked(shapes.PaymentFile, payment_files.filed),
    "payment_file.voided": _checked(shapes.Voiding, payment_files.voided),
    "payment_file.rejected": _checked(shapes.Rejection, payment_files.rejected),
    "payment_file.carried": _checked(shapes.Carrying, payment_files.carried),
    "payment.seen": _checked(shapes.Sighting, money.seen),
    "instruction.reinstated": _checked(shapes.Reinstatement, settlement.reinstated),
    "instruction.awaited": _checked(shapes.Awaiting, settlement.awaited),
    "payment.recorded": _checked(shapes.Report, money.reported),
    "payment.disposed": _checked(shapes.Disposal, money.disposed),
    "list.received": _checked(shapes.Listed, breaks.listed),
    "break.stated": _checked(shapes.BreakStatement, breaks.stated),
    "break.closed": _checked(shapes.BreakEnding, breaks.closed),
    "break.lapsed": _checked(shapes.Lapse, breaks.lapsed),
    "mandate.stated": _checked(shapes.Mandated, ledger.mandated),
    "chart.stated": _checked(shapes.Chart, ledger.charted),
    "firm.blocked": _checked(shapes.Blocked, ledger.blocked),
    "firm.registered": _checked(shapes.Registered, ledger.registered),
    "invoice.denied": _checked(shapes.Denied, invoices.denied),
    "firm.named": _checked(shapes.Named, firms.named),
    "firm.merged": _checked(shapes.Merger, firms.merged),
    "choice.remembered": _checked(shapes.Remembered, firms.remembered),
    "firm.advertised": _checked(shapes.Advertised, consents.advertised),
    "proposal.offered": _checked(shapes.Offer, consents.offered),
    "proposal.signed": _checked(shapes.Signing, consents.signed),
    "proposal.ended": _checked(shapes.Ending, consents.ended),
    "day.sealed": _checked(shapes.Seal, ledger.sealed),
}
END = "export.end"
_STRIDE = 2000
_FAULTS = (msgspec.MsgspecError, ValueError, LookupError, TypeError, AttributeError, OverflowError)


def verify_log(
    lines: Iterable[bytes], trusted_keys: Collection[str] = (), tables: Tables | None = None
) -> Verdict:
    """Check an exported log, given as its lines; with `tables`, a database's projections too."""
    left_out = {"inclusion", "projections" if tables is None else ""}
    verdict = Verdict("log", [name for name in CHECKS if name not in left_out], trusted_keys)
    books = Books(verdict)
    comparison = Comparison(books, tables) if tables else None
    try:
        _replay(books, lines, comparison)
    except (*_FAULTS, RecursionError) as error:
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
    }
    return verdict


def _replay(books: Books, lines: Iterable[bytes], comparison: Comparison | None) -> None:
    verdict = books.verdict
    read_line = msgspec.json.Decoder(shapes.Line).decode
    readers = {
        name: (
            msgspec.json.Decoder(shape).decode,
            b'{"at":%%b,"data":%%b,"seq":%%d,"type":"%b","version":1}' % name.encode(),
            check,
        )
        for name, (shape, check) in EVENTS.items()
    }
    previous, at, end = bytes(32), b'""', None
    for text in lines:
        if text.isspace() or not text:
            continue
        seq = verdict.seq = books.seq + 1
        line = read_line(text)
        if end:
            verdict.fail("complete", "there is more after the export's closing line")
            break
        if line.version != 1 or (line.type not in readers and line.type != END):
            raise ValueError(f"{line.type!r} version {line.version} is unknown to this release")
        if line.type == END and not (line.seq or line.at or line.hash):
            end = msgspec.json.decode(line.data, type=shapes.End)
            continue
        if (seq == 1) != (line.type == "ledger.created"):
            raise ValueError("a log has one ledger.created, as its first event")
        decode, envelope, check = readers[line.type]
        event = decode(line.data)
        if line.at != books.at:
            books.at, at = line.at, to_bytes(line.at)
        previous = sha256(previous + envelope % (at, to_bytes(event), seq)).digest()
        if line.seq != seq:
            verdict.fail("chain", f"event {line.seq} stands where {seq} should")
        elif line.hash != previous.hex():
            verdict.fail("chain", "its hash doesn't follow from its content and the event before")
        books.seq = seq
        if books.owed_next:
            consents.follows_commit(books, event)
        check(books, event)
        books.head = line.hash
        if not seq % _STRIDE:
            _pause(books, comparison)

    verdict.seq = books.seq
    if books.owed_next:
        verdict.fail("consents", "the log ends in the middle of a commit or a refund")
    books.check_held()
    if end is None or books.created is None:
        verdict.fail("complete", f"the export is cut short: it stops after event {books.seq}")
    else:
        if end.statement != shapes.EndStatement(books.seq, books.head, books.created.id):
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
