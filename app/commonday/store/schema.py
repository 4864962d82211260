"""Bring a database up to this release."""

from pathlib import Path

import psycopg
import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory

from commonday.store.eventlog import ledgers
from commonday.store.postgres.db import Database, Db, StartupError
from commonday.store.projections.rebuild import rebuild

_IN_WHEEL = Path(__file__).parent / "migrations"
_IN_CHECKOUT = Path(__file__).parents[3] / "migrations"
_PROJECTIONS_SINCE = "0016"
"""The last revision that changed what the projections hold. Older ones are rebuilt."""
_VERSIONS, _ALEMBICS = "commonday_version", "alembic_version"
"""Format 1 kept its revision under Alembic's own name, which other programs want."""
_TAKEN = (
    psycopg.errors.DuplicateTable,
    psycopg.errors.DuplicateObject,
    psycopg.errors.DuplicateFunction,
)


def check_server(database: Database) -> None:
    with database.transaction() as db:
        if (encoding := db.value(str, "SHOW server_encoding")) != "UTF8":
            raise StartupError(f"The database's encoding is {encoding}. Create one in UTF8.")
        if int(db.value(str, "SHOW server_version_num")) < 150000:
            raise StartupError("The database server is too old. Use Postgres 15 or later.")


def migrate(database: Database) -> None:
    """Apply every missing revision in one transaction; several processes may try at once."""
    with database.shared_transaction() as (db, connection):
        found = claim(db)
        upgrade(connection, "head")
        if found and found < _PROJECTIONS_SINCE:
            rebuild_all(db)


def claim(db: Db) -> str | None:
    """The revision, which nobody else may change until the transaction ends."""
    db.lock("schema")
    if (found := revision(db)) and not exists(db, _VERSIONS):
        db.run(f"CREATE TABLE {_VERSIONS} (version_num varchar(32) PRIMARY KEY)")
        db.run(f"INSERT INTO {_VERSIONS} VALUES (%(found)s)", found=found)
        db.run(f"DELETE FROM {_ALEMBICS} WHERE version_num = %(found)s", found=found)
        if not db.column(str, f"SELECT version_num FROM {_ALEMBICS}"):
            db.run(f"DROP TABLE {_ALEMBICS}")
    return found


def revision(db: Db) -> str | None:
    """None if Commonday has no tables here."""
    found = []
    if exists(db, _VERSIONS):
        found = db.column(str, f"SELECT version_num FROM {_VERSIONS}")
    elif exists(db, "ledger_numbers") and exists(db, _ALEMBICS):
        found = db.column(str, f"SELECT version_num FROM {_ALEMBICS} WHERE version_num ~ '^000.$'")
    if found and not is_known(found[0]):
        raise StartupError(
            f"The database is from a newer release of Commonday (schema {found[0]}). "
            "Upgrade Commonday to open it."
        )
    return found[0] if found else None


def exists(db: Db, name: str) -> bool:
    return db.value(bool, "SELECT to_regclass(%(name)s) IS NOT NULL", name=name)


def _config() -> Config:
    config = Config()
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def is_known(name: str) -> bool:
    return any(s.revision == name for s in ScriptDirectory.from_config(_config()).walk_revisions())


def upgrade(connection: sa.Connection, target: str) -> None:
    config = _config()
    config.attributes.update(connection=connection, version_table=_VERSIONS)
    try:
        command.upgrade(config, target)
    except _TAKEN as error:
        raise StartupError(
            f"Another program uses this database ({error.diag.message_primary}). Give Commonday "
            "a database of its own, or a schema that is all of its user's search_path."
        ) from None


def rebuild_all(db: Db) -> None:
    for number in ledgers.in_log(db).values():
        rebuild(db, number)
