"""The postings. `migrate` then fills them by rebuilding from the log."""

from alembic import op

revision = "0010"
down_revision = "0009"

# A whole reference, with a firm's id, could be too long for an index entry.
CHANGES = """
ALTER TABLE invoices ADD origin text;

CREATE TABLE postings (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    day date NOT NULL,
    value_date date NOT NULL,
    kind text NOT NULL,
    debit text NOT NULL,
    credit text NOT NULL,
    cents bigint NOT NULL,
    document text NOT NULL,
    item text COLLATE "C" NOT NULL,
    debtor text COLLATE "C" NOT NULL,
    creditor text COLLATE "C" NOT NULL,
    reference text COLLATE "C"
);
CREATE INDEX postings_by_debtor ON postings (ledger, debtor, left(item, 100));
CREATE INDEX postings_by_creditor ON postings (ledger, creditor) WHERE creditor IS NOT NULL;
CREATE INDEX postings_on_account ON postings (ledger, left(reference, 100))
    WHERE debit = 'on_account' OR credit = 'on_account';
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
