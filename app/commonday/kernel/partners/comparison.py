"""One firm's balances beside the account, rolled to their date."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import chain, product

from commonday.kernel.accounts import balances, deductions
from commonday.kernel.accounts.balances import DAYS_APART, DAYS_BEHIND, DAYS_TO_BOOK
from commonday.kernel.accounts.invoice_matching import outstanding
from commonday.kernel.events import Listed, Origin, ReportedBalance
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount, Use
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.partners import entries
from commonday.kernel.partners.entries import Entry
from commonday.kernel.partners.lags import Lags, by_transfer
from commonday.kernel.settings import Discharge


def books_at_once(uow: UnitOfWork, firms: Iterable[str]) -> bool:
    return any(firm in uow.booking_at_once for firm in firms)


def is_after(entry: Entry, listed: Listed, since: int) -> bool:
    """What a payment file pays, or is entered with no date, is not in an earlier report."""
    as_of, later = day_of(listed.as_of), max(entry.file, entry.seq * (not entry.dated))
    return entry.seq > since and entry.day + (later > listed.event) > as_of


def _implied(invoice: InvoiceAccount, debtors: bool) -> int:
    return sum(part.cents for part in entries.implied(invoice, debtors))


def _unclaimed(invoice: InvoiceAccount, gap: int) -> int:
    """What of a creditor's gap is in doubt: not what the debtor's balance shows too, or what has
    closed the invoice. A debtor's claims come on top of the implied payments, so it has those."""
    claimed = _implied(invoice, True)
    booked = _implied(invoice, False) if claimed or not invoice.residual else 0
    return gap - min(max(0, gap), claimed + booked)


