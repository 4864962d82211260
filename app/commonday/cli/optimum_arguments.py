"""The flags of `commonday optimum`."""

from argparse import ArgumentParser, _SubParsersAction
from datetime import date

from commonday.cli.arguments import _file_flags, _paying_flags, _policy_flags, whole
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.money import MAX_CENTS


def with_optimum(top: ArgumentParser) -> ArgumentParser:
    [commands] = [action for action in top._actions if isinstance(action, _SubParsersAction)]
    about = "The best schedule of a small scope, with costs, and a policy's gap to it."
    optimum = commands.add_parser("optimum", help=about, description=about)
    optimum.set_defaults(run="analyse:optimum")
    add = optimum.add_argument
    add("files", nargs="+", metavar="FILE")
    add("--json", action="store_true", help="print the result as JSON")
    add("--operations", metavar="OUT.jsonl", help="write the best schedule here")
    add("--policy", choices=POLICIES, help="to compare with (default: deadline)")
    for flag, about in (
        ("--min-operation", "no operation of less, in minor units"),
        ("--instruction-cost", "taken off PMR for each, as --new-payee-cost is for each new payee"),
    ):
        add(flag, type=whole(0, MAX_CENTS), default=0, metavar="CENTS", help=about)
    add("--time-limit", type=whole(1, 86_400), default=300, metavar="SECONDS")
    add("--from", dest="start", type=date.fromisoformat, help="issued on or after")
    add("--to", dest="end", type=date.fromisoformat, help="issued on or before")
    add("--firms", nargs="+", metavar="FIRM", help="only invoices between these")
    add("--component", metavar="FIRM", help="only this firm's strong component")
    _policy_flags(optimum, name=False)
    _paying_flags(optimum)
    _file_flags(optimum)
    return top
