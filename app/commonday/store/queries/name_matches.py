"""Find the firms whose ids or names resemble some, without reading every firm."""

from collections.abc import Collection, Iterable

from commonday.kernel.likeness import likeness
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db, json_array
from commonday.store.queries import firms

_KEY = 60
"""So much of a likeness is indexed."""
# The conditions are those of the indexes, and `+ 0` keeps the planner from the primary keys.
_BY_DIGITS = """
    SELECT id FROM json_array_elements_text(%(digits)s) wanted, LATERAL (
        SELECT firm AS id FROM firms
        WHERE last_digits(firm) = wanted AND ledger + 0 = %(number)s AND strpos(firm, ':') < 6
        UNION ALL SELECT key FROM records
        WHERE last_digits(key) = wanted AND ledger + 0 = %(number)s
        AND kind IN ('alias', 'mandate.stated', 'firm.blocked') AND strpos(key, ':') < 6
        UNION ALL SELECT firm FROM api_keys WHERE last_digits(firm) = wanted AND ledger = %(id)s
        UNION ALL SELECT firm FROM invitations WHERE last_digits(firm) = wanted AND ledger = %(id)s
        OFFSET 0) found"""


def ending_in(db: Db, ledger: Ledger, digits: Collection[str]) -> list[str]:
    """The ids that could be tax numbers with these last digits, among all that the ledger knows."""
    return db.column(str, _BY_DIGITS, digits=json_array(digits), number=ledger.number, id=ledger.id)


def row(ledger: int, firm: str, name: str) -> tuple[int, str, str]:
    """For the table `likenesses`, which only grows: it gives candidates, and decides nothing."""
    return ledger, likeness(name)[:_KEY], firm


def candidates(db: Db, ledger: Ledger, names: Iterable[str]) -> list[str]:
    """Firms of the ledger that have, or had, an id, a name or an alias like one of these."""
    if not firms.exist(db, ledger):
        return []
    found = db.column(
        str,
        """SELECT DISTINCT firm FROM json_array_elements_text(%(keys)s) wanted, LATERAL (
               SELECT firm FROM likenesses WHERE ledger = %(ledger)s AND likeness = wanted
               OFFSET 0) l""",
        keys=json_array({likeness(name)[:_KEY] for name in names}),
        ledger=ledger.number,
    )
    return sorted(set(found).difference(firms.unknown(db, ledger, found))) if found else []
