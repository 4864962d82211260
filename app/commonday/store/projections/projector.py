"""What each event does to the projections. Live writes, rebuilds and imports all come here."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction

from commonday.kernel import events as ev
from commonday.kernel.firms import account_codes
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import totals as sums
from commonday.kernel.ledger import transfer
from commonday.kernel.ledger.postings import NOT_TRADE, Account, PostingKind
from commonday.kernel.ledger.updates import (
    ConfirmationStatus,
    Effects,
    PartyRole,
    first_confirmation,
    party_role,
)
from commonday.kernel.settings import Discharge
from commonday.store.eventlog import sealing
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.projections import merging
from commonday.store.projections.pending import Pending
from commonday.store.queries import firms, labels, name_matches, records
from commonday.store.queries.invoices import ROLE_BITS

INVOICES = (
    "invoices (ledger,seq,uid,debtor,creditor,amount,issued,due,booked,validated,"
    "confirmation,stated,origin)"
)
BREAKS = "breaks (ledger,id,seq,kind,debtor,creditor,subject,due)"
INSTRUCTIONS = "instructions (ledger,seq,id,day,payer,payee,amount,due)"
TABLES = (
    *("ledgers", "invoices", "movements", "operations", "instructions", "settlements"),
    *("requests", "days", "mentions", "firms", "records", "transfers", "breaks", "likenesses"),
    *("postings", "showings", "labels"),
)
# An enum's member is slow to look up, and these are for every row.
_CONFIRMED = ConfirmationStatus.CONFIRMED
_NO_CONTROLS = dict.fromkeys(range(32))
_BY_OPERATOR = ROLE_BITS[PartyRole.OPERATOR]
AboutFirm = (
    ev.MandateStated
    | ev.FirmBlocked
    | ev.FirmRegistered
    | ev.FirmAdvertised
    | ev.ChartStated
    | ev.AccountSubmitted
    | ev.TermsAccepted
    | ev.FirmLeft
)


class Projector:
    """Keeps the ledger's totals, and notes what its tables must be told."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.number, self.totals = ledger, ledger.number, ledger.totals
        self.pending = Pending(ledger.number)
        self.rows, self.records = self.pending.rows, self.pending.records
        self.net: defaultdict[str, int] = defaultdict(int)
        self._merges: list[ev.FirmMerged] = []
        self.leaves: list[bytes] = []
        self.tree: bytes | None = None
        self.open_date = iso(ledger.open_day) if ledger.seq else ""
        self._credit: defaultdict[tuple[int, int], int] = defaultdict(int)
        self._opened: defaultdict[ev.Origin | None, int] = defaultdict(int)
        self._cleared = self._instructed = 0
        """What the two bulk paths have posted: invoices by their origin, then operations."""

    def settle_totals(self, db: Db) -> None:
        """Bring up to date the totals that cost too much to keep event by event."""
        by_year = self.totals.pmr_by_year
        for (year, legs), cents in self._credit.items():
            share = Fraction(cents * (legs - 1), legs) if legs else cents
            by_year[str(year)] = str(Fraction(by_year.get(str(year), 0)) + share)
        self._credit.clear()
        self._settle_balances()
        if self.net:
            self._move_positions(db, self.net)
            self.net.clear()
        for merge in self._merges:
            net = merging.take_position(db, self.ledger, merge.firm)
            self.totals.net_payable_cents -= max(net, 0)
            self._move_positions(db, {merge.into: net})
        self._merges.clear()

    def _settle_balances(self) -> None:
        for debit, credit, cents in (
            *(
                (Account.INVOICES, NOT_TRADE.get(origin, Account.INVOICED), self._opened[origin])
                for origin in {None, *NOT_TRADE, *self._opened}
            ),
            (Account.CLEARING, Account.INVOICES, self._cleared),
            (Account.INSTRUCTIONS, Account.CLEARING, self._instructed),
        ):
            sums.move(self.ledger.balances, debit, credit, cents)
        self._opened.clear()
        self._cleared = self._instructed = 0

    def _move_positions(self, db: Db, moves: Mapping[str, int]) -> None:
        moved = firms.move_positions(db, self.ledger, moves)
        self.totals.net_payable_cents += moved.payable
        if moved.newcomers:
            self.rows["likenesses"] += [
                name_matches.row(self.number, f, f) for f in moved.newcomers
            ]
            self.pending.send(db)

    def mention(self, seq: int, *firms: str) -> None:
        rows = self.rows["mentions"]
        for firm in dict.fromkeys(firms):
            rows.append((self.number, seq, firm, "x"))

    def follow(self, seq: int, effects: Effects) -> None:
        """All that an event does to balances, but for the two kinds that have a bulk path."""
        number, day, rows = self.number, iso(effects.day), self.rows
        sums.add(self.totals, self.ledger.balances, effects)
        if effects.firms:
            self.mention(seq, *effects.firms)
        for p in effects.postings:
            item = p.item
            if owed := p.on(Account.INVOICES, Account.INSTRUCTIONS):
                self.net[item.debtor] -= owed
                self.net[item.creditor] += owed
            if p.kind is not PostingKind.INVOICE:  # the invoice's own row stands for that
                rows["postings"].append(
                    (number, seq, day, iso(p.value_date), p.kind, p.debit, p.credit, p.cents)
                    + (item.document, item.name, item.debtor, item.creditor)
                    + (p.reference and p.reference.translate(_NO_CONTROLS),)
                )
        for uid, update in effects.invoices.items():
            self.pending.update_invoice(uid, update)
            if update.movement:
                rows["movements"].append((number, seq, uid, day, update.movement, update.taken))
        for name, change in effects.instructions.items():
            self.pending.update_instruction(name, change)
            if change.movement:
                taken = change.paid + change.reversed
                rows["settlements"].append((number, seq, name, day, change.movement, taken))

    def ledger_created(self, seq: int, event: ev.LedgerCreated) -> None:
        ledger = self.ledger
        ledger.id, ledger.nonce, ledger.currency = event.id, event.nonce, event.currency
        ledger.start_date = self.open_date = event.start_date
        self.settings_changed(seq, event)

    def settings_changed(self, seq: int, event: ev.SettingsChanged | ev.LedgerCreated) -> None:
        if event.settings.operator_firm or self.ledger.settings.operator_firm:
            self.records[records.TARIFFS.name, str(seq)] = seq
            self.ledger.has_tariff = True
        self.ledger.settings = event.settings

    def calendar_stated(self, seq: int, event: ev.CalendarStated) -> None:
        self.records[records.CALENDARS.name, f"{event.calendar}/{event.year}"] = seq

    def invoice_recorded(self, seq: int, event: ev.InvoiceRecorded) -> None:
        """A bulk path. A test holds it equal to the event's effects."""
        number, debtor, creditor = self.number, event.debtor, event.creditor
        cents, issued = event.amount_cents, event.issue_date
        confirmation = first_confirmation(event.by, creditor)
        counted = cents if confirmation is _CONFIRMED else 0
        stated = ROLE_BITS[party_role(event.by, debtor)] if event.by else _BY_OPERATOR
        self.rows[INVOICES].append(
            (number, seq, event.uid, debtor, creditor, cents, issued, event.due_date)
            + (max(issued, self.open_date), event.validated, confirmation, stated, event.origin)
        )
        self.rows["mentions"] += ((number, seq, debtor, "i"), (number, seq, creditor, "i"))
        self.net[debtor] -= counted
        self.net[creditor] += counted
        self.totals.invoices += 1
        self.totals.mass_cents += counted
        self._opened[event.origin] += counted
        if event.number or event.terms:
            self.label(seq, event)
        if event.replaces:
            self.records[records.SUCCESSORS.name, event.replaces] = seq
        if event.corrects:
            self.records[records.CORRECTED.name, f"{seq} {event.corrects}"] = seq

    def label(self, seq: int, event: labels.Labelled) -> None:
        self.rows["labels"] += labels.rows(self.number, seq, event)

    def note_transfer(self, seq: int, event: ev.Event) -> None:
        if identity := transfer.identity(event):
            day = words = None
            if isinstance(event, ev.PaymentRecorded):
                day, words = event.date, labels.plain(event.bank_reference, *event.references)
            row = self.number, seq, *identity, bool(day), transfer.amount(event), day, words
            self.rows["transfers"].append(row)

    def request(
        self, seq: int, event: ev.InvoiceChanged | ev.InstructionChanged, *parties: str
    ) -> None:
        """Open or close a request for the other party's word."""
        if event.reference:
            self.note_transfer(seq, event)
        if event.stage is ev.Stage.REQUESTED:
            awaits = parties[parties[0] == event.by]
            self.rows["requests"].append((self.number, seq, event.by, awaits))
        elif event.request:
            self.pending.answered.append(event.request)

    def invoice_changed(self, seq: int, event: ev.InvoiceChanged) -> None:
        self.request(seq, event, event.debtor, event.creditor)
        if event.copy:
            self.label(seq, event)
        if event.same_as:
            self.records[records.COPIES.name, event.uid] = seq

    def operation_executed(self, seq: int, event: ev.OperationExecuted) -> None:
        """The other bulk path."""
        number, day, kind, rows, totals = self.number, event.day, event.kind, self.rows, self.totals
        movements, mentions, legs = rows["movements"], rows["mentions"], event.legs
        shared = len(legs) if event.instructions else 0
        before = len(movements)
        for leg in legs:
            mentions.append((number, seq, leg.debtor, "o"))
            for fragment in leg.fragments:
                movements.append((number, seq, fragment.uid, day, kind, fragment.amount_cents))
                self._credit[fragment.year, shared] += fragment.amount_cents
        if shared:
            mentions.append((number, seq, legs[-1].creditor, "o"))
            totals.instruction_cents += event.amount_cents
            self._instructed += event.amount_cents
            for i in event.instructions:
                rows[INSTRUCTIONS].append(
                    (number, seq, i.id, day, i.payer, i.payee, i.amount_cents, i.due_date)
                )
        if not shared or self.ledger.settings.discharge is Discharge.NOVATION:
            totals.pmr_realized_cents += event.pmr_cents
        rows["operations"].append((number, seq, event.id, day, kind, event.amount_cents))
        totals.operations += 1
        totals.fragments += len(movements) - before
        totals.pmr_cents += event.pmr_cents
        totals.compression_cents += (cleared := event.amount_cents * len(legs))
        self._cleared += cleared
        totals.pmr_by_kind[kind] = totals.pmr_by_kind.get(kind, 0) + event.pmr_cents
        self.leaves.append(sealing.leaf(event))

    def instruction_changed(self, seq: int, event: ev.InstructionChanged) -> None:
        self.request(seq, event, event.payer, event.payee)

    def file_voided(self, seq: int, event: ev.PaymentFileVoided) -> None:
        self.records[records.VOIDED.name, str(event.file)] = seq

    def file_rejected(self, seq: int, event: ev.PaymentFileRejected) -> None:
        self.records[records.REJECTED.name, f"{event.file} {event.end_to_end_id}"] = seq

    def about_transfer(self, seq: int, event: ev.PaymentRecorded | ev.PaymentDisposed) -> None:
        self.note_transfer(seq, event)
        self.mention(seq, event.payer, event.payee)

    def payment_seen(self, seq: int, event: ev.PaymentSeen) -> None:
        """A firm's statement is its own."""
        self.note_transfer(seq, event)
        self.mention(seq, event.firm)
        self.records[records.SEEN.name, f"{event.firm}\n{min(event.date, self.open_date)}"] = seq

    def list_received(self, seq: int, event: ev.ListReceived) -> None:
        self.records[records.LISTS.name, f"{event.side}/{event.firm}"] = seq
        self.mention(seq, event.firm)

    def break_stated(self, seq: int, event: ev.BreakStated) -> None:
        about = event.difference
        if event.releases is None:
            row = (self.number, event.id, seq, about.kind, *about.firms, about.subject, about.due)
            self.rows[BREAKS].append(row)
        else:
            update = self.pending.break_row(event.id)
            update.seq, update.due = seq, about.due
        if not about.due:
            self.mention(seq, *about.firms)

    def break_closed(self, seq: int, event: ev.BreakClosed) -> None:
        row = self.pending.break_row(event.id)
        row.closed, row.resolved = seq, event.resolution is not None
        if not event.timing:
            self.mention(seq, *event.firms)

    def break_lapsed(self, seq: int, event: ev.BreakLapsed) -> None:
        self.pending.break_row(event.id).resolved = False
        self.mention(seq, *event.firms)

    def about_firm(self, seq: int, event: AboutFirm) -> None:
        self.records[event.type_name, event.firm] = seq
        self.mention(seq, event.firm)

    def firm_registered(self, seq: int, event: ev.FirmRegistered) -> None:
        self.about_firm(seq, event)
        self.records.update({(records.ALIASES.name, alias): seq for alias in event.aliases})
        self.net[event.firm] += 0
        self.label(seq, event)
        for name in filter(None, [event.name, *event.aliases]):
            self.rows["likenesses"].append(name_matches.row(self.number, event.firm, name))
        at_once = event.books_redirects is ev.BooksRedirects.AT_ONCE
        self.records[records.BOOKING_AT_ONCE.name, event.firm] = seq if at_once else None

    def account_answered(self, seq: int, event: ev.AccountChanged | ev.AccountDeclined) -> None:
        self.records[records.SUBMITTED.name, event.firm] = None
        if isinstance(event, ev.AccountChanged):
            self.records[records.ACCOUNTS.name, event.firm] = seq
        self.mention(seq, event.firm)

    def terms_stated(self, seq: int, event: ev.TermsStated) -> None:
        self.records.update({(records.TERMS.name, key): seq for key in ("", str(event.version))})

    def terms_accepted(self, seq: int, event: ev.TermsAccepted) -> None:
        self.about_firm(seq, event)
        self.records[records.LEFT.name, event.firm] = None

    def ledger_closed(self, seq: int, event: ev.LedgerClosed) -> None:
        self.ledger.closed = True

    def invoice_denied(self, seq: int, event: ev.InvoiceDenied) -> None:
        self.records[
            records.DENIALS.name, records.denial_key(event.uid, event.debtor, event.creditor)
        ] = seq

    def firm_named(self, seq: int, event: ev.FirmNamed) -> None:
        self.records[records.NAMES.name, event.id] = seq

    def name_stated(self, seq: int, event: ev.NameStated) -> None:
        self.records[records.STATED_NAMES.name, records.name_key(event.firm, event.by)] = seq
        self.label(seq, event)

    def account_code_stated(self, seq: int, event: ev.AccountCodeStated) -> None:
        self.records[records.CODES.name, account_codes.in_books(event.code, event.firm)] = seq
        self.mention(seq, event.firm)

    def firm_merged(self, seq: int, event: ev.FirmMerged) -> None:
        self.ledger.merged[event.firm] = event.into
        self._merges.append(event)
        self.pending.merges.append((event.firm, event.into))
        self.records.update({(kind.name, event.firm): None for kind in records.BY_FIRM})
        self.mention(seq, event.into)

    def choice_remembered(self, seq: int, event: ev.ChoiceRemembered) -> None:
        stands = event.is_debt is not None or event.layout
        self.records[records.CHOICES.name, event.sender.key(event.subject)] = (
            seq if stands else None
        )

    def void_version(self, seq: int, event: ev.ProposalOffered | ev.ProposalEnded) -> None:
        for firm in event.route:
            self.records[records.SIGNATURES.name, f"{event.id}/{firm}"] = None
        self.mention(seq, *event.route)

    def proposal_offered(self, seq: int, event: ev.ProposalOffered) -> None:
        self.void_version(seq, event)
        self.records[records.PROPOSALS.name, str(event.id)] = seq
        self.records[records.OPEN_PROPOSALS.name, str(event.id)] = seq

    def proposal_signed(self, seq: int, event: ev.ProposalSigned) -> None:
        self.records[records.SIGNATURES.name, f"{event.id}/{event.firm}"] = seq
        self.mention(seq, *event.route)

    def proposal_ended(self, seq: int, event: ev.ProposalEnded) -> None:
        self.void_version(seq, event)
        self.records[records.OPEN_PROPOSALS.name, str(event.id)] = None
        self.records[records.OUTCOMES.name, str(event.id)] = seq

    def about_invoices(self, seq: int, event: ev.InvoicesShown | ev.InvoicesObjected) -> None:
        self.pending.note_showings(event)
        if isinstance(event, ev.InvoicesObjected) and event.firm:
            self.mention(seq, event.firm)

    def operation_announced(self, seq: int, event: ev.OperationAnnounced) -> None:
        self.records[records.OPEN_ANNOUNCEMENTS.name, str(event.id)] = seq
        self.mention(seq, *event.route)

    def announcement_ended(self, seq: int, event: ev.AnnouncementEnded) -> None:
        self.records[records.OPEN_ANNOUNCEMENTS.name, str(event.id)] = None
        self.records[records.ENDED_ANNOUNCEMENTS.name, str(event.id)] = seq
        self.mention(seq, *event.route)

    def instruction_set_off(self, seq: int, event: ev.InstructionSetOff) -> None:
        by_kind, saved = self.totals.pmr_by_kind, 2 * event.amount_cents
        by_kind["reciprocal"] = by_kind.get("reciprocal", 0) + saved
        self._credit[int(event.day[:4]), 0] += saved

    def day_sealed(self, seq: int, event: ev.DaySealed) -> None:
        ledger, day = self.ledger, event.statement.day
        nodes = "\\x" + (self.tree or sealing.tree(self.leaves)).hex()
        first = ledger.sealed_operations + 1
        self.rows["days"].append((self.number, seq, day, first, len(self.leaves), nodes))
        ledger.cleared_through, ledger.sealed_operations = day, self.totals.operations
        self.open_date, self.leaves, self.tree = iso(ledger.open_day), [], None
