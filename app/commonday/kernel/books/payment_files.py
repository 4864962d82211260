"""Payment files. An instruction goes into one file only, and a file never changes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from commonday.kernel.books.instruction_account import (
    NOT_FILED,
    InstructionAccount,
    InstructionBalance,
)
from commonday.kernel.events import Actor, BankAccount, FirmRegistered, PaymentFileIssued
from commonday.kernel.invoice import Day, iso
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, quoted


class Transfer(Struct, frozen=True, kw_only=True):
    day: IsoDate
    payee: BankAccount
    cents: int
    references: list[str]


def issue(
    payer: str,
    instructions: Sequence[InstructionBalance],
    register: Mapping[str, FirmRegistered],
    due_by: Day,
    by: Actor,
    today: Day,
) -> tuple[PaymentFileIssued, list[str]]:
    """A file of what the payer still has to pay, and the payees left out for want of an account."""
    due = [i for i in instructions if i.payment_file == NOT_FILED and i.payable and i.due <= due_by]
    if not due:
        raise ConflictError(
            "Every open instruction is in a payment file already, or there is none. Fetch an "
            "earlier file again if you need it."
        )
    parties = sorted({payer, *(instruction.payee for instruction in due)})
    accounts = {
        firm: BankAccount(name=entry.name or firm, iban=entry.iban, bic=entry.bic)
        for firm in parties
        if (entry := register.get(firm)) and entry.iban
    }
    missing = [firm for firm in parties if firm not in accounts]
    amounts = {i.id: i.payable for i in due if i.payee in accounts}
    if payer in missing or not amounts:
        lacking = ", ".join(map(quoted, [payer] if payer in missing else missing[:10]))
        raise ConflictError(
            f"No bank account is registered for {lacking}. Ask the operator to add it."
        )
    file = PaymentFileIssued(
        firm=payer, amounts=amounts, accounts=accounts, execution_from=iso(today), by=by
    )
    return file, missing


def transfers(
    file: PaymentFileIssued, instructions: Iterable[InstructionAccount]
) -> list[Transfer]:
    """One for each payee and date. Nothing that happens later changes them."""
    groups = defaultdict(list)
    for instruction in sorted(instructions, key=lambda instruction: instruction.id):
        day = max(iso(instruction.due), file.execution_from)
        groups[day, instruction.payee].append(instruction)
    return [
        Transfer(
            day=day,
            payee=file.accounts[payee],
            cents=sum(file.amounts[i.id] for i in group),
            # The payer's own invoice; the payee finds its own through the instruction.
            references=[f"{i.sources[0].uid} (instruction {i.id})" for i in group],
        )
        for (day, payee), group in sorted(groups.items())
    ]
