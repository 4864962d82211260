"""The cash and credit on a partner account, as one firm's books would count them."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from commonday.kernel.accounts import deductions
from commonday.kernel.cash import payments
from commonday.kernel.events import Actor, BreakKind, Origin
from commonday.kernel.hold_reasons import Sender
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger import open_breaks
from commonday.kernel.ledger.allocations import Allocation, AnyChange, Means, basis_of
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate


class Entry(Struct, frozen=True, kw_only=True, gc=False):
    cents: int
    day: Day
    """Its own date."""
    seq: int
    """Where the log first has it."""
    name: str
    """The same for all parts of one transfer."""
    dated: bool = True
    """If not, `day` is only when it was entered."""
    referenced: bool = False
    file: int = 0
    unnamed: bool = False
    spilled: bool = False
    """It named an invoice that had no room for it, and the firms' books may have it there."""


def _transfer(uow: UnitOfWork, pair: Pair, name: str | None) -> Transfer | None:
    if not (name and uow.has_reports):
        return None
    uow.load_paying(pair)
    found = uow.transfer(Identity(*pair, name))
    return found if found.reports else None


def _names_any(uow: UnitOfWork, transfer: Transfer | None) -> bool:
    return bool(transfer and payments.named(uow, transfer)[0])


def _file(uow: UnitOfWork, transfer: Transfer | None) -> int:
    return payments.file_named(uow, transfer.leading) if transfer else 0


def _day(uow: UnitOfWork, date: str) -> Day:
    """The open day may be behind the bank's dates, and a report that has no date gets that day."""
    return min(day_of(date), uow.today)


def cash(uow: UnitOfWork, invoice: InvoiceAccount, debtors: bool) -> Iterator[Entry]:
    """A debtor's books have a payment from its claim on."""
    for each in invoice.allocations.in_force(Means.PAYMENT):
        if not each.inferred:
            transfer = _transfer(uow, invoice.pair, each.identity)
            known = each.first if debtors or each.first != each.request else each.seq
            reported = transfer and (transfer.id if debtors else transfer.arrived)
            yield Entry(
                cents=each.cents,
                day=_day(uow, transfer.value_date if transfer else each.value_date),
                seq=min(known, reported or known),
                name=each.identity or str(each.seq),
                dated=bool(transfer),
                referenced=bool(each.identity),
                file=each.file or _file(uow, transfer),
                unnamed=each.unnamed,
                spilled=each.unnamed and _names_any(uow, transfer),
            )
    yield from claims(uow, invoice).values() if debtors else ()


def claims(uow: UnitOfWork, invoice: InvoiceAccount) -> dict[int, Entry]:
    """By request, those that are more than a balance."""
    waiting = invoice.correspondence.claims.items()
    return {n: _claim(uow, invoice.pair, n, said) for n, said in waiting if not basis_of(said)}


def _claim(uow: UnitOfWork, pair: Pair, seq: int, said: AnyChange) -> Entry:
    transfer = _transfer(uow, pair, said.reference)
    return Entry(
        cents=said.amount_cents,
        day=_day(uow, transfer.value_date if transfer else said.day),
        seq=min(seq, transfer.id) if transfer else seq,
        name=said.reference or str(seq),
        dated=bool(transfer),
        referenced=bool(said.reference),
        file=max((share.event for share in said.files), default=_file(uow, transfer)),
        unnamed=said.unnamed,
        spilled=said.unnamed and _names_any(uow, transfer),
    )


def credits(uow: UnitOfWork, invoice: InvoiceAccount) -> Iterator[Entry]:
    for each in invoice.allocations.in_force(Means.CREDIT_NOTE, Means.WRITE_OFF):
        if each.origin in (Origin.NETTING, *deductions.ORIGINS):
            continue
        name = each.identity or str(each.seq)
        day, dated = _day(uow, each.value_date), each.value_date != each.day
        yield Entry(cents=each.cents, day=day, seq=each.first, name=name, dated=dated)


