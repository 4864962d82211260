"""A whole ledger in memory: the kernel's rules, with no store and no service around them."""

from collections import Counter, defaultdict
from functools import partial
from itertools import repeat
from operator import attrgetter

import msgspec
from msgspec.structs import replace

from commonday.audit.books import Books
from commonday.audit.consents import follows_commit
from commonday.audit.ledger import check_accounts, close_day
from commonday.audit.replay import EVENTS
from commonday.audit.verdict import Verdict
from commonday.formats.bank import answers, pain001, sepa
from commonday.kernel import events as ev
from commonday.kernel import network_day
from commonday.kernel.bank import bank_statements, file_statuses
from commonday.kernel.bank.counterparties import Counterparties
from commonday.kernel.breaks import resolutions
from commonday.kernel.breaks.base import Decision
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.cash import payment_lookup, payment_reversals, payments
from commonday.kernel.clearing import recording
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.trade import Trade
from commonday.kernel.encoding import to_json
from commonday.kernel.events import labels
from commonday.kernel.gain import month_end, steps
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.kernel.invoicing import batch_rows, changes, open_item_reports, withdrawal
from commonday.kernel.invoicing.actions import InstructionChange, InvoiceChange
from commonday.kernel.ledger import totals
from commonday.kernel.ledger.unit_of_work import News, UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.network import announcements, open_rows
from commonday.kernel.payment_runs import file_transfers, issuing, payment_files, selection
from commonday.kernel.payment_runs.payment_run import Wanted
from commonday.kernel.refusals import ConflictError
from commonday.kernel.settings import Settings
from tests.banks import iban_of

NONCE = "0123456789abcdef"
START = day_of("2025-01-01")


class EmptyRepository:
    """The unit of work has everything already."""

    def __init__(self, uow):
        self.uow = uow

    def _nothing(self, *keys):
        return ()

    invoices = instructions = issued_at = transfers = open_breaks = resolved_breaks = _nothing
    of_amount = rejected = _nothing
    answers = troubled = instalments = recorded = awaited = corrections = _nothing

    listing = outsiders = moved_since = showings = _nothing

    def merged(self):
        return {}

    def open_between(self, pairs):
        return [], []

    def successors(self, uids):
        return {}

    def has_reports(self):
        return False

    has_statements = has_denials = has_reports

    def last_bank_entry(self, firm):
        return 0

    def files_of(self, firm):
        issued = enumerate(self.uow.events, self.uow.seq - len(self.uow.events) + 1)
        return [n for n, e in issued if isinstance(e, ev.PaymentFileIssued) and e.firm == firm]

    def open_with(self, firm):
        return sorted(pair for pair in self.uow._between if firm in pair)

    pairs_of = open_with

    def blocked(self):
        return set()

    booking_at_once = insolvent = blocked

    def event(self, seq):
        first = self.uow.seq - len(self.uow.events) + 1
        return self.uow.events[seq - first] if first <= seq <= self.uow.seq else None


class MemoryUnitOfWork(UnitOfWork):
    def __init__(self, today, seq, settings=None):
        super().__init__(EmptyRepository(self), today, seq, settings or Settings(), "EUR", NONCE)


