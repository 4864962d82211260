"""Enter a firm's name, bank account and aliases."""

from msgspec import UNSET
from msgspec.structs import replace

from commonday.formats.bank import accounts as numbers
from commonday.formats.bank import postal_addresses
from commonday.kernel.access import May
from commonday.kernel.firms import bank_accounts
from commonday.kernel.firms import register as rules
from commonday.kernel.firms.register import RegisterChange
from commonday.service.firms import accounts, mandates, names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms
from commonday.store.tables import invitations, keys, people


def change(work: Work, ledger_id: str, firm: str, details: RegisterChange) -> FirmView:
    """A firm itself may say only where it is, its language, and how it keeps its books."""
    others = replace(details, books_redirects=UNSET, postal_address=UNSET, language=UNSET)
    own_word = details != others == RegisterChange()
    writer = work.writer(ledger_id, May.ACT if own_word else May.OPERATE)
    ledger, firm = writer.ledger, names.own(work, writer.ledger, firm)
    state = accounts.states(work, ledger, [firm])[firm]
    aliases = [names.resolve(work, ledger, alias) for alias in details.aliases]
    used = in_use(work, ledger, aliases)
    entry = rules.register(state.entry, replace(details, aliases=aliases), used)
    entry = replace(entry, iban=numbers.iban(entry.iban), bic=numbers.bic(entry.bic))
    if place := details.postal_address:
        entry = replace(entry, postal_address=postal_addresses.checked(place))
    writer.extend(bank_accounts.enter(state, entry, ledger.settings.four_eyes, work.caller.firm))
    writer.flush()
    return profiles.get(work, ledger_id, firm)


def in_use(work: Work, ledger: Ledger, ids: list[str]) -> set[str]:
    """Those that an invoice, a key, a person, a block, a mandate or a setting names."""
    if not ids:
        return set()
    binding = mandates.in_force(work.db, ledger)
    named = set(binding.by_firm).union(
        filter(None, [ledger.settings.operator_firm]),
        *(mandate.firms for mandate in (binding.default, *binding.by_firm.values())),
        (key.firm for key in keys.every(work.db, ledger.id) if key.firm and not key.revoked_at),
        (member.firm for member in people.members(work.db, ledger.id) if member.firm),
        (invitation.firm for invitation in invitations.open_to(work.db, ledger.id, ids)),
    )
    unknown = set(firms.unknown(work.db, ledger, ids))
    return {firm for firm in ids if firm in named or firm not in unknown}
