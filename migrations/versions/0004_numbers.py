"""Indexes to find an invoice under another number, its instalments, and answered questions."""

from alembic import op

revision = "0004"
down_revision = "0003"

# The first two are partial, so that rows with plain uids of their own cost nothing more.
CHANGES = """
CREATE INDEX invoices_by_amount ON invoices (ledger, amount, issued) WHERE strpos(uid, '/') > 0;
CREATE INDEX invoices_instalments ON invoices (ledger, left(uid, -11))
    WHERE substr(right(uid, 11), 1, 1) = '@';
CREATE INDEX breaks_answered ON breaks (ledger, subject)
    WHERE resolved AND kind <> 'balance_differs';
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
