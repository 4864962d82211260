"""Webhooks, and the log of what they are sent."""

from alembic import op

revision = "0008"
down_revision = "0007"

CHANGES = """
CREATE TABLE webhooks (
    id text COLLATE "C" PRIMARY KEY,
    number bigserial,
    ledger text COLLATE "C" NOT NULL,
    firm text COLLATE "C",
    url text NOT NULL,
    types text[],
    secret text NOT NULL,
    old_secret text,
    old_secret_until timestamptz,
    created_by text NOT NULL,
    created_at timestamptz NOT NULL,
    after bigint NOT NULL,
    through bigint NOT NULL,
    paused text,
    failures integer NOT NULL DEFAULT 0,
    rests_until timestamptz,
    due_at timestamptz,
    lease text,
    leased_until timestamptz
);
CREATE INDEX webhooks_by_firm ON webhooks (ledger, firm);
CREATE INDEX webhooks_due ON webhooks (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE deliveries (
    webhook text COLLATE "C" NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    seq bigint NOT NULL,
    type text NOT NULL,
    due_at timestamptz,
    status text NOT NULL DEFAULT 'pending',
    tries integer NOT NULL DEFAULT 0,
    resends integer NOT NULL DEFAULT 0,
    attempts jsonb NOT NULL DEFAULT '[]',
    delivered_at timestamptz,
    PRIMARY KEY (webhook, seq)
);
CREATE INDEX deliveries_pending ON deliveries (webhook, seq) WHERE status = 'pending';
CREATE INDEX deliveries_failed ON deliveries (webhook, seq) WHERE status = 'failed';
CREATE INDEX deliveries_by_age ON deliveries (delivered_at) WHERE delivered_at IS NOT NULL;
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
