"""An operation with its proof up to a seal. docs/reference/log-format.md is the contract."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Literal, TypeVar

from msgspec import UNSET, Struct, UnsetType

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.merging import renamed
from commonday.kernel.moments import IsoDate
from commonday.service.clearing.operations import sees, visible
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog import log, sealing
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import operations
from commonday.store.queries.operations import Proof

Part = TypeVar("Part", ev.ExecutedLeg, ev.IssuedInstruction, ev.Consent)


class Commitment(Struct, frozen=True):
    """Stands for a part that is another firm's."""

    commitment: str


class ProvedOperation(Struct, frozen=True, kw_only=True, omit_defaults=True):
    id: int
    day: IsoDate
    kind: Kind
    amount_cents: int
    pmr_cents: int
    legs: list[ev.ExecutedLeg | Commitment]
    instructions: list[ev.IssuedInstruction | Commitment]
    consents: list[ev.Consent | Commitment] = []


class Seal(Struct, frozen=True, kw_only=True):
    statement: ev.SealStatement
    totals: ev.SealedTotals | UnsetType = UNSET
    """Not shown to a firm."""
    public_key: str
    signature: str


class Receipt(Struct, frozen=True, kw_only=True, omit_defaults=True):
    format: Literal["commonday-receipt"]
    version: Literal[1]
    operation: ProvedOperation
    proof: Proof
    seal: Seal
    interim: bool = False
    """Its day is still open, so the service signed this operation alone."""


def get(work: Work, ledger_id: str, number: int) -> Receipt:
    ledger = work.ledger(ledger_id, May.READ)
    return next(_receipts(work, ledger, [visible(work, ledger, number)]))


def listed(work: Work, ledger_id: str, place: Place) -> Page[Receipt]:
    """Of the operations that the caller may see, at a few queries for each day."""
    ledger = work.ledger(ledger_id, May.READ)
    seqs = [entry.seq for entry in operations.page(work.db, ledger, place, firm=work.caller.firm)]
    stored = log.as_stored(work.db, ledger, ev.OperationExecuted, seqs)
    return paged(list(_receipts(work, ledger, [e.event for e in stored])), seqs, place.limit)


def _receipts(
    work: Work, ledger: Ledger, stored: Sequence[ev.OperationExecuted]
) -> Iterator[Receipt]:
    for day, group in groupby(stored, lambda operation: operation.day):
        made = list(group)
        found = operations.proofs(work.db, ledger, day, [operation.id for operation in made])
        for operation in made:
            yield _receipt(work, ledger, operation, found and (found[0][operation.id], found[1]))


def _receipt(
    work: Work,
    ledger: Ledger,
    operation: ev.OperationExecuted,
    found: tuple[Proof, ev.DaySealed] | None,
) -> Receipt:
    caller = work.caller
    if found:
        proof, sealed = found
        seal = Seal(
            statement=sealed.statement,
            totals=UNSET if caller.firm else sealed.totals,
            public_key=sealed.public_key,
            signature=sealed.signature,
        )
    else:
        proof, seal = Proof(0, []), _interim_seal(work, ledger, operation)
    shown = ProvedOperation(
        id=operation.id,
        day=operation.day,
        kind=operation.kind,
        amount_cents=operation.amount_cents,
        pmr_cents=operation.pmr_cents,
        legs=_shown(operation.legs, caller, ledger),
        instructions=_shown(operation.instructions, caller, ledger),
        consents=_shown(operation.consents, caller, ledger),
    )
    return Receipt(
        format="commonday-receipt",
        version=1,
        operation=shown,
        proof=proof,
        seal=seal,
        interim=not found,
    )


def _shown(parts: Sequence[Part], caller: Caller, ledger: Ledger) -> list[Part | Commitment]:
    return [
        part if sees(caller, renamed(part, ledger.merged)) else Commitment(sealing.commitment(part))
        for part in parts
    ]


def _interim_seal(work: Work, ledger: Ledger, operation: ev.OperationExecuted) -> Seal:
    """For an operation agreed on a day that is still open: a tree of that operation alone."""
    statement = ev.SealStatement(
        ledger=ledger.id,
        nonce=ledger.nonce,
        currency=ledger.currency,
        day=operation.day,
        head=ledger.head,
        operations=1,
        root=sealing.leaf(operation).hex(),
        totals_hash="",
    )
    signer = work.signer()
    signature = signer.sign("interim seal", statement)
    return Seal(statement=statement, public_key=signer.public_key, signature=signature)
