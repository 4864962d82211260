"""An instruction, and how far it is paid."""

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel.access import May
from commonday.kernel.books.instruction import no_instruction
from commonday.kernel.books.instruction_account import (
    NOT_FILED,
    InstructionBalance,
    InstructionStatus,
)
from commonday.kernel.invoice import iso
from commonday.kernel.moments import IsoDate
from commonday.service.firms import names
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store import instructions
from commonday.store.ledgers import Ledger

_PLACES = 10**7  # one cursor stands for the operation's event and the place in it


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


class InstructionDetail(InstructionView, frozen=True, kw_only=True):
    invoices: list[str]
    """The uids behind it. A firm is shown only its own."""


def _describe(ledger: Ledger, instruction: InstructionBalance) -> InstructionView:
    return InstructionView(
        id=instruction.id,
        operation=instruction.operation,
        day=iso(instruction.day),
        payer=instruction.payer,
        payee=instruction.payee,
        amount_cents=instruction.amount,
        due_date=iso(instruction.due),
        status=instruction.status(ledger.open_day),
        unpaid_cents=instruction.unpaid,
        paid_cents=instruction.paid,
        final_cents=instruction.final,
        claimed_cents=instruction.claimed,
        reversed_cents=instruction.reversed,
        in_payment_file=instruction.payment_file != NOT_FILED,
    )


def get(work: Work, ledger_id: str, name: str) -> InstructionDetail:
    ledger = work.ledger(ledger_id, May.READ)
    found = instructions.accounts(work.db, ledger, [name])
    if not found or not found[0].is_for(work.caller.firm):
        raise no_instruction(name)
    own = [leg.uid for leg in found[0].sources if work.caller.sees(leg.debtor, leg.creditor)]
    return InstructionDetail(invoices=own, **asdict(_describe(ledger, found[0])))


def listed(
    work: Work, ledger_id: str, firm: str | None, unpaid: bool, after: int, limit: int
) -> Page[InstructionView]:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own_or_all(work, ledger, firm)
    found = instructions.page(work.db, ledger, firm, unpaid, divmod(after, _PLACES), limit + 1)
    cursors = [i.seq * _PLACES + int(i.id.partition("-")[2]) for i in found]
    return paged([_describe(ledger, instruction) for instruction in found], cursors, limit)
