"""The commonday command.

Each command's module is imported only when it runs: start-up is a good part of a short
simulation's time. For the same reason this uses argparse, which loads far faster than Typer.
"""

import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from commonday.cli.arguments import CommandError, parser
from commonday.formats.limits import UnreadableError
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.refusals import RefusalError


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    module, _, function = arguments.run.partition(":")
    try:
        return int(getattr(import_module(f"commonday.cli.{module}"), function)(arguments) or 0)
    except (CommandError, RefusalError, UnreadableError) as error:
        print(f"commonday: {error}", file=sys.stderr)
    except WorkLimitError as error:
        print(f"commonday: {error} The flags are --max-cycle and --work-limit.", file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"commonday: {error.filename or 'error'}: {error.strerror}.", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1


def script() -> None:
    """The installed command."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a firm's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    # Imports and batches make millions of objects and few cycles, so collecting mostly wastes time.
    gc.set_threshold(500_000, 10, 10)
    code = main()
    if sys.argv[1:2] == ["simulate"]:
        # All is written, and freeing a million objects one by one would only take time.
        with suppress(OSError):
            sys.stdout.flush()
            os._exit(code)
    sys.exit(code)
