"""Bring a database up to this release."""

from contextlib import closing
from pathlib import Path
from typing import cast

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from commonday.store import ledgers
from commonday.store.db import Connection, Database, Db, StartupError
from commonday.store.writer import rebuild

_IN_WHEEL = Path(__file__).parent / "migrations"
_IN_CHECKOUT = Path(__file__).parents[3] / "migrations"
_PROJECTIONS_SINCE = "0005"
"""The last revision that changed what the projections hold. Older ones are rebuilt."""


def migrate(database: Database) -> None:
    """Apply every missing revision in one transaction; several processes may try at once."""
    with database.transaction() as db:
        if (encoding := db.value(str, "SHOW server_encoding")) != "UTF8":
            raise StartupError(f"The database's encoding is {encoding}. Create one in UTF8.")
        if int(db.value(str, "SHOW server_version_num")) < 150000:
            raise StartupError("The database server is too old. Use Postgres 15 or later.")
    config = Config()
    folder = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with database.engine.begin() as connection:
        connection.execute(sa.text("SELECT pg_advisory_xact_lock(hashtextextended('schema', 0))"))
        found = MigrationContext.configure(connection).get_current_revision()
        if found and found not in known:
            raise StartupError(
                f"The database is from a newer release of Commonday (schema {found}). "
                "Upgrade Commonday to open it."
            )
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
        if found and found < _PROJECTIONS_SINCE:
            _rebuild_all(Db(cast(Connection, connection.connection.driver_connection)))


def _rebuild_all(db: Db) -> None:
    with closing(db):
        for number in ledgers.in_log(db).values():
            rebuild(db, number)
