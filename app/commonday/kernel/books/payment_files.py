"""Payment files. A file never changes, and is at the bank until it is paid or voided."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from commonday.kernel.books.daybook import Daybook
from commonday.kernel.books.instruction_account import InstructionAccount
from commonday.kernel.events import (
    Actor,
    BankAccount,
    FirmRegistered,
    PaymentFileIssued,
    PaymentFileVoided,
)
from commonday.kernel.invoice import Day, iso
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, quoted


class FileTransfer(Struct, frozen=True, kw_only=True):
    end_to_end_id: str
    day: IsoDate
    payee: BankAccount
    cents: int
    instructions: list[str]
    references: list[str]


def message_id(nonce: str, file: int) -> str:
    return f"CD{nonce[:10]}-{file}"


def number_in(end_to_end_id: str, nonce: str) -> int:
    """The file that one of our transfers' ids belongs to, or 0."""
    found = re.fullmatch(r"CD(\w+)-(\d{1,18})-\d+-\d+", end_to_end_id, re.A)
    return int(found[2]) if found and found[1] == nonce[:10] else 0


def issue(
    book: Daybook,
    payer: str,
    ids: Sequence[str],
    register: Mapping[str, FirmRegistered],
    due_by: Day,
    by: Actor,
) -> tuple[PaymentFileIssued, list[str]]:
    """A file of what the payer still has to pay, and the payees left out for want of an account."""
    book.load(ids=ids)
    unsent = [i for i in map(book.instruction, ids) if i.unsent and i.due <= due_by]
    book.load_legs(unsent)
    payable = {i.id: i.unsent - book.withheld(i) for i in unsent}
    if not (due := [i for i in unsent if payable[i.id] > 0]):
        raise ConflictError(
            "What is left to pay is held by a dispute, a block, a claim or a break. Settle "
            "that first."
            if unsent
            else "Every open instruction is in a payment file already, or there is none. Fetch an "
            "earlier file again if you need it."
        )
    parties = sorted({payer, *(instruction.payee for instruction in due)})
    accounts = {
        firm: BankAccount(name=entry.name or firm, iban=entry.iban, bic=entry.bic)
        for firm in parties
        if (entry := register.get(firm)) and entry.iban
    }
    missing = [firm for firm in parties if firm not in accounts]
    amounts = {i.id: payable[i.id] for i in due if i.payee in accounts}
    if payer in missing or not amounts:
        lacking = ", ".join(map(quoted, [payer] if payer in missing else missing[:10]))
        raise ConflictError(
            f"No bank account is registered for {lacking}. Ask the operator to add it."
        )
    file = PaymentFileIssued(
        firm=payer, amounts=amounts, accounts=accounts, execution_from=iso(book.today), by=by
    )
    return file, missing


def void(book: Daybook, number: int, file: PaymentFileIssued, by: Actor) -> None:
    """The payer's word that the bank won't pay the rest. Saying so again changes nothing."""
    book.load(ids=file.amounts)
    orders = [order for order in map(book.instruction, file.amounts) if number in order.files]
    book.load_legs(orders)
    amounts = {order.id: order.files[number] for order in orders}
    presumed = (s.event for i in orders for t in i.takings.each for s in t.presumed_files)
    if orders and not any(amounts.values()) and number not in presumed:
        raise ConflictError(
            f"Payment file {number} is paid. If money came back, reverse that payment instead."
        )
    if orders:
        book.post(PaymentFileVoided(file=number, firm=file.firm, amounts=amounts, by=by))


def transfers(
    message: str, file: PaymentFileIssued, instructions: Iterable[InstructionAccount]
) -> list[FileTransfer]:
    """One for each payee and date. Nothing that happens later changes them."""
    groups = defaultdict(list)
    for instruction in sorted(instructions, key=lambda instruction: instruction.id):
        day = max(iso(instruction.due), file.execution_from)
        ids = *instruction.former_payees, instruction.payee  # a later merge changes no file
        groups[day, next(firm for firm in ids if firm in file.accounts)].append(instruction)
    found, on_day = [], Counter[str]()
    for (day, payee), group in sorted(groups.items()):
        on_day[day] += 1
        found.append(
            FileTransfer(
                end_to_end_id=f"{message}-{len(on_day)}-{on_day[day]}",
                day=day,
                payee=file.accounts[payee],
                cents=sum(file.amounts[i.id] for i in group),
                instructions=[i.id for i in group],
                # The payer's own invoice; the payee finds its own through the instruction.
                references=[f"{i.sources[0].uid} (instruction {i.id})" for i in group],
            )
        )
    return found
