"""Commands that work on the database itself. They can run beside `serve`, or without it."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from commonday.cli.arguments import CommandError
from commonday.cli.verify import lines_of, trusted_keys
from commonday.kernel.refusals import RefusalError
from commonday.service.access import signing_keys
from commonday.service.audit import recovery
from commonday.service.ledgers import installation
from commonday.service.work import Service
from commonday.store.db import StartupError, UnavailableError


@contextmanager
def opened(data: str, own: bool | None = None, check_key: bool = True) -> Iterator[Service]:
    try:
        with installation.open_service(Path(data), own=own, check_key=check_key) as service:
            yield service
    except (StartupError, RefusalError) as error:
        raise CommandError(str(error)) from None
    except UnavailableError as error:
        raise CommandError(f"Postgres went away ({error}). Try again.") from None


def _existing(given: Namespace) -> str:
    """A mistyped folder must not quietly become a new, empty installation."""
    if not (installation.Environment().database_url or Path(given.data, "postgres").is_dir()):
        raise CommandError(f"There is no database in {given.data}. Set --data or DATABASE_URL.")
    return str(given.data)


def rebuild(given: Namespace) -> None:
    with opened(_existing(given), check_key=False) as service:
        for ledger in recovery.rebuild(service, given.ledger):
            print(f"Rebuilt {ledger.id} from {ledger.seq:,} events.")


def restore(given: Namespace) -> None:
    keys = trusted_keys(given.public_key)
    if not Path(given.file).is_file():
        raise CommandError(f"{given.file} is not a file. Name an exported log.")
    with opened(given.data) as service, service.work() as work:
        result = recovery.restore(work, lambda: lines_of(given.file), keys).describe()
    print(f"Restored {result['ledger']}: {result['events']:,} events, all verified.")
    if result["warning"]:
        print(result["warning"])


def rotate_key(given: Namespace) -> None:
    with opened(_existing(given), check_key=False) as service, service.work() as work:
        public_key = signing_keys.rotate(work)
    print(f"The new public key is {public_key}")
    print(f"Copy {service.signing_key_file} to every machine that doesn't share it.")


def public_key(given: Namespace) -> None:
    with opened(_existing(given), check_key=False) as service, service.work() as work:
        print(*signing_keys.listed(work).public_keys, sep="\n")
