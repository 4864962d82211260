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
from commonday.kernel.messages import Joined, Money, _, as_stored, dated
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
            raise ConflictError(_("That is more than the statement's entry has. Apply no more."))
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
            raise RefusalError(
                _("It may be for more than one firm. Give references.").plainly(
                    "It may be for more than one firm. Name the invoices that it pays."
                )
            )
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
        raise RefusalError(
            _(
                "{name} names nothing that {firm} owes. Give its uid.", name=quoted(name), firm=firm
            ).plainly("{name} names nothing that {firm} owes. Check the invoice's number.")
            if self._pays
            else _(
                "{name} names nothing that {firm} is owed. Give its uid.",
                name=quoted(name),
                firm=firm,
            ).plainly("{name} names nothing that {firm} is owed. Check the invoice's number.")
        )

    def _shown(self, amount: Money) -> str:
        entry, day = self.entry, dated(self.entry.date)
        named = " ".join(filter(None, (entry.name, entry.iban)))
        other = str(entry.firm) if entry.doubt else quoted(named) if named else _("someone unnamed")
        if entry.doubt and entry.returned:
            what = (
                _(
                    "a return of {amount} paid to {other} on {day}",
                    amount=amount,
                    other=other,
                    day=day,
                )
                if self._pays
                else _(
                    "a return of {amount} paid from {other} on {day}",
                    amount=amount,
                    other=other,
                    day=day,
                )
            )
        else:
            what = (
                _("{amount} to {other} on {day}", amount=amount, other=other, day=day)
                if self._pays
                else _("{amount} from {other} on {day}", amount=amount, other=other, day=day)
            )
        if entry.text:
            return _(
                "The statement of {debtor} shows {what}, with the text {text}.",
                debtor=self.debtor,
                what=what,
                text=quoted(entry.text),
            )
        return _("The statement of {debtor} shows {what}.", debtor=self.debtor, what=what)

    def explain(self, reader: Reader) -> str:
        shown = self._shown(reader.money(self.about.amount_cents))
        if doubt := self.entry.doubt:
            ask = _(
                "So it is not booked, and what it may pay is held. Apply it if it is right, or "
                "say that it doesn't belong here."
            ).plainly(
                "So it is not booked, and what it may pay is on hold. Apply it if it is right, "
                "or say that it doesn't belong here."
            )
            return Joined([shown, as_stored(doubt), ask])
        ask = _(
            "That doesn't tell whose debt it pays, so those that it may pay are held. Apply it, "
            "as when one firm pays for another, or say that it doesn't belong in this ledger."
        ).plainly(
            "That doesn't tell whose debt it pays, so those that it may pay are on hold. Apply "
            "it, as when one firm pays for another, or say that it doesn't belong in this ledger."
        )
        return Joined([shown, ask])
