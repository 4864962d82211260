"""Which invoices the money on a partner account is for. None of this changes a total."""

from collections import Counter, deque
from collections.abc import Collection, Iterable, Mapping

from msgspec.structs import replace

from commonday.kernel.accounts import cash_application, reversals
from commonday.kernel.accounts.cash_application import Evidence
from commonday.kernel.accounts.invoice_matching import Match
from commonday.kernel.cash import payments
from commonday.kernel.events import Actor, Basis, InvoiceAction, Origin, labels
from commonday.kernel.invoicing import credit_notes
from commonday.kernel.ledger import invoice_commands, open_breaks
from commonday.kernel.ledger.allocations import Means
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.ledger.updates import ConfirmationStatus
from commonday.kernel.partners import entries
from commonday.kernel.partners.comparison import Comparison, is_after
from commonday.kernel.settings import AllocationRule

Rooms = deque[tuple[str, int]]


def _take(rooms: Rooms, cents: int) -> list[tuple[str, int]]:
    taken = []
    while cents and rooms:
        uid, room = rooms.popleft()
        taken.append((uid, part := min(cents, room)))
        cents -= part
        rooms.extendleft([(uid, room - part)] * (room > part))
    return taken


def _by_age(uow: UnitOfWork, uids: Iterable[str]) -> list[InvoiceAccount]:
    return sorted(map(uow.invoice, uids), key=lambda each: (each.due, each.issued, each.seq))


def imply(uow: UnitOfWork, compared: Comparison, cents: int) -> Counter[str]:
    """Make the side's implied payments come to this much, as far as its invoices have room.

    They go where its balances are lower than the ledger's, and otherwise stay where they are.
    """
    debtors, invoices = compared.debtors, _by_age(uow, compared.gaps)
    now = {i.uid: sum(part.cents for part in entries.implied(i, debtors)) for i in invoices}
    room = {i.uid: max(0, i.residual - i.committed * debtors + now[i.uid]) for i in invoices}
    lower = {uid: max(0, gap) for uid, gap in compared.gaps.items()}
    wanted = Counter[str]()
    anywhere = [room] * (uow.settings.allocation is AllocationRule.OLDEST_FIRST)
    sure = {uid: gap - compared.taken_back[uid] for uid, gap in lower.items()}
    for most in ({uid: min(now[uid], lower[uid]) for uid in now}, sure, lower, now, *anywhere):
        for uid in now if cents else ():
            if (part := min(cents, min(most[uid], room[uid]) - wanted[uid])) > 0:
                wanted[uid], cents = wanted[uid] + part, cents - part
    by, as_of = compared.report.by, compared.report.as_of
    for uid, has in now.items():
        has = _unsay(uow, uid, has, wanted[uid], by, debtors)
        if wanted[uid] > has:
            listed = compared.report.invoices[uid]
            basis = Basis.PAID if listed.paid else Basis.BALANCE
            filed = max(uow.invoices[uid].files, default=0) > listed.event
            evidence = Evidence(inferred=basis, as_of=as_of, by_hand=filed)
            cash_application.pay(uow, uow.invoices[uid], wanted[uid] - has, by, evidence)
    return wanted


def _unsay(uow: UnitOfWork, uid: str, has: int, wanted: int, by: Actor, debtors: bool) -> int:
    """The newest first. Returns what is left, which is less if a claim had to end whole."""
    for part in reversed(entries.implied(uow.invoices[uid], debtors)) if has > wanted else ():
        invoice, cents = uow.invoices[uid], min(part.cents, has - wanted)
        since = [each.seq for each in invoice.allocations.in_force(Means.PAYMENT)]
        paid = max([0, *since, *entries.claims(uow, invoice)]) > part.seq
        if cents > 0 and debtors:
            cash_application.withdraw_claim(uow, invoice, part.seq, by, paid)
            has -= part.cents
        elif cents > 0:
            reversals.take_back(
                uow, invoice, invoice.allocations.at(part.seq), cents, by, True, paid
            )
            has -= cents
    return has


def _apply(uow: UnitOfWork, transfer: Transfer, rooms: Rooms, by: Actor) -> None:
    parts = _take(rooms, payments.unapplied(uow, transfer))
    matches = [Match(uow.invoices[uid], most=cents, unnamed=True) for uid, cents in parts]
    payments.apply(uow, transfer, matches, sum(cents for _, cents in parts), by, all_of_it=False)


