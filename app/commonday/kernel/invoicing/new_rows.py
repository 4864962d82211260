"""A batch's new invoices, with the corrections, credit notes and doubts that bear on them.

Most rows have none, and go straight to the log. The others go through the unit of work.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.hold_reasons import HoldReason, Sender, Topic
from commonday.kernel.invoice import Details, Invoice, derived_uid, iso
from commonday.kernel.invoicing import (
    batch_rows,
    copy_rows,
    corrections,
    credit_notes,
    duplicate_candidates,
    review_holds,
)
from commonday.kernel.invoicing.batch import Reading, reject_row
from commonday.kernel.invoicing.repository import InvoiceRepository
from commonday.kernel.invoicing.row_matching import other_readings
from commonday.kernel.ledger import numbers, open_breaks, years
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.refusals import ConflictError


class CreditNoteResult(Struct, frozen=True, kw_only=True):
    number: str
    names: list[str]
    """The invoices that it is for."""
    amount_cents: int
    outcome: credit_notes.Outcome
    """One that is `held` has opened a break."""


def set_corrections_aside(reading: Reading) -> Reading:
    """They may share a uid with the invoice that they replace."""
    aside = Reading(reading.currency, rejected=reading.rejected)
    named = (n for n, details in enumerate(reading.details) if details.corrects)
    if places := [
        n for n in named if reading.invoices[n].cents and not reading.details[n].cancelled
    ]:
        aside.take(reading, places)
        reading.keep(sorted(set(range(len(reading.invoices))) - set(places)))
    return aside


class NewRows:
    def __init__(
        self, repository: InvoiceRepository, uow: UnitOfWork, reading: Reading, sender: Sender
    ) -> None:
        self.repository, self.uow, self.reading = repository, uow, reading
        self.sender, self.me = sender, sender.by
        self.replacing: dict[str, str] = {}
        self.whose: str | None = None
        self.earlier: list[Invoice] = []
        """The stored invoices that fall due with one of the batch's."""
        self.alike: dict[str, str] = {}
        self.higher: defaultdict[Pair, dict[str, int]] = defaultdict(dict)
        """By how much the batch has known invoices above the ledger. Its sender's books may have
        that money on a new one."""
        self.credit_notes: list[CreditNoteResult] = []
        self._posted: set[str] = set()

    def take(self, corrected: Reading) -> list[tuple[Invoice, Details]]:
        """Returns the corrected invoices that the ledger had already."""
        reading, uow = self.reading, self.uow
        self._find_doubts()
        pairs = {(c.note.debtor, c.note.creditor) for c in reading.credits}
        pairs |= {(row.debtor, row.creditor) for row in corrected.invoices}
        pairs |= self._with_money_to_place()
        originals, awaited = set(self.alike.values()), uow.awaited_marks
        involved = [
            (row, details)
            for row, details in zip(reading.invoices, reading.details, strict=True)
            if details.doubts
            or (details.terms and details.terms.holds)
            or row.uid in originals
            or (row.debtor, row.creditor) in pairs
            or (awaited and numbers.mark(details.number or row.uid) in awaited)
        ]
        uow.load_breaks(pairs | {(row.debtor, row.creditor) for row, _ in involved})
        uow.load_answers(row.uid for row, details in involved if details.doubts)
        for row, details in involved:
            uow.post(batch_rows.recorded(row, details, self.me, self.replacing.get(row.uid)))
            self._posted.add(row.uid)
        involved = [self._caught_up(row, details) for row, details in involved]
        new, known = self._correct(corrected)
        for pair in sorted(pairs):
            credit_notes.place_waiting(uow, pair)
        self._credit()
        for row, details in involved + new:
            copy_rows.keep_terms(uow, row, details, self.sender)
            self._open(row, details)
        for row, details in involved + new:
            review_holds.ask(uow, row.uid, details.doubts, self.sender)
        return known

    def _with_money_to_place(self) -> set[Pair]:
        """The partner accounts that a new row must meet at once."""
        uow, rows = self.uow, self.reading.invoices
        pairs = (
            {(row.debtor, row.creditor) for row in rows} if uow.repository.has_breaks() else set()
        )
        uow.load_breaks(pairs)
        debtor = self.whose or self.me
        both = zip(rows, self.reading.details, strict=True) if debtor or self.higher else ()
        paid = {(r.debtor, r.creditor) for r, about in both if batch_rows.shows_payment(r, about)}
        claimed = {pair for pair in paid if pair[0] == debtor}
        silent = uow.cannot_answer(creditor for _, creditor in claimed)
        pairs = {pair for pair in pairs if open_breaks.reconciling(uow, pair)}
        pairs |= paid & self.higher.keys()
        return pairs | {pair for pair in claimed if pair[1] in silent}

    def enter(self, pairs: Collection[Pair]) -> None:
        """Put these firms' plain rows through the unit of work after all."""
        uow, reading = self.uow, self.reading
        for row, about in zip(reading.invoices, reading.details, strict=True) if pairs else ():
            if (row.debtor, row.creditor) in pairs and row.uid not in self._posted:
                self._posted.add(row.uid)
                uow.post(
                    *batch_rows.record(
                        [row], [about], self.me, uow.today, self.replacing, self.whose
                    )
                )

    def plain(self) -> Iterator[ev.Event]:
        """The events of the rows that the unit of work has not seen."""
        rows, details = self.reading.invoices, self.reading.details
        if self._posted:
            rest = [n for n, row in enumerate(rows) if row.uid not in self._posted]
            rows, details = [rows[n] for n in rest], [details[n] for n in rest]
        return batch_rows.record(rows, details, self.me, self.uow.today, self.replacing, self.whose)

    def _caught_up(self, row: Invoice, about: Details) -> tuple[Invoice, Details]:
        doubts = corrections.catch_up(self.uow, row.uid, about.number or row.uid, self.me)
        return row, replace(about, doubts=about.doubts + doubts) if doubts else about

    def _earlier_doubts(self) -> dict[int, list[HoldReason]]:
        """What another sender has said against a row, and each question on a firm still open."""
        rows, details, found = self.reading.invoices, self.reading.details, defaultdict(list)
        if rows and self.repository.has_denials():
            keys = [
                (d.instalment_of or r.uid, r.debtor, r.creditor)
                for r, d in zip(rows, details, strict=True)
            ]
            denials = self.repository.denials(keys)
            # A buyer's list that doesn't say how bills are paid doesn't end a direct debit.
            silent = not any("payment_method" in each.columns for each in self.reading.understood)
            for n, key in enumerate(keys):
                if said := denials.get(key):
                    collected = said.doubt.topic is Topic.PAYMENT_METHOD
                    if said.sender != self.sender or (
                        collected and silent and self.sender.firm == key[1]
                    ):
                        found[n].append(said.doubt)
        unsettled = {
            doubt.word: doubt
            for stated in self.uow.breaks_of(ev.BreakKind.IDENTITY)
            if (doubt := stated.difference.doubt)
        }
        for n, row in enumerate(rows) if unsettled else ():
            found[n] += [
                unsettled[firm] for firm in (row.debtor, row.creditor) if firm in unsettled
            ]
        return found

    def _find_doubts(self) -> None:
        reading, repository = self.reading, self.repository
        rows, stored = reading.invoices, []
        if repository.has_invoices() and rows:
            self.earlier = repository.due_on(map(iso, {row.due for row in rows}))
        if derived := [
            row for row, about in zip(rows, reading.details, strict=True) if about.derived
        ]:
            stored = repository.of_like_amount(derived) if repository.has_invoices() else []
            stored = list({each.uid: each for each in (*self.earlier, *stored)}.values())
            self.alike = duplicate_candidates.in_batch(self.uow, reading, stored, self.me)
        earlier = self._earlier_doubts()
        for n, row in enumerate(rows) if self.alike or earlier else ():
            doubts = earlier.get(n, [])
            if row.uid in self.alike:
                doubts.append(HoldReason(Topic.DUPLICATE, row.uid, like=self.alike[row.uid]))
            if doubts:
                about = reading.details[n]
                reading.details[n] = replace(about, doubts=(*about.doubts, *doubts))

    def _correct(
        self, corrected: Reading
    ) -> tuple[list[tuple[Invoice, Details]], list[tuple[Invoice, Details]]]:
        documents, rows = (
            defaultdict(list),
            list(zip(corrected.invoices, corrected.details, strict=True)),
        )
        for n, (row, about) in enumerate(rows):
            whole = about.instalment_of or n
            documents[row.issued, corrected.files[n], whole].append(n)
        new, known = [], []
        for places in (documents[key] for key in sorted(documents, key=lambda key: key[0])):
            row, about = rows[places[0]]
            try:
                parts = [self._as_stored(*rows[n]) for n in places]
                taken = corrections.receive(self.uow, parts, about.seller or row.creditor, self.me)
            except ConflictError as refusal:
                for n in places:
                    reject_row(corrected, n, "overlap", str(refusal))
                continue
            for n, uid, (part, _) in zip(places, taken.uids, parts, strict=False):
                corrected.invoices[n] = replace(part, uid=uid)
            found = [(corrected.invoices[n], rows[n][1]) for n in places[: len(taken.uids)]]
            if taken.new:
                self.reading.take(corrected, places)
                self.replacing |= dict(zip(taken.uids, taken.replaces, strict=False))
                self._posted.update(taken.uids)
                new += [
                    self._caught_up(row, replace(d, doubts=d.doubts + taken.doubts))
                    for row, d in found
                ]
            else:
                self.reading.repeats += [row for row, _ in found]
                known += found
        return new, known

    def _as_stored(self, row: Invoice, about: Details) -> tuple[Invoice, Details]:
        for other in other_readings(self.uow, row, about):
            if about.group_member and other is about.legacy_reading:
                continue
            merged = other is not about.legacy_reading and not self.uow.generations(row.uid)
            if merged and self.uow.generations(other.uid):
                return other, about
            for was in self.uow.generations(other.uid):
                terms = was.pair, was.issued, was.amount, was.due
                if terms == ((other.debtor, other.creditor), other.issued, other.cents, other.due):
                    return other, about
        if not about.derived:
            return row, about
        whole = about.instalment_of or row.uid
        return years.renamed(row, about, years.uid_for(self.uow, whole, row, self.me))

    def _credit(self) -> None:
        uow, notes = self.uow, [credit.note for credit in self.reading.credits]
        uow.load_successors(derived_uid(note.seller, name) for note in notes for name in note.names)
        uow.load_instalments(
            derived_uid(note.seller, name) for note in notes for name in note.names
        )
        uow.load_answers(note.number for note in notes)
        results = [
            CreditNoteResult(
                number=note.number,
                names=list(note.names),
                amount_cents=note.cents,
                outcome=credit_notes.receive(
                    uow, note, self.sender, self.higher.get((note.debtor, note.creditor), {})
                ),
            )
            for note in notes
        ]
        self.credit_notes = [result for result in results if result.amount_cents]

    def _open(self, row: Invoice, about: Details) -> None:
        """What its row says has become of it. A balance may count a credit that has just come."""
        uow, invoice, by = self.uow, self.uow.invoices[row.uid], self.whose or self.me
        if invoice.void:
            if invoice.copy and (later := uow.latest(row.uid)) and not later.void:
                batch_rows.follow_balances(uow, later.uid, replace(about, balance_cents=None), by)
        elif invoice.residual == invoice.amount and not (
            invoice.committed or invoice.disputed_by or invoice.pair in self.higher
        ):
            waits = invoice.confirmation is ConfirmationStatus.AWAITING
            uow.post(*batch_rows.opening_state(row, about, by, waits, uow.today))
        else:
            batch_rows.follow_balances(uow, row.uid, about, by)
