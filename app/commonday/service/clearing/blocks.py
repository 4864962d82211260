"""An operator blocks a firm, for sanctions or for insolvency."""

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import day_of
from commonday.kernel.messages import _, dated
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import RefusalError
from commonday.service.firms import mandates, names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.ledgers.unit_of_work import reverse_if_insolvent
from commonday.service.work import Work
from commonday.store.queries import records


def block(
    work: Work,
    ledger_id: str,
    firm: str,
    blocked: bool,
    reason: str | None = None,
    since: IsoDate | None = None,
) -> FirmView:
    """With `since`, the firm is insolvent. It stays so until the block is lifted."""
    writer = work.writer(ledger_id, May.OPERATE)
    ledger = writer.ledger
    firm = (names.known if since else names.resolve)(work, ledger, firm)
    if since and not blocked:
        raise RefusalError(
            _("`since` is the date of an insolvency. Leave it out to lift the block.").plainly(
                "A date is only for an insolvency. Leave it empty to lift the block."
            )
        )
    if since and day_of(since) > max(ledger.open_day, calendar.today(ledger.settings, work.now)):
        raise RefusalError(
            _(
                "The insolvency is dated {day}, which has not come. Correct `since`.",
                day=dated(since),
            ).plainly("The insolvency is dated {day}, which has not come. Correct the date.")
        )
    if blocked and not since and (before := records.BLOCKS.get(work.db, ledger, firm)):
        since = before.since
    writer.append(ev.FirmBlocked(firm=firm, blocked=blocked, reason=reason, since=since))
    mandates.end_announcements(writer, [firm] if blocked else [])
    writer.flush()
    reverse_if_insolvent(work, ledger_id, firm)
    return profiles.get(work, ledger_id, firm)
