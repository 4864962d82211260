"""The log, its projections, and the service's own tables."""

from alembic import op

revision = "0002"
down_revision = "0001"

LOG = """
CREATE SEQUENCE ledger_numbers AS integer;

CREATE TABLE events (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    type text NOT NULL,
    hash text NOT NULL,
    body text NOT NULL,
    PRIMARY KEY (ledger, seq)
);
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the event log is append-only: % is refused', TG_OP;
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
ALTER TABLE events ENABLE ALWAYS TRIGGER append_only;
"""

# A new ledger has no statistics, and the planner then takes any index that starts with `ledger`
# for as good as another. Each second index has a condition that only its own queries imply.
PROJECTIONS = """
CREATE TABLE ledgers (
    ledger integer PRIMARY KEY,
    id text COLLATE "C" NOT NULL UNIQUE,
    state jsonb NOT NULL
);
CREATE TABLE invoices (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    uid text COLLATE "C" NOT NULL,
    debtor text COLLATE "C" NOT NULL,
    creditor text COLLATE "C" NOT NULL,
    amount bigint NOT NULL,
    issued date NOT NULL,
    due date NOT NULL,
    booked date NOT NULL,
    validated boolean NOT NULL,
    standing text NOT NULL,
    disputes smallint NOT NULL DEFAULT 0,
    held bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (ledger, uid)
);
CREATE INDEX invoices_by_seq ON invoices (ledger, seq) WHERE seq IS NOT NULL;
CREATE INDEX invoices_by_booking ON invoices (ledger, booked) WHERE booked IS NOT NULL;
CREATE INDEX invoices_by_due ON invoices (ledger, due) WHERE due IS NOT NULL;
CREATE INDEX invoices_awaiting ON invoices (ledger, seq) WHERE standing = 'awaiting';
CREATE INDEX invoices_disputed ON invoices (ledger, seq) WHERE disputes > 0;

CREATE TABLE movements (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    uid text COLLATE "C" NOT NULL,
    day date NOT NULL,
    kind text NOT NULL,
    taken bigint NOT NULL
);
CREATE INDEX movements_by_invoice ON movements (ledger, uid);

CREATE TABLE operations (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    id bigint NOT NULL,
    day date NOT NULL,
    kind text NOT NULL,
    PRIMARY KEY (ledger, id)
);
CREATE INDEX operations_by_seq ON operations (ledger, seq) WHERE seq IS NOT NULL;
CREATE INDEX operations_by_kind ON operations (ledger, kind, seq) WHERE kind IS NOT NULL;

CREATE TABLE instructions (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    id text COLLATE "C" NOT NULL,
    day date NOT NULL,
    payer text COLLATE "C" NOT NULL,
    payee text COLLATE "C" NOT NULL,
    amount bigint NOT NULL,
    due date NOT NULL,
    paid bigint NOT NULL DEFAULT 0,
    final bigint NOT NULL DEFAULT 0,
    reversed bigint NOT NULL DEFAULT 0,
    claimed bigint NOT NULL DEFAULT 0,
    failed boolean NOT NULL DEFAULT false,
    filed bigint NOT NULL DEFAULT 0,
    PRIMARY KEY (ledger, id)
);
CREATE INDEX instructions_by_seq ON instructions (ledger, seq) WHERE seq IS NOT NULL;
CREATE INDEX instructions_by_payer ON instructions (ledger, payer) WHERE payer IS NOT NULL;
CREATE INDEX instructions_by_payee ON instructions (ledger, payee) WHERE payee IS NOT NULL;

CREATE TABLE settlements (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    instruction text COLLATE "C" NOT NULL,
    day date NOT NULL,
    kind text NOT NULL,
    taken bigint NOT NULL
);
CREATE INDEX settlements_by_instruction ON settlements (ledger, instruction);

CREATE TABLE requests (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    asker text COLLATE "C" NOT NULL,
    awaits text COLLATE "C" NOT NULL,
    PRIMARY KEY (ledger, seq)
);
CREATE TABLE days (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    day date NOT NULL,
    first_operation bigint NOT NULL,
    operations bigint NOT NULL,
    tree bytea NOT NULL,
    PRIMARY KEY (ledger, day)
);
ALTER TABLE days ALTER tree SET STORAGE EXTERNAL;

CREATE TABLE mentions (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    firm text COLLATE "C" NOT NULL,
    topic "char" NOT NULL
);
CREATE INDEX mentions_by_firm ON mentions (ledger, firm, topic, seq);

CREATE TABLE firms (
    ledger integer NOT NULL,
    firm text COLLATE "C" NOT NULL,
    net numeric NOT NULL,
    PRIMARY KEY (ledger, firm)
);
CREATE TABLE records (
    ledger integer NOT NULL,
    seq bigint NOT NULL,
    kind text COLLATE "C" NOT NULL,
    key text COLLATE "C" NOT NULL,
    PRIMARY KEY (ledger, kind, key)
);
"""

SERVICE = """
CREATE TABLE api_keys (
    id text COLLATE "C" PRIMARY KEY,
    digest bytea NOT NULL UNIQUE,
    role text NOT NULL,
    ledger text COLLATE "C",
    firm text COLLATE "C",
    label text NOT NULL,
    created_at timestamptz NOT NULL,
    revoked_at timestamptz
);
CREATE TABLE sessions (
    digest bytea PRIMARY KEY,
    key text COLLATE "C" NOT NULL REFERENCES api_keys,
    one_time boolean NOT NULL,
    expires_at timestamptz NOT NULL
);
CREATE TABLE signing_keys (
    number serial PRIMARY KEY,
    public_key text NOT NULL,
    imported_with text COLLATE "C",
    added_at timestamptz NOT NULL
);
CREATE TABLE answers (
    key text COLLATE "C" NOT NULL,
    idempotency_key text COLLATE "C" NOT NULL,
    request bytea NOT NULL,
    answer bytea NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (key, idempotency_key)
);
CREATE TABLE jobs (
    id text COLLATE "C" PRIMARY KEY,
    number bigserial,
    ledger text COLLATE "C" NOT NULL,
    kind text NOT NULL,
    params json NOT NULL,
    status text NOT NULL DEFAULT 'queued',
    progress double precision NOT NULL DEFAULT 0,
    result json,
    error text,
    attempts integer NOT NULL DEFAULT 0,
    created_at timestamptz NOT NULL,
    finished_at timestamptz
);
CREATE INDEX jobs_by_ledger ON jobs (ledger, number);
CREATE INDEX jobs_pending ON jobs (ledger) WHERE status IN ('queued', 'running');
CREATE TABLE documents (
    ledger text COLLATE "C" NOT NULL,
    kind text COLLATE "C" NOT NULL,
    id text COLLATE "C" NOT NULL,
    firm text COLLATE "C",
    content bytea NOT NULL,
    created_at timestamptz NOT NULL,
    PRIMARY KEY (ledger, kind, id)
);
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(LOG + PROJECTIONS + SERVICE)
