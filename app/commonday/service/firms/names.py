"""Which firm an id means."""

from collections.abc import Collection, Iterable, Sequence

from commonday.formats.identities import Directory, Identities, Party
from commonday.formats.parties import canonical_firm
from commonday.kernel.hold_reasons import NameMatch
from commonday.kernel.merging import former_ids
from commonday.kernel.refusals import NotFoundError, RefusalError, quoted
from commonday.kernel.settings import AccountCodes
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import firms, name_matches, records
from commonday.store.tables import keys


def aliases(db: Db, ledger: Ledger, ids: Sequence[str]) -> dict[str, str]:
    """The firm behind each id that is an alias."""
    return {alias: entry.firm for alias, entry in records.ALIASES.load(db, ledger, ids).items()}


class LedgerDirectory(Directory):
    def __init__(self, db: Db, ledger: Ledger) -> None:
        self._where = db, ledger
        self.codes_per_sender = ledger.settings.account_codes is AccountCodes.PER_SENDER

    def aliases(self, ids: Sequence[str]) -> dict[str, str]:
        return aliases(*self._where, ids)

    def unknown(self, ids: Sequence[str]) -> set[str]:
        strangers = firms.unknown(*self._where, ids)
        return set(strangers) - self.aliases(strangers).keys() if strangers else set()

    def ending_in(self, digits: Collection[str]) -> list[str]:
        return name_matches.ending_in(*self._where, digits)

    def names(self, ids: Sequence[str]) -> dict[str, list[NameMatch]]:
        """A firm's name in the register is its first."""
        entries = records.REGISTER.load(*self._where, ids) | records.ALIASES.load(*self._where, ids)
        registered = {
            firm: [NameMatch(name=entry.name, firm=firm)]
            for firm, entry in entries.items()
            if entry.name
        }
        return registered | {e.id: e.names for e in records.NAMES.load(*self._where, ids).values()}

    def enrolled(self, ids: Sequence[str]) -> set[str]:
        db, ledger = self._where
        return {*records.REGISTER.load(db, ledger, ids), *keys.holders(db, ledger.id, ids)}

    def former_ids(self, firm: str) -> list[str]:
        return former_ids(firm, self._where[1].merged)


def resolve_all(work: Work, ledger: Ledger, ids: Iterable[str]) -> dict[str, str]:
    spelled = {given: canonical_firm(given.strip()) for given in ids}
    if not all(spelled.values()):
        raise RefusalError("The firm's id is empty. Give the id that its invoices use.")
    parties = {given: Party(firm, firm, plain=True) for given, firm in spelled.items()}
    known = Identities(LedgerDirectory(work.db, ledger), work.caller.firm).identify(
        parties.values()
    )
    return {given: known[party].firm for given, party in parties.items()}


def resolve(work: Work, ledger: Ledger, firm: str) -> str:
    return resolve_all(work, ledger, [firm])[firm]


def own(work: Work, ledger: Ledger, firm: str) -> str:
    """The firm's id, if the caller may see it."""
    firm = resolve(work, ledger, firm)
    if not work.caller.sees(firm):
        raise NotFoundError(f"This key is for {quoted(work.caller.firm)}, and sees no other firm.")
    return firm


def known(work: Work, ledger: Ledger, firm: str) -> str:
    """The same, where a mistyped id would make a whole file seem to be about strangers."""
    if firms.unknown(work.db, ledger, [firm := own(work, ledger, firm)]) and not work.caller.firm:
        raise NotFoundError(f"The ledger has no firm {quoted(firm)}. List them to see their ids.")
    return firm


def own_or_all(work: Work, ledger: Ledger, firm: str | None) -> str | None:
    """The firm to filter a list by. A firm's own key always filters by itself."""
    return own(work, ledger, firm) if firm else work.caller.firm
