"""The life of an invoice: confirmation, payment, credit, cancellation, dispute and a new due date.

No firm can create or enlarge another's debt, or wipe out its own. What needs the other party's
word is stored as a request, and holds its amount until it is answered.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.money import money
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError, quoted
from commonday.service.access import May
from commonday.service.core import Json, Work
from commonday.service.invoices import visible
from commonday.store import invoices, log
from commonday.store.log import Writer
from commonday.store.projector import dispute_bit

MAX_CHANGES = 10_000
T = TypeVar("T")
Changed = ev.InvoiceChanged | ev.InstructionChanged


class Change(Struct):
    uid: str
    action: ev.InvoiceAction
    amount_cents: int | None = None
    due_date: str | None = None
    reference: str | None = None


def change_invoice(work: Work, ledger_id: str, change: Change) -> Json:
    writer = work.writer(ledger_id, May.ACT)
    writer.flush()
    ledger, me, action = writer.ledger, work.caller.firm, change.action
    row = visible(work, ledger, change.uid)
    past = _history(writer, row.uid)
    if repeat := repeated(past, change, me):
        return repeat
    if change.amount_cents and action not in ("payment", "credit_note"):
        raise RefusalError(f"A {action} takes no amount_cents: it is for the whole invoice.")
    if bool(change.due_date) != (action == "reschedule"):
        raise RefusalError("Give due_date with the action reschedule, and with no other.")
    event = ev.InvoiceChanged(
        *(row.uid, row.debtor, row.creditor, action, iso(ledger.open_day), "done"),
        due_date=change.due_date,
        unconfirmed=row.standing == "awaiting",
        by=me,
        reference=change.reference,
    )
    event.day = max(event.day, row.issued)
    check_standing(row, action, me)
    if action in ("confirm", "reject") or (action == "cancel" and event.unconfirmed):
        event.action, event.amount_cents = (
            "confirm" if action == "confirm" else "reject",
            row.residual,
        )
    elif action == "cancel":
        event.amount_cents = row.amount
    elif action in ("payment", "credit_note"):
        event.amount_cents = change.amount_cents or row.residual - row.held
    elif action == "reschedule" and (change.due_date or "") < row.issued:
        raise RefusalError(f"The new due date is before the issue date, {row.issued}. Correct it.")
    if action in ("payment", "reschedule"):
        whole = action == "payment" and not change.amount_cents
        answer_or_ask(
            event, past, whole, asks=me == row.debtor if action == "payment" else bool(me)
        )
    takes = event.action in ("payment", "credit_note", "cancel") and not event.request
    if takes or (event.action == "reject" and row.held):
        _check_room(writer, row, event, past)
    return outcome(writer.append(event), event)


def _history(writer: Writer, uid: str) -> list[ev.Entry]:
    moves = invoices.movements(writer.db, writer.ledger, uid)
    return log.entries(writer.db, writer.ledger, [move.seq for move in moves])


def check_standing(row: Any, action: str, me: str | None) -> None:
    name = f"Invoice {quoted(row.uid)}"
    if row.standing in ("cancelled", "rejected"):
        raise ConflictError(f"{name} is {row.standing}, and can't change. Issue a new one.")
    if row.standing == "confirmed" and action in ("confirm", "reject"):
        raise ConflictError(f"{name} is confirmed already. If it is wrong, dispute it.")
    if action == "confirm" and me == row.creditor:
        raise ForbiddenError("Only the debtor or an operator can confirm an invoice.")
    if action in ("credit_note", "cancel") and me == row.debtor:
        raise ForbiddenError("A debtor can't reduce its own debt. Dispute it, or ask the creditor.")
    mine = row.disputes & dispute_bit(me, row.debtor)
    if action == "dispute" and mine:
        raise ConflictError(f"{name} is disputed already. Release it when that is settled.")
    if action == "release" and not row.disputes:
        raise ConflictError(f"{name} is not disputed, so there is nothing to release.")
    if action == "release" and me and not mine:
        raise ForbiddenError("Only whoever raised a dispute, or an operator, can release it.")


def _check_room(writer: Writer, row: Any, event: ev.InvoiceChanged, past: list[ev.Entry]) -> None:
    free, currency = row.residual - row.held, writer.ledger.currency
    if 0 < event.amount_cents <= free:
        return
    used = [entry.event.id for entry in past if isinstance(entry.event, ev.OperationExecuted)]
    why = [f"Operations {', '.join(map(str, used))} already used it."] if used else []
    why += [f"{money(row.held, currency)} is held for a claim or a proposal."] if row.held else []
    cure = "Send a credit note for what is left." if event.action == "cancel" else "Send no more."
    raise ConflictError(
        f"Only {money(free, currency)} of invoice {quoted(row.uid)} is left. "
        + " ".join([*why, cure if free else "Settle any difference with a new invoice."]),
        operations=used,
        available_cents=free,
    )


def open_requests(past: list[ev.Entry]) -> list[ev.Entry]:
    changed = [entry for entry in past if isinstance(entry.event, Changed)]
    answered = {entry.event.request for entry in changed}
    return [e for e in changed if e.event.stage == "requested" and e.seq not in answered]


def answer_or_ask(event: Changed, past: list[ev.Entry], any_amount: bool, asks: bool) -> None:
    """Saying what the other party has asked for confirms it, so one payment isn't counted twice."""
    for entry in open_requests(past):
        asked = entry.event
        if (
            asked.action == event.action
            and asked.by != event.by
            and getattr(asked, "due_date", None) == getattr(event, "due_date", None)
            and (
                asked.amount_cents == event.amount_cents or (any_amount and not event.amount_cents)
            )
        ):
            event.request, event.amount_cents = entry.seq, asked.amount_cents
            return
    if asks:
        event.stage = "requested"


