"""A firm's own events, by cursor, for an ERP to follow."""

from collections.abc import Callable
from typing import Any

import msgspec

from commonday.kernel import events as ev
from commonday.service import firms as register
from commonday.service import operations
from commonday.service.access import Caller, May
from commonday.service.core import Json, Work
from commonday.store import firms


def _whole(event: Any, viewer: Caller) -> Json:
    shown: Json = msgspec.to_builtins(event)
    return shown


def _reversal(event: ev.InstructionReversed, viewer: Caller) -> Json:
    shown = _whole(event, viewer)
    shown["restored"] = [r for r in shown["restored"] if viewer.sees(r["debtor"], r["creditor"])]
    if not viewer.sees(event.restored[0].debtor, event.restored[-1].creditor):
        return {name: shown[name] for name in ("day", "amount_cents", "restored")}
    return shown


# What a firm that an event concerns is shown of it. None marks an event that concerns no one firm.
VIEWS: dict[type[ev.Event], Callable[[Any, Caller], Json] | None] = {
    ev.LedgerCreated: None,
    ev.SettingsChanged: None,
    ev.DaySealed: None,
    ev.InvoiceRecorded: _whole,
    ev.InvoiceChanged: _whole,
    ev.OperationExecuted: operations.describe,
    ev.InstructionChanged: _whole,
    ev.InstructionReversed: _reversal,
    ev.PaymentFileIssued: _whole,
    ev.MandateStated: _whole,
    ev.FirmRegistered: _whole,
    ev.FirmAdvertised: _whole,
    # The terms are at GET /proposals/{id}. The route, and who acted, may name strangers.
    ev.ProposalOffered: lambda event, viewer: {"id": event.id, "version": event.version},
    ev.ProposalSigned: lambda event, viewer: {"id": event.id, "version": event.version},
    ev.ProposalEnded: lambda event, viewer: {"id": event.id, "outcome": event.outcome},
    ev.FirmBlocked: lambda event, viewer: {"firm": event.firm, "blocked": event.blocked},
}


def follow(work: Work, ledger_id: str, firm: str, after: int, limit: int) -> Json:
    """`next_cursor` is always given: keep it, and ask again later for what is new."""
    ledger = work.ledger(ledger_id, May.READ)
    viewer = Caller(work.caller.key_id, "firm", ledger_id, register.own(work, ledger, firm))
    found = firms.feed(work.db, ledger, viewer.firm or "", after, limit)
    items = [
        {"seq": e.seq, "at": e.at, "type": e.event.type_name, "data": view(e.event, viewer)}
        for e in found
        if (view := VIEWS[type(e.event)])
    ]
    return {"items": items, "next_cursor": str(found[-1].seq if found else after)}
