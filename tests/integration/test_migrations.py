from contextlib import closing

import psycopg
import pytest
from procrastinate.schema import SchemaManager

from commonday.store.postgres.db import Database, StartupError
from commonday.store.schema import migrate
from tests.clusters import administer
from tests.site import TRIANGLE, Site, new_database

QUEUE = """
    SELECT name, definition FROM (
        SELECT proname::text, pg_get_functiondef(oid) FROM pg_proc WHERE prokind = 'f'
        UNION ALL SELECT table_name::text, concat_ws(' ', column_name, udt_name, is_nullable,
                         column_default) FROM information_schema.columns
        UNION ALL SELECT tablename::text, indexdef FROM pg_indexes
        UNION ALL SELECT conrelid::regclass::text, pg_get_constraintdef(oid) FROM pg_constraint
        UNION ALL SELECT tgname::text, pg_get_triggerdef(oid) FROM pg_trigger
        UNION ALL SELECT enumtypid::regtype::text, enumlabel FROM pg_enum
        UNION ALL SELECT attrelid::regclass::text, attname FROM pg_attribute WHERE attnum > 0
                  AND NOT attisdropped
    ) parts (name, definition) WHERE name LIKE 'procrastinate%'"""


def queue_of(url):
    with psycopg.connect(url) as connection:
        return set(connection.execute(QUEUE))


def migrated(postgres, url=None):
    with closing(Database(url := url or new_database(postgres))) as database:
        migrate(database)
    return url


def test_the_migrations_give_the_queue_that_the_installed_procrastinate_expects(postgres):
    """If this fails after an upgrade of the library, add a revision with its new migrations."""
    with psycopg.connect(expected := new_database(postgres)) as connection:
        connection.execute(SchemaManager.get_schema())
    assert queue_of(migrated(postgres)) == queue_of(expected) > set()


def test_another_procrastinate_does_not_change_what_the_migrations_install(postgres, monkeypatch):
    usual = queue_of(migrated(postgres))
    monkeypatch.setattr(SchemaManager, "get_schema", lambda: "CREATE TABLE procrastinate_new ()")
    assert queue_of(migrated(postgres)) == usual


@pytest.mark.parametrize("revision", ["0003", "1a2b3c"])
def test_another_programs_alembic_version_is_neither_read_nor_touched(postgres, revision):
    theirs = f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num"
    administer(url := new_database(postgres), theirs)
    for _ in "12":
        migrated(postgres, url)
    assert administer(url, "TABLE alembic_version") == [(revision,)]
    assert administer(url, "SELECT count(*) FROM events") == [(0,)]


def test_another_programs_table_is_named_and_a_schema_of_its_own_gets_round_it(postgres, tmp_path):
    administer(url := new_database(postgres), "CREATE TABLE invoices (theirs int)")
    with pytest.raises(StartupError, match=r'"invoices" already exists.*search_path'):
        migrated(postgres, url)
    administer(url, "CREATE SCHEMA AUTHORIZATION commonday")
    with Site(url, tmp_path) as site:
        (ledger := site.ledger()).send(TRIANGLE)
        assert ledger.run()["pmr_cents"] == 160 and not site.sql("TABLE public.invoices")
