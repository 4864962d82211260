"""A person can stop their digest, by a link that holds a secret of theirs."""

from alembic import op

revision = "0012"
down_revision = "0011"

CHANGES = """
ALTER TABLE people ADD wants_digest boolean NOT NULL DEFAULT true,
    ADD unsubscribe_token text NOT NULL UNIQUE DEFAULT gen_random_uuid();
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
