"""Bounds, comparisons and the study, on files."""

import json
import time
from argparse import Namespace
from functools import partial
from itertools import pairwise
from pathlib import Path

import msgspec
from msgspec import UNSET, Struct
from msgspec.structs import asdict, replace

from commonday.analysis import diagnostics, paying
from commonday.analysis.questions import (
    LpQuestion,
    OptimumQuestion,
    OptimumResult,
    Recommendation,
    Scope,
)
from commonday.analysis.scope import common_day_capacity
from commonday.analysis.tasks import task
from commonday.cli import terminal
from commonday.cli.arguments import CommandError, chosen_payability, chosen_policy
from commonday.cli.simulate import read_files
from commonday.formats import reader, standalone
from commonday.formats.parties import canonical_firm
from commonday.formats.reports.cells import heading, shown
from commonday.kernel.encoding import to_json
from commonday.kernel.invoice import Invoice, iso
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.money import DECIMALS
from commonday.service.analysis.parallel import do_all


class Capacity(Struct):
    capacity_cents: int
    day: str | None


def _read(given: Namespace) -> tuple[list[Invoice], Reading]:
    reading = read_files(given.files, given)
    if not (invoices := standalone.clearable(reading)):
        why = (
            f" The first row turned away: {reading.rejected[0].message}" if reading.rejected else ""
        )
        raise CommandError(f"There is no invoice that could clear.{why}")
    return invoices, reading


def _spare_invoices(given: Namespace, flag: str, out: str | None) -> None:
    if out and Path(out).resolve() in [Path(file).resolve() for file in given.files]:
        raise CommandError(f"{flag} would overwrite the invoices. Name another file.")


def _show(given: Namespace, reading: Reading, found: Struct) -> None:
    result = msgspec.json.decode(to_json(found)) | {"rows_turned_away": len(reading.rejected)}
    if given.json:
        print(json.dumps(result))
        return
    cell = partial(shown, currency=reading.currency or "EUR")
    tables = [v for v in result.values() if isinstance(v, list) and v]
    terminal.table([[heading(k), cell(k, v)] for k, v in result.items() if not isinstance(v, list)])
    for rows in tables:
        print()
        lines = [[cell(column, value) for column, value in row.items()] for row in rows]
        terminal.table([list(map(heading, rows[0])), *lines], right=range(1, len(rows[0])))


def ceiling(given: Namespace) -> None:
    invoices, reading = _read(given)
    _show(given, reading, diagnostics.ceiling(invoices, chosen_policy(given), given.limit))


def capacity(given: Namespace) -> None:
    route = list(map(canonical_firm, given.route))
    if len(route) < 2 or len(set(pairwise(route))) < len(route) - 1:
        raise CommandError("A route is two or more firms, and uses no edge twice.")
    invoices, reading = _read(given)
    cents, day = common_day_capacity(invoices, route)
    _show(given, reading, Capacity(cents, iso(day) if day else None))


def compare(given: Namespace) -> None:
    policy, payability = chosen_policy(given), chosen_payability(given)
    _spare_invoices(given, "--plot", given.plot)
    invoices, reading = _read(given)
    payments = paying.in_full(invoices, reading.paid_on)
    found = diagnostics.policies(invoices, policy, None, payability, payments=payments)
    _show(given, reading, found if given.json else replace(found, recommendation=UNSET))
    if found.recommendation and not given.json:
        _print_recommendation(found.recommendation, bool(payments))
    if given.plot:
        from commonday.analysis.study.payable import cost_table
        from commonday.formats.reports.study import as_svg

        table = cost_table(found.new_payee_costs, found.mass_cents)
        Path(given.plot).write_bytes(as_svg(table, table.plots[0], reading.currency or "EUR"))


def _print_recommendation(best: Recommendation, knows_payments: bool) -> None:
    policy = best.policy
    flags = [f"--policy {policy.name}"]
    flags += [f"--notice-days {policy.notice_days}"] if policy.learns else []
    flags += [f"--max-legs {policy.max_legs}"] if policy.max_legs > 2 else []
    print()
    if not best.pmr_share:
        print("No policy saves anything on these invoices, so none is recommended.")
        return
    if not knows_payments:
        print("Nobody paid early here. Add --paid-on or --habits to weigh the notice too.")
    print(f"Recommendation: {' '.join(flags)}, which saves {best.pmr_share:.2%} of face value.")


def _scope(given: Namespace) -> Scope:
    return Scope(
        given.start and given.start.isoformat(),
        given.end and given.end.isoformat(),
        given.firms and tuple(map(canonical_firm, given.firms)),
        given.component and canonical_firm(given.component),
    )


def lp(given: Namespace) -> None:
    invoices, reading = _read(given)
    asked = LpQuestion(given.move_set, given.max_cycle, given.time_limit, _scope(given))
    with terminal.progress("Solving") as progress:
        solving = task(diagnostics.solve, asked, time.monotonic)
        [result] = do_all(invoices, [solving], progress, given.time_limit)
    _show(given, reading, result)


def optimum(given: Namespace) -> None:
    from commonday.analysis.optimum import solve

    asked = OptimumQuestion(
        policy=chosen_policy(given),
        payability=chosen_payability(given),
        min_operation_cents=given.min_operation,
        instruction_cost_cents=given.instruction_cost,
        time_limit_seconds=given.time_limit,
        scope=_scope(given),
    )
    _spare_invoices(given, "--operations", given.operations)
    invoices, reading = _read(given)
    if given.operations:  # so that a wrong path doesn't cost a long solve
        open(given.operations, "ab").close()
    with terminal.progress("Solving") as progress:
        solving = task(solve, asked, time.monotonic)
        [result] = do_all(invoices, [solving], progress, given.time_limit)
    if given.operations:
        Path(given.operations).write_bytes(msgspec.json.Encoder().encode_lines(result.schedule))
    if given.json:
        _show(given, reading, result)
    else:
        _print_optimum(result, reading)


def _print_optimum(result: OptimumResult, reading: Reading) -> None:
    cell = partial(shown, currency=reading.currency or "EUR")
    found = asdict(result) | {"rows_turned_away": len(reading.rejected)}
    terminal.table([[heading(k), cell(k, v)] for k, v in found.items() if isinstance(v, int)])
    print()
    best, by_policy = asdict(result.best), asdict(result.by_policy)
    labels = {name: heading(name) for name in best} | {"gap_share": "Gap, % of the bound"}
    rows = [[labels[k], cell(k, best[k]), cell(k, by_policy[k])] for k in best]
    terminal.table([["", "Best found", result.policy], *rows], right=(1, 2))


def study(given: Namespace) -> None:
    from commonday.analysis.questions import Design
    from commonday.analysis.study import study
    from commonday.analysis.study.plan import Material
    from commonday.formats.reports import study as report

    _, reading = _read(given)
    (out := Path(given.out)).mkdir(parents=True, exist_ok=True)
    currency = reading.currency or "EUR"
    material = Material(reading.invoices, currency, DECIMALS[currency], reader.left_out(reading))
    design = Design(
        tuple(given.parts),
        given.seed,
        given.bridge_months,
        given.max_cycle,
        given.samples,
        given.seeds,
    )
    with terminal.progress("Studying") as progress:
        tables = study(material, design, lambda tasks: do_all(material.invoices, tasks, progress))
    source = ", ".join(terminal.printable(Path(file).name) for file in given.files)
    files = report.files(source, material.invoices, currency, design.seed, tables)
    for name, content in files.items():
        (out / name).write_bytes(content)
    print(f"Wrote {out / 'report.html'} and {len(files) // 2} tables, each as CSV and JSON.")
