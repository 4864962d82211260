"""Take the rows that the ledger knows out of a batch, and decide what they tell it."""

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.events import BreakKind
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoice import Details, Invoice, day_of
from commonday.kernel.invoicing import (
    batch_rows,
    open_item_reports,
    own_invoices,
    reimport_conflicts,
)
from commonday.kernel.invoicing.batch import Reading, reject_row, reject_settled, settle_uids
from commonday.kernel.invoicing.batch_rows import Known
from commonday.kernel.invoicing.copy_rows import CopyRows
from commonday.kernel.invoicing.named_invoices import as_it_stands
from commonday.kernel.invoicing.new_rows import NewRows, set_corrections_aside
from commonday.kernel.invoicing.open_item_reports import OpenItems
from commonday.kernel.invoicing.repository import InvoiceRepository
from commonday.kernel.invoicing.row_matching import RowMatching
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import _, dated
from commonday.kernel.network import open_rows
from commonday.kernel.refusals import quoted
from commonday.kernel.settings import Confirmation
from commonday.kernel.words import word

_SAMPLE = 5
Row = tuple[Known, Invoice, Details]


class KnownRows:
    """Afterwards the reading holds only new invoices, and the unit of work all but plain ones."""

    def __init__(
        self, repository: InvoiceRepository, uow: UnitOfWork, reading: Reading, sender: Sender
    ) -> None:
        self.repository, self.reading, self.me = repository, reading, sender.by
        self.uow, self.sender = uow, sender
        self.new = NewRows(repository, self.uow, reading, sender)
        self.missing, self.outdated = 0, False
        self.notes: list[str] = []
        self._rows: list[tuple[Invoice, Details]] = []
        """Those of invoices that the ledger had."""
        self._spared: set[str] = set()
        """The invoices that a list may have in some other form."""

    def follow(self) -> list[Invoice]:
        """For a batch that only adds. Returns its first invoices."""
        own_invoices.recognise(self.uow, self.reading)
        corrected = set_corrections_aside(self.reading)
        sample, known = self._take_known(same_terms=True)
        reject_settled(self.reading)
        sample = [row for row in sample if row.cents]
        self._find_higher(known)
        again = self.new.take(corrected)
        news = [(was.uid, row) for was, _, row in known if batch_rows.has_news(was, row, self.me)]
        news += [(invoice.uid, row) for invoice, row in again]
        batch_rows.load(self.uow, [uid for uid, _ in news])
        for uid, row in news:
            if not self.uow.invoices[uid].void:
                batch_rows.follow_copy(self.uow, uid, row, self.me)
        for was, _invoice, row in known if self.uow.news else ():
            # The sender may have booked to one invoice what the ledger has on another.
            told = was.pair in self.uow.news and self.uow.news[was.pair].reports
            if told and was.residual < was.amount and (row.status or row.balance_cents is not None):
                batch_rows.follow_balances(self.uow, was.uid, row, self.me, or_none=True)
        self._follow_doubts(known, again)
        reimport_conflicts.follow_denials(self.repository, self.uow, self.reading, self.sender)
        return [*sample, *corrected.invoices][:_SAMPLE]

    def _find_higher(self, known: list[Row]) -> None:
        """Where a row lacks credit, or cash that named no invoice, though it had nothing else."""
        shown = [(was, batch_rows.shown_open(was.amount, row)) for was, _, row in known]
        if not (shown := [(was, cents) for was, cents in shown if cents > was.residual]):
            return
        rows = zip(self.reading.invoices, self.reading.details, strict=True)
        pairs = {(row.debtor, row.creditor) for row, d in rows if batch_rows.shows_payment(row, d)}
        pairs |= {(each.note.debtor, each.note.creditor) for each in self.reading.credits}
        self.uow.load(was.uid for was, _ in shown if was.pair in pairs)
        for was, cents in (each for each in shown if each[0].pair in pairs):
            parts = self.uow.invoice(was.uid).allocations.in_force(Means.PAYMENT, Means.CREDIT_NOTE)
            placed = sum(p.cents for p in parts if p.unnamed or p.means is Means.CREDIT_NOTE)
            if (more := cents - was.amount + placed) > 0:
                self.new.higher[was.pair][was.uid] = more

    def follow_list(self, items: OpenItems, confirmed: bool) -> list[Invoice]:
        """For a list of open items. Returns its first invoices."""
        uow, reading = self.uow, self.reading
        self.new.whose = items.firm
        last = self.repository.last_reports(items)
        if (latest := max((earlier.latest or "" for earlier in last), default="")) > items.as_of:
            self.outdated = True
            self.notes.append(
                _(
                    "The firm has sent a list as of {latest}, so this one changed nothing.",
                    latest=dated(latest),
                )
            )
            sample = reading.invoices[:_SAMPLE]
            reading.keep([])
            return sample
        self._keep_side(items)
        if any(not table.columns.keys() & {"balance", "paid"} for table in reading.understood):
            self.notes.append(
                _(
                    "No balance column was found, so each row's amount is taken to be what is "
                    "open. If there is one, name it with map=balance:COLUMN."
                ).plainly(
                    "No balance column was found, so each row's amount is taken to be what is "
                    "open. If there is one, choose it as the balance."
                )
            )
        own_invoices.recognise(self.uow, self.reading)
        corrected = set_corrections_aside(reading)
        sample, known = self._take_known(same_terms=False)
        self._drop_settled()
        denied = reimport_conflicts.follow_denials(self.repository, uow, reading, self.sender)
        # A row that was turned away says nothing sure, and is not missing either.
        unsure = {rejection.uid for rejection in reading.rejected} | denied
        unsure |= {None} if reading.incomplete else set()
        listed = [was.uid for was, _, _ in known] + [row.uid for row in corrected.invoices]
        spent = [was.uid for was, _, _ in known if was.failed or not was.residual]
        uow.load_successors(spent)
        # Books that still show an invoice have not seen its correction, and so can't have paid it.
        ended = [uow.invoices[uid] for uid in spent if uow.invoices[uid].void]
        listed += [later.uid for later in as_it_stands(uow, ended) if not later.void]
        left_out, count = self._left_out(items, listed, unsure)
        uow.post(*items.received(last))
        first = not any(earlier.latest for earlier in last)
        reading.details = [replace(d, listed=items.as_of, opening=first) for d in reading.details]
        again = self.new.take(corrected)
        uow.load_resolved(was.uid for was, _, _ in known)
        news = [
            (i, row)
            for was, i, row in known
            if open_item_reports.has_news(uow, was, i, row, items) or i.uid in uow.touched.invoices
        ]
        news = [(i, row) for i, row in news + again if i.uid not in unsure]
        silent = open_item_reports.left_out(uow, left_out, items)
        gone = [each for each in silent if open_item_reports.is_missing(uow, each, items)]
        if not confirmed:
            open_item_reports.check_not_cut_short(len(gone), count)
        self.missing = len(gone)
        batch_rows.load(uow, [invoice.uid for invoice, _ in news])
        for invoice, row in news:
            if not uow.invoices[invoice.uid].ended:
                open_item_reports.follow_row(uow, invoice, row, items)
        pairs = {(i.debtor, i.creditor) for i, _ in news} | {each.pair for each in silent}
        self._report(items, pairs, [(i, row) for _, i, row in known] + again, unsure)
        self._follow_doubts(known, again)
        return [*sample, *corrected.invoices][:_SAMPLE]

    def _report(
        self,
        items: OpenItems,
        pairs: set[Pair],
        rows: list[tuple[Invoice, Details]],
        unsure: set[str | None],
    ) -> None:
        """`pairs` are the partner accounts with which the list may not agree."""
        uow, reading = self.uow, self.reading
        on_account = {pair: c for pair, c in reading.on_account.items() if items.covers(*pair)}
        rows = rows + list(zip(reading.invoices, reading.details, strict=True))
        every = {(row.debtor, row.creditor) for row, _ in rows}
        uow.load_breaks(every)
        pairs |= on_account.keys() | {pair for pair in every if open_breaks.reconciling(uow, pair)}
        pairs.update(
            p
            for p in uow.repository.troubled(BreakKind.BALANCE_DIFFERS, items.firm)
            if items.covers(*p)
        )
        self.new.enter(pairs)
        own = {i.uid: d for i, d in rows if (i.debtor, i.creditor) in pairs and i.uid not in unsure}
        spared = None if None in unsure else self._spared
        notes = [credit.note for credit in reading.credits]
        open_item_reports.report(uow, items, own, spared, on_account, sorted(pairs), notes)

    def _follow_doubts(self, known: list[Row], again: list[tuple[Invoice, Details]]) -> None:
        rows = [(was.uid, row) for was, _, row in known if row.doubts or was.review_held]
        rows += [(invoice.uid, row) for invoice, row in again]
        self._rows = [(invoice, row) for _, invoice, row in known] + again
        reimport_conflicts.follow_doubts(self.uow, self.reading, rows, self.sender)

    def shown(self, items: OpenItems | None) -> list[ev.InvoicesShown]:
        """To follow the batch's new invoices. Those count as shown on the day that they are
        booked, unless a list of an earlier day brings them."""
        uow, me = self.uow, self.me
        if not items:
            return open_rows.shown(uow, self._rows, uow.today, me, me)
        day, new = (
            day_of(items.as_of),
            [*zip(self.reading.invoices, self.reading.details, strict=True)],
        )
        operators = [] if me or day >= uow.today else open_rows.shown(uow, new, day, None, None)
        return open_rows.shown(uow, self._rows + new, day, items.firm, me) + operators

    def questions(self) -> list[ev.Difference]:
        stated = (e for e in self.uow.events if isinstance(e, ev.BreakStated) and not e.releases)
        return [each.difference for each in stated if each.difference.doubt]

    def updated(self) -> int:
        both = self.uow.settings.confirmation is Confirmation.BOTH
        changed = set()
        for event in self.uow.events:
            if isinstance(event, ev.InvoiceChanged) and (both or event.action != "acknowledge"):
                changed.add(event.uid)
            elif isinstance(event, ev.BreakStated) and (
                event.difference.figure or event.difference.doubt
            ):
                about = event.difference
                changed.update(about.invoices if about.figure else (), [about.subject])
        return len(changed - {row.uid for row in self.reading.invoices} if changed else changed)

    def opened(self) -> int:
        """How many more breaks are open once the unit of work is written."""
        events = self.uow.events
        new = sum(
            isinstance(e, ev.BreakStated) and e.releases is None and not e.difference.due
            for e in events
        )
        return new - sum(isinstance(e, ev.BreakClosed) and not e.timing for e in events)

    def _take_known(self, same_terms: bool) -> tuple[list[Invoice], list[Row]]:
        reading, stored = self.reading, self._stored(listed=not same_terms)
        CopyRows(self.uow, reading, self.sender, not same_terms).take(stored)
        if same_terms:
            recorded = {uid: was.recorded for uid, was in stored.items()}
        else:  # a list may show another amount and due date, and is still about this invoice
            first = {row.uid: row for row in reversed(reading.invoices)}
            recorded = {
                uid: was.as_listed(first[uid]) for uid, was in stored.items() if uid in first
            }
        places = settle_uids(reading, recorded, self.me, holds=True)
        sample, rows, details = reading.invoices[:_SAMPLE], reading.invoices, reading.details
        known = [(stored[rows[n].uid], rows[n], details[n]) for n in places]
        if known:
            reading.repeats += [row for _, row, _ in known]
            reading.keep(sorted(set(range(len(rows))) - set(places)))
        replacing = self.new.replacing
        kept = {row.uid for row in reading.invoices} if replacing else ()
        self.new.replacing = {uid: old for uid, old in replacing.items() if uid in kept}
        return sample, known

    def _stored(self, listed: bool) -> dict[str, Known]:
        """A row under the uid of an ended invoice first gets the uid that it has, or will have."""
        stored = RowMatching(self.repository, self.uow, self.reading, listed, self.sender).stored
        rows = self.reading.invoices
        self.uow.load_successors(
            row.uid for row in rows if (was := stored.get(row.uid)) and was.may_be_void(row)
        )
        if not (ended := {uid for uid, account in self.uow.invoices.items() if account.void}):
            return stored
        moved = set()
        for n, row in enumerate(rows):
            if row.uid in ended:
                uid, old = batch_rows.place_of(self.uow, row, self.reading.details[n], self.me)
                rows[n] = replace(row, uid=uid)
                if self.uow.invoices[row.uid].copy and not old:
                    rows[n] = self._as_original(rows[n], row.uid)
                self.new.replacing |= {uid: old} if old else {}
                moved.add(uid)
        return stored | self.repository.known(moved - stored.keys())

    def _as_original(self, row: Invoice, copy: str) -> Invoice:
        """A second copy's row stands for the original, in whatever the two differed."""
        was, original = self.uow.invoices[copy], self.uow.invoices[row.uid]
        if (row.issued, row.due) != (was.issued, was.due):
            return row
        cents = original.amount if row.cents == was.amount else row.cents
        due = (*original.earlier_dues, original.due)[0]
        return replace(row, cents=cents, issued=original.issued, due=due)

    def _keep_side(self, items: OpenItems) -> None:
        own = []
        for n, row in enumerate(self.reading.invoices):
            if items.covers(row.debtor, row.creditor):
                own.append(n)
            else:
                side = " or ".join(sorted(items.sides))
                message = _(
                    "It is no {side} of {firm}. Leave the row out.",
                    side=word(side),
                    firm=quoted(items.firm),
                ).plainly("It is not among the {side} of {firm}. Leave the row out.")
                reject_row(self.reading, n, "bad_party", message)
        if len(own) < len(self.reading.invoices):
            self.reading.keep(own)

    def _drop_settled(self) -> None:
        """A new row that is cancelled, or has no amount at all, brings no debt."""
        rows = zip(self.reading.invoices, self.reading.details, strict=True)
        debts = [n for n, (row, details) in enumerate(rows) if row.cents and not details.cancelled]
        if dropped := len(self.reading.invoices) - len(debts):
            self.notes.append(
                _(
                    "Rows that are cancelled or empty, and were never in the ledger: {dropped:,}.",
                    dropped=dropped,
                )
            )
            self.reading.keep(debts)

    def _left_out(
        self, items: OpenItems, listed: list[str], unsure: set[str | None]
    ) -> tuple[list[str], int]:
        """The firm's open invoices that the list doesn't have, and how many it has."""
        if None in unsure:
            cause = (
                _("The rows don't make the list's own totals, so some may have been cut off.")
                if self.reading.incomplete
                else _(
                    "A row was turned away with no number that could be read, and might be any "
                    "invoice."
                ).plainly(
                    "A row was rejected with no number that could be read, and might be any "
                    "invoice."
                )
            )
            self.notes.append(
                _(
                    "{cause} So none was taken to be missing. Correct it and send the list again.",
                    cause=cause,
                )
            )
            return [], 0
        uow = self.uow
        uow.load_successors(filter(None, unsure))
        uow.load_instalments(filter(None, unsure))
        found = [later for uid in unsure if uid for later in uow.generations(uid)]
        parts = [part for first in found for part in (first, *uow.instalments(first))]
        named = list({part.uid for part in (*parts, *as_it_stands(uow, parts))})
        self._spared.update(listed, named)
        left_out = self.repository.open_and_unlisted(items, listed + named)
        return self._not_renumbered(left_out, items), len(listed) + len(named)

    def _not_renumbered(self, left_out: list[str], items: OpenItems) -> list[str]:
        """A spreadsheet may spoil a number. That makes no new invoice, and pays no old one."""
        reading = self.reading
        twins = open_item_reports.renumbered(batch_rows.load(self.uow, left_out), reading.invoices)
        self._spared.update(unsure := set(twins.values()))
        # What may be the other firm's spelling is held as a possible duplicate instead.
        twins = {
            n: uid
            for n, uid in twins.items()
            if not (
                reading.details[n].derived
                and open_item_reports.may_be_others(
                    self.uow.invoices[uid], reading.details[n], items
                )
            )
        }
        for n, uid in twins.items():
            message = _(
                "It has the firms, the amount and the issue date of {uid}, which the list leaves "
                "out. Correct its number, or if it is another invoice, send it without mode.",
                uid=by_number(uid),
            ).plainly(
                "It has the firms, the amount and the issue date of {uid}, which the list leaves "
                "out. Correct its number, or if it is another invoice, upload it as an invoice "
                "to add."
            )
            reject_row(reading, n, "overlap", message)
        if twins:
            reading.keep([n for n in range(len(reading.invoices)) if n not in twins])
        return [uid for uid in left_out if uid not in unsure]
