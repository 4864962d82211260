"""Commands that work on the database itself. They can run beside `serve`, or without it."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from commonday.cli.arguments import CommandError
from commonday.cli.verify import lines_of, trusted_keys
from commonday.kernel.refusals import RefusalError
from commonday.service.access import signing_keys
from commonday.service.audit import backups, recovery
from commonday.service.ledgers import installation
from commonday.service.work import Service
from commonday.store.backups import Backup, Manifest, is_backup
from commonday.store.postgres.db import DATABASE_ERRORS, StartupError, UnavailableError, first_line


@contextmanager
def opened(data: str, own: bool | None = None, check_key: bool = True) -> Iterator[Service]:
    with _as_command(), installation.open_service(Path(data), own=own, check_key=check_key) as made:
        yield made


@contextmanager
def _as_command() -> Iterator[None]:
    try:
        yield
    except (StartupError, RefusalError) as error:
        raise CommandError(str(error)) from None
    except UnavailableError as error:
        raise CommandError(f"Postgres went away ({error}). Try again.") from None
    except DATABASE_ERRORS as error:
        raise CommandError(f"Postgres refused: {first_line(error)}.") from None


def _existing(given: Namespace) -> str:
    """A mistyped folder must not quietly become a new, empty installation."""
    if not (os.environ.get("DATABASE_URL") or Path(given.data, "postgres").is_dir()):
        raise CommandError(f"There is no database in {given.data}. Set --data or DATABASE_URL.")
    return str(given.data)


def rebuild(given: Namespace) -> None:
    with opened(_existing(given), check_key=False) as service:
        for ledger in recovery.rebuild(service, given.ledger):
            print(f"Rebuilt {ledger.id} from {ledger.seq:,} events.")


def backup(given: Namespace) -> None:
    if (path := Path(given.file)).exists():
        raise CommandError(f"{path} exists, and a backup overwrites nothing. Choose another name.")
    if not path.parent.is_dir():
        raise CommandError(f"There is no folder {path.parent}. Make it, or choose another.")
    with _as_command(), installation.reach(Path(_existing(given)), own=None) as service:
        manifest = backups.make(service, path, given.with_key)
    print(f"Saved {_counted(manifest)} to {path}.")
    if given.with_key:
        print("It holds the signing key, so keep it as safe as the key.")
    else:
        key = service.signing_key_file if service.signing_key_file.exists() else "the server's"
        print(f"The signing key is not in it. Keep a copy of {key} apart.")


def _counted(manifest: Manifest) -> str:
    ledgers = len(manifest.events)
    return f"{ledgers:,} ledger{'s' * (ledgers != 1)} with {sum(manifest.events.values()):,} events"


def _restore_backup(given: Namespace, saved: Backup, keys: list[str]) -> None:
    with installation.reach(Path(given.data), own=None) as service:
        done = backups.restore(service, saved, keys, given.new_key)
    moment = f"{done.manifest.made_at:%Y-%m-%d %H:%M:%S} UTC"
    print(f"Restored {_counted(done.manifest)}, as of {moment}, all verified.")
    print(
        "No day closes until you ask for a run. First enter the payments and other changes that "
        "came after the backup, and revoke again any key that was revoked since."
    )
    if done.new_public_key:
        print(f"Days are now signed with another key. Its public key is {done.new_public_key}")


def restore(given: Namespace) -> None:
    keys = trusted_keys(given.public_key)
    if not Path(given.file).is_file():
        raise CommandError(f"{given.file} is not a file. Name a backup or an exported log.")
    with _as_command(), open(given.file, "rb") as file:
        if is_backup(file.peek()):
            return _restore_backup(given, Backup(file), keys)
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
