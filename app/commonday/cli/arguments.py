"""Every command and its flags."""

import os
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from datetime import date

from commonday import __version__
from commonday.analysis import STUDY_PARTS
from commonday.analysis.habits import MIXES
from commonday.formats.reading import Options, parse_mapping
from commonday.kernel.clearing import policy
from commonday.kernel.clearing.business_days import calendar_named
from commonday.kernel.clearing.payability import MAX_LEAD_DAYS, Payability
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.money import DECIMALS, MAX_CENTS


class CommandError(Exception):
    """Printed as one line."""


def whole(lowest: int, highest: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isascii() and text.isdigit() and lowest <= int(text) <= highest):
            raise ArgumentTypeError(f"give a whole number from {lowest} to {highest:,}")
        return int(text)

    return read


def _currency(text: str) -> str:
    if text.upper() not in DECIMALS:
        raise ArgumentTypeError("give an ISO 4217 code, such as EUR")
    return text.upper()


def _file_flags(command: ArgumentParser, currency: bool = True) -> None:
    add = command.add_argument_group("reading the file").add_argument
    if currency:
        add("--currency", type=_currency, help="the file's own, or EUR, if left out")
    add("--debtor", metavar="FIRM", help="the debtor, where the file names none")
    add("--creditor", metavar="FIRM", help="the creditor, where the file names none")
    add("--map", action="append", default=[], metavar="FIELD:HEADER", help="name a field's column")
    add("--ignore", action="append", default=[], metavar="HEADER", help="pass over a column")
    add("--sheet", help="the workbook's sheet, by name or number")
    add("--encoding", help="such as cp1250")
    add("--decimal", choices=["point", "comma"])
    add("--dates", choices=["day-first", "month-first"])
    add("--debts", choices=["positive", "negative"], help="the sign that the file gives to a debt")
    add("--terms", type=whole(0, 3650), metavar="DAYS", help="days to pay, where no date is due")


FILE_FLAGS = (
    "ignore",
    "debtor",
    "creditor",
    "sheet",
    "encoding",
    "decimal",
    "dates",
    "debts",
    "terms",
)


def file_options(given: Namespace) -> Options:
    flags = {name: getattr(given, name) for name in FILE_FLAGS}
    flags["paid_on"] = getattr(given, "paid_on", None)
    return Options(currency=given.currency, mapping=parse_mapping(given.map), **flags)


def _policy_flags(command: ArgumentParser, name: bool = True) -> None:
    add, usual = command.add_argument_group("the policy").add_argument, policy.Policy()
    if name:
        add("--policy", choices=POLICIES, default=usual.name, help=f"default: {usual.name}")
    else:
        command.set_defaults(policy="deadline")
    for setting, lowest, highest, about in (
        ("max_cycle", 2, policy.MAX_CYCLE, "the most firms in a circuit"),
        ("work_limit", 1, 10**12, "the most search steps for one day's circuits"),
        (
            "notice_days",
            0,
            policy.MAX_NOTICE_DAYS,
            "deadline, flow: act this long before a due date",
        ),
        ("max_legs", 2, policy.MAX_LEGS, "deadline, flow: allow chains of this many legs"),
    ):
        default = getattr(usual, setting)
        flag, text = f"--{setting.replace('_', '-')}", f"{about} (default: {default})"
        add(flag, type=whole(lowest, highest), default=default, metavar="N", help=text)


def chosen_policy(given: Namespace) -> policy.Policy:
    if given.max_legs > 2 and given.policy not in policy.PRICED:
        raise CommandError("Only the policies deadline and flow make chains. Add --policy flow.")
    return policy.Policy(
        given.policy, given.max_cycle, given.work_limit, given.notice_days, given.max_legs
    )


def _paying_flags(command: ArgumentParser) -> None:
    add = command.add_argument_group("instructions that can be paid").add_argument
    add("--calendar", help="due on business days: weekdays, ECB or a country's code")
    for flag, highest, unit, about in (
        ("--lead-days", MAX_LEAD_DAYS, "N", "at least this many business days to pay"),
        ("--min-instruction", MAX_CENTS, "CENTS", "no instruction of less, in minor units"),
        ("--new-payee-cost", MAX_CENTS, "CENTS", "deadline, flow: a new payee must earn this much"),
    ):
        add(flag, type=whole(0, highest), default=0, metavar=unit, help=about)


def _payment_flags(command: ArgumentParser) -> None:
    group = command.add_argument_group("when invoices are paid")
    add = group.add_mutually_exclusive_group().add_argument
    add("--paid-on", metavar="COLUMN", help="the day each was really paid; empty if it is unpaid")
    add("--habits", choices=MIXES, help="generate those days from a mix of debtors' habits")
    group.add_argument("--seed", type=int, default=1, metavar="N", help="for --habits (default: 1)")