def repeated(past: list[ev.Entry], change: Any, me: str | None) -> Json | None:
    """A change with an amount and a reference counts once, however often it is sent."""
    for entry in past if change.reference else ():
        was = entry.event
        if (
            isinstance(was, Changed)
            and was.amount_cents
            and (was.action, was.reference, was.by) == (change.action, change.reference, me)
            and change.amount_cents in (None, was.amount_cents)
        ):
            return {**outcome(entry.seq, was), "duplicate": True}
    return None


def outcome(seq: int, event: Any) -> Json:
    return {
        "event": seq,
        "stage": getattr(event, "stage", "done"),
        "amount_cents": event.amount_cents,
        "duplicate": False,
    }


def follow_status(
    work: Work, writer: Writer, uid: str, paid: int, disputed: bool, reference: str
) -> None:
    """Catch up with a file that says an invoice is paid or disputed, but only once."""
    writer.flush()
    row, me = invoices.find(work.db, writer.ledger, uid), work.caller.firm
    events = [entry.event for entry in _history(writer, uid)]
    mine = [e for e in events if isinstance(e, ev.InvoiceChanged) and e.by == me]
    declined = sum(e.amount_cents for e in events if getattr(e, "stage", "") == "declined")
    claimed = row.held + declined if me == row.debtor else 0
    # The file's own books may count what was set off as paid, so that is not paid again.
    behind = min(paid - (row.amount - row.residual) - claimed, row.residual - claimed)
    if behind > 0:
        with suppress(ConflictError):
            change_invoice(work, writer.ledger.id, Change(uid, "payment", behind))
    if disputed and not any((e.action, e.reference) == ("dispute", reference) for e in mine):
        with suppress(ConflictError):
            change_invoice(work, writer.ledger.id, Change(uid, "dispute", reference=reference))


def each(
    work: Work,
    ledger_id: str,
    apply: Callable[[Work, str, T], Json],
    batch: Sequence[T],
    strict: bool,
) -> Json:
    """Apply a batch in order. A refusal comes before anything of its row is written."""
    work.writer(ledger_id, May.ACT)
    results, rejected = [], []
    for row, change in enumerate(batch, 1):
        try:
            results.append({"row": row, **apply(work, ledger_id, change)})
        except RefusalError as refusal:
            rejected.append(
                {"row": row, "reason": refusal.code, "message": str(refusal), **refusal.extra}
            )
    if strict and rejected:
        raise RefusalError(
            f"{len(rejected):,} changes were refused, so with strict=true none was stored.",
            accepted=0,
            rejected=rejected,
        )
    repeats = sum(result["duplicate"] for result in results)
    return {
        "accepted": len(results) - repeats,
        "duplicates": repeats,
        "rejected": rejected,
        "results": results,
    }
