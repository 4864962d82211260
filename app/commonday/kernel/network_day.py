"""A day under the rules for firms that pay late and report seldom.

Unpaid instructions expire, and announcements become final. Then the invoices that their debtors
have lately shown open are cleared, and what more the rest would clear is announced.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.breaks.reconciliation import reconcile
from commonday.kernel.clearing import overdue, recording
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.trade import Trade
from commonday.kernel.invoice import Day, Invoice
from commonday.kernel.ledger import showings
from commonday.kernel.ledger.invoice_account import InvoiceBalance
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.network import announcements, arrears, novation, unpaid
from commonday.kernel.settings import Confirmation, Discharge, Settings


class DayBook(Struct, frozen=True, kw_only=True):
    """What the day reads in bulk."""

    operations: int
    """How many the ledger has made."""
    mandates: Mandates
    instructions: Sequence[str]
    """Those due by today that are unpaid, or failed lately."""
    announcements: Sequence[ev.OperationAnnounced]
    """The open ones."""
    calendars: Collection[ev.CalendarStated]
    """The years that the log has."""
    is_round: bool
    """If not, nothing new is cleared or announced, and the rest is left empty."""
    invoices: Sequence[tuple[InvoiceBalance, Day]] = ()
    """Each confirmed one that may have something left, with the day that it was booked."""
    trade: Trade | None = None


def close(uow: UnitOfWork, book: DayBook, salts: Iterator[str]) -> list[Operation]:
    return _Day(uow, book, salts).close()


def may_be_redirected(invoice: InvoiceBalance, settings: Settings) -> bool:
    one_sided = settings.confirmation is Confirmation.BOTH and invoice.one_sided
    return not one_sided and (settings.redirect_after_failure or not invoice.failed)


class _Day:
    def __init__(self, uow: UnitOfWork, book: DayBook, salts: Iterator[str]) -> None:
        self.uow, self.book, self.salts = uow, book, salts
        self.settings, self.today, self.mandates = uow.settings, uow.today, book.mandates
        self.trade = book.trade or Trade()
        self.made: list[Operation] = []
        self.stated = list(book.calendars)

    def close(self) -> list[Operation]:
        uow, book, rules = self.uow, self.book, self.settings.payability
        self._expire()
        uow.load_showings(invoice.uid for invoice, _ in book.invoices)
        if self.settings.discharge is Discharge.NOVATION and book.is_round:
            self._set_off_instructions()
        self._bar_payers_in_arrears()
        self._settle_announcements()
        if book.is_round:
            fresh, _ = self._clearable(self.today)
            self._execute(self._plan(fresh, self.today))
            self._announce(rules.business_days_on(self.today, self.settings.announce_days))
        return self.made

    def _expire(self) -> None:
        """Money on account meets an instruction first, since it may have paid it."""
        uow, ids = self.uow, self.book.instructions
        uow.load(ids=ids)
        if self.settings.instruction_expiry_days is None:
            return
        late = [uow.instructions[name] for name in ids if uow.instructions[name].unsent]
        if self.settings.discharge is not Discharge.NOVATION:
            late = [
                order for order in late if arrears.has_expired(order, self.settings, self.today)
            ]
        uow.load_legs(late)
        uow.load_breaks(order.pair for order in late)
        uow.touched.pairs |= {order.pair: None for order in late if uow.breaks(order.pair)}
        reconcile(uow)
        unpaid.expire(uow, ids)
        reconcile(uow)

    def _set_off_instructions(self) -> None:
        """Only against invoices that would clear at once, and instructions that are overdue too."""
        uow = self.uow
        if self.settings.instruction_expiry_days is None:
            return
        orders = (uow.instructions[name] for name in self.book.instructions)
        late = sorted((o for o in orders if o.due < self.today), key=lambda o: (o.due, o.seq))
        uids: defaultdict[Pair, list[str]] = defaultdict(list)
        ids: defaultdict[Pair, list[str]] = defaultdict(list)
        for i in sorted(self._clearable(self.today)[0], key=lambda i: (i.due, i.issued, i.uid)):
            if self.settings.overdue_set_off or not self._is_overdue(i.due, self.today):
                uids[i.creditor, i.debtor].append(i.uid)
        for order in late:
            ids[order.payee, order.payer].append(order.id)
        for order in late:
            if all(self.mandates.of(firm).takes_part for firm in order.pair):
                novation.set_off(uow, order.id, uids[order.pair], ids[order.pair])
        reconcile(uow)

    def _bar_payers_in_arrears(self) -> None:
        if self.settings.redirect_in_arrears:
            return
        uow, was = self.uow, self.mandates
        orders = [uow.instructions[name] for name in self.book.instructions]
        uow.load_legs(order for order in orders if order.payable)
        payers = {order.payer for order in orders if arrears.is_in_arrears(uow, order)}
        barred = {firm: replace(was.of(firm), pay_only=frozenset()) for firm in payers}
        self.mandates = Mandates(was.default, was.by_firm | barred, was.exposure, was.payability)

    def _settle_announcements(self) -> None:
        """Make final those whose day has come, and end those that the rules no longer allow."""
        uow, final, notices = self.uow, [], self.book.announcements
        uow.load(uid for notice in notices for uid in notice.holds)
        for notice in notices:
            if notice.id not in uow.invoices[next(iter(notice.holds))].announced:
                continue
            operation = announcements.operation_of(notice)
            operation.pay_day = overdue.pay_day(self.settings, operation.day)
            if not self._is_allowed(operation):
                uow.post(announcements.ended(notice))
                continue
            if operation.redirects:
                self.mandates.exposure[operation.route[0], operation.route[-1]] += operation.cents
            if operation.day == self.today:
                final.append(operation)
                number = self.book.operations + len(final)
                uow.post(announcements.ended(notice, ev.AnnouncementOutcome.FINAL, number))
        self._execute(final)

    def _is_overdue(self, due: Day, day: Day) -> bool:
        return overdue.is_overdue(due, self.settings, day)

    def _is_allowed(self, operation: Operation) -> bool:
        """Under today's mandates. A change of settings has ended it already."""
        of, route = self.mandates.of, operation.route
        if not all(of(firm).takes_part for firm in route):
            return False
        if not operation.redirects:
            return True
        invoices = [self.uow.invoices[item.uid] for leg in operation.legs for item, _ in leg]
        late = any(self._is_overdue(invoice.due, operation.day) for invoice in invoices)
        cap = of(route[0]).max_acceleration_days
        return (
            (not late or all(of(firm).accepts_overdue for firm in route))
            and all(may_be_redirected(invoice, self.settings) for invoice in invoices)
            and self.mandates.headroom(route[0], route[-1], operation.cents) == operation.cents
            and (cap is None or all(made.acceleration <= cap for made in operation.instructions()))
        )

    def _clearable(self, day: Day) -> tuple[list[Invoice], list[Invoice]]:
        """What nothing holds of the fresh invoices, and of others that are not stale on a day."""
        uow, settings, today = self.uow, self.settings, self.today
        fresh: list[Invoice] = []
        old: list[Invoice] = []
        for stored, booked in self.book.invoices:
            i, said = uow.invoices.get(stored.uid, stored), uow.showings(stored.uid)
            if i.available > 0 and not (i.disputed_by or showings.bar(settings, day, booked, said)):
                terms = i.uid, i.debtor, i.creditor, i.available, i.issued, i.due
                invoice = Invoice(*terms, True, may_be_redirected(i, settings))
                (fresh if showings.is_fresh(settings, today, booked, said) else old).append(invoice)
        return fresh, old

    def _plan(self, invoices: Sequence[Invoice], day: Day) -> list[Operation]:
        clearing = Clearing.under(self.settings, self.mandates)
        clearing.graph.trade = self.trade
        planned = clearing.clear_day(day, invoices, ())
        if self.settings.overdue_redirect_days is None or not self.settings.policy.redirects:
            return planned
        taken, trade = _taken(planned), self.trade if clearing.weighs_payees else None
        left = [replace(i, cents=i.cents - taken[i.uid]) if i.uid in taken else i for i in invoices]
        return planned + list(overdue.redirects(left, self.settings, self.mandates, trade, day))

    def _prepare(self, operations: Sequence[Operation]) -> None:
        """Fetch their invoices, and state the years that replay needs to check their dates."""
        self.uow.load(_taken(operations))
        rules, days = self.settings.payability, {operation.day for operation in operations}
        days |= {self.today, overdue.due_date(self.settings, self.today)} if days else set()
        for year in recording.calendars_of(rules, days) + recording.calendars(rules, operations):
            if year not in self.stated:
                self.stated.append(year)
                self.uow.post(year)

    def _execute(self, operations: Sequence[Operation]) -> None:
        self._prepare(operations)
        for operation in operations:
            self.made.append(operation)
            number = self.book.operations + len(self.made)
            self.uow.post(recording.executed(operation, number, self.salts))

    def _announce(self, final: Day) -> None:
        """An operation on fresh invoices alone needs no notice, and is left for its own day."""
        uow, (fresh, old) = self.uow, self._clearable(final)
        if not old:
            return
        unsure = {invoice.uid for invoice in old}
        planned = [o for o in self._plan(fresh + old, final) if unsure & _taken([o]).keys()]
        self._prepare(planned)
        for operation in planned:
            if self._is_worth_making(operation, _taken([operation])):
                uow.post(announcements.announced(operation, uow.seq + 1, self.today))

    def _is_worth_making(self, operation: Operation, taken: Mapping[str, int]) -> bool:
        if operation.redirects or operation.cents >= self.settings.min_operation_cents:
            return True
        return any(self.uow.invoices[uid].available == cents for uid, cents in taken.items())


def _taken(operations: Iterable[Operation]) -> Counter[str]:
    taken = Counter[str]()
    for leg in (leg for operation in operations for leg in operation.legs):
        for item, cents in leg:
            taken[item.uid] += cents
    return taken
