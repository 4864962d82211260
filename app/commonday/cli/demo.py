"""What `commonday serve --demo` prints."""

from commonday.cli import terminal
from commonday.cli.arguments import CommandError
from commonday.kernel.money import money
from commonday.kernel.totals import saved
from commonday.service import demo
from commonday.service.work import Service


def show_demo(service: Service, address: str) -> None:
    with terminal.progress("Clearing a year of generated invoices") as progress:
        made = demo.prepare(service, progress)
    summary, verdict = made.summary, made.verdict
    if failure := verdict.first_failure:
        raise CommandError(f"The ledger {demo.LEDGER} fails replay: {failure.message}.")
    mass = summary.face_value_cents or 0

    def amount(label: str, cents: int) -> list[str]:
        return [label, money(cents, summary.currency), terminal.share(cents, mass)]

    print(f"\nLedger {demo.LEDGER}: {summary.invoices:,} generated invoices")
    terminal.table(
        [
            amount("Face value", mass),
            amount("Payments no longer needed (PMR)", saved(summary)),
            ["Operations", f"{summary.operations:,}"],
            ["Cleared through", summary.cleared_through or "-"],
            ["Verified by replay", f"all {len(verdict.checks)} checks pass"],
        ],
        right=(1, 2),
    )
    compared = made.compared
    print(f"\nPMR of each policy on them, if nothing were paid. This ledger uses {made.policy}.")
    rows = [amount(row.policy, row.pmr_cents) for row in compared.policies]
    if compared.waiting_cents:
        rows.append(amount("(more that flow had planned)", compared.waiting_cents))
    terminal.table([*rows, amount("(the ceiling)", compared.ceiling_cents)], right=(1, 2))
    print("\nOpen the console. Each link works once:")
    links = [[guest.role, f"{address}/console/enter?token={guest.link}"] for guest in made.guests]
    terminal.table(links, ())
    print(f"\nOperator key for this ledger: {made.guests[0].key}")
