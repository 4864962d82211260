"""Apply what a ledger's comparison recommends."""

from msgspec import Struct

from commonday.analysis.overdue import Overdue
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.kernel.settings import ClearingMode, PolicyChange, SettingsChange, overlaid
from commonday.service.analysis import bounds
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import ComparisonJob, Job
from commonday.service.ledgers import settings
from commonday.service.work import Work


class Advice(Struct, frozen=True):
    change: PolicyChange
    followed: bool
    """Whether the ledger has that policy now."""
    outdated: bool
    """Whether it has changed what the recommendation had to respect."""


def advice(work: Work, ledger_id: str, job: Job) -> Advice | None:
    if not (isinstance(job, ComparisonJob) and job.result and job.result.recommendation):
        return None
    ledger, best = work.ledger(ledger_id, May.AUDIT), job.result.recommendation.policy
    own, then = ledger.settings, job.result
    change = PolicyChange(best.name, notice_days=best.notice_days, max_legs=best.max_legs)
    holds = (
        (own.policy, own.clearing_days, Overdue.under(own))
        == (then.policy, then.clearing_days, then.overdue)
        and own.clearing is not ClearingMode.CONSENT
        and (not best.redirects or bounds.redirects(work, ledger))
    )
    return Advice(change, overlaid(own.policy, change) == own.policy, not holds)


def apply(work: Work, ledger_id: str, job_id: str) -> None:
    work.writer(ledger_id, May.OPERATE)  # so that the settings can't change after the check
    if not (found := advice(work, ledger_id, queue.get(work, ledger_id, job_id))):
        raise RefusalError(_("This job recommends nothing. Compare the policies first."))
    if found.outdated and not found.followed:
        raise ConflictError(
            _("The ledger's settings have changed since. Compare the policies again.")
        )
    settings.change(work, ledger_id, SettingsChange(policy=found.change))
