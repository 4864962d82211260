"""From days, routes and amounts to operations, and from operations to replayed figures."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from commonday.analysis.burden import Burden
from commonday.analysis.optimum.rules import Route, Rules, queues
from commonday.analysis.replayed import Replayed, replay_whole
from commonday.kernel.clearing.operation import Fragment, Kind, OpenItem, Operation, pair_up
from commonday.kernel.invoice import Day, Invoice, firm_rank


class Step(NamedTuple):
    """All that a schedule chooses of an operation. The order of consumption does the rest."""

    day: Day
    route: Route
    cents: int


class Figures(NamedTuple):
    value: int
    pmr: int
    instructions: int
    new_payees: int


def carried_out(invoices: list[Invoice], steps: Iterable[Step], rules: Rules) -> list[Operation]:
    """Each step takes as much of its amount as the rules allow, or else is left out."""
    edges = {
        edge: [(i, OpenItem(i.due, i.issued, i.uid, i.cents)) for i in queue]
        for edge, queue in queues(invoices).items()
    }
    made = []
    for day, route, wanted in steps:
        redirects = route[0] != route[-1]
        least = rules.least_fragment(redirects)
        legs = [
            [
                (item, item.left)
                for invoice, item in edges[edge]
                if item.left >= least
                and invoice.issued <= day <= rules.last_day(invoice, redirects)
            ]
            for edge in pairwise(route)
        ]
        cents = 0
        for pair in pair_up(legs):
            if (part := min(pair.cents, wanted - cents)) < least:
                break
            cents += part
        taken = [list(_first(leg, cents)) for leg in legs]
        operation = Operation(day, _kind(route), route, cents, taken, rules.payability.pay_day)
        if rules.allow(operation):
            made.append(operation)
            for item, part in (fragment for leg in taken for fragment in leg):
                item.left -= part
    return made


def _kind(route: Route) -> Kind:
    if route[0] == route[-1]:
        return "reciprocal" if len(route) == 3 else "cycle"
    return "path" if len(route) == 3 else "chain"


def _first(leg: list[Fragment], cents: int) -> Iterator[Fragment]:
    for item, left in leg:
        if cents:
            yield item, (part := min(left, cents))
            cents -= part


def step_of(operation: Operation) -> Step:
    """A circuit starts at its first firm, as a candidate does."""
    route = operation.route
    if not operation.redirects:
        home = route.index(min(route, key=firm_rank))
        route = route[home:-1] + route[: home + 1]
    return Step(operation.day, route, operation.cents)


def first_uids(operation: Operation) -> tuple[str, ...]:
    return tuple(leg[0][0].uid for leg in operation.legs)


def smallest_steps(operations: Iterable[Operation], rules: Rules) -> Iterator[Step]:
    """Each operation cut where a fragment ends, if both parts reach the least amount."""
    for operation in operations:
        (day, route, cents), done = step_of(operation), 0
        for end in accumulate(pair.cents for pair in pair_up(operation.legs)):
            if min(end - done, cents - end) >= rules.least_on(route):
                yield Step(day, route, end - done)
                done = end
        yield Step(day, route, cents - done)


def counted(invoices: list[Invoice], operations: Sequence[Operation], rules: Rules) -> Figures:
    burden, instructions = Burden(invoices), 0
    for operation in operations:
        if dues := [instruction.due for instruction in operation.instructions()]:
            burden.add(operation, dues)
            instructions += len(dues)
    pmr = sum(operation.pmr for operation in operations)
    costs = instructions * rules.instruction_cost
    costs += burden.new_payees * rules.payability.new_payee_cost_cents
    return Figures(pmr - costs, pmr, instructions, burden.new_payees)


def replay(invoices: list[Invoice], operations: Sequence[Operation], rules: Rules) -> None:
    replay_whole(
        Replayed(invoices, rules.policy, None, rules.payability, False, rules.overdue), operations
    )
