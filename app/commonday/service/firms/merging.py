"""Make two ids one firm."""

from collections import Counter
from itertools import product

from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel import notifications
from commonday.kernel.access import May
from commonday.kernel.accounts import invoice_matching
from commonday.kernel.firms import bank_accounts
from commonday.kernel.firms import register as rules
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.merging import renamed
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError, quoted
from commonday.service.firms import accounts, mandates, register
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.projections import merging
from commonday.store.queries import breaks, records
from commonday.store.queries.repository import unit_of_work
from commonday.store.tables import mails, people


def merge(work: Work, ledger_id: str, goes: str, stays: str) -> None:
    """Both are ids as the ledger has them. Whatever limited either limits the one that stays."""
    writer, db = work.writer(ledger_id, May.OPERATE), work.db
    _check(work, ledger := writer.ledger, goes, stays)
    states = accounts.states(work, ledger, [stays, goes])
    if states[goes].waiting:
        raise ConflictError(
            _("A bank account of {goes} waits for approval. Answer it first.", goes=quoted(goes))
        )
    changes_settings = goes in (
        ledger.settings.operator_firm,
        *ledger.settings.default_mandate.firms,
    )
    mandates.end_announcements(writer, None if changes_settings else [goes])
    entry = rules.merged_entry(states[stays].entry, states[goes].entry)
    writer.extend(rules.merged_mandates(records.MANDATES.load(db, ledger).values(), goes, stays))
    if goes in (default := ledger.settings.default_mandate).firms:
        default = default.renamed(lambda firm: stays if firm == goes else firm)
        writer.append(
            ev.SettingsChanged(settings=replace(ledger.settings, default_mandate=default))
        )
    if goes == ledger.settings.operator_firm:
        writer.append(ev.SettingsChanged(settings=replace(ledger.settings, operator_firm=stays)))
    blocks = [b for b in records.BLOCKS.load(db, ledger, [goes, stays]).values() if b.blocked]
    if any(block.firm == goes for block in blocks):
        since = min(filter(None, (block.since for block in blocks)), default=None)
        writer.append(replace(blocks[-1], firm=stays, since=since))
        mandates.end_announcements(writer, [stays])
    charts = records.CHARTS.load(db, ledger, [goes, stays])
    if goes in charts and stays not in charts:
        writer.append(replace(charts[goes], firm=stays, by=None))
    writer.append(ev.FirmMerged(firm=goes, into=stays))
    writer.extend(bank_accounts.enter(states[stays], entry, ledger.settings.four_eyes, None))
    writer.flush()
    theirs, ours = (people.members(db, ledger_id, firm) for firm in (goes, stays))
    for one, other in (*product(theirs, ours), *product(ours, theirs)):
        if one.person != other.person:
            mails.add_for(db, ledger_id, notifications.NewColleague(one.id, other.id), work.now)
    merging.hand_over(db, ledger, goes, stays)


def _check(work: Work, ledger: Ledger, goes: str, stays: str) -> None:
    if goes == stays:
        raise RefusalError(_("Both ids mean {stays} already.", stays=quoted(stays)))
    in_breaks = {
        firm for pair in breaks.troubled(work.db, ledger, list(ev.BreakKind)) for firm in pair
    }
    if strange := {goes, stays} - register.in_use(work, ledger, [goes, stays]) - in_breaks:
        raise NotFoundError(
            _(
                "The ledger has no firm {strange}. Check the id, or add it as an alias.",
                strange=quoted(min(strange)),
            )
        )
    uow, pairs = unit_of_work(work.db, ledger), [(goes, stays), (stays, goes)]
    for pair in pairs:
        for account in uow.between(pair):
            if isinstance(account, InstructionAccount):
                left, name = (
                    account.unpaid or account.in_transit,
                    _("Instruction {id}", id=account.id).plainly("Redirected payment {id}"),
                )
            else:
                left = (
                    invoice_matching.outstanding(uow, account) or account.held or account.in_transit
                )
                name = _("Invoice {number}", number=by_number(account.uid, account.creditor))
            if left:
                raise ConflictError(
                    _(
                        "{name} is open between the two, and no firm can owe itself. Settle or "
                        "cancel it, and merge again.",
                        name=name,
                    )
                )
        if found := uow.breaks(pair):
            raise ConflictError(
                _(
                    "Timing difference {id} is between the two. Resolve it first.", id=found[0].id
                ).plainly("The two firms' books still differ. Settle that first.")
                if found[0].difference.due
                else _("Break {id} is between the two. Resolve it first.", id=found[0].id).plainly(
                    "There is something to check between the two. Answer it in the Inbox first."
                )
            )
    if records.OPEN_PROPOSALS.latest(work.db, ledger, goes, None, 1):
        raise ConflictError(
            _("{goes} is in an open proposal. Merge when it has ended.", goes=quoted(goes))
        )
    cash = breaks.open_between(
        work.db, ledger, breaks.troubled(work.db, ledger, [ev.BreakKind.UNAPPLIED_PAYMENT])
    )
    after = [renamed(stated.difference, {goes: stays}) for stated in cash]
    for (*_rest, reference), count in Counter(
        (*d.firms, d.subject) for d in after if d.payment
    ).items():
        if count > 1:
            raise ConflictError(
                _(
                    "The payment {reference} is unapplied under both ids. Resolve one as "
                    "not_ours, and merge again.",
                    reference=quoted(reference),
                ).plainly(
                    "The payment {reference} is unapplied under both ids. Say of one that it "
                    "doesn't belong here, and merge again."
                )
            )
