"""What clearing has changed in what a firm pays and is paid."""

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day, iso
from commonday.kernel.moments import IsoDate
from commonday.service.books.daybooks import reading
from commonday.service.books.instructions import InstructionView, views
from commonday.service.work import Work
from commonday.store import firms, instructions, invoices, log
from commonday.store.ledgers import Ledger


class Cleared(Struct, frozen=True, kw_only=True):
    uid: str
    partner: str
    due_date: IsoDate
    cleared_cents: int
    left_cents: int


class Dues(Struct, frozen=True, kw_only=True):
    """Each list starts with what is due soonest."""

    pay: list[InstructionView]
    expect: list[InstructionView]
    dont_pay: list[Cleared]
    dont_chase: list[Cleared]

    def __bool__(self) -> bool:
        return bool(self.pay or self.expect or self.dont_pay or self.dont_chase)


def _operations(work: Work, ledger: Ledger, firm: str, seqs: range) -> list[ev.OperationExecuted]:
    made = firms.mentioned(work.db, ledger, [firm], seqs, "o").get(firm, [])
    return [entry.event for entry in log.entries(work.db, ledger, ev.OperationExecuted, made)]


def _cleared(
    work: Work, ledger: Ledger, firm: str, made: list[ev.OperationExecuted], after: int
) -> tuple[list[Cleared], list[Cleared]]:
    """Of what it owes, and of what it is owed."""
    own = (leg for each in made for leg in each.legs if firm in (leg.debtor, leg.creditor))
    uids = {fragment.uid for leg in own for fragment in leg.fragments}
    sides: tuple[list[Cleared], list[Cleared]] = [], []
    found = invoices.cleared_since(work.db, ledger, uids, after)
    for invoice, cents in sorted(found, key=lambda each: (each[0].due, each[0].uid)):
        owed = invoice.creditor == firm
        sides[owed].append(
            Cleared(
                uid=invoice.uid,
                partner=invoice.debtor if owed else invoice.creditor,
                due_date=iso(invoice.due),
                cleared_cents=cents,
                left_cents=invoice.residual,
            )
        )
    return sides


def since(work: Work, ledger: Ledger, firm: str, after: int, horizon: Day) -> Dues:
    """All that is new since an event, and any instruction that is due by the horizon."""
    ids = instructions.coming(work.db, ledger, firm, after, iso(horizon))
    orders = views(reading(work, ledger.id), ids)
    made = _operations(work, ledger, firm, range(after + 1, ledger.seq + 1))
    dont_pay, dont_chase = _cleared(work, ledger, firm, made, after)
    return Dues(
        pay=[order for order in orders if order.payer == firm],
        expect=[order for order in orders if order.payee == firm],
        dont_pay=dont_pay,
        dont_chase=dont_chase,
    )


def pressing(work: Work, ledger: Ledger, firm: str, seqs: range, today: Day) -> Dues:
    """What these events did to payments that the firm may make today."""
    made = _operations(work, ledger, firm, seqs)
    orders = [order for each in made for order in each.instructions if order.payer == firm]
    due = [order.id for order in orders if order.due_date <= iso(today)]
    dont_pay, _ = _cleared(work, ledger, firm, made, seqs.start - 1)
    return Dues(
        pay=[order for order in views(reading(work, ledger.id), due) if order.unpaid_cents],
        expect=[],
        dont_pay=[invoice for invoice in dont_pay if invoice.due_date <= iso(today)],
        dont_chase=[],
    )
