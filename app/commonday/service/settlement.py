"""What becomes of an instruction: paid, final, or failed and reversed."""

from typing import Any, Literal

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import iso
from commonday.kernel.money import money
from commonday.kernel.refusals import (
    ConflictError,
    ForbiddenError,
    NotFoundError,
    RefusalError,
    quoted,
)
from commonday.service import firms
from commonday.service.access import May
from commonday.service.changes import answer_or_ask, open_requests, outcome, repeated
from commonday.service.core import Json, Work, paged
from commonday.service.operations import sources
from commonday.store import instructions, operations
from commonday.store.ledgers import Ledger
from commonday.store.log import Writer


class Settlement(Struct):
    id: str
    action: Literal["payment", "finalize", "fail"]
    amount_cents: int | None = None
    returned_cents: int | None = None
    reference: str | None = None


def _visible(work: Work, ledger: Ledger, name: str) -> Any:
    rows = instructions.find(work.db, ledger, [name])
    if not rows or not work.caller.sees(rows[0].payer, rows[0].payee):
        raise NotFoundError(f"There is no instruction {quoted(name)}. List them to see their ids.")
    return rows[0]


def operation_of(work: Work, ledger: Ledger, instruction: str) -> ev.OperationExecuted:
    operation = operations.find(work.db, ledger, int(instruction.partition("-")[0]))
    assert operation
    return operation


def describe(ledger: Ledger, row: Any) -> Json:
    unpaid = row.amount - row.paid - row.reversed
    if row.failed and (row.reversed or unpaid):
        status = "failed"
    elif unpaid:
        status = (
            "overdue" if row.due < iso(ledger.open_day) else "part_paid" if row.paid else "open"
        )
    else:
        status = "paid"
    return {
        "id": row.id,
        "operation": int(row.id.partition("-")[0]),
        "day": row.day,
        "payer": row.payer,
        "payee": row.payee,
        "amount_cents": row.amount,
        "due_date": row.due,
        "status": status,
        "unpaid_cents": unpaid,
        "paid_cents": row.paid,
        "final_cents": row.final,
        "claimed_cents": row.claimed,
        "reversed_cents": row.reversed,
        "in_payment_file": bool(row.filed),
    }


def get(work: Work, ledger_id: str, name: str) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    row, operation = _visible(work, ledger, name), operation_of(work, ledger, name)
    behind = zip(operation.legs, sources(operation)[name], strict=True)
    own = [uid for leg, uid in behind if work.caller.sees(leg.debtor, leg.creditor)]
    return {**describe(ledger, row), "invoices": own}


def listed(
    work: Work, ledger_id: str, firm: str | None, unpaid: bool, after: int, limit: int
) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    firm = firms.own(work, ledger, firm) if firm else work.caller.firm
    places = 10**7  # one number stands for the operation's event and the place in it
    rows = instructions.page(work.db, ledger, firm, unpaid, divmod(after, places), limit + 1)
    cursors = [row.seq * places + int(row.id.partition("-")[2]) for row in rows]
    return paged([describe(ledger, row) for row in rows], cursors, limit)


def settle(work: Work, ledger_id: str, change: Settlement) -> Json:
    writer = work.writer(ledger_id, May.ACT)
    writer.flush()
    ledger, me, action = writer.ledger, work.caller.firm, change.action
    row, mode = _visible(work, ledger, change.id), ledger.settings.discharge
    past = instructions.history(work.db, ledger, row.id)
    if repeat := repeated(past, change, me):
        return repeat
    if action != "payment" and me == row.payer:
        raise ForbiddenError("Only the payee or an operator can call a payment final or failed.")
    if change.amount_cents if action == "fail" else change.returned_cents:
        raise RefusalError("Give returned_cents only with fail, and amount_cents only without it.")
    if action == "finalize" and mode != "instruction_only":
        raise ConflictError(f"Every payment is final in a ledger with the mode {mode}.")
    operation = operation_of(work, ledger, row.id)
    event = ev.InstructionChanged(
        *(row.id, row.payer, row.payee, len(operation.legs), action, iso(ledger.open_day), "done"),
        by=me,
        reference=change.reference,
    )
    if action == "fail":
        return _fail(writer, row, event, operation, past, change.returned_cents or 0)
    room = row.paid - row.final
    if action == "payment":
        room = row.amount - row.paid - row.reversed - row.claimed
    event.amount_cents = change.amount_cents or room
    if action == "payment":
        answer_or_ask(event, past, not change.amount_cents, asks=me == row.payer)
    if not (event.request or 0 < event.amount_cents <= room):
        what = "left to pay" if action == "payment" else "paid and not yet final"
        raise ConflictError(
            f"Only {money(room, ledger.currency)} of instruction {row.id} is {what}. Send no more.",
            available_cents=room,
        )
    return outcome(writer.append(event), event)


def _fail(
    writer: Writer,
    row: Any,
    event: ev.InstructionChanged,
    operation: ev.OperationExecuted,
    past: list[ev.Entry],
    returned: int,
) -> Json:
    if returned > row.paid - row.final:
        not_final = money(row.paid - row.final, writer.ledger.currency)
        raise ConflictError(f"Only {not_final} was paid and is not yet final. Return no more.")
    cents = row.amount - row.paid - row.reversed + returned
    if not cents:
        raise ConflictError(f"Nothing of instruction {row.id} is unpaid, so it can't fail.")
    for claim in open_requests(past):  # the payee's word that it failed answers these too
        declined = ev.InstructionChanged(
            *(row.id, row.payer, row.payee, event.legs, "payment", event.day, "declined"),
            *(claim.event.amount_cents, claim.seq, event.by),
        )
        writer.append(declined)
    if writer.ledger.settings.discharge == "novation":
        return outcome(writer.append(event), event)
    behind = zip(sources(operation)[row.id], operation.legs, strict=True)
    restored = [ev.Restored(uid, leg.debtor, leg.creditor) for uid, leg in behind]
    reversal = ev.InstructionReversed(
        row.id, event.day, cents, restored, returned, event.by, event.reference
    )
    return outcome(writer.append(reversal), reversal)
