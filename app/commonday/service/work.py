"""The service's parts, and the unit of work that a use case runs in."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from commonday.kernel.access import SYSTEM, Caller, May, no_ledger
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError
from commonday.kernel.reports.outcome import Written
from commonday.service.addresses import system_resolver
from commonday.service.identity_provider import IdentityProvider
from commonday.service.smtp import MailServer
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.eventlog.sealing import Signer
from commonday.store.postgres.db import Database, Db, StartupError
from commonday.store.tables import keys
from commonday.store.writer import Writer

WAIT_SECONDS, KEPT_INVOICES = 20, 2_000_000
_SALT_BYTES = 16
Progress = Callable[[float], None]


def wall_clock() -> datetime:
    return datetime.now(UTC)


@dataclass
class Service:
    database: Database
    signing_key_file: Path
    clock: Callable[[], datetime] = wall_clock
    entropy: Callable[[int], bytes] = os.urandom
    wait_seconds: float = WAIT_SECONDS
    """How long a request waits for its turn."""
    kept_invoices: int = KEPT_INVOICES
    """How many a worker keeps in memory between runs."""
    resolve: Callable[[str, int], list[str]] = system_resolver
    """The addresses of a host that a user named, even by number. No other is connected to."""
    private_addresses: bool = False
    """Whether those may be private or loopback ones."""
    root_path: str = ""
    """The path that it is served under."""
    public_url: str = "http://127.0.0.1:8000"
    """Where people reach it, path included. Links in mail never come from a request's headers."""
    oidc: IdentityProvider | None = None
    mail_server: MailServer | None = None
    mail_from: str = "commonday@localhost"
    data: Path | None = None

    @property
    def mail_folder(self) -> Path:
        return (self.data or self.signing_key_file.parent) / "mail"

    @contextmanager
    def work(
        self, caller: Caller = SYSTEM, snapshot: bool = False, patience: float | None = None
    ) -> Iterator["Work"]:
        """`patience` is the most seconds to wait for another writer."""
        with self.database.transaction(snapshot, patience) as db:
            work = Work(self, db, caller)
            yield work
            for writer in work.writers.values():
                writer.flush()

    def token(self, size: int = 16) -> str:
        return self.entropy(size).hex()

    def salts(self) -> Iterator[str]:
        while True:
            yield from self.entropy(128 * _SALT_BYTES).hex(" ", _SALT_BYTES).split()


@dataclass
class Work:
    service: Service
    db: Db
    caller: Caller
    writers: dict[str, Writer] = field(default_factory=dict)
    written: list[Written] | None = None
    """If it is a list, it gets each event that the work writes."""

    @property
    def now(self) -> datetime:
        return self.service.clock()

    def ledger(self, ledger_id: str, need: May, to_write: bool = False) -> Ledger:
        self.caller.require(need, ledger_id)
        if not (ledger := ledgers.find(self.db, ledger_id, to_write)):
            raise no_ledger(ledger_id)
        return ledger

    def open_ledger(self, ledger_id: str, need: May, to_write: bool = False) -> Ledger:
        if (ledger := self.ledger(ledger_id, need, to_write)).closed:
            raise ConflictError(
                _(
                    "The ledger {id} is closed for good. It can be read and verified, and takes "
                    "no more writes.",
                    id=ledger.id,
                )
            )
        return ledger

    def writer(self, ledger_id: str, need: May) -> Writer:
        """Become the ledger's one writer until this work commits. Reads then see all it wrote."""
        if ledger_id not in self.writers:
            ledger = self.open_ledger(ledger_id, need, to_write=True)
            self.writers[ledger_id] = Writer(
                self.db, ledger, self.now, self.caller.id, self.written
            )
        self.caller.require(need, ledger_id)
        self.writers[ledger_id].flush()
        return self.writers[ledger_id]

    def signer(self) -> Signer:
        """Read anew each time, so that a rotation reaches every process without a restart."""
        path = self.service.signing_key_file
        cure = (
            "Put the current key there, name its file in COMMONDAY_SIGNING_KEY_FILE, or run"
            " `commonday rotate-key` if it is lost."
        )
        try:
            signer = Signer.load(path)
        except (OSError, ValueError, TypeError):
            raise StartupError(f"The signing key {path} is missing or unreadable. {cure}") from None
        if keys.signing_keys(self.db)[:1] != [signer.public_key]:
            raise StartupError(f"The signing key {path} is not this database's current one. {cure}")
        return signer
