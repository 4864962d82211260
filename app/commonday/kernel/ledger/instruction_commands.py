"""The life of an instruction: final, or failed and reversed. Its payment is in `facts`.

The payer's word alone settles nothing. Its payment is a claim until the payee answers.
"""

from msgspec.structs import replace

from commonday.kernel.events import (
    Actor,
    InstructionAction,
    InstructionChanged,
    InstructionReversed,
    Stage,
)
from commonday.kernel.invoice import Day, iso
from commonday.kernel.ledger.instruction_account import InstructionAccount, Settling
from commonday.kernel.messages import Joined, Money, _
from commonday.kernel.refusals import (
    AmountExceededError,
    ConflictError,
    ForbiddenError,
    NotFoundError,
    Room,
    quoted,
)
from commonday.kernel.settings import Discharge

Events = list[Settling]


def finalize(
    instruction: InstructionAccount,
    cents: int | None,
    by: Actor,
    today: Day,
    reference: str | None = None,
) -> Events:
    """Without an amount, all that is paid."""
    check_not_payer(instruction, by)
    if (mode := instruction.discharge) is not Discharge.INSTRUCTION_ONLY:
        raise ConflictError(
            _("Every payment is final in a ledger with the mode {mode}.", mode=mode).plainly(
                "Every payment is final in this ledger."
            )
        )
    cents = cents or instruction.provisional
    check_open_amount(instruction, cents, instruction.provisional, _("paid and not yet final"))
    return [change(instruction, InstructionAction.FINALIZE, by, today, reference, cents)]


def fail(
    instruction: InstructionAccount,
    returned: int,
    by: Actor,
    today: Day,
    reference: str | None = None,
) -> Events:
    """What is unpaid, and what was paid but `returned`, goes back to the invoice on every leg.

    Under novation there is nothing to go back to, and the payer still owes the payee.
    """
    check_not_payer(instruction, by)
    if returned > instruction.provisional:
        not_final = Money(instruction.provisional, instruction.currency)
        raise ConflictError(
            _(
                "Only {not_final} was paid and is not yet final. Return no more.",
                not_final=not_final,
            )
        )
    if not (cents := instruction.unpaid + returned):
        raise ConflictError(
            _(
                "Nothing of instruction {id} is unpaid, so it can't fail. If a payment came "
                "back, reverse that payment.",
                id=instruction.id,
            ).plainly(
                "Nothing of redirected payment {id} is unpaid, so it can't fail. If a payment "
                "came back, reverse that payment."
            )
        )
    events: Events = []
    for claim in instruction.correspondence.requests:  # that it failed answers these too
        events += answer(instruction, claim, False, by, today)
    if instruction.discharge is Discharge.NOVATION:
        return [*events, change(instruction, InstructionAction.FAIL, by, today, reference)]
    reversal = InstructionReversed(
        id=instruction.id,
        day=iso(today),
        amount_cents=cents,
        restored=instruction.sources,
        returned_cents=returned,
        by=by,
        reference=reference,
    )
    return [*events, reversal]


def answer(
    instruction: InstructionAccount, claim: int, agreed: bool, by: Actor, today: Day
) -> Events:
    """Not for confirming a claim, which moves money."""
    return [replace(instruction.correspondence.answer(claim, agreed, by), day=iso(today))]


def check_not_payer(instruction: InstructionAccount, by: Actor) -> None:
    if by == instruction.payer:
        raise ForbiddenError(_("Only the payee or an operator can call a payment final or failed."))


def no_instruction(name: str) -> NotFoundError:
    """To a firm, another's instruction doesn't exist."""
    return NotFoundError(
        _("There is no instruction {name}. List them to see their ids.", name=quoted(name)).plainly(
            "There is no redirected payment {name}."
        )
    )


def change(
    instruction: InstructionAccount,
    action: InstructionAction,
    by: Actor,
    today: Day,
    reference: str | None = None,
    cents: int = 0,
) -> InstructionChanged:
    return InstructionChanged(
        id=instruction.id,
        payer=instruction.payer,
        payee=instruction.payee,
        legs=len(instruction.sources),
        action=action,
        day=iso(today),
        stage=Stage.DONE,
        amount_cents=cents,
        by=by,
        reference=reference,
    )


def check_open_amount(
    instruction: InstructionAccount, cents: int, open_amount: int, what: str, way_on: str = ""
) -> None:
    if not 0 < cents <= open_amount:
        left = Money(open_amount, instruction.currency)
        raise AmountExceededError(
            Joined(
                [
                    _(
                        "Only {left} of instruction {id} is {what}. Send no more.",
                        left=left,
                        id=instruction.id,
                        what=what,
                    ).plainly("Only {left} of redirected payment {id} is {what}. Enter no more."),
                    way_on,
                ]
            ),
            Room(available_cents=open_amount),
        )