def chosen_payability(given: Namespace) -> Payability:
    calendar = None if given.calendar is None else calendar_named(given.calendar)
    return Payability(calendar, given.lead_days, given.min_instruction, given.new_payee_cost)


def _client_flags(command: ArgumentParser, ledger_needed: bool = True) -> None:
    url = os.environ.get("COMMONDAY_URL", "http://127.0.0.1:8000")
    about = None if ledger_needed else "needed only if the key has several"
    command.add_argument("--ledger", required=ledger_needed, help=about)
    command.add_argument("--url", default=url, help="the service; or set COMMONDAY_URL")
    command.add_argument(
        "--key",
        default=os.environ.get("COMMONDAY_KEY"),
        help="an API key; better, set COMMONDAY_KEY",
    )


def _analysis_commands(command: Callable[[str, str, str], ArgumentParser]) -> None:
    ceiling = command("ceiling", "analyse:ceiling", "The most that any schedule could clear.")
    ceiling.add_argument("--limit", type=whole(0, 10**9), default=10, help="firms to list")
    _policy_flags(ceiling)
    capacity = command("capacity", "analyse:capacity", "A route's common-day capacity.")
    capacity.add_argument("--route", nargs="+", required=True, metavar="FIRM")
    compare = command(
        "compare", "analyse:compare", "Every policy, side by side, and which to choose."
    )
    _policy_flags(compare, name=False)
    _paying_flags(compare)
    _payment_flags(compare)
    compare.add_argument("--plot", metavar="OUT.svg", help="draw what each cost of a payee buys")
    lp = command("lp", "analyse:lp", "The full-information LP, and a policy's gap to it.")
    lp.add_argument("--move-set", choices=["path", "cycle", "mixed"], default="path")
    optimum = command(
        "optimum",
        "analyse:optimum",
        "The best schedule of a small scope, and a policy's gap to it.",
    )
    add = optimum.add_argument
    add("--operations", metavar="OUT.jsonl", help="write the best schedule here")
    add("--policy", choices=POLICIES, help="to compare with (default: deadline)")
    for flag, about in (
        ("--min-operation", "no operation of less, in minor units"),
        ("--instruction-cost", "taken off PMR for each, as --new-payee-cost is for each new payee"),
    ):
        add(flag, type=whole(0, MAX_CENTS), default=0, metavar="CENTS", help=about)
    _policy_flags(optimum, name=False)
    _paying_flags(optimum)
    for add in (lp.add_argument, optimum.add_argument):
        add("--time-limit", type=whole(1, 86_400), default=300, metavar="SECONDS")
        add("--from", dest="start", type=date.fromisoformat, help="issued on or after")
        add("--to", dest="end", type=date.fromisoformat, help="issued on or before")
        add("--firms", nargs="+", metavar="FIRM", help="only invoices between these")
        add("--component", metavar="FIRM", help="only this firm's strong component")
    study = command("study", "analyse:study", "Run the published study, and write a report.")
    study.add_argument("--out", required=True, metavar="DIR")
    study.add_argument("--parts", nargs="+", choices=STUDY_PARTS, default=[])
    study.add_argument("--seed", type=whole(0, 2**32), default=1)
    study.add_argument("--bridge-months", type=whole(0, 11), default=2, metavar="N")
    study.add_argument("--samples", type=whole(1, 1000), default=24, metavar="N")
    study.add_argument("--seeds", type=whole(1, 1000), default=10, help="near-greedy runs a sample")
    for made in (lp, study):
        made.add_argument("--max-cycle", type=whole(2, policy.MAX_CYCLE), default=8, metavar="N")
    for made in (ceiling, capacity, compare, lp, optimum):
        made.add_argument("--json", action="store_true", help="print the result as JSON")
    for made in (ceiling, capacity, compare, lp, optimum, study):
        made.add_argument("files", nargs="+", metavar="FILE")
        _file_flags(made)


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="commonday", description="Invoice clearing that an auditor can replay to the cent."
    )
    top.add_argument("--version", action="version", version=f"commonday {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: str, about: str, data: bool = False) -> ArgumentParser:
        made = commands.add_parser(name, help=about, description=about)
        made.set_defaults(run=run)
        if data:
            folder = os.environ.get("COMMONDAY_DATA") or "commonday-data"
            about = "holds the signing key and, without DATABASE_URL, the database"
            made.add_argument("--data", default=folder, metavar="DIR", help=about)
        return made

    def trusting(made: ArgumentParser) -> None:
        about = "a trusted key in hex, or a file of them; may be repeated"
        made.add_argument("--public-key", action="append", default=[], metavar="KEY", help=about)

    serve = command("serve", "serve:serve", "Run the API, the console and a worker.", data=True)
    serve.add_argument("--host", default="127.0.0.1")
    serve.add_argument("--port", type=whole(0, 65535), default=8000, metavar="N")
    serve.add_argument("--demo", action="store_true", help="load and clear a generated year first")
    serve.add_argument("--no-worker", action="store_true", help="leave jobs to `commonday worker`")
    worker = command("worker", "serve:work", "Run one more worker.", data=True)
    worker.add_argument("--child", action="store_true", help=SUPPRESS)

    simulate = command("simulate", "simulate:simulate", "Clear a file, with no database.")
    simulate.add_argument("file")
    simulate.add_argument("--json", action="store_true", help="print the summary as JSON")
    simulate.add_argument("--operations", metavar="OUT.jsonl", help="write every operation here")
    simulate.add_argument(
        "--max-acceleration",
        type=whole(0, 3650),
        metavar="DAYS",
        help="bring no payment forward by more than this",
    )
    simulate.add_argument(
        "--clearing-days",
        choices=[days.value for days in ClearingDays],
        default=ClearingDays.DAILY.value,
        help="clear every day (the default), on Fridays, or on each month's last day",
    )
    _policy_flags(simulate)
    _paying_flags(simulate)
    _payment_flags(simulate)
    _file_flags(simulate)

    _analysis_commands(command)

    verify = command("verify", "verify:verify", "Check an exported log or a receipt, offline.")
    verify.add_argument("file")
    verify.add_argument("--json", action="store_true", help="print the verdict as JSON")
    trusting(verify)

    send = command("import", "send:send", "Send files of invoices to a ledger.")
    send.add_argument("files", nargs="+", metavar="FILE")
    _client_flags(send)
    send.add_argument("--strict", action="store_true", help="store all of a file's rows or none")
    send.add_argument("--dry-run", action="store_true", help="report, and store nothing")
    send.add_argument(
        "--mode", choices=["open_items"], help="each file is all of its sender's open items"
    )
    send.add_argument("--as-of", metavar="DATE", help="with --mode: the date of the list")
    send.add_argument("--confirm", action="store_true", help="with --mode: even if it closes most")
    send.add_argument("--json", action="store_true", help="print each report as JSON")
    _file_flags(send, currency=False)

    agent = command("agent", "agent:agent", "Propose and answer proposals for one firm.")
    _client_flags(agent)
    agent.add_argument(
        "--state", required=True, metavar="DIR", help="its signing key and its place"
    )
    agent.add_argument("--limits", metavar="FILE.toml", help="the firm's private limits")
    agent.add_argument("--interval", type=float, default=2, metavar="SECONDS", help="between looks")
    add = agent.add_argument_group("A2A, with the agents extra").add_argument
    add("--a2a", type=whole(1, 65535), metavar="PORT", help="take proposals as tasks on this port")
    add("--a2a-host", metavar="ADDRESS", help="the address to listen on (default: 127.0.0.1)")
    add("--a2a-url", metavar="URL", help="where peers reach it, if not at that address and port")

    mcp = command("mcp", "mcp:serve", "Give an assistant a firm's ledger, over MCP on stdio.")
    _client_flags(mcp, ledger_needed=False)
    mcp.add_argument(
        "--allow-writes", action="store_true", help="it may propose, counter and decline"
    )

    generate = command("generate", "simulate:generate", "Write generated invoices as CSV.")
    generate.add_argument("shape", choices=["small", "2020", "2022", "dense"])
    generate.add_argument("--seed", type=int, default=1)
    generate.add_argument(
        "--scale", type=whole(1, 100), default=1, help="multiply firms and invoices"
    )
    generate.add_argument("--years", type=whole(1, 100), default=1)

    rebuild = command("rebuild", "upkeep:rebuild", "Recreate the projections from the log.", True)
    rebuild.add_argument("--ledger", help="only this one")
    backup = command("backup", "upkeep:backup", "Save every ledger, key and job to a file.", True)
    backup.add_argument("file")
    backup.add_argument("--with-key", action="store_true", help="put the signing key in it too")
    about = "Verify a backup or an exported log, and store it."
    restore = command("restore", "upkeep:restore", about, True)
    restore.add_argument("file")
    about = "for a backup whose signing key is lost: sign on with a new one"
    restore.add_argument("--new-key", action="store_true", help=about)
    trusting(restore)
    command("rotate-key", "upkeep:rotate_key", "Sign with a new key from now on.", True)
    command("public-key", "upkeep:public_key", "Print the public keys, the newest first.", True)
    return top
