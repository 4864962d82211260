"""Instructions that clear again: a model for the study, which no ledger follows.

An instruction goes back into the book as a debt of its payer to its payee, live from the day on
which it is made through its due date. The day is cleared again until it makes no more of them.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from msgspec import Struct

from commonday.analysis.replayed import ReplayError, replay_agreed
from commonday.kernel.clearing.days import Clearing, lifetime
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Invoice


class Liability(Struct, frozen=True, gc=False):
    """An instruction, and the chain of invoices that it stands for."""

    debt: Invoice
    links: int
    """The invoices in the chain from its payer to its payee."""
    generation: int
    """1 if it was made of invoices alone, and otherwise one more than its latest source's."""
    own_due: int
    """When the payer's own invoice, the chain's first, fell due."""


Step = tuple[Operation, list[Liability]]
"""An operation, and the instructions that it made."""


def steps(invoices: Sequence[Invoice], policy: Policy, times: int | None) -> list[Step]:
    """Instructions of up to this generation clear again. With none, it is the policy as it is."""
    clearing, made, known = Clearing(policy), list[Step](), dict[str, Liability]()
    # Longer than any uid, so that an instruction's is never an invoice's.
    mark = "~" * (1 + max((len(invoice.uid) for invoice in invoices), default=0))
    for day, operations in clearing.run(invoices, lifetime(invoices, policy)):
        while operations:
            again = []
            for operation in operations:
                new = []
                for instruction, sources in zip(
                    operation.instructions(), _sources(operation), strict=True
                ):
                    uid, route = f"{mark}{len(known):09d}", operation.route
                    debt = Invoice(
                        uid, route[0], route[-1], instruction.cents, day, instruction.due
                    )
                    behind = [known[source] for source in sources if source in known]
                    first = known.get(sources[0])
                    known[uid] = liability = Liability(
                        debt,
                        len(sources) + sum([source.links - 1 for source in behind]),
                        1 + max([source.generation for source in behind], default=0),
                        first.own_due if first else instruction.due + instruction.acceleration,
                    )
                    new.append(liability)
                    if times is None or liability.generation <= times:
                        again.append(debt)
                made.append((operation, new))
            # An instruction is no new trade, so a policy that learns is told of none.
            operations = clearing.clear_day(day, again, traded=()) if again else []
    return made


def _sources(operation: Operation) -> Iterator[list[str]]:
    """For each of its instructions, the debt behind it on each leg."""
    if not operation.redirects:
        return
    waiting = [[(item.uid, cents) for item, cents in reversed(leg)] for leg in operation.legs]
    while waiting[0]:
        heads = [leg.pop() for leg in waiting]
        least = min([cents for _, cents in heads])
        for leg, (uid, cents) in zip(waiting, heads, strict=True):
            if cents > least:
                leg.append((uid, cents - least))
        yield [uid for uid, _ in heads]


def unpaid(invoices: Sequence[Invoice], policy: Policy, made: Sequence[Step]) -> dict[str, int]:
    """What is left to pay of each invoice and instruction, once the run has passed its checks.

    Replay checks each operation as if the instructions had been invoices. It can't see that they
    were made before they were used, or that they are the ones that it approved.
    """
    debts = [*invoices, *(liability.debt for _, new in made for liability in new)]
    replay_agreed(debts, policy, [operation for operation, _ in made])
    left = {invoice.uid: invoice.cents for invoice in invoices}
    for operation, new in made:
        for leg in operation.legs:
            for item, cents in leg:
                if item.uid not in left:
                    raise ReplayError("an instruction was cleared before it was made")
                left[item.uid] -= cents
        left |= {liability.debt.uid: liability.debt.cents for liability in new}
    if sum(i.cents for i in invoices) - sum(left.values()) != sum(o.pmr for o, _ in made):
        raise ReplayError("PMR is not the fall in what is left to pay")
    moved = Counter[str]()
    for n, debt in enumerate(debts):
        change = left[debt.uid] - (debt.cents if n < len(invoices) else 0)
        moved[debt.creditor] += change
        moved[debt.debtor] -= change
    if any(moved.values()):
        raise ReplayError("a firm's net position has changed")
    for operation, new in made:
        approved = [(i.cents, operation.day, i.due) for i in operation.instructions()]
        if approved != [(n.debt.cents, n.debt.issued, n.debt.due) for n in new]:
            raise ReplayError("a debt has another amount or other days than its instruction")
    return left