class Comparison:
    def __init__(
        self, uow: UnitOfWork, pair: Pair, report: ReportedBalance, steps: Collection[int] = ()
    ) -> None:
        """`steps` are amounts that the balances are known to have fallen by."""
        self.uow, self.pair, self.report = uow, pair, report
        self.debtors = report.by == pair[0]
        self.instructions_expire = uow.settings.instruction_expiry_days is not None
        """If so, a payment that is left unread is asked for again, so more readings are tried."""
        self.gaps: dict[str, int] = {}
        """By how much the ledger has more of each invoice, but for what this side has implied."""
        self.falls: dict[str, list[int]] = {}
        """What each gap may be, by which of its set-offs and credits the books lack."""
        self.taken_back = Counter[str]()
        """What of each gap may be an instruction that expired or was recalled."""
        self.unbooked = Counter[str]()
        """The set-offs and instructions that the books still lack after their time."""
        self.unshown = Counter[str]()
        """And what they may still lack of other invoices' excess."""
        self._lag = Lags()
        self._behind: list[int] = []
        self._booked: list[tuple[str, Use]] = []
        self._apart, self._first_lacking, self._first_unsure = 0, uow.seq + 1, uow.seq + 1
        for uid, listed in report.invoices.items():
            if not (invoice := uow.invoice(uid)).ended:
                self.gaps[uid] = (self._since if listed.since else self._gap)(invoice, listed)
        self.latest = max(report.invoices.values(), key=lambda each: (each.as_of, each.event))
        out_of_turn = self._out_of_turn()
        # Its credit balances may be what its invoices lack, or an excess that is being refunded.
        known = self._apart + self._refunds() if report.on_account_cents else 0
        self._lag.credit += [known := min(known, report.on_account_cents)] * bool(known)
        beside = report.on_account_cents - known
        self.gap = sum(self.gaps.values()) + beside - self._on_account(pair)
        lower = {self.gap, *self.gaps.values()}
        self._lag.echoes += [cents for cents in self._behind if -cents in lower]
        closed = [(u, gap) for u, gap in self.gaps.items() if gap > 0 == report.invoices[u].cents]
        deducted = sum(gap for u, gap in closed if deductions.explains(uow, uow.invoices[u], gap))
        self._lag.deducted = [-deducted] * bool(deducted)
        self._lag.moved *= not known
        self.reading = balances.read(self.gap, self._lag.each(steps, out_of_turn))

    @property
    def only_timing(self) -> bool:
        """Whether nothing but the cash of a few days is in question."""
        return not (self._lag.operations or self._lag.echoes)

    def _lacks(self, entry: Entry, listed: Listed, shown: bool = False) -> int:
        """Of cash that the ledger counts: what the books surely lack. It is `shown` if its own
        invoice is as low there as in the ledger."""
        as_of = day_of(listed.as_of)
        if is_after(entry, listed, listed.since):
            self._may_have(entry, listed, shown)
            return entry.cents
        # A payer books a transfer to the invoices that it names. A payee may not.
        sure = shown and self.debtors and not entry.unnamed
        if entry.seq > listed.since and entry.day > as_of - DAYS_BEHIND and not sure:
            self._lag.recent.append(entry)
        return 0

    def _may_have(self, entry: Entry, listed: Listed, shown: bool) -> None:
        """Of what comes after a report, and may yet be in it."""
        if entry.file > listed.event:
            return
        # Books may call an invoice paid once its transfer is ordered or announced.
        wait = DAYS_APART if listed.cents or entry.unnamed else DAYS_BEHIND
        soon = entry.day <= day_of(listed.as_of) + wait
        ordered = soon and (shown if self.debtors else not listed.cents)
        if entry.file or (not entry.dated and entry.referenced and entry.cents != listed.cents):
            self._lag.early.append(entry)
        elif ordered:
            apart = self.report.as_of and entry.dated and not self.debtors
            (self._lag.unsure if apart else self._lag.early).append(entry)
        elif not entry.dated:
            self._lag.claimed.append(-entry.cents)

    def _since(self, invoice: InvoiceAccount, listed: Listed) -> int:
        """Of the ledger's own figure, which only what has come since can change."""
        gap, lately = listed.implied_cents, len(self._lag.recent)
        gap -= sum(each.cents for each in invoice.allocations.implied) * self.debtors
        cash = [
            each
            for each in entries.cash(self.uow, invoice, self.debtors)
            if each.seq > listed.since
        ]
        shown = gap >= sum(each.cents for each in cash)
        for each in (*cash, *entries.credits(self.uow, invoice)):
            if each.seq > listed.since:
                gap += self._lacks(each, listed, shown and each in cash) - each.cents
        self._close_short(listed, gap, lately)
        return gap

    def _gap(self, invoice: InvoiceAccount, listed: Listed) -> int:
        uow, said, lately = self.uow, invoice.correspondence, len(self._lag.recent)
        excess, as_of = invoice.allocations.overpayment, day_of(listed.as_of)
        gap = invoice.residual - excess - listed.cents
        if self.debtors:
            gap -= sum(claim.cents for claim in entries.claims(uow, invoice).values())
        else:
            gap += sum(each.cents for each in invoice.allocations.implied)
        cash, credits = (
            entries.cash(uow, invoice, self.debtors),
            list(entries.credits(uow, invoice)),
        )
        for each, shown in [(each, gap >= 0) for each in cash]:
            gap += (lacks := self._lacks(each, listed, shown))
            if each.spilled and listed.cents and not lacks and each not in self._lag.recent[-1:]:
                self._from_elsewhere(invoice.uid, each, as_of)
        gap += sum(self._lacks(each, listed) for each in credits if is_after(each, listed, 0))
        self._lag.credit += [excess] * bool(excess)
        for part in entries.implied(invoice, False) if self.debtors else ():
            # For a while, its books may lack what its creditor's show.
            self._lag.unlisted += [part.cents] * (day_of(part.as_of) > as_of - DAYS_BEHIND)
        credits = [each for each in credits if not is_after(each, listed, 0)]
        credited = sum(each.cents for each in credits)
        if listed.paid and credited <= listed.cents < invoice.amount:
            gap, credits = gap + credited, []
            self._lag.echoes += [-credited] * bool(credited)
        noted = [each.cents for each in deductions.on(invoice)]
        noted += [] if self.report.credited else by_transfer(credits)
        arrived = {each.amount for each in invoice.allocations.each}
        # A debtor's books may have kept a payment that was declined.
        declined = [claim.amount_cents for claim in said.declined if self.debtors]
        declined = [cents for cents in declined if cents and cents not in arrived]
        gap -= sum(declined)
        recent, loose = (
            sum(each.cents for each in self._lag.recent[lately:]),
            len(self._lag.operations),
        )
        for each in entries.netted(invoice) if listed.cents else ():
            self._from_elsewhere(invoice.uid, each, as_of)
            recent += each.cents
        gap = self._with_operations(invoice, listed, gap, (noted, declined), recent)
        self._close_short(listed, gap, lately)
        if not (self.debtors or invoice.was_stated_by(self.report.by)):
            self._lag.echoes.append(-_unclaimed(invoice, gap))  # it may never have had it
        most = gap + recent + sum(self._lag.operations[loose:])
        if most <= 0 < listed.cents and not self.report.as_of:  # the row may be an old one
            del self._lag.recent[lately:], self._lag.operations[loose:]
            self._behind.append(gap)
            return 0
        return gap

    def _from_elsewhere(self, uid: str, entry: Entry, as_of: Day) -> None:
        self._lag.credit.append(entry.cents)
        self.unshown += Counter({uid: entry.cents * (entry.day < as_of - DAYS_TO_BOOK)})

    def _close_short(self, listed: Listed, gap: int, lately: int) -> None:
        """An invoice that is closed just short of its own cash was closed by that cash."""
        named = sum(each.cents for each in self._lag.recent[lately:] if not each.unnamed)
        if not listed.cents and 0 < gap * 10 <= named:
            del self._lag.recent[lately:]

    def _with_operations(
        self,
        invoice: InvoiceAccount,
        listed: Listed,
        gap: int,
        others: tuple[list[int], list[int]],
        recent: int,
    ) -> int:
        """Books take these off the very invoice, so its own balance may show which they have."""
        uow, as_of, by = self.uow, day_of(listed.as_of), self.report.by
        echoes, orders = [invoice.allocations.bounced], uow.redirects(invoice)
        unpaid: list[int] = []
        taken_back = 0
        steps: list[tuple[int, int]] = []
        at_once = orders and books_at_once(uow, [by] if by else invoice.pair)
        for order in orders:
            taken = order.amount - order.reversed
            if order.seq > listed.event or order.day > as_of:
                gap += taken
                continue
            pending = 0 if at_once else order.undischarged(order.discharge)
            whole = at_once or order.discharge is Discharge.NOVATION
            steps += [(order.seq, taken)] if whole else order.discharges
            gap += pending
            unpaid.append(pending)
            if order.reversal_cause and not whole:
                taken_back += order.reversed
            else:
                echoes.append(order.reversed * bool(order.failed or whole))
            self._lag.claimed += self._on_its_way(order, pending)
        uses = [use for use in reversed(invoice.uses) if not use.redirected]
        set_offs = [use for use in uses if use.seq <= listed.event and use.day <= as_of]
        gap += sum(use.cents for use in uses) - sum(use.cents for use in set_offs)
        redirected = [cents for _, cents in sorted(steps, reverse=True) if cents]
        kinds = [use.cents for use in set_offs], redirected, *others
        falls = self.falls[invoice.uid] = []
        for lacking in product(*map(balances.sums, kinds)):
            falls.append(gap + sum(lacking))
            if gap + sum(lacking) in (0, -recent):
                self._apart += lacking[2] if listed.cents else sum(lacking)
                self._lag.moved += [-cents for cents in lacking[:3] if cents and listed.cents]
                self._note_set_offs(invoice.uid, set_offs, lacking[0])
                young = sum(use.cents for use in set_offs if use.day >= as_of - DAYS_TO_BOOK)
                self.unbooked += Counter({invoice.uid: lacking[0] - young})
                since = as_of - (DAYS_BEHIND if self.debtors else DAYS_TO_BOOK)
                shown = (each for _, each in entries.shown_to_payees(uow, invoice))
                old = sum(each.cents for each in shown if day_of(each.day) < since)
                self.unbooked += Counter({invoice.uid: min(lacking[1], old)})
                return gap + sum(lacking)
        # Books that are lower by just what no redirect took have had that paid.
        rest = invoice.residual + _implied(invoice, False) * (not self.debtors)
        settled = self.instructions_expire and any(unpaid) and rest in falls
        settled = settled and all(total != rest for total, _ in balances.parts(unpaid) if total)
        if settled and gap == rest:
            return gap
        echoes += unpaid * (not settled)
        # Books may lack a reversal. A debtor's word only holds, so it needs no such doubt.
        if not self.debtors:
            self.taken_back[invoice.uid] = min(taken_back, max(0, _unclaimed(invoice, gap)))
            echoes.append(self.taken_back[invoice.uid])
        self._lag.echoes += [-cents for cents in echoes if cents]
        self._first_unsure = min(
            [self._first_unsure, *(use.seq for use in set_offs if listed.cents)]
        )
        if listed.cents:
            self._lag.operations += chain(*kinds)
        else:  # it is closed, with these or with another invoice's money
            self._lag.unlisted += chain(redirected, *others)
            self._booked += [(invoice.uid, use) for use in set_offs]
            self._lag.unlisted += [use.cents for use in set_offs]
        return gap

    def _note_set_offs(self, uid: str, uses: list[Use], lacking: int) -> None:
        for use in uses:  # the newest first
            if lacking > 0:
                self._first_lacking = min(self._first_lacking, use.seq)
            else:
                self._booked.append((uid, use))
            lacking -= use.cents

    def _out_of_turn(self) -> list[int]:
        """Books take an operation whole, and in its turn. An invoice that is lower by a set-off
        which the others lack may have been paid."""
        found = [(uid, use) for uid, use in self._booked if use.seq >= self._first_lacking]
        for uid, use in found:
            self.gaps[uid] += use.cents
        # Books that spread money over invoices may have closed one with that instead.
        listed, young = self.report.invoices, day_of(self.latest.as_of) - DAYS_TO_BOOK
        spread = self._lag.operations or any(
            gap > 0 < listed[uid].cents for uid, gap in self.gaps.items()
        )
        for uid, use in self._booked:
            closed = spread and use.day >= young and not listed[uid].cents
            if use.seq < self._first_lacking and (closed or use.seq >= self._first_unsure):
                self._lag.operations.append(use.cents)
        return [-use.cents for _, use in found]

    def _refunds(self) -> int:
        """Books show an excess until it is paid back."""
        owed = self.uow.invoices_between((self.pair[1], self.pair[0]))
        return sum(outstanding(self.uow, each) for each in owed if each.origin is Origin.REFUND)

    def _on_its_way(self, order: InstructionAccount, pending: int) -> list[int]:
        """A payer's books may have what it has sent. A payee's show that it has arrived."""
        sent = (order.claimed + order.in_transit) * (self.report.by == order.payer)
        sent = min(pending, sent + order.provisional)
        return [-sent] if sent and self.report.by in order.pair else []

    def _on_account(self, pair: Pair) -> int:
        """What is counted of the money that is on none of these invoices."""
        latest, total = self.latest, 0
        ticked = not self.report.as_of and latest.since > self.uow.news[pair].since
        # A list has its open credits in its total. Other balances don't have them off.
        beside = () if self.report.as_of else self.uow.news[pair].open_credits
        for entry in entries.on_account(self.uow, pair, self.debtors):
            if (entry.seq <= latest.since and not ticked) or entry.name in beside:
                continue
            if inside := entry.cents - self._lacks(entry, latest):
                total += inside
                self._lag.credit += [inside] * (
                    not latest.since and entry not in self._lag.recent[-1:]
                )
        if self.report.as_of:
            return total
        # Statuses speak of some invoices only, and cash that named none may be for those.
        first = min(self.uow.invoice(uid).issued for uid in self.report.invoices)
        as_of = day_of(latest.as_of)
        for invoice in self.uow.invoices_between(pair):
            for each in entries.cash(self.uow, invoice, self.debtors):
                new = each.day > as_of - DAYS_BEHIND or each.seq > latest.since > 0
                if each.unnamed and new and invoice.uid not in self.gaps:
                    self._lag.early += [each] * (first <= each.day <= as_of + DAYS_APART)
        return total
