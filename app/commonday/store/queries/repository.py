"""A stored ledger, as a unit of work asks about it."""

from collections.abc import Collection, Iterable, Sequence

from commonday.kernel import events as ev
from commonday.kernel.hold_reasons import Topic
from commonday.kernel.invoice import Day, Invoice, day_of
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.invoicing.open_item_reports import OpenItems
from commonday.kernel.invoicing.repository import InvoiceKey
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Answer, Pair
from commonday.kernel.ledger.showings import Showing
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.merging import former_ids, lineage
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, Place
from commonday.store.queries import (
    breaks,
    firms,
    instructions,
    invoices,
    partner_accounts,
    records,
    tradable,
    transfers,
)
from commonday.store.tables import keys


def unit_of_work(db: Db, ledger: Ledger) -> UnitOfWork:
    """Nothing else may be written to the ledger while it is in use."""
    repository = StoredRepository(db, ledger)
    return UnitOfWork(
        repository, ledger.open_day, ledger.seq, ledger.settings, ledger.currency, ledger.nonce
    )


class StoredRepository:
    def __init__(self, db: Db, ledger: Ledger) -> None:
        self._where = db, ledger

    def invoices(self, uids: Collection[str]) -> list[InvoiceAccount]:
        return invoices.accounts(*self._where, uids)

    def instructions(self, ids: Collection[str]) -> list[InstructionAccount]:
        return instructions.accounts(*self._where, ids)

    def issued_at(self, seqs: Collection[int]) -> list[str]:
        return instructions.issued_at(*self._where, seqs)

    def open_between(self, pairs: Collection[Pair]) -> tuple[list[str], list[str]]:
        uids = invoices.open_between(*self._where, pairs)
        return uids, instructions.open_between(*self._where, pairs)

    def moved_since(self, pair: Pair, day: Day) -> list[str]:
        return invoices.moved_since(*self._where, pair, day)

    def successors(self, uids: Collection[str]) -> dict[str, str]:
        found = records.SUCCESSORS.load(*self._where, list(uids))
        copies = records.COPIES.load(*self._where, list(uids)).items()
        originals = {uid: end.same_as for uid, end in copies if end.same_as and end.same_as != uid}
        return originals | {uid: successor.uid for uid, successor in found.items()}

    def transfers(self, identities: Collection[Identity]) -> list[Transfer]:
        return transfers.load(*self._where, identities)

    def of_amount(self, wanted: Collection[tuple[Pair, int]]) -> list[tuple[Identity, int]]:
        return transfers.of_amount(*self._where, wanted)

    def has_statements(self) -> bool:
        return records.SEEN.exist(*self._where)

    def history(self, uid: str) -> list[tuple[int, ev.Event]]:
        seqs = [move.seq for move in invoices.movements(*self._where, uid)]
        return sorted(log.events(*self._where, ev.Event, seqs).items())

    def last_bank_entry(self, firm: str) -> Day:
        ids = firm, *former_ids(firm, self.merged())
        dates = (d for each in ids for d in records.SEEN.last_under(*self._where, f"{each}\n"))
        return max(map(day_of, dates), default=0)

    def rejected(self, file: int) -> list[ev.PaymentFileRejected]:
        return [entry.event for entry in records.REJECTED.under(*self._where, f"{file} ")]

    def files_of(self, firm: str) -> list[int]:
        return firms.events_of(*self._where, firm, ev.PaymentFileIssued)

    def open_with(self, firm: str) -> list[Pair]:
        found = invoices.open_with(*self._where, firm) + instructions.open_with(*self._where, firm)
        return sorted(set(found))

    def pairs_of(self, firm: str) -> list[Pair]:
        return partner_accounts.pairs(*self._where, firm, None, ("", ""), False)

    def has_reports(self) -> bool:
        return bool(transfers.reports(*self._where, None, Place(0, 0)))

    def open_breaks(self, pairs: Collection[Pair]) -> list[ev.BreakStated]:
        return breaks.open_between(*self._where, pairs)

    def resolved_breaks(self, uids: Collection[str]) -> list[ev.BreakStated]:
        return breaks.resolved_on(*self._where, uids)

    def answers(self, subjects: Collection[str]) -> list[Answer]:
        return breaks.answers(*self._where, subjects)

    def has_breaks(self) -> bool:
        return breaks.any_open(*self._where)

    def troubled(self, kind: ev.BreakKind, firm: str | None = None) -> list[Pair]:
        return sorted(breaks.troubled(*self._where, [kind], firm))

    def instalments(self, uids: Collection[str]) -> list[str]:
        return invoices.instalments(*self._where, uids)

    def recorded(self, seqs: Collection[int]) -> list[ev.InvoiceRecorded]:
        return list(log.events(*self._where, ev.InvoiceRecorded, seqs).values())

    def awaited(self) -> list[str]:
        return records.CORRECTED.keys(*self._where)

    def corrections(self, awaited: Collection[str]) -> list[ev.InvoiceRecorded]:
        return list(records.CORRECTED.load(*self._where, list(awaited)).values())

    def merged(self) -> dict[str, str]:
        return self._where[1].merged

    def listing(self) -> list[tuple[ev.Side, str]]:
        names = (key.partition("/") for key in records.LISTS.keys(*self._where))
        return [(ev.Side(side), lineage(firm, self.merged())[-1]) for side, _, firm in names]

    def outsiders(self, firms: Collection[str]) -> set[str]:
        db, ledger = self._where
        stated = records.MANDATES.load(db, ledger, list(firms)).items()
        own = {firm: said.mandate for firm, said in stated if said.mandate}
        apart = [f for f in firms if not own.get(f, ledger.settings.default_mandate).takes_part]
        return set(apart).difference(keys.holders(db, ledger.id, apart)) if apart else set()

    def has_denials(self) -> bool:
        return records.DENIALS.exist(*self._where)

    def collected(self, invoices: Collection[InvoiceKey]) -> bool:
        found = StoredInvoices(*self._where).denials(list(invoices)).values()
        return any(denial.doubt.topic is Topic.PAYMENT_METHOD for denial in found)

    def showings(self, uids: Collection[str]) -> list[tuple[str, PartyRole, Showing]]:
        return invoices.showings(*self._where, uids)

    def blocked(self) -> set[str]:
        return {firm for firm, said in records.BLOCKS.load(*self._where).items() if said.blocked}

    def insolvent(self) -> set[str]:
        return {firm for firm, said in records.BLOCKS.load(*self._where).items() if said.since}

    def booking_at_once(self) -> set[str]:
        return set(records.BOOKING_AT_ONCE.load(*self._where))

    def event(self, seq: int) -> ev.Event | None:
        known = 0 < seq <= self._where[1].seq
        return log.events(*self._where, ev.Event, [seq])[seq] if known else None


