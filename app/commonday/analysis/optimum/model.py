"""The integer model in CP-SAT: which candidates run, when, and what they take of each invoice.

A moment is a day and a place in that day's order, as one number. An operation may pass over an
invoice only before its issue, after its last day, or after the moment at which it runs low.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from commonday.analysis.optimum.candidates import Across, Candidate
from commonday.analysis.optimum.rules import Rules, place
from commonday.kernel.invoice import Day, Invoice


class Amount(NamedTuple):
    cents: IntVar
    taken: IntVar
    """Whether it is above zero."""


class Slot(NamedTuple):
    """The variables of one candidate."""

    candidate: Candidate
    amount: Amount
    moment: IntVar
    fragments: dict[Invoice, Amount]
    empties: dict[Invoice, IntVar]
    """Whether it takes the last of an invoice, so that it may run on to the next."""


class Low(NamedTuple):
    """Whether what is left of an invoice ever falls below some amount, and by when."""

    reached: IntVar
    moment: IntVar


class Model:
    def __init__(
        self,
        invoices: Sequence[Invoice],
        candidates: Sequence[Candidate],
        rules: Rules,
        in_order: bool,
    ) -> None:
        self.sat, self.rules = CpModel(), rules
        self._first_day = min(candidate.start for candidate in candidates)
        # Room for all on one day, and between each two for an invoice to run low.
        self._places = 2 * len(candidates) + 2
        self._instructions: list[IntVar] = []
        self._lows: dict[tuple[Invoice, int], Low] = {}
        self._takers: defaultdict[Invoice, list[Slot]] = defaultdict(list)
        self.slots = [self._slot(candidate) for candidate in candidates]
        for invoice, takers in self._takers.items():
            self.sat.add(sum(slot.fragments[invoice].cents for slot in takers) <= invoice.cents)
            self.sat.add_at_most_one(s.empties[invoice] for s in takers if invoice in s.empties)
        for slot in self.slots if in_order else ():
            self._keep_order(slot)
        self.sat.minimize(-self._value(invoices))

    def dawn(self, day: Day) -> int:
        return (day - self._first_day) * self._places

    def day_of(self, moment: int) -> Day:
        return self._first_day + moment // self._places

    def _flag(self) -> IntVar:
        return self.sat.new_bool_var("")

    def _amount(self, least: int, most: int) -> Amount:
        amount = Amount(self.sat.new_int_var(0, most, ""), self._flag())
        self.sat.add(amount.cents <= most * amount.taken)
        self.sat.add(amount.cents >= least * amount.taken)
        return amount

    def _slot(self, candidate: Candidate) -> Slot:
        legs, rules = [candidate.takes(n) for n in range(len(candidate.legs))], self.rules
        least = max(rules.least_on(candidate.route), rules.least_fragment(candidate.redirects))
        amount = self._amount(least, min(sum(invoice.cents for invoice in leg) for leg in legs))
        dusk = self.dawn(candidate.end + 1) - 1
        moment = self.sat.new_int_var(self.dawn(candidate.start), dusk, "")
        slot = Slot(candidate, amount, moment, {}, {})
        for leg in legs:
            self._leg(slot, leg)
        if candidate.runs_on:
            self._run_on(slot)
        elif candidate.redirects:
            self._instructions.append(amount.taken)
        return slot

    def _leg(self, slot: Slot, leg: Across) -> None:
        sat, candidate = self.sat, slot.candidate
        for invoice in leg:
            self._takers[invoice].append(slot)
        if len(leg) == 1:
            slot.fragments[leg[0]] = slot.amount
            return
        for invoice in leg:
            least = self.rules.least_fragment(candidate.redirects)
            fragment = slot.fragments[invoice] = self._amount(least, invoice.cents)
            sat.add_implication(fragment.taken, slot.amount.taken)
            # It falls due no sooner than the first, but it may be issued later.
            if invoice.issued > candidate.start:
                sat.add(slot.moment >= self.dawn(invoice.issued)).only_enforce_if(fragment.taken)
        slot.empties.update((invoice, self._flag()) for invoice in leg[:-1])
        sat.add(slot.fragments[leg[0]].taken == slot.amount.taken)
        sat.add(sum(slot.fragments[invoice].cents for invoice in leg) == slot.amount.cents)

    def _run_on(self, slot: Slot) -> None:
        sat, candidate, least = self.sat, slot.candidate, self.rules.least_operation
        further = [f.taken for i, f in slot.fragments.items() if i not in candidate.first]
        sat.add_bool_or(further).only_enforce_if(slot.amount.taken)
        # Otherwise it could be cut after its first pair, and two other candidates would do.
        heads = [slot.fragments[invoice].cents for invoice in candidate.first]
        small_rest, small_heads = self._flag(), [self._flag() for _ in heads]
        for head, small in zip(heads, small_heads, strict=True):
            sat.add(head < least).only_enforce_if(small)
            sat.add(slot.amount.cents - head < least).only_enforce_if(small_rest)
        sat.add_bool_or(small_rest, *small_heads).only_enforce_if(slot.amount.taken)
        if candidate.redirects:
            self._pair_up(slot)

    def _pair_up(self, slot: Slot) -> None:
        """Pairs that add up to the fragments and never cross are those of walking the legs."""
        least = self.rules.least_fragment(True)
        pairs = {
            across: self._amount(least, min(invoice.cents for invoice in across))
            for across in slot.candidate.pairings
        }
        self._instructions += [pair.taken for pair in pairs.values()]
        self.sat.add(pairs[slot.candidate.first].taken == slot.amount.taken)
        for invoice, fragment in slot.fragments.items():
            own = [pair for across, pair in pairs.items() if invoice in across]
            self.sat.add(sum(pair.cents for pair in own) == fragment.cents)
        for one, other in combinations(pairs, 2):
            sides = {place(a) < place(b) for a, b in zip(one, other, strict=True) if a is not b}
            if len(sides) > 1:
                self.sat.add_at_most_one(pairs[one].taken, pairs[other].taken)

    def _keep_order(self, slot: Slot) -> None:
        for leg in slot.candidate.legs:
            for n, ahead in enumerate(leg[:-1], 1):
                excuses = self._excuses(slot, ahead)
                for behind in leg[n:]:
                    if fragment := slot.fragments.get(behind):
                        self.sat.add_bool_or(excuses).only_enforce_if(fragment.taken)

    def _excuses(self, slot: Slot, invoice: Invoice) -> list[IntVar]:
        """A flag for each reason why an operation may take an invoice behind this one."""
        sat, candidate, moment = self.sat, slot.candidate, slot.moment
        last = self.rules.last_day(invoice, candidate.redirects)
        low = self._low(invoice, self.rules.least_fragment(candidate.redirects))
        excuses = [after := self._flag()]
        sat.add_implication(after, low.reached)
        sat.add(moment > low.moment).only_enforce_if(after)
        if invoice.issued > candidate.start:
            excuses.append(early := self._flag())
            sat.add(moment < self.dawn(invoice.issued)).only_enforce_if(early)
        if last < candidate.end:
            excuses.append(late := self._flag())
            sat.add(moment >= self.dawn(last + 1)).only_enforce_if(late)
        if invoice in slot.empties:
            excuses.append(empties := slot.empties[invoice])
            empty = self._low(invoice, 1)
            sat.add_bool_and(empty.reached, slot.fragments[invoice].taken).only_enforce_if(empties)
            sat.add(moment == empty.moment).only_enforce_if(empties)
        return excuses

    def _low(self, invoice: Invoice, least: int) -> Low:
        if low := self._lows.get((invoice, least)):
            return low
        last = self.rules.last_day(invoice, redirects=False)
        sat, days = self.sat, (self.dawn(invoice.issued), self.dawn(last + 1))
        low = self._lows[invoice, least] = Low(self._flag(), sat.new_int_var(*days, ""))
        gone = []
        for slot in self._takers.get(invoice, ()):
            before = slot.fragments[invoice]
            if self.rules.least_fragment(slot.candidate.redirects) < least:
                # A set-off may also come afterwards, and take some of the little that is left.
                whole, before = before, self._amount(1, invoice.cents)
                sat.add(before.cents <= whole.cents)
            gone.append(before.cents)
            sat.add(slot.moment <= low.moment).only_enforce_if(before.taken)
            others = [~slot.empties[invoice]] if invoice in slot.empties else []
            sat.add(slot.moment < low.moment).only_enforce_if(before.taken, *others)
        sat.add(LinearExpr.sum(gone) >= (invoice.cents - least + 1) * low.reached)
        return low

    def _value(self, invoices: Sequence[Invoice]) -> LinearExpr:
        known_since: dict[tuple[str, str], Day] = {}
        for invoice in sorted(invoices, key=lambda invoice: invoice.issued):
            known_since.setdefault((invoice.debtor, invoice.creditor), invoice.issued)
        new_payees: defaultdict[tuple[str, str], IntVar] = defaultdict(self._flag)
        pmr = []
        for candidate, amount, moment, *_ in self.slots:
            pmr.append(amount.cents * (len(candidate.legs) - candidate.redirects))
            pair = candidate.route[0], candidate.route[-1]
            since = known_since.get(pair, candidate.end + 1)
            if candidate.redirects and since > candidate.start:
                free = amount.taken, ~new_payees[pair]
                self.sat.add(moment >= self.dawn(since)).only_enforce_if(*free)
        # A cost above all that there is to clear is never paid, so it need be no higher.
        most = sum(invoice.cents for invoice in self._takers) + 1
        costs = min(most, self.rules.instruction_cost) * LinearExpr.sum(self._instructions)
        payee_cost = min(most, self.rules.payability.new_payee_cost_cents)
        return LinearExpr.sum(pmr) - costs - payee_cost * LinearExpr.sum(list(new_payees.values()))
