"""A firm leaves, or an operator closes a ledger."""

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.joining.endings import LooseEnds, check_settled
from commonday.kernel.joining.stances import Stance
from commonday.kernel.messages import _
from commonday.kernel.refusals import ForbiddenError
from commonday.service.access.people import end_role
from commonday.service.firms import mandates, names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.ledgers import month_ends, settings
from commonday.service.ledgers.settings import LedgerView
from commonday.service.reports import statements
from commonday.service.work import Work
from commonday.store.queries import breaks, instructions, invoices, records
from commonday.store.tables import invitations, keys, people, webhooks


def loose_ends(work: Work, ledger_id: str, firm: str | None) -> LooseEnds:
    """A firm's, or the whole ledger's."""
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    firm = names.own_or_all(work, ledger, firm)
    back = statements.contingent(work, ledger_id, firm) if firm else []
    return LooseEnds(
        proposals=len(records.OPEN_PROPOSALS.latest(db, ledger, firm, None, 2**31)),
        instructions=instructions.count_unsettled(db, ledger, firm),
        redirected_invoices=len(back),
        held_invoices=invoices.count_held(db, ledger, firm),
        breaks=breaks.count_open(db, ledger, firm),
        timing_differences=breaks.count_timing(db, ledger, firm),
        unsealed_operations=0 if firm else ledger.totals.operations - ledger.sealed_operations,
    )


def leave(work: Work, ledger_id: str, firm: str, confirm: bool) -> FirmView:
    """Its invoices stay, since they are its partners' too, and no longer clear."""
    writer, db = work.writer(ledger_id, May.ACT), work.db
    firm = names.known(work, writer.ledger, firm)
    if confirm and work.caller.firm:
        raise ForbiddenError(_("Only an operator can let a firm leave with something unsettled."))
    cure = (
        _("Stop taking part, so that no more come, and leave once they are settled.")
        if work.caller.firm
        else _(
            "Stop taking part, so that no more come, and leave once they are settled, or send "
            "confirm: true."
        ).plainly(
            "Stop taking part, so that no more come, and leave once they are settled, or tick "
            "the box to go ahead all the same."
        )
    )
    check_settled(loose_ends(work, ledger_id, firm), confirm, cure)
    mandates.take_stance(work, ledger_id, firm, Stance.NONE)
    if waiting := records.SUBMITTED.entry(db, writer.ledger, firm):
        writer.append(ev.AccountDeclined(firm=firm, submission=waiting.seq, by=work.caller.firm))
    writer.append(ev.FirmLeft(firm=firm, by=work.caller.firm))
    writer.flush()
    for member in people.members(db, ledger_id, firm):
        end_role(work, member, firm_left=True)
    for key in keys.every(db, ledger_id):
        if key.firm == firm:
            keys.revoke(db, key.id, work.now)
    invitations.withdraw(db, ledger_id, firm)
    webhooks.delete_of_firm(db, ledger_id, firm)
    return profiles.get(work, ledger_id, firm)


def close(work: Work, ledger_id: str, confirm: bool, reason: str | None) -> LedgerView:
    writer = work.writer(ledger_id, May.OPERATE)
    cure = _(
        "A closed ledger can't record their payment. Settle them first, or send confirm: true."
    ).plainly(
        "A closed ledger can't record their payment. Settle them first, or tick the box to go "
        "ahead all the same."
    )
    check_settled(loose_ends(work, ledger_id, None), confirm, cure)
    mandates.end_announcements(writer)
    month_ends.invoice(work, writer)
    writer.append(ev.LedgerClosed(reason=reason or None))
    writer.flush()
    invitations.withdraw(work.db, ledger_id, None)
    return settings.get(work, ledger_id)
