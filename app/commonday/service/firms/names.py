"""Which firm an id means."""

from collections.abc import Collection, Iterable, Sequence

from commonday.formats.identities import Directory, Identities, Party
from commonday.formats.limits import MAX_ID
from commonday.formats.parties import canonical_firm
from commonday.kernel.firms import account_codes
from commonday.kernel.hold_reasons import NameMatch
from commonday.kernel.merging import former_ids
from commonday.kernel.messages import _
from commonday.kernel.refusals import NotFoundError, RefusalError, quoted
from commonday.kernel.settings import AccountCodes
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import firms, name_matches, partners, records
from commonday.store.tables import keys


def aliases(db: Db, ledger: Ledger, ids: Sequence[str]) -> dict[str, str]:
    """The firm behind each id that is an alias, in the register or in one firm's table."""
    real = {alias: entry.firm for alias, entry in records.ALIASES.load(db, ledger, ids).items()}
    codes = [name for name in ids if "@" in name and name not in real]
    if stated := records.CODES.load(db, ledger, codes) if codes else {}:
        since = aliases(db, ledger, [each.partner for each in stated.values()])
        real |= {code: since.get(each.partner, each.partner) for code, each in stated.items()}
    return real


class LedgerDirectory(Directory):
    """For a firm, no answer depends on what is in another firm's table of codes."""

    def __init__(self, db: Db, ledger: Ledger, firm: str | None = None) -> None:
        self._where, self._firm = (db, ledger), firm
        self.codes_per_sender = ledger.settings.account_codes is AccountCodes.PER_SENDER

    def own_codes(self, ids: Sequence[str]) -> dict[str, str]:
        if not (me := self._firm):
            return {}
        books, others = [*self.former_ids(me), me], set(ids) - {me}
        codes = {account_codes.in_books(name, firm): name for firm in books for name in others}
        stated = records.CODES.load(*self._where, list(codes))
        own = {name: account_codes.in_books(name, me)[:MAX_ID] for name in others if "@" in name}
        # Once an id has been read as its code, the same file must be read the same way again.
        foreign, unused = self._foreign(me, list(own), books), self.unknown(list(own.values()))
        own = {name: code for name, code in own.items() if name in foreign or code not in unused}
        return own | {codes[code]: code for code in stated}

    def _foreign(self, me: str, ids: list[str], books: list[str]) -> set[str]:
        """Those that may be another firm's codes, unless they mean this firm or its partner."""
        owners = {name: account_codes.owners(name) for name in ids}
        if not (owners := {name: of for name, of in owners.items() if of.isdisjoint(books)}):
            return set()
        unknown = self.unknown(list(set(owners).union(*owners.values())))
        real = self.aliases(list(owners))
        # An @ may also be part of a firm's own id.
        found = {
            name
            for name, of in owners.items()
            if real.get(name) != me
            and not (of <= unknown and (name not in unknown or account_codes.is_mail_address(name)))
        }
        return found - partners.among(*self._where, me, found)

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
        ids = list(set(ids) - self.own_codes(ids).keys())
        return {*records.REGISTER.load(db, ledger, ids), *keys.holders(db, ledger.id, ids)}

    def former_ids(self, firm: str) -> list[str]:
        return former_ids(firm, self._where[1].merged) if self._firm in (None, firm) else []


def resolve_all(work: Work, ledger: Ledger, ids: Iterable[str]) -> dict[str, str]:
    spelled = {given: canonical_firm(given.strip()) for given in ids}
    if not all(spelled.values()):
        raise RefusalError(_("The firm's id is empty. Give the id that its invoices use."))
    parties = {given: Party(firm, firm, plain=True) for given, firm in spelled.items()}
    me = work.caller.firm
    known = Identities(LedgerDirectory(work.db, ledger, me), me).identify(parties.values())
    return {given: known[party].firm for given, party in parties.items()}


def resolve(work: Work, ledger: Ledger, firm: str) -> str:
    return resolve_all(work, ledger, [firm])[firm]


def own(work: Work, ledger: Ledger, firm: str) -> str:
    """The firm's id, if the caller may see it."""
    firm = resolve(work, ledger, firm)
    if not work.caller.sees(firm):
        raise NotFoundError(
            _(
                "This key is for {firm}, and sees no other firm.", firm=quoted(work.caller.firm)
            ).plainly("You act for {firm}, and see no other firm.")
        )
    return firm


def known(work: Work, ledger: Ledger, firm: str) -> str:
    """The same, where a mistyped id would make a whole file seem to be about strangers."""
    if firms.unknown(work.db, ledger, [firm := own(work, ledger, firm)]) and not work.caller.firm:
        raise NotFoundError(
            _(
                "The ledger has no firm {firm}. List them to see their ids.", firm=quoted(firm)
            ).plainly("The ledger has no firm {firm}.")
        )
    return firm


def own_or_all(work: Work, ledger: Ledger, firm: str | None) -> str | None:
    """The firm to filter a list by. A firm's own key always filters by itself."""
    return own(work, ledger, firm) if firm else work.caller.firm
