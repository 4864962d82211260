"""When each party last showed an invoice open, and the instructions that may be overdue."""

from alembic import op

revision = "0013"
down_revision = "0012"

CHANGES = """
CREATE TABLE showings (
    ledger integer NOT NULL,
    shown date,
    objected date,
    uid text COLLATE "C" NOT NULL,
    role text COLLATE "C" NOT NULL,
    PRIMARY KEY (ledger, uid, role)
);
CREATE INDEX showings_by_day ON showings (ledger, shown) WHERE shown IS NOT NULL;
CREATE INDEX instructions_unpaid ON instructions (ledger, due) WHERE paid + reversed < amount;
CREATE INDEX instructions_failed ON instructions (ledger, due) WHERE failed;
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
