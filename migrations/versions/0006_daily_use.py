"""Find a firm by a spelling of its id, tell one rebuild from the next, and pause a schedule.

`migrate` then fills `likenesses` by rebuilding from the log.
"""

from alembic import op

revision = "0006"
down_revision = "0005"

# `last_digits` is that of formats/spellings.py. An id with a longer prefix is no tax number.
CHANGES = """
ALTER TABLE ledgers ADD built uuid NOT NULL DEFAULT gen_random_uuid();

CREATE TABLE paused (ledger text COLLATE "C" PRIMARY KEY);

CREATE FUNCTION last_digits(id text) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN right(ltrim(regexp_replace(split_part(id, ':', -1), '[^0-9]', '', 'g'), '0'), 6);
CREATE INDEX firms_by_digits ON firms (last_digits(firm), (ledger + 0))
    WHERE strpos(firm, ':') < 6;
CREATE INDEX records_by_digits ON records (last_digits(key), (ledger + 0))
    WHERE kind IN ('alias', 'mandate.stated', 'firm.blocked') AND strpos(key, ':') < 6;
CREATE INDEX api_keys_by_digits ON api_keys (last_digits(firm), ledger);

CREATE TABLE likenesses (
    ledger integer NOT NULL,
    likeness text COLLATE "C" NOT NULL,
    firm text COLLATE "C" NOT NULL
);
CREATE INDEX likenesses_by_key ON likenesses (ledger, likeness);
"""


def upgrade() -> None:
    op.get_bind().connection.cursor().execute(CHANGES)
