"""The job queue's schema, frozen at Procrastinate 3.10.0.

A later Procrastinate's changes go in a revision of their own, so that old and new databases agree.
"""

from pathlib import Path

from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    schema = Path(__file__).with_suffix(".sql").read_text("utf-8")
    op.get_bind().connection.cursor().execute(schema)
