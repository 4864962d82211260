"""What clearing did to debts, with the due dates that they had then."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import get_args

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.identity_map import in_order

Undoing = ev.InstructionReversed | ev.InstructionReinstated
Clearing = ev.OperationExecuted | ev.InstructionSetOff | Undoing
KINDS: tuple[type[ev.Event], ...] = get_args(Clearing)
Dues = Mapping[str, Sequence[tuple[int, Day]]]
"""Each due date that an invoice has had, after the place in the log that gave it."""
Operations = Mapping[int, tuple[int, ev.OperationExecuted]]
"""By id, each after its place in the log."""


class Piece(Struct, frozen=True, gc=False):
    """A part of a debt."""

    debtor: str
    creditor: str
    cents: int
    due: Day


class Step(Struct, frozen=True, gc=False):
    """An operation, or a part of one. What a reversal takes back has amounts below zero."""

    seq: int
    day: Day
    """This and the place in the log are the operation's, also for its reversal."""
    cents: int
    ended: list[Piece]
    made: list[Piece]
    """The instructions that took their place."""
    spared: list[str]
    """The firms that no longer pay the amount. A redirect's payer still does."""


def operation_of(event: Undoing) -> int:
    return in_order(event.id)[0]


def invoices_of(event: Clearing) -> list[str]:
    if isinstance(event, ev.OperationExecuted):
        return [fragment.uid for leg in event.legs for fragment in leg.fragments]
    if isinstance(event, ev.InstructionSetOff):
        return event.debts[0]
    return [leg.uid for leg in _legs(event)]


def _legs(event: Undoing) -> list[ev.Source]:
    return event.restored if isinstance(event, ev.InstructionReversed) else event.sources


def _due(dues: Dues, uid: str, seq: int) -> Day:
    return next(due for since, due in reversed(dues[uid]) if since < seq)


def _executed(seq: int, operation: ev.OperationExecuted, dues: Dues) -> Step:
    ended = [
        Piece(leg.debtor, leg.creditor, fragment.amount_cents, _due(dues, fragment.uid, seq))
        for leg in operation.legs
        for fragment in leg.fragments
    ]
    made = [
        Piece(i.payer, i.payee, i.amount_cents, day_of(i.due_date)) for i in operation.instructions
    ]
    spared = [leg.debtor for leg in operation.legs[bool(made) :]]
    return Step(seq, day_of(operation.day), operation.amount_cents, ended, made, spared)


def _set_off(seq: int, event: ev.InstructionSetOff, dues: Dues) -> Step:
    day, cents = day_of(event.day), event.amount_cents
    overdue = day - 1  # as its instructions are, and by how much makes no difference
    due = _due(dues, event.invoice, seq) if event.invoice else overdue
    ended = [
        Piece(event.payer, event.payee, cents, overdue),
        Piece(event.payee, event.payer, cents, due),
    ]
    return Step(seq, day, cents, ended, [], [event.payer, event.payee])


def _undone(event: Undoing, operations: Operations, dues: Dues) -> Step:
    seq, operation = operations[operation_of(event)]
    cents = -event.amount_cents if isinstance(event, ev.InstructionReversed) else event.amount_cents
    legs = _legs(event)
    ended = [Piece(leg.debtor, leg.creditor, cents, _due(dues, leg.uid, seq)) for leg in legs]
    due = next(i.due_date for i in operation.instructions if i.id == event.id)
    made = [Piece(legs[0].debtor, legs[-1].creditor, cents, day_of(due))]
    return Step(seq, day_of(operation.day), cents, ended, made, [leg.debtor for leg in legs[1:]])


def step(seq: int, event: Clearing, operations: Operations, dues: Dues) -> Step:
    if isinstance(event, ev.OperationExecuted):
        return _executed(seq, event, dues)
    if isinstance(event, ev.InstructionSetOff):
        return _set_off(seq, event, dues)
    return _undone(event, operations, dues)


def due_dates(log: Iterable[tuple[int, ev.Event]]) -> dict[str, list[tuple[int, Day]]]:
    found: defaultdict[str, list[tuple[int, Day]]] = defaultdict(list)
    for seq, event in log:
        if isinstance(event, ev.InvoiceRecorded | ev.InvoiceChanged) and event.due_date:
            moves = isinstance(event, ev.InvoiceRecorded) or (
                event.action is ev.InvoiceAction.RESCHEDULE and event.stage is ev.Stage.DONE
            )
            found[event.uid] += [(seq, day_of(event.due_date))] * moves
    return found
