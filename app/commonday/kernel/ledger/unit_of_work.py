"""The events that a batch has decided so far, applied and checked one by one."""

from collections import defaultdict
from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger import invariants, numbers, showings, transfer
from commonday.kernel.ledger.allocations import Allocation, AnyChange, back_in_transit
from commonday.kernel.ledger.effects import effects
from commonday.kernel.ledger.identity_map import IdentityMap, pair_of
from commonday.kernel.ledger.instruction_account import issued
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.postings import Account
from commonday.kernel.ledger.repository import Pair, Repository
from commonday.kernel.ledger.transfer import Identity
from commonday.kernel.ledger.updates import Effects
from commonday.kernel.settings import Settings

_OF_CLEARING = ev.OperationExecuted, ev.OperationAnnounced, ev.AnnouncementEnded


class Touched(Struct):
    """What has changed since breaks and holds were last reviewed. Dicts keep the order."""

    pairs: dict[Pair, None] = {}
    invoices: dict[str, None] = {}
    instructions: dict[str, None] = {}
    files: dict[int, None] = {}
    """Those that got back what a payment was thought to have fulfilled."""


class News(Struct):
    """What a partner account has been told since it was last agreed."""

    since: int
    reports: dict[ev.Actor, ev.ReportedBalance] = {}
    transfers: dict[Identity, None] = {}
    """Those that may have money on account."""
    displaced: list[tuple[str, Allocation]] = []
    """By uid, the parts of implied payments that have made room for cash or a credit."""
    open_credits: set[str] = set()
    """The credit notes that a file gives as still open, and so on none of its invoices."""