def by_the_list(
    uow: UnitOfWork,
    compared: Comparison,
    implied: Mapping[str, int],
    claims: Collection[str] | None = None,
) -> None:
    """Put cash that named no invoice where the creditor's books have it.

    `claims` are the transfers that only their payer has reported, and that those books confirm.
    """
    pair, gaps, latest = compared.pair, compared.gaps, compared.latest
    invoices = _by_age(uow, (uid for uid, gap in gaps.items() if gap > implied.get(uid, 0)))
    room = {
        i.uid: i.residual + sum(p.cents for p in i.allocations.implied) * bool(claims)
        for i in invoices
    }
    rooms = ((uid, min(cents, gaps[uid] - implied.get(uid, 0))) for uid, cents in room.items())
    if not (lower := deque(each for each in rooms if each[1])):
        return

    def inside() -> list[Transfer]:
        found = entries.waiting(uow, pair)
        if claims is not None:
            return [each for each in found if each.identity.reference in claims]
        return [
            each
            for each in found
            if each.confirmed and payments.may_be_placed(uow, each)
            if not (
                compared.report.as_of and is_after(entries.unapplied(uow, each, each.id), latest, 0)
            )
        ]

    lacking = sum(cents for _, cents in lower) - sum(payments.unapplied(uow, t) for t in inside())
    for invoice in reversed(uow.invoices_between(pair)) if lacking > 0 and claims is None else ():
        spare = -gaps.get(invoice.uid, 0 if compared.report.as_of else -lacking)
        lacking -= _release(uow, invoice, min(lacking, spare))
    fits = {cents: uid for uid, cents in reversed(lower)}
    exact = [(t, fits.pop(payments.unapplied(uow, t), None)) for t in inside()]
    taken = {uid for _, uid in exact}
    lower = deque(each for each in lower if each[0] not in taken)
    for transfer, uid in exact:
        rooms_ = deque([(uid, payments.unapplied(uow, transfer))]) if uid else lower
        _apply(
            uow, transfer, rooms_, transfer.speaker if transfer.confirmed else compared.report.by
        )


def _release(uow: UnitOfWork, invoice: InvoiceAccount, most: int) -> int:
    taken = 0
    for each in reversed(cash_application.movable(invoice)):
        if each.unnamed and (cents := min(each.cents, most - taken)) > 0:
            cash_application.give_way(uow, invoice.uid, each, cents, None)
            taken += cents
    return taken


def oldest_first(uow: UnitOfWork, pair: Pair, overpaid: Iterable[str]) -> None:
    """Cash and credit on account, and what other invoices had no room for."""
    waiting = [
        each for each in entries.waiting(uow, pair) if payments.names_nothing_else(uow, each)
    ]
    notes = list(credit_notes.on_account(uow, pair))
    if not (waiting or notes or (overpaid := list(overpaid))):
        return
    free = open_breaks.Debts(uow, pair).free
    invoices = [each for each in uow.invoices_between(pair) if not each.disputed_by]
    invoices.sort(key=lambda each: each.confirmation is not ConfirmationStatus.CONFIRMED)
    rooms = deque((i.uid, cents) for i in invoices if (cents := min(i.free, free[i.uid])) > 0)
    for transfer in waiting:
        _apply(uow, transfer, rooms, transfer.speaker)
    for note in notes:
        if parts := _take(rooms, note.difference.amount_cents):
            credit_notes.allocate(uow, note, parts)
    confirmed = ConfirmationStatus.CONFIRMED
    rooms = deque(each for each in rooms if uow.invoices[each[0]].confirmation is confirmed)
    for source in overpaid:
        if not any(order.unpaid for order in uow.redirects(uow.invoices[source])):
            for uid, cents in _take(rooms, uow.invoices[source].allocations.overpayment):
                _net(uow, uow.invoices[source], uow.invoices[uid], cents)


def _net(uow: UnitOfWork, source: InvoiceAccount, target: InvoiceAccount, cents: int) -> None:
    for invoice, action, other in (
        (source, InvoiceAction.REFUND, target),
        (target, InvoiceAction.CREDIT_NOTE, source),
    ):
        event = invoice_commands.change(invoice, action, None, uow.today, None, cents)
        uow.post(replace(event, reference=labels.NETTING + other.uid, origin=Origin.NETTING))
