"""What made an entry. An event states its `origin` only where its label would mislead."""

import re

from commonday.audit.shapes.debts import Change, Recorded

_OF_REFERENCE = {"status in a batch": "status"}
_OWN_INVOICES = ("refund/", "compensation/")


def of_change(change: Change, action: str) -> str | None:
    if change.origin:
        return None if change.origin == "sender" else change.origin
    reference = change.reference or ""
    if action == "credit_note" and reference.startswith("settled on "):
        return "correction"
    return _OF_REFERENCE.get(reference)


def of_invoice(new: Recorded, seq: int) -> str | None:
    if new.origin:
        return None if new.origin == "sender" else new.origin
    if new.number or not new.uid.startswith(_OWN_INVOICES):
        return None
    if re.fullmatch(f"refund/{seq - 1}(-[0-9]+)?", new.uid):
        return "refund"
    return "compensation" if re.fullmatch("compensation/[0-9]+/[0-9a-f]{8}", new.uid) else None
