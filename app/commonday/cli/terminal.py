"""Progress and tables for a person at a terminal."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from commonday.kernel.invoicing.batch import RejectedRow


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """A bar on standard error. Where that is no terminal, a line for each quarter."""
    if not sys.stderr.isatty():
        quarters = 0

        def say(share: float) -> None:
            nonlocal quarters
            if int(share * 4) > quarters:
                quarters = int(share * 4)
                print(f"{label}: {quarters * 25}%", file=sys.stderr, flush=True)

        yield say
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task(label.replace("[", r"\["), total=1)
        yield lambda share: bar.update(task, completed=share)


def printable(text: object) -> str:
    """Users' text can't move the cursor or change colours."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def table(rows: Sequence[Sequence[object]], right: Sequence[int] = (1,)) -> None:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [
        max(len(row[n]) for row in cells if n < len(row)) for n in range(max(map(len, cells)))
    ]
    for row in cells:
        parts = [
            c.rjust(widths[n]) if n in right else c.ljust(widths[n]) for n, c in enumerate(row)
        ]
        print("  " + "  ".join(parts).rstrip())


def share(part: int, whole: int) -> str:
    return f"{100 * part / whole:.2f}%" if whole else "-"


def list_rejected(rejected: Sequence[RejectedRow], most: int = 10) -> None:
    for row in rejected[:most]:
        place = f"{row.file} row {row.row}".strip()
        print(printable(f"  {place} ({row.reason}): {row.message}"))
    if len(rejected) > most:
        print(f"  ... and {len(rejected) - most:,} more; --json lists them all.")
