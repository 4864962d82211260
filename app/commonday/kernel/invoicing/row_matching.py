"""Give each row the uid under which the ledger has it, where that is not the row's own."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from commonday.kernel.hold_reasons import HoldReason, Sender, Topic
from commonday.kernel.invoice import NO_DETAILS, Details, Invoice, derived_uid, year_of
from commonday.kernel.invoicing import instalments, review_holds
from commonday.kernel.invoicing.batch import Reading, reject_row, says_less
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.invoicing.named_invoices import as_it_stands
from commonday.kernel.invoicing.repository import InvoiceRepository
from commonday.kernel.ledger import years
from commonday.kernel.ledger.invoice_account import InvoiceAccount, InvoiceBalance
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _


def other_readings(uow: UnitOfWork, row: Invoice, details: Details) -> list[Invoice]:
    """Under a seller that has been merged since, and as an earlier release read it."""
    whole, found = details.instalment_of or row.uid, []
    if uow.repository.merged() and whole == derived_uid(row.creditor, details.number or ""):
        olds = uow.uids_under(row.creditor, details.number or "")[1:]
        found = [replace(row, uid=old + row.uid.removeprefix(whole)) for old in olds]
    return found + ([details.legacy_reading] if details.legacy_reading else [])


def _lacked_series(was: InvoiceBalance, row: Invoice, about: Details) -> bool:
    """Then it is the same invoice, whatever else has changed. A buyer's own number proves less."""
    otherwise = (
        about.instalment_of or about.group_member or (about.terms and about.terms.own_number)
    )
    renamed = about.legacy_reading == replace(row, uid=was.uid)
    return renamed and was.issued == row.issued and not otherwise


