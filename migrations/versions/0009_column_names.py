"""Give two columns the names that the code has for them."""

from alembic import op

revision = "0009"
down_revision = "0008"

CHANGES = """
ALTER TABLE invoices RENAME standing TO confirmation;
ALTER TABLE invoices RENAME doubted TO review_held;
ALTER TABLE instructions RENAME doubted TO review_held;
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
