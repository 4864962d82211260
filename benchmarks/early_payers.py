"""What is left to clear when firms pay their invoices before they are due."""

from collections import defaultdict
from collections.abc import Callable

from msgspec.structs import replace

from benchmarks.harness import Bench, row
from commonday.analysis.generated import generate
from commonday.kernel.clearing.days import Clearing
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.payability import Payability
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.invoice import Day, Invoice
from commonday.kernel.settings import Profile, preset

HABITS: dict[str, Callable[[Day], Day]] = {
    "on the due date": lambda due: due,
    "each Monday, for the week": lambda due: due - (due - 1) % 7,
    "five days early": lambda due: due - 5,
}


def _share(book: list[Invoice], policy: Policy, rules: Payability, habit: str) -> str:
    """An invoice is paid after a day's run, and never before the day of its issue."""
    paid, pmr = defaultdict(list), 0
    for invoice in book:
        paid[max(invoice.issued, HABITS[habit](invoice.due))].append(invoice)
    clearing = Clearing(policy, Mandates(payability=rules))
    for day, operations in clearing.run(book, range(book[0].issued, max(paid) + 1)):
        pmr += sum(operation.pmr for operation in operations)
        clearing.graph.close_day()
        clearing.graph.take_out(paid[day])
    return f"{pmr / sum(invoice.cents for invoice in book):.1%}"


def table(bench: Bench) -> None:
    book, live = generate("small", 1), preset(Profile.LIVE).payability
    row("policy", *HABITS)
    for name, run in {
        "`cycle-then-path`": (Policy(), live),
        "`deadline`": (Policy("deadline"), live),
        "`flow`": (Policy("flow"), live),
        "`flow`, notice 7": (Policy("flow", notice_days=7), live),
        "`flow`, no lead days": (Policy("flow"), replace(live, lead_days=0)),
    }.items():
        row(name, *(_share(book, *run, habit) for habit in HABITS))