class StoredInvoices:
    def __init__(self, db: Db, ledger: Ledger) -> None:
        self._where = db, ledger

    def has_invoices(self) -> bool:
        return bool(self._where[1].totals.invoices)

    def known(self, uids: Collection[str]) -> dict[str, Known]:
        return invoices.known(*self._where, uids)

    def due_on(self, days: Iterable[str]) -> list[Invoice]:
        return tradable.due_on(*self._where, days)

    def of_like_amount(self, rows: Iterable[Invoice]) -> list[Invoice]:
        return tradable.of_like_amount(*self._where, rows)

    def last_reports(self, items: OpenItems) -> list[ev.ListReceived]:
        keys = [f"{side}/{items.firm}" for side in items.sides]
        return list(records.LISTS.load(*self._where, keys).values())

    def open_and_unlisted(self, items: OpenItems, listed: list[str]) -> list[str]:
        return invoices.open_and_unlisted(*self._where, items, listed)

    def has_denials(self) -> bool:
        return records.DENIALS.exist(*self._where)

    def denials(self, keys: Sequence[InvoiceKey]) -> dict[InvoiceKey, ev.InvoiceDenied]:
        hashed = {records.denial_key(*key): key for key in keys}
        found = records.DENIALS.load(*self._where, list(hashed))
        return {hashed[name]: event for name, event in found.items()}

    def told_apart(self, firms: Collection[str]) -> set[str]:
        return breaks.told_apart(*self._where, firms)
