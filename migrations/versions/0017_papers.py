"""The papers that were issued, which never change, and the operator's wording for new ones."""

from alembic import op

revision = "0017"
down_revision = "0016"

CHANGES = """
CREATE TABLE papers (
    ledger text COLLATE "C" NOT NULL,
    number integer NOT NULL,
    firm text COLLATE "C" NOT NULL,
    first_day date NOT NULL,
    last_day date NOT NULL,
    language text NOT NULL,
    replaces integer,
    issued_at timestamptz NOT NULL,
    totals jsonb NOT NULL,
    facts text NOT NULL,
    content bytea NOT NULL,
    sha256 text NOT NULL CHECK (sha256 = encode(sha256(content), 'hex')),
    PRIMARY KEY (ledger, number),
    UNIQUE (replaces, ledger)
);
CREATE INDEX papers_by_firm ON papers (firm, ledger);
CREATE FUNCTION refuse_change_of_paper() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'a paper never changes once it is issued: % is refused', TG_OP;
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON papers
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change_of_paper();
ALTER TABLE papers ENABLE ALWAYS TRIGGER append_only;

CREATE TABLE paper_wordings (
    ledger text COLLATE "C" NOT NULL,
    language text NOT NULL,
    title text,
    opening text,
    closing text,
    PRIMARY KEY (ledger, language)
);
CREATE TABLE paper_months (ledger text COLLATE "C" PRIMARY KEY, through date NOT NULL);
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
