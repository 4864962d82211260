"""Say what to install when a command needs an extra."""

from collections.abc import Iterator
from contextlib import contextmanager

from commonday.cli.arguments import CommandError


@contextmanager
def agents_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise CommandError(
            f"This needs the agents extra, since {error.name} is missing. In the clone, run: "
            "pip install -c requirements-dev.txt -e '.[agents]'"
        ) from None
