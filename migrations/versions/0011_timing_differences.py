"""A difference that is no break yet has the day on which it becomes one."""

from alembic import op

revision = "0011"
down_revision = "0010"

CHANGES = """
ALTER TABLE breaks ADD due date;
CREATE INDEX breaks_by_kind ON breaks (ledger, kind) WHERE closed = 0;
CREATE INDEX breaks_due ON breaks (ledger, due) WHERE closed = 0 AND due IS NOT NULL;
DROP INDEX breaks_answered;
CREATE INDEX breaks_answered ON breaks (ledger, subject) WHERE resolved;
DROP INDEX breaks_resolved;
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
