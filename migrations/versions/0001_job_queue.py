"""The job queue's schema, as Procrastinate 3.10 ships it.

Procrastinate is pinned to that release. Before moving the pin, freeze its present schema here
and add a revision that applies its newer migration files.
"""

from alembic import op
from procrastinate.schema import SchemaManager

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(SchemaManager.get_schema())
