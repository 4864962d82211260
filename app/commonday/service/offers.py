"""A stored proposal, and what each party is shown of it."""

from datetime import datetime

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.clearing.operation import OpenItem, Operation
from commonday.kernel.consent.protocol import Proposal, kind_of
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.refusals import NotFoundError
from commonday.service.access import Caller, May
from commonday.service.core import Json, Work, paged
from commonday.store import firms, log
from commonday.store.ledgers import Ledger


def seconds(timestamp: str) -> int:
    return int(datetime.fromisoformat(timestamp).timestamp())


class Stored(Struct):
    offer: ev.ProposalOffered
    signatures: dict[str, ev.ProposalSigned]
    ending: ev.ProposalEnded | None
    state: Proposal


def load(work: Work, ledger: Ledger, number: int) -> Stored:
    offer = firms.record(work.db, ledger, "proposal", str(number))
    if not offer or not work.caller.sees(*offer.route):
        raise NotFoundError(f"There is no proposal {number}. List them to see their ids.")
    found = firms.records(work.db, ledger, "signature", [f"{number}/{f}" for f in set(offer.route)])
    signatures = {event.firm: event for event in found.values()}
    ending = firms.record(work.db, ledger, "outcome", str(number))
    legs = [
        [
            (OpenItem(day_of(f.due_date), day_of(f.issue_date), f.uid, 0), f.amount_cents)
            for f in leg
        ]
        for leg in offer.fragments
    ]
    route = tuple(offer.route)
    state = Proposal(
        Operation(ledger.open_day, kind_of(route), route, offer.amount_cents, legs),
        seconds(offer.expires_at),
        day_of(offer.due_date) if offer.due_date else None,
        offer.compensation_cents,
        offer.version,
        set(signatures),
        ending and ending.outcome,
    )
    return Stored(offer, signatures, ending, state)


def proposer(work: Work, ledger: Ledger, number: int) -> str | None:
    by: str | None = log.entries(work.db, ledger, [number])[0].event.by
    return by


def _parts(stored: Stored, viewer: Caller) -> Json:
    whole = stored.state.operation.describe(0)
    return {
        "amount_cents": whole["amount_cents"],
        "pmr_cents": whole["pmr_cents"],
        "expires_at": stored.offer.expires_at,
        "due_date": stored.offer.due_date,
        "compensation_cents": stored.offer.compensation_cents,
        "legs": [leg for leg in whole["legs"] if viewer.sees(leg["debtor"], leg["creditor"])],
        "instructions": [
            {name: i[name] for name in ("payer", "payee", "amount_cents")}
            | {"due_date": stored.offer.due_date or i["due_date"]}
            for i in whole["instructions"]
            if viewer.sees(i["payer"], i["payee"])
        ],
    }


def statement(ledger: Ledger, stored: Stored, firm: str) -> Json:
    """What a party signs. It names the ledger, the proposal and the version, so it serves once."""
    return {
        "ledger": ledger.id,
        "nonce": ledger.nonce,
        "proposal": stored.offer.id,
        "version": stored.offer.version,
        "firm": firm,
        **_parts(stored, Caller("", "firm", ledger.id, firm)),
    }


def describe(work: Work, ledger: Ledger, stored: Stored) -> Json:
    state, me = stored.state, work.caller.firm
    status = state.outcome or ("expired" if work.now.timestamp() >= state.expires else "open")
    shown = {
        "id": stored.offer.id,
        "version": state.version,
        "status": status,
        "kind": state.operation.kind,
        **_parts(stored, work.caller),
        "parties": len(state.parties),
        "signatures": len(state.parties if status == "committed" else state.signed),
        "signed_by": sorted(firm for firm in state.signed if work.caller.sees(firm)),
        "operation": (stored.ending and stored.ending.operation) or None,
    }
    if me:
        shown["to_sign"] = statement(ledger, stored, me)
        shown["own_due_dates"] = [iso(own) for _, _, own in state.timing(me)]
    return shown


def get(work: Work, ledger_id: str, number: int) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    return describe(work, ledger, load(work, ledger, number))


def listed(work: Work, ledger_id: str, only_open: bool, before: int, limit: int) -> Json:
    """The most recently offered first."""
    ledger, kind = work.ledger(ledger_id, May.READ), "open proposal" if only_open else "proposal"
    rows = firms.latest_keys(work.db, ledger, kind, work.caller.firm, before or 2**62, limit + 1)
    items = [describe(work, ledger, load(work, ledger, int(row.key))) for row in rows]
    return paged(items, [row.seq for row in rows], limit)