class MemoryLedger:
    """Each method is one request. Days end without seals."""

    def __init__(self, **settings):
        self.settings = settings = msgspec.convert(settings, Settings)
        self.uow = uow = MemoryUnitOfWork(START, 0, settings)
        created = dict(id="x", nonce=NONCE, currency="EUR", start_date=iso(START))
        uow.post(ev.LedgerCreated(settings=settings, **created))
        self.operations, self.last_lists, self.day_ends = 0, {}, []
        self.mandates, self.booked = {}, {}
        self.remembers = False
        """Whether a day without the network rules knows past trade, as a real ledger's does."""
        self._read, self._calendars, self._open, self._ended = 0, [], {}, {}

    def _done(self, result=None):
        reconcile(uow := self.uow)
        uow.news = defaultdict(partial(News, uow.seq))  # as the next request's would be
        uow._worked_out.clear()
        return result

    def send(self, rows, by=None):
        """Rows of (Invoice, Details). Returns the batch, as its places in the log."""
        first = self.uow.seq + 1
        known = [(row, said) for row, said in rows if row.uid in self.uow.invoices]
        self._enter(rows, by, lambda row, said: batch_rows.follow_copy(self.uow, row.uid, said, by))
        self.uow.post(*open_rows.shown(self.uow, known, self.uow.today, by, by))
        self._done()
        return range(first, self.uow.seq + 1)

    def _enter(self, rows, by, follow, whose=None):
        uow, entered = self.uow, {}
        for row, said in rows:
            replacing = {}
            if row.uid in uow.invoices and uow.invoices[row.uid].void:
                uid, old = batch_rows.place_of(uow, row, said, by)
                row, replacing = replace(row, uid=uid), {uid: old}
            if row.uid not in uow.invoices:
                if row.cents and not said.cancelled:
                    uow.post(*batch_rows.record([row], [said], by, uow.today, replacing, whose))
            elif not uow.invoices[row.uid].ended:
                follow(row, said)
            entered |= {row.uid: said} if row.uid in uow.invoices else {}
        return entered

    def open_items(self, firm, side, rows, as_of=None, by=None, on_account=None):
        uow, as_of = self.uow, iso(as_of or self.uow.today)
        last = [self.last_lists[firm, side]] if (firm, side) in self.last_lists else []
        if last and as_of < (last[0].latest or ""):
            return None
        items = open_item_reports.OpenItems(firm, frozenset({ev.Side(side)}), as_of, by)
        first = uow.seq + 1
        uow.post(*items.received(last))
        self._note_lists(first)
        listed = {known.uid for row, _ in rows for known in uow.generations(row.uid)}
        opening = not any(earlier.latest for earlier in last)
        rows = [(row, replace(said, listed=as_of, opening=opening)) for row, said in rows]
        said = self._enter(
            rows, by, lambda *row: open_item_reports.follow_row(uow, *row, items), firm
        )
        end = int(side == "receivable")
        pairs = sorted([pair for pair in uow._between if pair[end] == firm])
        open_item_reports.report(uow, items, said, listed, on_account or {}, pairs)
        entered = [(row, about) for row, about in rows if row.uid in said]
        shown = open_rows.shown(uow, entered, day_of(as_of), firm, by)
        self._done()
        uow.post(*shown)
        return range(first, uow.seq + 1)

    def withdraw(self, batch, by=None):
        said, first = self.uow.events[batch.start - 1 : batch.stop - 1], self.uow.seq + 1
        done = withdrawal.withdraw(self.uow, "batch", said, batch, [*self.last_lists.values()], by)
        self._note_lists(first)
        return self._done(done)

    def _note_lists(self, first):
        for event in self.uow.events[first - 1 :]:
            if isinstance(event, ev.ListReceived):
                self.last_lists[event.firm, event.side] = event

    def run(self):
        uow, settings = self.uow, self.settings
        barred = dict.fromkeys(uow.blocked, Mandate(takes_part=False))
        mandates = Mandates(by_firm=self.mandates | barred, payability=settings.payability)
        self._catch_up()
        confirmed = [
            i
            for i in uow.invoices.values()
            if i.confirmation is ConfirmationStatus.CONFIRMED and i.issued <= uow.today
        ]
        clear = self._network_day if settings.has_network_rules else self._plain_day
        made = clear(confirmed, mandates)
        self.operations += len(made)
        if uow.today == (month := month_end.month_of(uow.today))[1]:
            tariff = month_end.Tariff(enumerate(uow.events, 1))
            uow.post(*month_end.invoices(steps_in(uow.events, *month), tariff, uow.today, "s"))
        self.day_ends.append(uow.seq)
        uow.today += 1
        uow.touched.pairs |= {
            pair: None
            for pair, found in uow._breaks.items()
            if any((b.difference.due or "never") <= iso(uow.today) for b in found.values())
        }
        self._done()
        return made

    def _catch_up(self):
        """What the store's projections would have."""
        uow = self.uow
        for event, caused in zip(uow.events[self._read :], uow.effects[self._read :], strict=True):
            if isinstance(event, ev.InvoiceRecorded):
                self.booked[event.uid] = caused.day
            elif isinstance(event, ev.InvoiceChanged) and event.action == "confirm":
                self.booked[event.uid] = day_of(event.day)
            elif isinstance(event, ev.CalendarStated):
                self._calendars.append(event)
            elif isinstance(event, ev.OperationAnnounced):
                self._open[event.id] = event
            elif isinstance(event, ev.AnnouncementEnded):
                self._ended[self._open.pop(event.id).id] = event
        self._read = len(uow.events)

    def _plain_day(self, confirmed, mandates):
        uow, settings = self.uow, self.settings
        clearable = [
            Invoice(
                *(i.uid, i.debtor, i.creditor, i.available, i.issued, i.due),
                redirectable=network_day.may_be_redirected(i, settings),
            )
            for i in confirmed
            if i.available > 0 and not i.disputed_by
        ]
        clearing = Clearing.under(settings, mandates)
        clearing.graph.trade = self._trade(confirmed) if self.remembers else clearing.graph.trade
        made = clearing.clear_day(uow.today, clearable, () if self.remembers else None)
        uow.post(*recording.calendars(settings.payability, made))
        for number, operation in enumerate(made, self.operations + 1):
            uow.post(recording.executed(operation, number, repeat("s")))
        return made

    def _trade(self, confirmed):
        trade, uow = Trade(), self.uow
        trade.note(
            uow.today, [Invoice(i.uid, *i.pair, i.amount, i.issued, i.due) for i in confirmed]
        )
        trade.introduce(debt.pair for debt in (*confirmed, *uow.instructions.values()))
        return trade

    def _network_day(self, confirmed, mandates):
        uow = self.uow
        book = network_day.DayBook(
            operations=self.operations,
            mandates=mandates,
            instructions=[i.id for i in uow.instructions.values() if i.due <= uow.today],
            announcements=list(self._open.values()),
            calendars=self._calendars,
            is_round=True,
            invoices=[(i, self.booked[i.uid]) for i in confirmed],
            trade=self._trade(confirmed),
        )
        return network_day.close(uow, book, repeat("s"))

    def announcements(self, firm=None):
        self._catch_up()
        return [notice for notice in self._open.values() if firm in (None, *notice.route)]

    def object(self, number, by=None, uids=()):
        self._catch_up()
        notice, ending = self.uow.repository.event(number), self._ended.get(number)
        self._done(announcements.object_to(self.uow, notice, ending, by, uids))

    def mandate(self, firm, **terms):
        """A firm with none takes part, whatever the ledger's default."""
        self.mandates[firm] = Mandate(**terms)
        self.uow.post(ev.MandateStated(firm=firm, mandate=self.mandates[firm]))

    def change(self, uid, action, cents=None, by=None, as_fact=False, **more):
        change = InvoiceChange(uid, ev.InvoiceAction(action), cents, **more)
        return self._done(changes.apply(self.uow, change, by, as_fact))

    def settle(self, name, action, cents=None, by=None, as_fact=False, **more):
        change = InstructionChange(name, ev.InstructionAction(action), cents, **more)
        return self._done(changes.apply(self.uow, change, by, as_fact))

    def answer(self, request, agreed, by=None):
        asked = self.uow.repository.event(request)
        return self._done(changes.answer(self.uow, request, asked, agreed, by))

    def pay(self, payer, payee, cents, bank_reference, *references, by=None, day=None):
        report = ev.PaymentRecorded(
            **dict(payer=payer, payee=payee, amount_cents=cents, bank_reference=bank_reference),
            **dict(references=list(references), by=by, date=iso(day or self.uow.today)),
        )
        [reported] = self._done(payments.report_each(self.uow, [report]))
        return self.uow.transfer(reported.identity).id

    def reverse(self, payment, by=None):
        self._done(
            payment_reversals.reverse(self.uow, payment_lookup.find(self.uow, payment, by), by)
        )

    def block(self, firm, blocked=True, since=None):
        self.uow.post(ev.FirmBlocked(firm=firm, blocked=blocked, since=since))
        (self.uow.blocked.add if blocked else self.uow.blocked.discard)(firm)
        if since:
            self.uow.insolvent.add(firm)
            self.uow.touched.instructions |= dict.fromkeys(self.uow.instructions)
            self.uow.touched.pairs[firm, firm] = None
            self._done()
        elif not blocked:
            self.uow.insolvent.discard(firm)

    def books_at_once(self, firm):
        self.uow.booking_at_once.add(firm)

    def register(self):
        firms = sorted({firm for pair in self.uow._between for firm in pair}.union("ABCDE"))
        return {f: ev.FirmRegistered(firm=f, aliases=[], iban=iban_of(f)) for f in firms}

    def file(self, payer, **wanted):
        """The file's id and its transfers, or nothing if there is nothing to pay."""
        uow = self.uow
        orders = [order for order in uow.instructions.values() if order.payer == payer]
        invoices = [invoice for invoice in uow.invoices.values() if invoice.debtor == payer]
        uow.touched.pairs |= dict.fromkeys(debt.pair for debt in orders + invoices)
        self._done()
        debts = [i.uid for i in invoices], [i.id for i in orders]
        register = self.register()
        bank = selection.bank(uow.today, sepa.spelled, register.values(), {f: f for f in register})
        try:
            [number], _ = issuing.issue(uow, payer, debts, Wanted(**wanted), bank, payer)
        except ConflictError:
            return 0, []
        return self._done((number, [*file_transfers.file_at(uow, number).transfers.values()]))

    def written(self, number):
        file = file_transfers.file_at(self.uow, number)
        payer = file.issued.accounts[file.issued.firm]
        return pain001.write(file, payer, f"{iso(self.uow.today)}T09:00:00Z", "EUR")

    def void(self, number):
        file = file_transfers.file_at(self.uow, number)
        self._done(payment_files.void(self.uow, file, file.issued.firm))

    def hear(self, firm, data, by=None):
        """What a firm's bank says. Returns what became of each entry."""
        uow, taken = self.uow, []
        others = Counterparties(uow, firm, self.register().values())
        for file in answers.read([("", data)], "EUR"):
            taken += file_statuses.take(uow, firm, file.statuses, by)
            for statement in file.statements:
                taken += bank_statements.take(uow, statement, others, by)
        return self._done(taken)

    def breaks(self):
        return [stated for stated in self.differences() if not stated.difference.due]

    def differences(self):
        pairs = sorted(self.uow._breaks)
        return sorted((b for pair in pairs for b in self.uow.breaks(pair)), key=lambda b: b.id)

    def resolve(self, stated, resolution, by=None, cents=None, references=()):
        decision = Decision(ev.Resolution(resolution), cents, list(references))
        self._done(resolutions.resolve_each(self.uow, [stated], decision, by))

    def postings(self):
        return [posting for each in self.uow.effects if each for posting in each.postings]

    def balances(self):
        found = {}
        for posting in self.postings():
            totals.move(found, posting.debit, posting.credit, posting.cents)
        return {account: cents for account, cents in found.items() if cents}

    def log(self, since=0):
        later = self.uow.events[since:]
        written = [labels.encoded(event, seq) for seq, event in enumerate(later, since + 1)]
        events = zip(later, msgspec.json.decode(to_json(written)), strict=True)
        return [{"type": event.type_name, "data": data} for event, data in events]

    def replay(self, log=None):
        """The verifier's failures. With none, it has also come to the same balances."""
        books, ends = Books(Verdict("log", [], ())), Counter(self.day_ends)
        for books.seq, line in enumerate(log or self.log(), 1):
            shape, check = EVENTS[line["type"]]
            event, books.verdict.seq = msgspec.convert(line["data"], shape), books.seq
            if books.owed_next:
                follows_commit(books, event)
            check(books, event)
            if books.seq in ends:
                for _ in range(ends[books.seq]):
                    close_day(books)
                    books.open_day(day_of(books.today) + 1)
        books.check_held()
        check_accounts(books)
        if books.verdict.ok and not log:
            assert self.balances() == {
                k: v for k, v in books.postings.balances(books.totals).items() if v
            }
        for accounts, shelf, fields in (
            (
                self.uow.invoices,
                books.invoices,
                ("residual", "held", "review_held", "confirmation"),
            ),
            (
                self.uow.instructions,
                books.instructions,
                ("paid", "final", "reversed", "review_held"),
            ),
        ):
            for name, account in accounts.items() if books.verdict.ok and not log else ():
                assert attrgetter(*fields)(account) == attrgetter(*fields)(shelf.peek(name)), name
        return books.verdict.failures


def steps_in(log, first, last):
    """What clearing did on some days, from a whole log."""
    placed = list(enumerate(log, 1))
    dues = steps.due_dates(placed)
    operations = {e.id: (seq, e) for seq, e in placed if isinstance(e, ev.OperationExecuted)}
    for seq, event in placed:
        if isinstance(event, steps.Clearing) and first <= day_of(event.day) <= last:
            yield steps.step(seq, event, operations, dues)
