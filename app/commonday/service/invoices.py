"""An invoice, its residual and its history."""

from typing import Any

import msgspec

from commonday.kernel import events as ev
from commonday.kernel.invoice import day_of
from commonday.kernel.refusals import NotFoundError, quoted
from commonday.service import firms
from commonday.service.access import May
from commonday.service.core import Json, Work, paged
from commonday.service.operations import sources
from commonday.store import instructions, invoices, log
from commonday.store.ledgers import Ledger


def visible(work: Work, ledger: Ledger, uid: str) -> Any:
    """The invoice's row. To a firm, another's invoice doesn't exist."""
    row = invoices.find(work.db, ledger, uid)
    if not row or not work.caller.sees(row.debtor, row.creditor):
        raise NotFoundError(f"There is no invoice {quoted(uid)}. Check its uid, and URL-encode it.")
    return row


def _state(ledger: Ledger, row: Any) -> str:
    if row.standing != "confirmed":
        return "awaiting_confirmation" if row.standing == "awaiting" else str(row.standing)
    if not row.residual:
        return "closed"
    if row.disputes:
        return "disputed"
    return "past_due" if day_of(row.due) + ledger.settings.grace_days < ledger.open_day else "open"


def _describe(ledger: Ledger, row: Any) -> Json:
    return {
        "uid": row.uid,
        "debtor": row.debtor,
        "creditor": row.creditor,
        "amount_cents": row.amount,
        "issue_date": row.issued,
        "due_date": row.due,
        "validated": row.validated,
        "state": _state(ledger, row),
        "disputed": bool(row.disputes),
        "residual_cents": row.residual,
        "held_cents": row.held,
    }


def get(work: Work, ledger_id: str, uid: str) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    row = visible(work, ledger, uid)
    moves = invoices.movements(work.db, ledger, uid)
    first, *later = log.entries(work.db, ledger, [row.seq, *(move.seq for move in moves)])
    left = row.amount
    history = [_step(first, "recorded", row.issued, row.amount, left)]
    behind: list[str] = []
    for move, entry in zip(moves, later, strict=True):
        left -= move.taken
        event = entry.event
        step = _step(entry, move.kind, move.day, abs(move.taken) or event.amount_cents, left)
        if isinstance(event, ev.OperationExecuted):
            step["operation"] = event.id
            behind += [name for name, uids in sources(event).items() if uid in uids]
        elif isinstance(event, ev.InvoiceChanged):
            step |= {"kind": event.action, "stage": event.stage, "due_date": event.due_date}
        history.append(step)
    undischarged = 0
    if behind and ledger.settings.discharge != "novation":
        found = instructions.find(work.db, ledger, behind)
        undischarged = sum(i.amount - i.final - i.reversed for i in found)
    extras = ("number", "status", "source", "fingerprint", "cohort")
    return {
        **_describe(ledger, row),
        **{name: getattr(first.event, name) for name in extras},
        "undischarged_cents": undischarged,
        "history": history,
    }


def _step(entry: ev.Entry, kind: str, day: str, cents: int, left: int) -> Json:
    step = {"event": entry.seq, "at": entry.at, "day": day, "kind": kind, "amount_cents": cents}
    # A reversal is the payee's word, and the payee may be a stranger to this invoice.
    if isinstance(entry.event, ev.InvoiceRecorded | ev.InvoiceChanged):
        said = msgspec.to_builtins(entry.event)
        step |= {name: said[name] for name in ("by", "reference") if name in said}
    return {**step, "residual_cents": left}


def listed(
    work: Work, ledger_id: str, firm: str | None, only: str | None, after: int, limit: int
) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    firm = firms.own(work, ledger, firm) if firm else work.caller.firm
    rows = invoices.page(work.db, ledger, firm, only, after, limit + 1)
    return paged([_describe(ledger, row) for row in rows], [row.seq for row in rows], limit)


def dates(work: Work, ledger_id: str, uids: list[str]) -> dict[str, tuple[str, str]]:
    """The issue date, and the due date as it stands, of those that the caller may see."""
    found = invoices.as_recorded(work.db, work.ledger(ledger_id, May.READ), uids)
    rows = [row for _, row in found.values() if work.caller.sees(row.debtor, row.creditor)]
    return {row.uid: (row.issued, row.due) for row in rows}