class RowMatching:
    def __init__(
        self,
        repository: InvoiceRepository,
        uow: UnitOfWork,
        reading: Reading,
        listed: bool,
        sender: Sender,
    ) -> None:
        self._repository, self.uow, self.reading, self.listed = repository, uow, reading, listed
        self.stored = repository.known([row.uid for row in reading.invoices])
        self.sender = sender
        self._gone: set[int] = set()
        if repository.has_invoices() and reading.details.count(NO_DETAILS) < len(reading.details):
            self._follow_other_readings()
            self._place_years()
            self._place_instalments()
            self._follow_what_is_due()
        if self._gone:
            reading.keep([n for n in range(len(reading.invoices)) if n not in self._gone])

    def _load(self, uids: set[str]) -> None:
        if wanted := uids - self.stored.keys():
            self.stored |= self._repository.known(wanted)

    def _follow_other_readings(self) -> None:
        rows, details, stored = self.reading.invoices, self.reading.details, self.stored
        merged = bool(self.uow.repository.merged())
        others = {
            n: other_readings(self.uow, rows[n], about)
            for n, about in enumerate(details)
            if about.legacy_reading or (merged and about.derived)
        }
        self._load({other.uid for found in others.values() for other in found})
        seen = set()
        wanted = Counter((o.uid, o.debtor, o.issued) for found in others.values() for o in found)
        wanted.update((row.uid, row.debtor, row.issued) for row in rows if others)
        for n, found in others.items():
            row, about = rows[n], details[n]
            if (own := stored.get(row.uid)) and self._is(own, row):
                continue
            for other in found:
                if not (was := stored.get(other.uid)) or was.pair != (other.debtor, other.creditor):
                    continue
                alone = wanted[other.uid, other.debtor, other.issued] == 1
                earlier = other is not about.legacy_reading or (
                    alone and _lacked_series(was, row, about)
                )
                if earlier and not own:
                    whole = about.instalment_of and other.uid.removesuffix(
                        row.uid.removeprefix(about.instalment_of)
                    )
                    rows[n], details[n] = other, replace(about, instalment_of=whole)
                elif self._is(was, other, about.balance_cents == row.cents) and not (
                    about.instalment_of and other.cents > was.amount
                ):
                    if about.group_member:
                        doubt = HoldReason(Topic.DUPLICATE, row.uid, like=was.uid)
                        details[n] = replace(about, doubts=(*about.doubts, doubt))
                        break
                    if about.instalment_of and was.uid in seen:
                        self._gone.add(n)
                    seen.add(was.uid)
                    rows[n], details[n] = other, replace(about, instalment_of=None)
                else:
                    continue
                break

    def _place_years(self) -> None:
        rows, details = self.reading.invoices, self.reading.details
        others = {
            n: first.uid
            for n, about in enumerate(details)
            if about.derived
            and (first := self.stored.get(about.instalment_of or rows[n].uid))
            and year_of(first.issued) != year_of(rows[n].issued)
        }
        self.uow.load_successors(
            uid
            for n, whole in others.items()
            for uid in (whole, *years.uids_near(whole, rows[n].issued))
        )
        for n, whole in others.items():
            uid = years.uid_for(self.uow, whole, rows[n], self.sender.by)
            rows[n], details[n] = years.renamed(rows[n], details[n], uid)
        self._load({rows[n].uid for n in others})

    def _follow_what_is_due(self) -> None:
        """A row that gives only what is still due shows less once some is paid."""
        rows = self.reading.invoices
        for n, about in enumerate(self.reading.details) if not self.listed else ():
            was = self.stored.get(rows[n].uid) if about.balance_cents == rows[n].cents else None
            if was and about.total_cents is None and rows[n].cents < was.amount:
                whole = replace(rows[n], cents=was.amount)
                if self._is(was, whole):
                    self.reading.details[n] = replace(about, total_cents=rows[n].cents)
                    rows[n] = whole

    def _is(self, was: Known, row: Invoice, lower: bool = False) -> bool:
        if (self.listed or lower) and row.cents <= was.amount and row.due == was.first_due:
            return was.as_listed(row) == replace(row, validated=True)
        return was.recorded == replace(row, validated=was.validated)

    def _place_instalments(self) -> None:
        reading, groups = self.reading, defaultdict(list)
        for n, (row, about) in enumerate(zip(reading.invoices, reading.details, strict=True)):
            if about.derived and n not in self._gone:
                groups[about.instalment_of or row.uid].append(n)
        odd = {
            whole: places
            for whole, places in groups.items()
            if (first := self.stored.get(whole))
            and not (first.residual and all(self._is(first, reading.invoices[n]) for n in places))
        }
        self.uow.load_successors(
            w for w in odd if self.stored[w].failed or not self.stored[w].residual
        )
        replaced = [w for w in odd if w in self.uow.invoices and self.uow.invoices[w].void]
        self.uow.load_instalments(replaced)
        for whole in replaced:
            self._place_among_versions(odd.pop(whole), self.uow.invoices[whole])
        odd = {
            w: places
            for w, places in odd.items()
            if all(
                _same_invoice(self.stored[w], reading.invoices[n], self.sender.by) for n in places
            )
        }
        further = defaultdict(list)
        for uid in self.uow.repository.instalments(odd) if odd else ():
            further[uid.rpartition("@")[0]].append(uid)
        self._load({uid for uids in further.values() for uid in uids})
        for whole, places in odd.items():
            if further[whole] or reading.details[places[0]].instalment_of:
                self._place(places, self.stored[whole], {u: self.stored[u] for u in further[whole]})

    def _place(self, places: list[int], first: Known, further: dict[str, Known]) -> None:
        reading = self.reading
        rows = [(reading.invoices[n], reading.details[n]) for n in places]
        if instalments.is_kept_whole(rows, first, further):
            reading.invoices[places[0]], reading.details[places[0]] = instalments.as_one(
                rows, first
            )
            return self._gone.update(places[1:])
        parts = sorted([first, *further.values()], key=lambda part: part.first_due)
        if len(rows) == 1 and instalments.is_whole(rows[0], parts):
            return self._spread(places[0], parts)
        found, total = instalments.uids(rows, first, further), sum(row.cents for row, _ in rows)
        less = sum(part.amount for part in parts) - total
        # A list may leave out what is paid, and a row may give only what is still due.
        totals = all(
            about.total_cents if about.balance_cents is not None else not self.listed
            for _, about in rows
        )
        if None in found and self.sender.by and len(rows) == len(parts) and not less:
            dues = sorted(row.due for row, _ in rows)  # the same instalments, on its own dates
            found = [parts[dues.index(row.due)].uid for row, _ in rows]
        elif None in found and totals and len(rows) == 1 and less < parts[-1].amount:
            return self._spread(places[0], parts, less)
        elif None in found and totals and less > 0 and first.is_for(self.sender.by):
            for part in parts:
                review_holds.ask(self.uow, part.uid, [says_less(total, reading)], self.sender)
        for n, uid in zip(places, found, strict=True):
            if uid:
                reading.invoices[n] = replace(reading.invoices[n], uid=uid)
            else:
                self._reject(n, first.uid)
        return None

    def _place_among_versions(self, places: list[int], first: InvoiceAccount) -> None:
        """For an invoice that a correction, or another copy, has taken the place of."""
        reading, earlier = self.reading, [first, *self.uow.instalments(first)]
        standing = [part for part in as_it_stands(self.uow, earlier) if not part.void]
        rows = [(reading.invoices[n], reading.details[n]) for n in places]
        if len(standing) < 2 or any(
            (row.debtor, row.creditor) != standing[0].pair for row, _ in rows
        ):
            return None
        self._load({part.uid for part in (*earlier, *standing)})
        if len(rows) == 1 and instalments.is_whole(rows[0], standing):
            return self._spread(places[0], standing)
        for n, (row, about) in zip(places, rows, strict=True):
            lower = instalments.gives_only_what_is_due(row, about)
            for part in (*standing, *earlier):
                fits = row.cents == part.amount or (lower and row.cents < part.amount)
                if fits and row.issued == part.issued and row.due in (part.due, *part.earlier_dues):
                    reading.invoices[n] = replace(row, uid=part.uid)
                    break
            else:
                self._reject(n, first.uid)
        return None

    def _spread(self, n: int, parts: Sequence[InvoiceBalance], less: int = 0) -> None:
        reading = self.reading
        for row, about in instalments.spread(
            (reading.invoices[n], reading.details[n]), parts, less
        ):
            reading.take(reading, [n])
            reading.invoices[-1] = replace(row, due=self.stored[row.uid].first_due)
            reading.details[-1] = about
        self._gone.add(n)

    def _reject(self, n: int, whole: str) -> None:
        message = _(
            "The ledger has {whole} with other instalments. Send one row for each of those, or "
            "change a due date on the invoice itself.",
            whole=by_number(whole),
        )
        self.reading.invoices[n] = replace(self.reading.invoices[n], uid=whole)
        reject_row(self.reading, n, "overlap", message)
        self._gone.add(n)


def _same_invoice(was: Known, row: Invoice, by: str | None) -> bool:
    """A firm may have it under the day on which it booked it."""
    dated = was.issued == row.issued or (by and years.may_be_one(was.issued, row.issued))
    return bool(dated) and was.pair == (row.debtor, row.creditor)
