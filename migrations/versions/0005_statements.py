"""Find a transfer by its amount, as one seen from its other end must be found."""

from alembic import op

revision = "0005"
down_revision = "0004"

# `migrate` then fills the column by rebuilding from the log. The `+ 0` keeps this index and the
# others each to its own queries: for a new ledger the planner can't tell which is better.
CHANGES = """
ALTER TABLE transfers ADD amount bigint NOT NULL DEFAULT 0;
CREATE INDEX transfers_by_amount ON transfers ((ledger + 0), amount, payer, payee);
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
