"""Find operations, and issue their receipts. A firm is shown only its own parts."""

from itertools import accumulate
from typing import Any

import msgspec

from commonday.kernel import events as ev
from commonday.kernel.refusals import NotFoundError
from commonday.service import firms
from commonday.service.access import Caller, May
from commonday.service.core import Json, Work, paged
from commonday.store import invoices, operations, sealing
from commonday.store.ledgers import Ledger


def _sees(caller: Caller, part: Any) -> bool:
    if isinstance(part, ev.Leg):
        return caller.sees(part.debtor, part.creditor)
    if isinstance(part, ev.Consent):
        return caller.sees(part.firm)
    return caller.sees(part.payer, part.payee)


def describe(operation: ev.OperationExecuted, caller: Caller) -> Json:
    return {
        "id": operation.id,
        "day": operation.day,
        "kind": operation.kind,
        "amount_cents": operation.amount_cents,
        "pmr_cents": operation.pmr_cents,
        "legs": [
            {
                "debtor": leg.debtor,
                "creditor": leg.creditor,
                "fragments": [
                    {"uid": f.uid, "amount_cents": f.amount_cents} for f in leg.fragments
                ],
            }
            for leg in operation.legs
            if _sees(caller, leg)
        ],
        "instructions": [
            {
                "id": i.id,
                "payer": i.payer,
                "payee": i.payee,
                "amount_cents": i.amount_cents,
                "due_date": i.due_date,
            }
            for i in operation.instructions
            if _sees(caller, i)
        ],
    }


def sources(operation: ev.OperationExecuted) -> dict[str, list[str]]:
    """For each instruction, the invoice behind it on every leg."""
    found: dict[str, list[str]] = {instruction.id: [] for instruction in operation.instructions}
    for leg in operation.legs:
        ends = list(accumulate(fragment.amount_cents for fragment in leg.fragments))
        at = paid = 0
        for instruction in operation.instructions:
            found[instruction.id].append(leg.fragments[at].uid)
            paid += instruction.amount_cents
            at += paid == ends[at]
    return found


def search(
    work: Work,
    ledger_id: str,
    after: int,
    limit: int,
    day: str | None = None,
    kind: str | None = None,
    firm: str | None = None,
    uid: str | None = None,
) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    # A firm that could search by another's name or invoice would learn the legs it can't see.
    firm = firms.own(work, ledger, firm) if firm else work.caller.firm
    if uid and work.caller.firm:
        row = invoices.find(work.db, ledger, uid)
        if not row or not work.caller.sees(row.debtor, row.creditor):
            return paged([], [], limit)
    found = operations.page(
        work.db, ledger, after, limit + 1, day=day, kind=kind, firm=firm, uid=uid
    )
    items = [describe(entry.event, work.caller) for entry in found]
    return paged(items, [entry.seq for entry in found], limit)


def _visible(work: Work, ledger: Ledger, number: int) -> ev.OperationExecuted:
    operation = operations.find(work.db, ledger, number)
    if not operation or not any(_sees(work.caller, leg) for leg in operation.legs):
        raise NotFoundError(f"There is no operation {number}. List them to see their ids.")
    return operation


def get(work: Work, ledger_id: str, number: int) -> Json:
    return describe(_visible(work, work.ledger(ledger_id, May.READ), number), work.caller)


def receipt(work: Work, ledger_id: str, number: int) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    operation = _visible(work, ledger, number)
    proof = operations.proof(work.db, ledger, operation)
    index, siblings, seal = proof or (0, [], _interim_seal(work, ledger, operation))
    shown, sealed = msgspec.to_builtins(operation), msgspec.to_builtins(seal)
    for name in ("legs", "instructions", "consents"):
        for n, part in enumerate(getattr(operation, name)):
            if not _sees(work.caller, part):
                shown[name][n] = {"commitment": sealing.commitment(part)}
    if work.caller.firm or not proof:
        del sealed["totals"]
    return {
        "format": "commonday-receipt",
        "version": 1,
        "operation": shown,
        "proof": {"index": index, "siblings": siblings},
        "seal": sealed,
        **({} if proof else {"interim": True}),
    }


def _interim_seal(work: Work, ledger: Ledger, operation: ev.OperationExecuted) -> ev.DaySealed:
    """For an operation agreed on a day that is still open: a tree of that operation alone."""
    root, signer = sealing.leaf(operation).hex(), work.signer()
    about = ledger.id, ledger.nonce, ledger.currency, operation.day, ledger.head
    statement = ev.Statement(*about, operations=1, root=root, totals_hash="")
    return ev.DaySealed(statement, {}, signer.public_key, signer.sign("interim seal", statement))
