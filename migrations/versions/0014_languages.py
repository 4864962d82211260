"""The language that a person has chosen."""

from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.get_bind().connection.cursor().execute("ALTER TABLE people ADD language text")
