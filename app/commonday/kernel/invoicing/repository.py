"""What taking in a batch asks of the stored ledger, beyond what any unit of work does."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Protocol

from commonday.kernel import events as ev
from commonday.kernel.invoice import Invoice
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.invoicing.open_item_reports import OpenItems

InvoiceKey = tuple[str, str, str]
"""A uid, a debtor and a creditor."""


class InvoiceRepository(Protocol):
    def has_invoices(self) -> bool: ...

    def known(self, uids: Collection[str]) -> dict[str, Known]: ...

    def due_on(self, days: Iterable[str]) -> list[Invoice]: ...

    def of_like_amount(self, rows: Iterable[Invoice]) -> list[Invoice]:
        """Those under a seller's number that have a row's amount, and nearly its issue date."""

    def last_reports(self, items: OpenItems) -> list[ev.ListReceived]:
        """The same firm's latest on each of the same sides."""

    def open_and_unlisted(self, items: OpenItems, listed: list[str]) -> list[str]: ...

    def has_denials(self) -> bool: ...

    def denials(self, keys: Sequence[InvoiceKey]) -> Mapping[InvoiceKey, ev.InvoiceDenied]: ...

    def told_apart(self, firms: Collection[str]) -> Collection[str]:
        """Those of these newcomers about which someone has answered."""
