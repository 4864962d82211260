"""What lists filter by, and what a search reads. `migrate` fills it by rebuilding from the log."""

from alembic import op

revision = "0016"
down_revision = "0015"

# No index could find a part of a number, so a search reads the rows. Most invoices need no label.
CHANGES = """
CREATE TABLE labels (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    kind text COLLATE "C" NOT NULL,
    subject text COLLATE "C" NOT NULL,
    said_by text COLLATE "C",
    label text COLLATE "C" NOT NULL
);
CREATE INDEX labels_by_subject ON labels (ledger, kind, subject);

ALTER TABLE operations ADD amount numeric NOT NULL DEFAULT 0;
ALTER TABLE transfers ADD day date, ADD words text COLLATE "C";
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
