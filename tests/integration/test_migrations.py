import psycopg
from procrastinate.schema import SchemaManager

from commonday.store.db import Database
from commonday.store.schema import migrate
from tests.site import new_database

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


def migrated(postgres):
    database = Database(url := new_database(postgres))
    migrate(database)
    database.close()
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
