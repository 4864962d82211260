"""People, their roles and invitations, and what waits to be sent."""

from alembic import op

revision = "0007"
down_revision = "0006"

CHANGES = """
ALTER TABLE jobs ADD asked_by text NOT NULL DEFAULT 'system';

CREATE TABLE people (
    id text COLLATE "C" PRIMARY KEY,
    email text COLLATE "C" NOT NULL UNIQUE,
    name text NOT NULL,
    identity text COLLATE "C" UNIQUE,
    created_at timestamptz NOT NULL,
    digest_after timestamptz NOT NULL,
    digest_due timestamptz NOT NULL
);
CREATE TABLE members (
    id text COLLATE "C" PRIMARY KEY,
    person text COLLATE "C" NOT NULL REFERENCES people ON DELETE CASCADE,
    role text NOT NULL,
    ledger text COLLATE "C",
    firm text COLLATE "C",
    created_at timestamptz NOT NULL,
    told_through bigint NOT NULL
);
CREATE INDEX members_by_person ON members (person);
CREATE INDEX members_by_firm ON members (ledger, firm);

CREATE TABLE invitations (
    id text COLLATE "C" PRIMARY KEY,
    number bigserial,
    ledger text COLLATE "C" NOT NULL,
    firm text COLLATE "C" NOT NULL,
    email text COLLATE "C" NOT NULL,
    invited_by text NOT NULL,
    inviter text COLLATE "C",
    created_at timestamptz NOT NULL,
    expires_at timestamptz NOT NULL,
    approved_by text,
    accepted_at timestamptz,
    terms integer,
    outcome text,
    orphaned boolean NOT NULL DEFAULT false
);
CREATE INDEX invitations_by_firm ON invitations (ledger, firm);
CREATE INDEX invitations_by_email ON invitations (email);
CREATE INDEX invitations_by_digits ON invitations (last_digits(firm), ledger);
CREATE TABLE invitation_links (
    digest bytea PRIMARY KEY,
    invitation text COLLATE "C" NOT NULL REFERENCES invitations ON DELETE CASCADE
);
CREATE INDEX invitation_links_by_invitation ON invitation_links (invitation);

ALTER TABLE sessions
    ALTER key DROP NOT NULL,
    ADD person text COLLATE "C" REFERENCES people ON DELETE CASCADE,
    ADD member text COLLATE "C",
    ADD confined boolean NOT NULL DEFAULT false;
CREATE TABLE knocks (digest bytea NOT NULL, at timestamptz NOT NULL);
CREATE INDEX knocks_by_digest ON knocks (digest, at);

CREATE TABLE outbox (
    ledger text COLLATE "C" NOT NULL,
    after bigint NOT NULL,
    through bigint NOT NULL,
    PRIMARY KEY (ledger, after)
);
CREATE TABLE mails (
    id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
    recipient text COLLATE "C" NOT NULL,
    ledger text COLLATE "C",
    kind text NOT NULL,
    about json NOT NULL,
    created_at timestamptz NOT NULL,
    due_at timestamptz,
    attempts integer NOT NULL DEFAULT 0,
    error text
);
CREATE INDEX mails_due ON mails (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX mails_by_recipient ON mails (recipient);
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
