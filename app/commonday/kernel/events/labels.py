"""The labels on the ledger's own entries. Only here does a label mean anything.

Formats 1 and 2 have no `origin`, and say it by a reference or a uid. So a label is decoded once, as
its event is read, and `origin` is written only where the label alone would mislead.
"""

import re
from typing import TypeVar, cast

from msgspec.structs import replace

from commonday.kernel.events.common import Event, Origin
from commonday.kernel.events.debts import InstructionChanged, InvoiceChanged, InvoiceRecorded
from commonday.kernel.events.payments import PaymentRecorded

STATUS = "status in a batch"
CORRECTION = "settled on "
"""Followed by the uid of the corrected invoice."""
NETTING = "netted with "
"""Followed by the other invoice's uid. It always has its origin."""
FORFEIT = "compensation for a payment that was not made"
RETURN = "return of "
"""Followed by the identity of the transfer that came back."""
REFUND, COMPENSATION = "refund/", "compensation/"
_STARTS = REFUND[:7], COMPENSATION[:7]
_OWN = REFUND, COMPENSATION, f"{Origin.CASH_DAYS}/", f"{Origin.FEE}/"
_MONTHLY = re.compile(rf"({Origin.CASH_DAYS}|{Origin.FEE})/[0-9]{{4}}-[0-9]{{2}}/[0-9a-f]{{16}}")

Labelled = InvoiceRecorded | InvoiceChanged | InstructionChanged | PaymentRecorded
E = TypeVar("E", bound=Event)


def monthly_uid(origin: Origin, day: str, digest: str) -> str:
    """Of an invoice of a month's end, which always has its origin."""
    return f"{origin}/{day[:7]}/{digest[:16]}"


def may_be_own(name: str) -> bool:
    """Whether it begins as the uid of one of the ledger's own invoices does, in any case."""
    return "/" in name and name.lower().startswith(_OWN)


def is_reserved(uid: str) -> bool:
    """Whether a reader would take it for one of those."""
    return bool(_MONTHLY.match(uid))


def _implied(event: Labelled, seq: int) -> Origin | None:
    if isinstance(event, InvoiceRecorded):
        if event.number or not event.uid.startswith((REFUND, COMPENSATION)):
            return None
        if re.fullmatch(rf"{REFUND}{seq - 1}(-[0-9]+)?", event.uid):
            return Origin.REFUND
        rewards = re.fullmatch(rf"{COMPENSATION}[0-9]+/[0-9a-f]{{8}}", event.uid)
        return Origin.COMPENSATION if rewards else None
    if isinstance(event, PaymentRecorded):
        name = event.bank_reference
        return Origin.RETURN if name.startswith(RETURN) and event.references == [name] else None
    if event.reference == STATUS:
        return Origin.STATUS
    if not event.reference or event.action != "credit_note":
        return None
    if event.reference.startswith(CORRECTION):
        return Origin.CORRECTION
    return Origin.FORFEIT if event.reference == FORFEIT else None


def decoded(event: E, seq: int) -> E:
    """An event as the log has it, with its origin."""
    if not isinstance(event, Labelled):
        return event
    origin = None if event.origin is Origin.SENDER else event.origin or _implied(event, seq)
    return cast(E, event if origin is event.origin else replace(event, origin=origin))


def encoded(event: E, seq: int) -> E:
    """An event as the log is to have it."""
    if isinstance(event, InvoiceRecorded) and event.uid[:7] not in _STARTS:  # nearly all of a log
        return event
    if not isinstance(event, Labelled) or not (implied := _implied(event, seq)):
        return event
    origin = None if event.origin is implied else event.origin or Origin.SENDER
    return cast(E, replace(event, origin=origin))
