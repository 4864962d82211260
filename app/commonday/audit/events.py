"""Each type of event, with its shape and its check. Importing a check registers it."""

from commonday.audit import (  # noqa: F401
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
)
from commonday.audit.registry import EVENTS

__all__ = ["END", "EVENTS"]
END = "export.end"
