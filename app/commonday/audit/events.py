"""Each type of event, with its shape and its check. Importing a check registers it."""

from commonday.audit import (  # noqa: F401
    announcements,
    arrears,
    breaks,
    consents,
    firms,
    invoices,
    joining,
    ledger,
    money,
    operations,
    payable,
    payment_files,
    settlement,
    showings,
)
from commonday.audit.registry import EVENTS

__all__ = ["END", "EVENTS"]
END = "export.end"
