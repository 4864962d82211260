"""Register and invite the firms of a spreadsheet, all or none."""

from collections import defaultdict

from msgspec import Struct
from msgspec.structs import asdict, replace

from commonday.formats import memory
from commonday.formats.roster import columns, rows
from commonday.formats.roster.rows import BadRow, Listed
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.firms import bank_accounts
from commonday.kernel.firms.bank_accounts import AccountState
from commonday.kernel.firms.register import MandateTerms
from commonday.kernel.joining import stances
from commonday.kernel.joining.invitations import InvitationStatus
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, quoted
from commonday.kernel.settings import overlaid
from commonday.service.firms import accounts, mandates, names
from commonday.service.invoicing import ingestion
from commonday.service.joining import invitations as inviting
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, records
from commonday.store.tables import invitations, people

_DETAILS = ("name", "address", "postal_address", "iban", "bic", "stance", "terms")


class RosterFirm(Struct, frozen=True, kw_only=True):
    row: int
    firm: str
    name: str | None
    address: str | None
    postal_address: ev.PostalAddress | None
    iban: str | None
    mandate: Mandate | None
    """The one that the row states, if it counts."""
    invited: list[str]
    """The addresses that get an invitation now."""
    has_invoices: bool
    """If so, an operator must approve its invitations. If not, check the id."""
    notes: list[str]
    """What the row says that is not taken."""


class RosterReport(Struct, frozen=True, kw_only=True):
    dry_run: bool
    firms: list[RosterFirm]
    rejected: list[BadRow]
    """With any, nothing is stored."""
    unused_columns: list[str]


class _Rejected(Struct):
    rejected: list[BadRow]


def _by_firm(work: Work, ledger: Ledger, listed: list[Listed], bad: list[BadRow]) -> list[Listed]:
    """A firm may have a row for each of its people. Their other cells must agree, or be empty."""
    real = names.resolve_all(work, ledger, (each.firm for each in listed))
    found: dict[str, Listed] = {}
    empty = (None, MandateTerms())
    for each in (replace(each, firm=real[each.firm]) for each in listed):
        first = found.setdefault(each.firm, each)
        given = {name: getattr(each, name) for name in _DETAILS if getattr(each, name) not in empty}
        if any(getattr(first, name) not in (*empty, value) for name, value in given.items()):
            message = _(
                "Row {row} says other things of {firm}. Make them agree.",
                row=first.row,
                firm=quoted(each.firm),
            )
            bad.append(BadRow(each.row, "invalid", message))
        addresses = list(dict.fromkeys([*first.emails, *each.emails]))
        found[each.firm] = replace(first, emails=addresses, **given)
    return list(found.values())


def _reached(work: Work, ledger: Ledger, ids: list[str]) -> set[tuple[str | None, str]]:
    """Each firm and address that has access, or an invitation that still works."""
    members = people.members(work.db, ledger.id)
    known = people.find(work.db, [member.person for member in members])
    return {(member.firm, known[member.person].email) for member in members} | {
        (each.firm, each.email)
        for each in invitations.open_to(work.db, ledger.id, ids)
        if each.status(work.now) is not InvitationStatus.EXPIRED
    }


def _holders(work: Work, ledger: Ledger, listed: list[Listed]) -> dict[str | None, set[str]]:
    """By IBAN, the firms that the register or the list gives it to."""
    found = defaultdict(set)
    for entry in records.REGISTER.load(work.db, ledger).values():
        found[entry.iban].add(entry.firm)
    for each in listed:
        found[each.iban].add(each.firm)
    return found


def _entry(
    listed: Listed, state: AccountState, holders: set[str], notes: list[str]
) -> ev.FirmRegistered:
    """A list never changes an account, since an old list would bring an old account back."""
    entry = state.entry
    entry = replace(entry, name=listed.name or entry.name, address=listed.address or entry.address)
    entry = replace(entry, postal_address=listed.postal_address or entry.postal_address)
    notes += filter(None, [listed.note])
    if listed.iban in (None, entry.iban):
        return entry
    if state.had_one or state.waiting:
        notes.append(
            _("It has given another bank account, which stays. Change that on its own page.")
        )
    elif others := holders - {listed.firm}:
        notes.append(
            _(
                "Its IBAN is not taken, since {others} has it too. If they do share it, enter it "
                "on the firm's own page.",
                others=quoted(min(others)),
            )
        )
    else:
        entry = replace(entry, iban=listed.iban, bic=listed.bic)
    return entry


