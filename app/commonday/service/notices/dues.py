"""What clearing has changed in what a firm pays and is paid."""

from msgspec import Struct
from msgspec.structs import asdict, astuple

from commonday.kernel import events as ev
from commonday.kernel.clearing import business_days
from commonday.kernel.invoice import LAST_DAY, Day, iso
from commonday.kernel.ledger import numbers, open_items
from commonday.kernel.ledger.open_items import OpenItem
from commonday.kernel.ledger.showings import debtor_objects
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate
from commonday.kernel.payment_runs.payment_run import bank_calendars
from commonday.service.cash.instructions import InstructionView, views
from commonday.service.ledgers.unit_of_work import as_if_held
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, instructions, invoices

_LATELY = 30
"""A first digest leaves out an invoice that is spent, and was cleared and due so many days ago."""


class Left(Struct, frozen=True, kw_only=True):
    """One of a firm's invoices, as it stands."""

    uid: str
    number: str
    partner: str
    owed: bool
    """To the firm."""
    due_date: IsoDate
    left_cents: int
    free_cents: int
    """The part of that which is in no file, and is neither claimed, held nor disputed."""
    cleared_cents: int = 0


class Order(InstructionView, frozen=True, kw_only=True):
    in_place_of: str
    """The firm's own invoice."""
    pay_cents: int


class Dues(Struct, frozen=True, kw_only=True):
    """Each list starts with what is due soonest."""

    pay: list[Order]
    expect: list[Order] = []
    dont_pay: list[Left]
    dont_chase: list[Left] = []
    pay_after_all: list[Left] = []
    """Invoices that the firm was told not to pay, of an announcement that came to nothing."""

    def __bool__(self) -> bool:
        return any(astuple(self))


def left_of(item: OpenItem, firm: str, cleared: int = 0) -> Left:
    owed = item.creditor == firm
    return Left(
        uid=item.name,
        number=numbers.of_uid(item.name, item.creditor),
        partner=item.debtor if owed else item.creditor,
        owed=owed,
        due_date=iso(item.due),
        left_cents=item.unpaid,
        free_cents=item.pay,
        cleared_cents=cleared,
    )


def _operations(work: Work, ledger: Ledger, firm: str, seqs: range) -> list[ev.OperationExecuted]:
    made = firms.mentioned(work.db, ledger, [firm], seqs, "o").get(firm, [])
    return [entry.event for entry in log.entries(work.db, ledger, ev.OperationExecuted, made)]


def _cleared(
    work: Work,
    ledger: Ledger,
    uow: UnitOfWork,
    firm: str,
    made: list[ev.OperationExecuted],
    after: int,
) -> list[Left]:
    last_cleared = {
        fragment.uid: each.day
        for each in made
        for leg in each.legs
        if firm in (leg.debtor, leg.creditor)
        for fragment in leg.fragments
    }
    since = "" if after else iso(ledger.open_day - _LATELY)
    cleared = invoices.cleared_since(work.db, ledger, last_cleared, after)
    items = open_items.of_invoices(uow, [invoice for invoice, _ in cleared])
    found = [
        left_of(item, firm, cents)
        for item, (_, cents) in zip(items, cleared, strict=True)
        if item.unpaid or max(iso(item.due), last_cleared[item.name]) >= since
    ]
    return sorted(found, key=lambda each: (each.due_date, each.uid))


def _released(work: Work, ledger: Ledger, uow: UnitOfWork, firm: str, after: int) -> list[Left]:
    seqs, kinds = range(after + 1, ledger.seq + 1), [ev.AnnouncementEnded]
    found = (
        firms.mentioned(work.db, ledger, [firm], seqs, "x", kinds).get(firm, []) if after else []
    )
    endings = log.events(work.db, ledger, ev.AnnouncementEnded, found).values()
    uids = {uid for e in endings if e.id <= after and not e.operation for uid in e.releases}
    own = [i for i in invoices.balances(work.db, ledger, uids) if i.debtor == firm]
    uow.load_showings(invoice.uid for invoice in own)
    # It needs no word of those that it has objected to itself, perhaps as paid.
    own = [i for i in own if not debtor_objects(uow.showings(i.uid))]
    items = sorted(open_items.of_invoices(uow, own), key=lambda item: item.place)
    return [left_of(item, firm) for item in items if item.pay]


def _orders(uow: UnitOfWork, firm: str, ids: list[str]) -> list[Order]:
    return [
        Order(
            in_place_of=uow.instructions[view.id].sources[0 if view.payer == firm else -1].uid,
            pay_cents=open_items.of_instruction(uow, uow.instructions[view.id]).pay,
            **asdict(view),
        )
        for view in views(uow, ids)
        if view.unpaid_cents
    ]


def since(work: Work, ledger: Ledger, firm: str, after: int, horizon: Day = LAST_DAY) -> Dues:
    """All that is new since an event, and any instruction that is due by the horizon."""
    ids = instructions.coming(work.db, ledger, firm, after, iso(horizon))
    uow = as_if_held(work, ledger.id, firm)
    orders = _orders(uow, firm, ids)
    made = _operations(work, ledger, firm, range(after + 1, ledger.seq + 1))
    cleared = _cleared(work, ledger, uow, firm, made, after)
    return Dues(
        pay=[order for order in orders if order.payer == firm],
        expect=[order for order in orders if order.payee == firm],
        dont_pay=[invoice for invoice in cleared if not invoice.owed],
        dont_chase=[invoice for invoice in cleared if invoice.owed],
        pay_after_all=_released(work, ledger, uow, firm, after),
    )


def pressing(work: Work, ledger: Ledger, firm: str, seqs: range, today: Day) -> Dues:
    """What these events did to payments that the firm may make today. So it may with one that is
    due before the banks next open."""
    calendars = bank_calendars(ledger.settings, ledger.currency)
    until = iso(business_days.on_or_after(today + 1, *calendars) - 1)
    made = _operations(work, ledger, firm, seqs)
    due = [
        i.id for each in made for i in each.instructions if i.payer == firm and i.due_date <= until
    ]
    uow = as_if_held(work, ledger.id, firm)
    cleared = _cleared(work, ledger, uow, firm, made, seqs.start - 1)
    return Dues(
        pay=_orders(uow, firm, due),
        dont_pay=[invoice for invoice in cleared if not invoice.owed and invoice.due_date <= until],
    )
