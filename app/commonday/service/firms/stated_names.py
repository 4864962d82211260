"""Keep what invoices call each firm, and find the name that a payer's file gives it."""

from collections.abc import Collection, Mapping

from commonday.formats import spellings
from commonday.kernel import events as ev
from commonday.kernel.firms import account_codes
from commonday.kernel.firms import names as rules
from commonday.kernel.firms.names import Name, NameSource
from commonday.kernel.invoicing.batch import Reading
from commonday.kernel.merging import former_ids
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.postgres.db import Db
from commonday.store.queries import records


def new(db: Db, ledger: Ledger, reading: Reading, by: ev.Actor) -> list[ev.NameStated]:
    """A buyer's name is its seller's spelling, and an invoice that is sent again may be from
    before a change of name. So these replace no name, though they do replace a code."""
    buyers = {firm: name for firm, name in reading.debtor_names.items() if by in (None, firm)}
    if not (given := buyers | reading.creditor_names):
        return []
    known = records.STATED_NAMES.load(db, ledger, [records.name_key(firm, by) for firm in given])
    renamed = {row.creditor for row in reading.invoices} & reading.creditor_names.keys()
    return [
        ev.NameStated(firm=firm, name=name, by=by)
        for firm, name in given.items()
        if not (was := known.get(records.name_key(firm, by)))
        or (was.name != name and (firm in renamed or rules.is_name(name) > rules.is_name(was.name)))
    ]


def for_payer(
    db: Db,
    ledger: Ledger,
    payer: str,
    firms: Collection[str],
    register: Mapping[str, ev.FirmRegistered],
) -> dict[str, Name]:
    """No third firm has a say in it."""
    ids = {firm: [firm, *former_ids(firm, ledger.merged)] for firm in {payer, *firms}}
    keys = {
        records.name_key(each, by)
        for firm in firms
        for each in ids[firm]
        for by in (None, *ids[firm], *ids[payer])
    }
    stated = {
        (e.firm, e.by): e.name for e in records.STATED_NAMES.load(db, ledger, [*keys]).values()
    }
    codes = [firm for firm in firms if payer in account_codes.owners(firm)]
    for code, named in records.NAMES.load(db, ledger, codes).items() if codes else ():
        stated.setdefault((code, payer), named.names[0].name)
    found = {}
    for firm in firms:
        said = (
            (register[firm].name if firm in register else None, NameSource.REGISTER),
            (stated.get((firm, firm)), NameSource.OWN_INVOICES),
            (stated.get((firm, None)), NameSource.OPERATORS_INVOICES),
            (stated.get((firm, payer)), NameSource.PAYERS_INVOICES),
        )
        if name := rules.chosen(firm, said, spellings.is_official):
            found[firm] = name
    return found
