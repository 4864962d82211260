"""The ids and arguments of the messages in a job's result and error."""

from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.get_bind().connection.cursor().execute("ALTER TABLE jobs ADD wording jsonb")
