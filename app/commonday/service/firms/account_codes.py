"""A firm's own table of account codes and aliases, and the partner that each stands for."""

from collections.abc import Mapping

from msgspec import Struct

from commonday.formats.limits import MAX_ID
from commonday.formats.parties import canonical_firm
from commonday.kernel.access import May
from commonday.kernel.firms import account_codes as rules
from commonday.kernel.merging import former_ids
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted
from commonday.service.firms import names, register
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.queries import partners, records

MAX_CODES = 10_000


class AccountCode(Struct, frozen=True):
    code: str
    partner: str
    """A code that stands for no other firm is a firm of its own, `CODE@FIRM`."""


def listed(work: Work, ledger_id: str, firm: str) -> Listing[AccountCode]:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    ids = {
        name.removesuffix(rules.in_books("", owner)): name
        for owner in (*former_ids(firm, ledger.merged), firm)
        for name in partners.ending_in(work.db, ledger, rules.in_books("", owner))
    }
    real = names.aliases(work.db, ledger, list(ids.values()))
    return Listing([AccountCode(code, real.get(name, name)) for code, name in sorted(ids.items())])


def state(work: Work, ledger_id: str, firm: str, codes: Mapping[str, str]) -> Listing[AccountCode]:
    """All, or none. The answer depends only on the firm's own codes and partners."""
    writer, db = work.writer(ledger_id, May.ACT), work.db
    ledger, firm = writer.ledger, names.known(work, writer.ledger, firm)
    wanted = {canonical_firm(code.strip()): partner for code, partner in codes.items()}
    real = names.resolve_all(work, ledger, wanted.values())
    meant = {each.code: each.partner for each in listed(work, ledger_id, firm).items}
    own = {code: rules.in_books(code, firm) for code in wanted}
    ids = list(own.values())
    taken = register.in_use(work, ledger, ids) | records.ALIASES.load(db, ledger, ids).keys()
    # A word with no entry yet has meant whatever it means to every firm.
    meant = names.LedgerDirectory(db, ledger, firm).unaliased(list(wanted)) | meant
    used = partners.among(db, ledger, firm, [meant[code] for code in wanted])
    if chained := set(real.values()) & {*own.values(), *own}:
        raise RefusalError(
            _("{chained} is given as a code and as a partner.", chained=quoted(min(chained)))
        )
    for code, name in own.items():
        if not code or len(name) > MAX_ID:
            raise RefusalError(
                _("The code {code} is empty or too long. Give another.", code=quoted(code))
            )
        fixed = name in taken or meant[code] in used
        partner = real[wanted[code]]
        writer.extend(rules.state(firm, code, partner, meant[code], fixed, work.caller.firm))
    writer.flush()
    return listed(work, ledger_id, firm)
