"""Transfers, breaks, and what they hold. `migrate` then fills them by rebuilding from the log."""

from alembic import op

revision = "0003"
down_revision = "0002"

CHANGES = """
ALTER TABLE invoices
    ADD stated smallint NOT NULL DEFAULT 0,
    ADD failed boolean NOT NULL DEFAULT false,
    ADD doubted bigint NOT NULL DEFAULT 0;
ALTER TABLE instructions DROP filed, ADD doubted bigint NOT NULL DEFAULT 0;

CREATE TABLE transfers (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    payer text COLLATE "C" NOT NULL,
    payee text COLLATE "C" NOT NULL,
    reference text COLLATE "C" NOT NULL,
    report boolean NOT NULL
);
-- A whole reference, with two firms' ids, could be too long for an index entry.
CREATE INDEX transfers_by_reference ON transfers (ledger, left(reference, 100), payer);
CREATE INDEX transfers_reported ON transfers (ledger, seq) WHERE report;

CREATE TABLE breaks (
    ledger integer NOT NULL,
    id bigint NOT NULL,
    seq bigint NOT NULL,
    kind text NOT NULL,
    debtor text COLLATE "C" NOT NULL,
    creditor text COLLATE "C" NOT NULL,
    subject text COLLATE "C" NOT NULL,
    closed bigint NOT NULL DEFAULT 0,
    resolved boolean NOT NULL DEFAULT false,
    PRIMARY KEY (ledger, id)
);
CREATE INDEX breaks_open ON breaks (ledger, debtor, creditor) WHERE closed = 0;
CREATE INDEX breaks_resolved ON breaks (ledger, subject)
    WHERE resolved AND kind = 'balance_differs';
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
