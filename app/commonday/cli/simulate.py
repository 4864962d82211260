"""`commonday simulate` and `commonday generate`."""

import gc
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from operator import attrgetter
from pathlib import Path

import msgspec
from msgspec import UNSET, UnsetType
from msgspec.structs import asdict

from commonday.analysis import habits, paying
from commonday.analysis.burden import Burden
from commonday.cli import terminal
from commonday.cli.arguments import CommandError, chosen_payability, chosen_policy, file_options
from commonday.formats import reader, standalone
from commonday.kernel.clearing import views
from commonday.kernel.clearing.days import Clearing, lifetime
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.clearing.operation import Totals
from commonday.kernel.clearing.payability import ANY_INSTRUCTION
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.encoding import to_json
from commonday.kernel.invoice import NO_DETAILS, iso
from commonday.kernel.invoicing.batch import Reading, RejectedRow, settle_uids
from commonday.kernel.money import money


class Simulation(Totals, kw_only=True):
    policy: Policy
    currency: str
    invoices: int
    mass_cents: int
    cleared_through: str | None
    duplicates: int
    disputed: int
    paid_cents: int
    rejected: list[RejectedRow]
    new_payees: int | UnsetType = UNSET
    transfers: int | UnsetType = UNSET


def read_files(paths: Sequence[str], given: Namespace) -> Reading:
    files = (
        (
            path if len(paths) > 1 else "",
            sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes(),
        )
        for path in paths
    )
    reading = reader.read(files, file_options(given))
    if mix := getattr(given, "habits", None):  # before any row is dropped, since each has a draw
        reading.paid_on = list(habits.paid_days(reading.invoices, habits.MIXES[mix], given.seed))
    settle_uids(reading, {})
    standalone.settle(reading)
    reading.rejected.sort(key=lambda rejection: (rejection.file, rejection.row))
    return reading


def simulate(given: Namespace) -> int:
    gc.disable()  # spent edges and operations free themselves; tracing the rest is pure cost
    policy, payability = chosen_policy(given), chosen_payability(given)
    reading = read_files([given.file], given)
    invoices, totals = standalone.clearable(reading), Totals()
    payments, rounds = paying.in_full(invoices, reading.paid_on), ClearingDays(given.clearing_days)
    days = lifetime(invoices, policy, payability, rounds, payments=payments)
    cap = Mandate(max_acceleration_days=given.max_acceleration)
    clearing = Clearing(policy, Mandates(cap, payability=payability), rounds=rounds)
    # Counting costs time that a plain run should not pay, and `compare` does it for every policy.
    burden = Burden(invoices) if payability != ANY_INSTRUCTION else None
    with ExitStack() as stack:
        if given.operations and Path(given.operations).resolve() == Path(given.file).resolve():
            raise CommandError("--operations would overwrite the invoices. Name another file.")
        out = stack.enter_context(open(given.operations, "wb")) if given.operations else None
        quiet = given.json and not sys.stderr.isatty()
        report = None if quiet else stack.enter_context(terminal.progress("Clearing"))
        for done, (_, operations) in enumerate(clearing.run(invoices, days, payments=payments), 1):
            if out:
                numbered = enumerate(operations, totals.operations + 1)
                lines = [views.describe(operation, n) for n, operation in numbered]
                out.write(msgspec.json.Encoder().encode_lines(lines))
            totals.add(operations)
            if burden:
                for operation in (operation for operation in operations if operation.redirects):
                    burden.add(operation, [made.due for made in operation.instructions()])
            if report:
                report(done / len(days))
    noted = [details for details in reading.details if details is not NO_DETAILS]
    summary = Simulation(
        policy=policy,
        currency=reading.currency or "EUR",
        invoices=len(reading.invoices),
        mass_cents=sum([invoice.cents for invoice in reading.invoices]),
        cleared_through=iso(max(map(attrgetter("due"), invoices))) if invoices else None,
        duplicates=len(reading.repeats),
        disputed=sum([details.disputed for details in noted]),
        paid_cents=sum([details.paid_cents for details in noted]),
        rejected=[rejection.describe() for rejection in reading.rejected],
        **asdict(totals),
    )
    if burden:
        summary.new_payees, summary.transfers = burden.new_payees, burden.transfers
    if given.json:
        print(to_json(summary).decode())
    else:
        _print(summary, reading)
    if reading.rejected and not reading.invoices:
        raise CommandError(f"No row could be read. The first: {reading.rejected[0].message}")
    _KEPT[:] = reading, clearing
    return 0


_KEPT: list[object] = []
"""What the last simulation built, so that it is not freed just before the process ends."""


def _print(summary: Simulation, reading: Reading) -> None:
    mass, currency = summary.mass_cents, summary.currency

    def amount(label: str, cents: int) -> list[str]:
        return [label, money(cents, currency), terminal.share(cents, mass)]

    counts = {"New payees": summary.new_payees, "Transfers": summary.transfers}
    print(f"Policy {summary.policy.name} on {summary.invoices:,} invoices")
    terminal.table(
        [
            amount("Face value", mass),
            amount("Payments no longer needed (PMR)", summary.pmr_cents),
            *(amount(f"  by {kind}", cents) for kind, cents in sorted(summary.pmr_by_kind.items())),
            amount("Invoices shrank by (IC)", summary.compression_cents),
            amount("New instructions", summary.instruction_cents),
            amount("Left to pay", mass - summary.pmr_cents - summary.paid_cents),
            ["Operations", f"{summary.operations:,}"],
            ["Fragments", f"{summary.fragments:,}"],
            *([label, f"{n:,}"] for label, n in counts.items() if n is not UNSET),
        ],
        right=(1, 2),
    )
    for note in dict.fromkeys(note for table in reading.understood for note in table.notes):
        print(terminal.printable(note))
    for count, what in (
        (summary.disputed, "are disputed, and held"),
        (len(reading.repeats), "came twice"),
    ):
        if count:
            print(f"{count:,} invoices {what}.")
    if reading.rejected:
        print(f"{len(reading.rejected):,} rows were turned away:")
        terminal.list_rejected(summary.rejected)


def generate(given: Namespace) -> None:
    from commonday.analysis import generated

    invoices = generated.generate(given.shape, given.seed, given.scale, given.years)
    sys.stdout.writelines(generated.csv_lines(invoices))
