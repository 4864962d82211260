"""Which firm an id means."""

from collections.abc import Iterable, Sequence

from commonday.formats.parties import canonical_firm
from commonday.kernel.refusals import NotFoundError, RefusalError, quoted
from commonday.service.work import Work
from commonday.store import records
from commonday.store.db import Db
from commonday.store.ledgers import Ledger


def aliases(db: Db, ledger: Ledger, ids: Sequence[str]) -> dict[str, str]:
    """The firm behind each id that is an alias."""
    return {alias: entry.firm for alias, entry in records.ALIASES.load(db, ledger, ids).items()}


def resolve_all(work: Work, ledger: Ledger, ids: Iterable[str]) -> dict[str, str]:
    spelled = {given: canonical_firm(given.strip()) for given in ids}
    if not all(spelled.values()):
        raise RefusalError("The firm's id is empty. Give the id that its invoices use.")
    real = aliases(work.db, ledger, list(spelled.values()))
    return {given: real.get(firm, firm) for given, firm in spelled.items()}


def resolve(work: Work, ledger: Ledger, firm: str) -> str:
    return resolve_all(work, ledger, [firm])[firm]


def own(work: Work, ledger: Ledger, firm: str) -> str:
    """The firm's id, if the caller may see it."""
    firm = resolve(work, ledger, firm)
    if not work.caller.sees(firm):
        raise NotFoundError(f"This key is for {quoted(work.caller.firm)}, and sees no other firm.")
    return firm


def own_or_all(work: Work, ledger: Ledger, firm: str | None) -> str | None:
    """The firm to filter a list by. A firm's own key always filters by itself."""
    return own(work, ledger, firm) if firm else work.caller.firm