def _mandate(
    listed: Listed, stated: ev.MandateStated | None, default: Mandate, notes: list[str]
) -> Mandate | None:
    if not listed.stance and listed.terms == MandateTerms():
        return None
    mandate = (stated and stated.mandate) or default
    wanted = overlaid(
        stances.taken(mandate, listed.stance) if listed.stance else mandate, listed.terms
    )
    if stated and stated.by:
        notes += [
            _("It has stated its own mandate, which stays.").plainly(
                "It has said how it takes part, and that stays."
            )
        ] * (wanted != mandate)
        return None
    return wanted


def take(work: Work, ledger_id: str, files: list[tuple[str, bytes]], dry_run: bool) -> RosterReport:
    writer = None if dry_run else work.writer(ledger_id, May.OPERATE)
    db, ledger = work.db, writer.ledger if writer else work.open_ledger(ledger_id, May.OPERATE)
    if len(files) != 1:
        raise RefusalError(_("Send one file, with a row for each firm or person."))
    with memory.allowance(ledger.settings.upload_megabytes, files):
        grid = columns.find(files[0][1])
    good, bad = rows.read(grid, ledger.currency)
    listed = _by_firm(work, ledger, good, bad)
    bad.sort(key=lambda each: each.row)
    if bad and writer:
        cause = _("Row {row}: {why}", row=bad[0].row, why=bad[0].message)
        raise RefusalError(_("Nothing was stored. {cause}", cause=cause), _Rejected(bad))
    ids = [each.firm for each in listed]
    states, reached = accounts.states(work, ledger, ids), _reached(work, ledger, ids)
    stated, left = records.MANDATES.load(db, ledger, ids), records.LEFT.load(db, ledger, ids)
    trading, found = firms.with_invoices(db, ledger, ids), []
    holders = _holders(work, ledger, listed)
    for each in listed:
        firm, notes = each.firm, list[str]()
        if firm in left:
            notes.append(_("It has left. If it is to come back, invite it by itself."))
            each = Listed(row=each.row, firm=firm)
        entry = _entry(each, states[firm], holders.get(each.iban, set()), notes)
        if writer:
            writer.extend(bank_accounts.enter(states[firm], entry, ledger.settings.four_eyes, None))
        found.append(
            RosterFirm(
                row=each.row,
                firm=firm,
                name=entry.name,
                address=entry.address,
                postal_address=entry.postal_address,
                iban=entry.iban,
                mandate=_mandate(each, stated.get(firm), ledger.settings.default_mandate, notes),
                invited=[email for email in each.emails if (firm, email) not in reached],
                has_invoices=firm in trading,
                notes=notes,
            )
        )
    if writer:
        _store(work, ledger, found, stated)
    return RosterReport(dry_run=dry_run, firms=found, rejected=bad, unused_columns=grid.unused)


def _store(
    work: Work, ledger: Ledger, found: list[RosterFirm], stated: dict[str, ev.MandateStated]
) -> None:
    changed = [
        (each.firm, MandateTerms(**asdict(each.mandate)))
        for each in found
        if each.mandate and not (each.firm in stated and stated[each.firm].mandate == each.mandate)
    ]
    mandates.state_many(work, ledger.id, changed)
    for each in found:
        for email in each.invited:
            inviting.send(work, inviting.draft(work, ledger, each.firm, email))


def take_put_aside(work: Work, ledger_id: str, upload: str, dry_run: bool) -> RosterReport:
    return take(
        work, ledger_id, [("", ingestion.fetch_put_aside(work, ledger_id, upload))], dry_run
    )
