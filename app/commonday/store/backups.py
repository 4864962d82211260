"""A whole installation as one zip file, written and read by COPY, so any Postgres will do.

It holds the log and what is not in the log. The projections are rebuilt, and the queue is mended.
"""

import zlib
from datetime import datetime
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import msgspec
import psycopg
from msgspec import Struct
from psycopg import sql

from commonday import __version__
from commonday.store import schema
from commonday.store.eventlog import ledgers, log
from commonday.store.postgres.db import Db, StartupError

SAVED = (
    "events",
    "api_keys",
    "signing_keys",
    "answers",
    "jobs",
    "documents",
    "people",
    "members",
    "invitations",
    "invitation_links",
    "outbox",
    "mails",
    "webhooks",
    "deliveries",
    "papers",
    "paper_wordings",
    "paper_months",
)
_SEQUENCES = {
    "ledger_numbers": "SELECT max(ledger) FROM events",
    "signing_keys_number_seq": "SELECT max(number) FROM signing_keys",
    "jobs_number_seq": "SELECT max(number) FROM jobs",
    "invitations_number_seq": "SELECT max(number) FROM invitations",
    "webhooks_number_seq": "SELECT max(number) FROM webhooks",
}
_MANIFEST, _KEY = "commonday-backup.json", "signing.key"
_PIECE = 1 << 20
_DAMAGED = "The backup is damaged or cut short. Nothing was stored. Use another."


class Table(Struct, frozen=True):
    columns: list[str]
    rows: int


class Manifest(Struct, frozen=True, kw_only=True):
    release: str
    schema: str
    made_at: datetime
    events: dict[str, int]
    """How many each ledger has."""
    tables: dict[str, Table]


def _copy(name: str, columns: list[str], way: sql.SQL) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(name), listed, way)


def _saved(db: Db) -> list[str]:
    """An earlier schema lacks some."""
    return [name for name in SAVED if schema.exists(db, name)]


def write(db: Db, out: IO[bytes], key: bytes | None, now: datetime) -> Manifest:
    """The caller's snapshot, in the schema that it has: a backup never migrates."""
    if not (revision := schema.revision(db)):
        raise StartupError("This database holds no Commonday. Check --data or DATABASE_URL.")
    tables, cursor = {}, db.connection.cursor()
    with ZipFile(out, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in _saved(db):
            columns = [c.name for c in cursor.execute(f"TABLE {name} LIMIT 0").description or ()]
            with (
                archive.open(name, "w", force_zip64=True) as member,
                cursor.copy(_copy(name, columns, sql.SQL("TO STDOUT"))) as rows,
            ):
                member.writelines(map(bytes, rows))
            tables[name] = Table(columns, cursor.rowcount)
        events = {name: log.last_seq(db, number) for name, number in ledgers.in_log(db).items()}
        manifest = Manifest(
            release=__version__, schema=revision, made_at=now, events=events, tables=tables
        )
        archive.writestr(_MANIFEST, msgspec.json.encode(manifest))
        if key:
            archive.writestr(_KEY, key)
    return manifest


def is_backup(start: bytes) -> bool:
    return start.startswith(b"PK")


class Backup:
    def __init__(self, file: IO[bytes]) -> None:
        try:
            self._archive = archive = ZipFile(file)
            if _MANIFEST not in archive.namelist():
                raise StartupError("This zip file is no backup. Name one from `commonday backup`.")
            self.manifest = msgspec.json.decode(archive.read(_MANIFEST), type=Manifest)
            self.key = archive.read(_KEY) if _KEY in archive.namelist() else None
        except (BadZipFile, zlib.error, EOFError, msgspec.DecodeError):
            raise StartupError(_DAMAGED) from None
        if not schema.is_known(self.manifest.schema):
            raise StartupError("The backup is from a newer release. Upgrade Commonday first.")

    def load(self, db: Db) -> None:
        """Into the empty tables of the schema that it was made from."""
        cursor = db.connection.cursor()
        # A long COPY looks like a stall, and only sessions of the usual name are ended for that.
        db.run("SET LOCAL application_name = 'commonday restore'")
        try:
            for name in _saved(db):
                table = self.manifest.tables[name]
                with (
                    self._archive.open(name) as member,
                    cursor.copy(_copy(name, table.columns, sql.SQL("FROM STDIN"))) as rows,
                ):
                    while piece := member.read(_PIECE):
                        rows.write(piece)
                if cursor.rowcount != table.rows:
                    raise StartupError(_DAMAGED)
        except (
            BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            psycopg.DataError,
            psycopg.IntegrityError,
        ):
            raise StartupError(_DAMAGED) from None
        for sequence, highest in _SEQUENCES.items():
            if schema.exists(db, sequence):
                db.run(f"SELECT setval('{sequence}', ({highest}))")