class UnitOfWork(IdentityMap):
    """Each decision sees the ones before it, and nothing is stored until all are made."""

    def __init__(
        self,
        repository: Repository,
        today: Day,
        seq: int,
        settings: Settings,
        currency: str,
        nonce: str,
    ) -> None:
        super().__init__(repository, today, settings, currency)
        self.nonce, self.seq = nonce, seq
        """The place in the log of the last event, stored or decided."""
        self.events: list[ev.Event] = []
        self.effects: list[Effects | None] = []
        """Those of each event."""
        self.touched = Touched()
        self.announced: dict[str, None] = {}
        """The announced invoices that something has happened to since they were last reviewed."""
        self.unread: set[str] = set()
        """The insolvent debtors whose balances in another's books were not taken as payments."""
        self.news: defaultdict[Pair, News] = defaultdict(lambda: News(seq))

    def post(self, *events: ev.Event) -> None:
        for event in events:
            self.check(self.apply(event))

    def apply(self, event: ev.Event) -> Effects | None:
        """Unchecked, for an event that is in the log already."""
        caused = effects(event, self)
        self.seq += 1
        self.events.append(event)
        self.effects.append(caused)
        if caused and (caused.postings or caused.invoices or caused.instructions):
            self._follow(event, caused)
        self._index(event)
        return caused

    def check(self, caused: Effects | None) -> None:
        if not caused:
            return
        for uid in caused.invoices:
            invariants.check_debt(self.invoices[uid], self.currency)
        for name in caused.instructions:
            invariants.check_debt(self.instructions[name], self.currency)
        if caused.postings:
            invariants.check_postings(caused.postings, self.currency)
            for identity, _ in _put_on_account(caused):
                invariants.check_transfer(self.transfer(identity))

    def touch(self, uid: str, pair: Pair) -> None:
        self.touched.invoices[uid] = self.touched.pairs[pair] = None

    def touch_transfer(self, key: Identity) -> None:
        self.news[key[:2]].transfers[key] = self.touched.pairs[key[:2]] = None

    def report(self, pair: Pair, said: ev.ReportedBalance) -> None:
        """A firm's balances are read together, once all else in the batch is known."""
        reports, self.touched.pairs[pair] = self.news[pair].reports, None
        if (earlier := reports.get(said.by)) and not said.as_of:
            earlier.invoices.update(said.invoices)
        else:
            reports[said.by] = said

    def _follow(self, event: ev.Event, caused: Effects) -> None:
        if len(caused.invoices) + len(caused.instructions) > 1:
            self.load(caused.invoices, caused.instructions)
        news = not isinstance(event, _OF_CLEARING)  # those take only what nothing holds
        for name, change in caused.instructions.items():
            order = self.instruction(name)
            if change.movement:
                order = order.remember(self.seq, event)
            freed = change.review_held < 0 and self.insolvent
            if change.movement or freed or (change.review_held and order.reversal_cause):
                self.touched.instructions[name] = self.touched.pairs[order.pair] = None
                for source in order.sources:
                    self.touch(source.uid, (source.debtor, source.creditor))
            self.instructions[name] = order.updated(change)
            self.changed[order.pair].append((False, name))
        for uid, update in caused.invoices.items():
            invoice = self.invoice(uid)
            if update.movement:
                invoice = invoice.remember(self.seq, event)
            if update.movement and news:
                self.touch(uid, invoice.pair)
            self.invoices[uid] = invoice.updated(update)
            self.changed[invoice.pair].append((True, uid))
            if invoice.announced and news:
                self.announced[uid] = None
        for identity, cents in _put_on_account(caused):
            was = self.transfer(identity)
            self._transfers[identity] = replace(was, on_account=was.on_account + cents)

    def _index(self, event: ev.Event) -> None:
        """Keep what the repository would answer up to date. No balance moves here."""
        if identity := transfer.identity(event):
            self._unfiled[identity].append((self.seq, event))
            self._of_amount[identity[:2], transfer.amount(event)].append(identity)
        match event:  # the commonest first
            case ev.InvoiceChanged():
                self._note_files(event)
                if event.same_as and event.same_as != event.uid:
                    self._successors[event.uid] = event.same_as
            case ev.PaymentSeen():
                self.has_statements, dates = True, self._bank_entries
                dates[event.firm] = max(
                    dates.get(event.firm, 0), min(day_of(event.date), self.today)
                )
            case ev.PaymentRecorded():
                self.has_reports = True
            case ev.InstructionChanged():
                self._note_files(event)
            case ev.InvoiceRecorded():
                self._record(event)
            case ev.OperationExecuted():
                self.admit(issued(self.seq, event, self.currency, self.settings.discharge))
            case ev.PaymentFileRejected():
                self._rejected[event.file][event.end_to_end_id] = event
            case ev.ListReceived():
                self.listing.add((event.side, event.firm))
            case ev.BreakStated():
                self.load_breaks([pair_of(event.difference.firms)])
                self._note_open(event)
            case ev.BreakClosed():
                self.load_breaks([pair := pair_of(event.firms)])
                was = self._breaks[pair].pop(event.id)
                if event.resolution is ev.Resolution.LEDGER_IS_RIGHT:
                    self._note_resolved(was)
                if event.resolution:
                    self._answers[was.difference.subject].append((was.difference, event.resolution))
            case ev.InvoicesShown() | ev.InvoicesObjected():
                self.load_showings(event.uids)
                role = showings.ROLES[event.side]
                for said in map(self._showings.__getitem__, event.uids):
                    said[role] = said.get(role, showings.NEVER).after(event)
            case ev.BreakLapsed():
                self.resolved_balances(event.uid).pop(event.id)

    def _note_files(self, event: AnyChange) -> None:
        if event.files and back_in_transit(event) > 0:
            self.touched.files |= dict.fromkeys(share.event for share in event.files)

    def _record(self, event: ev.InvoiceRecorded) -> None:
        self.admit([InvoiceAccount.new(self.seq, event, self.currency)])
        self.touch(event.uid, (event.debtor, event.creditor))
        self._recorded[event.uid] = event
        if (whole := event.uid.rpartition("@"))[0] and len(whole[2]) == 10:
            self._instalments[whole[0]][event.uid] = None
        if event.corrects:
            self.awaited_marks.add(mark := numbers.mark(numbers.in_uid(event.corrects)))
            self._awaiting[mark].append(event)
        if event.replaces:
            self._successors[event.replaces] = event.uid
            self.touch(event.replaces, self.invoice(event.replaces).pair)


def _put_on_account(caused: Effects) -> Iterator[tuple[Identity, int]]:
    for posting in caused.postings:
        if cents := -posting.on(Account.ON_ACCOUNT):
            item = posting.item
            yield Identity(item.debtor, item.creditor, posting.reference or ""), cents
