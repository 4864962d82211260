"""A line of a firm's statement that may be a partner's payment, or a stranger's."""

from collections import defaultdict
from collections.abc import Sequence

from commonday.kernel import events as ev
from commonday.kernel.accounts import invoice_matching
from commonday.kernel.bank import booking
from commonday.kernel.bank.counterparties import open_amount
from commonday.kernel.bank.unidentified_lines import pair_in
from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, Resolution
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.identity_map import DebtAccount, debt_key
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.refusals import ConflictError, RefusalError, quoted


class UnidentifiedPayment(Break):
    with_amount = (Resolution.APPLY,)

    @property
    def entry(self) -> ev.StatementEntry:
        assert self.about.entry
        return self.about.entry

    @property
    def _pays(self) -> bool:
        return self.entry.side is ev.Side.PAYABLE

    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        """The money moved, whatever becomes of the debts. Only the firm can say whose it was."""

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        open_breaks.close(uow, self.stated, decision.resolution, by)
        if decision.resolution is not Resolution.APPLY:
            return
        if (left := decision.amount_cents or self.about.amount_cents) > self.about.amount_cents:
            raise ConflictError("That is more than the statement's entry has. Apply no more.")
        if self.entry.firm and (self.entry.returned or not decision.references):
            booking.apply(uow, self.entry, pair_in(self.entry, self.debtor), left, [], by)
            return
        paid = self._by_pair(uow, decision.references)
        for place, (pair, debts) in enumerate(paid.items(), 1):
            room = sum(open_amount(uow, debt) for debt in debts)
            if cents := left if place == len(paid) else min(left, room):
                names = [debt_key(debt)[1] for debt in debts]
                booking.apply(uow, self.entry, pair, cents, names, by)
                left -= cents

    def _by_pair(self, uow: UnitOfWork, names: Sequence[str]) -> dict[Pair, list[DebtAccount]]:
        """A factor's one transfer may pay for several firms."""
        held: list[DebtAccount] = [
            *map(uow.instruction, self.about.instructions),
            *map(uow.invoice, self.about.invoices),
        ]
        suggested = list(dict.fromkeys(debt.pair for debt in held))
        if not names and len(suggested) > 1:
            raise RefusalError("It may be for more than one firm. Give references.")
        found: defaultdict[Pair, list[DebtAccount]] = defaultdict(list)
        for name in names or [debt_key(debt)[1] for debt in held]:
            for debt in self._named(uow, name, suggested):
                found[debt.pair].append(debt)
        return found

    def _named(self, uow: UnitOfWork, name: str, suggested: list[Pair]) -> list[DebtAccount]:
        firm = self.debtor
        invoices = filter(None, map(uow.latest, [name, *uow.uids_under(firm, name)]))
        for pair in (*(invoice.pair for invoice in invoices), *suggested):
            if pair[not self._pays] == firm != pair[self._pays] and (
                matches := invoice_matching.named(uow, pair, [name])[0]
            ):
                return [match.account for match in matches]
        whose = "owes" if self._pays else "is owed"
        raise RefusalError(f"{quoted(name)} names nothing that {firm} {whose}. Give its uid.")

    def explain(self, reader: Reader) -> str:
        entry, way = self.entry, "to" if self._pays else "from"
        other = " ".join(filter(None, (entry.name, entry.iban)))
        text = f", with the text {quoted(entry.text)}" if entry.text else ""
        if entry.doubt:
            what = "a return of " * entry.returned + reader.money(self.about.amount_cents)
            return (
                f"The statement of {self.debtor} shows {what}{' paid' * entry.returned} {way} "
                f"{entry.firm} on {entry.date}{text}. {entry.doubt} So it is not booked, and what "
                "it may pay is held. Apply it if it is right, or say that it doesn't belong here."
            )
        return (
            f"The statement of {self.debtor} shows {reader.money(self.about.amount_cents)} {way} "
            f"{quoted(other) if other else 'someone unnamed'} on {entry.date}{text}. That doesn't "
            "tell whose debt it pays, so those that it may pay are held. Apply it, as when one "
            "firm pays for another, or say that it doesn't belong in this ledger."
        )
