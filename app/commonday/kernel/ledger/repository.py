"""What a unit of work may ask of the stored ledger. Each question is about many things at once."""

from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.showings import Showing
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.updates import PartyRole

Pair = tuple[str, str]
"""A debtor and its creditor, or a payer and its payee."""
Answer = tuple[ev.Difference, ev.Resolution]


class Repository(Protocol):
    def invoices(self, uids: Collection[str]) -> Iterable[InvoiceAccount]: ...

    def instructions(self, ids: Collection[str]) -> Iterable[InstructionAccount]: ...

    def issued_at(self, seqs: Collection[int]) -> Iterable[str]:
        """The instructions of the operations at these places in the log."""

    def open_between(self, pairs: Collection[Pair]) -> tuple[list[str], list[str]]:
        """The uids and the instructions that cash could be for, and perhaps others."""

    def moved_since(self, pair: Pair, day: Day) -> Iterable[str]:
        """The uids of a pair's invoices that anything has lowered or raised since a day."""

    def successors(self, uids: Collection[str]) -> Mapping[str, str]: ...

    def transfers(self, identities: Collection[Identity]) -> Iterable[Transfer]: ...

    def of_amount(self, wanted: Collection[tuple[Pair, int]]) -> Iterable[tuple[Identity, int]]:
        """The transfers that any event gives one of these amounts, each with that amount."""

    def has_statements(self) -> bool: ...

    def history(self, uid: str) -> list[tuple[int, ev.Event]]:
        """All that has happened to an invoice, each after its place in the log."""
        ...

    def last_bank_entry(self, firm: str) -> Day:
        """The latest date that its statements have given, but none after it came. Or 0."""
        ...

    def rejected(self, file: int) -> Iterable[ev.PaymentFileRejected]: ...

    def files_of(self, firm: str) -> Iterable[int]: ...

    def open_with(self, firm: str) -> Iterable[Pair]:
        """Each pair of the firm's that cash could be for, and perhaps others."""

    def pairs_of(self, firm: str) -> Iterable[Pair]:
        """Each pair of the firm's that has ever had a debt."""

    def has_reports(self) -> bool:
        """Whether any transfer was ever reported as such."""

    def open_breaks(self, pairs: Collection[Pair]) -> Iterable[ev.BreakStated]: ...

    def resolved_breaks(self, uids: Collection[str]) -> Iterable[ev.BreakStated]: ...

    def answers(self, subjects: Collection[str]) -> Iterable[Answer]: ...

    def has_breaks(self) -> bool:
        """Open ones, or timing differences."""

    def troubled(self, kind: ev.BreakKind, firm: str | None = None) -> Iterable[Pair]:
        """The firms that have an open break of this kind."""

    def instalments(self, uids: Collection[str]) -> Iterable[str]:
        """The uids of these invoices' further instalments."""

    def recorded(self, seqs: Collection[int]) -> Iterable[ev.InvoiceRecorded]: ...

    def awaited(self) -> Collection[str]:
        """For each correction that named a uid before it came, a key that ends with the uid."""

    def corrections(self, awaited: Collection[str]) -> list[ev.InvoiceRecorded]: ...

    def merged(self) -> Mapping[str, str]: ...

    def listing(self) -> Iterable[tuple[ev.Side, str]]: ...

    def outsiders(self, firms: Collection[str]) -> Iterable[str]:
        """Those that take no part, and have no key or person."""

    def has_denials(self) -> bool: ...

    def collected(self, invoices: Collection[tuple[str, str, str]]) -> bool:
        """Whether a file has said that the seller collects any of these uids between two firms."""

    def showings(self, uids: Collection[str]) -> Iterable[tuple[str, PartyRole, Showing]]: ...

    def blocked(self) -> Collection[str]: ...

    def insolvent(self) -> Collection[str]: ...

    def booking_at_once(self) -> Collection[str]: ...

    def event(self, seq: int) -> ev.Event | None: ...