def netted(invoice: InvoiceAccount) -> Iterator[Entry]:
    """Another invoice's excess, which the firms' books may still have there."""
    for each in invoice.allocations.in_force(Means.CREDIT_NOTE):
        if each.origin is Origin.NETTING:
            yield Entry(cents=each.cents, day=day_of(each.day), seq=each.seq, name=str(each.seq))


def waiting(uow: UnitOfWork, pair: Pair) -> list[Transfer]:
    """The transfers that are not wholly put to debts, the oldest first."""
    stated = open_breaks.of_kind(uow, pair, BreakKind.UNAPPLIED_PAYMENT)
    keys = [Identity(*pair, each.difference.subject) for each in stated]
    keys = list(dict.fromkeys([*keys, *uow.news[pair].transfers]))
    uow.load_transfers(keys)
    found = (each for each in map(uow.transfer, keys) if payments.unapplied(uow, each))
    return sorted(found, key=lambda each: (each.value_date, each.id))


def on_account(uow: UnitOfWork, pair: Pair, debtors: bool) -> Iterator[Entry]:
    for each in waiting(uow, pair):
        if debtors or each.confirmed:
            yield unapplied(uow, each, each.id if debtors else each.arrived)
    for stated in open_breaks.of_kind(uow, pair, BreakKind.UNAPPLIED_CREDIT):
        about = stated.difference
        if about.credit and (debtors or about.sender != Sender(pair[0], pair[0])):
            day = _day(uow, about.credit.issue_date)
            yield Entry(cents=about.amount_cents, day=day, seq=stated.id, name=about.subject)


def unapplied(uow: UnitOfWork, transfer: Transfer, seq: int) -> Entry:
    cents, day = payments.unapplied(uow, transfer), _day(uow, transfer.value_date)
    return Entry(cents=cents, day=day, seq=seq, name=transfer.identity.reference, unnamed=True)


def elsewhere(uow: UnitOfWork, pair: Pair, debtors: bool) -> Iterator[Entry]:
    """The cash that was put to an invoice which it didn't name."""
    for debt in uow.in_hand(pair):
        if isinstance(debt, InvoiceAccount):
            yield from (each for each in cash(uow, debt, debtors) if each.unnamed)


class Implied(Struct, frozen=True, gc=False):
    """A payment, or a claim, that only a balance or a status has shown."""

    uid: str
    seq: int
    cents: int
    as_of: IsoDate
    listed: bool
    """Whether that was in a list of all open items."""
    by: Actor
    alone: bool = False
    """Whether it is the creditor's word and nobody else's."""


def displaced(uid: str, each: Allocation, debtor: str) -> Implied:
    by = next(iter(each.said_by - {debtor}), None)
    alone = bool(by) and len(each.said_by) == 1
    return Implied(uid, each.seq, each.cents, each.as_of or each.day, bool(each.as_of), by, alone)


def implied(invoice: InvoiceAccount, debtors: bool) -> list[Implied]:
    if not (invoice.correspondence.requests if debtors else invoice.allocations.each):
        return []
    if not debtors:
        return [
            displaced(invoice.uid, each, invoice.debtor) for each in invoice.allocations.implied
        ]
    return [
        Implied(
            invoice.uid, seq, said.amount_cents, said.as_of or said.day, bool(said.as_of), said.by
        )
        for seq, said in invoice.correspondence.implied.items()
    ]


def shown_to_payees(
    uow: UnitOfWork, invoice: InvoiceAccount
) -> list[tuple[InstructionAccount, Allocation]]:
    """What only payees' balances say that its debtor has paid them. It may be another's money."""
    own = (order for order in uow.redirects(invoice) if order.sources[0].uid == invoice.uid)
    return [
        (order, each) for order in own for each in order.allocations.implied if not each.request
    ]


def shown_before(parts: Iterable[Implied], day: Day) -> int:
    """What reports had shown as paid before a day, and so can't be money of that day."""
    return sum(part.cents for part in parts if day_of(part.as_of) < day)
