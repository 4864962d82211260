"""An instruction, and how far it is paid."""

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel.access import May
from commonday.kernel.events import ReversalCause
from commonday.kernel.invoice import iso
from commonday.kernel.ledger.instruction_account import InstructionAccount, InstructionStatus
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.lists import ListFilter
from commonday.kernel.moments import IsoDate
from commonday.kernel.network.arrears import expires_on
from commonday.service.firms import lists, names
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.queries import instructions
from commonday.store.queries import lists as queries


class InstructionView(Struct, frozen=True, kw_only=True):
    """The payer pays the payee, in place of one piece of every leg of an operation."""

    id: str
    operation: int
    day: IsoDate
    payer: str
    payee: str
    amount_cents: int
    due_date: IsoDate
    status: InstructionStatus
    unpaid_cents: int
    paid_cents: int
    final_cents: int
    claimed_cents: int
    """What the payer says that it paid, and the payee has not answered."""
    reversed_cents: int
    in_payment_file: bool
    at_bank_cents: int
    """What payment files may still pay of it."""
    held: bool
    """Whether a dispute, a block, a claim or a break keeps any of it out of payment files."""
    held_cents: int
    expires_on: IsoDate | None
    """When this day closes, what is unpaid, unclaimed and in no file is reversed."""
    reversal_cause: ReversalCause | None
    set_off_cents: int
    """The part of `paid_cents` that was set off, under novation."""


class InstructionPayment(Struct, frozen=True, kw_only=True):
    id: int
    day: IsoDate
    amount_cents: int
    """What stands of it. Nothing, once it is reversed."""
    reference: str | None


class InstructionDetail(InstructionView, frozen=True, kw_only=True):
    invoices: list[str]
    """The uids behind it. A firm is shown only its own."""
    payments: list[InstructionPayment]


def _describe(uow: UnitOfWork, instruction: InstructionAccount) -> InstructionView:
    withheld, expiry = uow.withheld(instruction), expires_on(instruction, uow.settings)
    return InstructionView(
        id=instruction.id,
        operation=instruction.operation,
        day=iso(instruction.day),
        payer=instruction.payer,
        payee=instruction.payee,
        amount_cents=instruction.amount,
        due_date=iso(instruction.due),
        status=instruction.status(uow.today),
        unpaid_cents=instruction.unpaid,
        paid_cents=instruction.paid,
        final_cents=instruction.final,
        claimed_cents=instruction.claimed,
        reversed_cents=instruction.reversed,
        in_payment_file=bool(instruction.files),
        at_bank_cents=min(instruction.in_transit, instruction.unpaid + instruction.reversed),
        held=bool(withheld),
        held_cents=withheld,
        expires_on=iso(expiry) if expiry and instruction.unpaid else None,
        reversal_cause=instruction.reversal_cause if instruction.reversed else None,
        set_off_cents=instruction.set_off,
    )


def get(work: Work, ledger_id: str, name: str) -> InstructionDetail:
    uow = reading(work, ledger_id)
    found = uow.instruction(name, work.caller.firm)
    own = [leg.uid for leg in found.sources if work.caller.sees(leg.debtor, leg.creditor)]
    payments = [
        InstructionPayment(id=t.seq, day=t.day, amount_cents=t.cents, reference=t.identity)
        for t in found.allocations.each
    ]
    return InstructionDetail(invoices=own, payments=payments, **asdict(_describe(uow, found)))


def views(uow: UnitOfWork, ids: list[str]) -> list[InstructionView]:
    uow.load(ids=ids)
    uow.load_legs(uow.instructions[name] for name in ids if uow.instructions[name].unpaid)
    return [_describe(uow, uow.instructions[name]) for name in ids]


def listed(
    work: Work,
    ledger_id: str,
    firm: str | None,
    unpaid: bool,
    place: Place,
    by: ListFilter[InstructionStatus] | None = None,
) -> Page[InstructionView]:
    if by:
        return rows(work, ledger_id, firm, by, unpaid).page(place)
    ledger, uow = work.ledger(ledger_id, May.READ), reading(work, ledger_id)
    ids = instructions.page(work.db, ledger, names.own_or_all(work, ledger, firm), unpaid, place)
    found = views(uow, ids)
    cursors = [
        uow.instructions[n].seq * instructions.PLACES + int(n.partition("-")[2]) for n in ids
    ]
    return paged(found, cursors, place.limit)


def rows(
    work: Work,
    ledger_id: str,
    firm: str | None,
    by: ListFilter[InstructionStatus],
    unpaid: bool = False,
) -> lists.Rows[InstructionStatus, InstructionView]:
    ledger = work.ledger(ledger_id, May.READ)
    wanted = lists.wanted(work, ledger, firm, by)

    def show(places: list[int]) -> dict[int, InstructionView]:
        ids = queries.instructions_at(work.db, ledger, places)
        return dict(zip(places, views(reading(work, ledger_id), ids), strict=True))

    return lists.Rows(work, ledger, wanted, queries.of_instructions(ledger, wanted, unpaid), show)


def due_soon(work: Work, ledger_id: str, days: int, limit: int) -> list[InstructionView]:
    """The caller's unpaid instructions that are overdue or due in some days, the latest first."""
    ledger = work.ledger(ledger_id, May.READ)
    ids = instructions.due_by(work.db, ledger, work.caller.firm, iso(ledger.open_day + days), limit)
    return views(reading(work, ledger_id), ids)
