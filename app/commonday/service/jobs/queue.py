"""Queue long work, and report on it."""

from functools import partial

from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.overdue import Overdue
from commonday.analysis.questions import Design, LpQuestion, OptimumQuestion, Scope
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, NotFoundError, TooManyError
from commonday.kernel.settings import SettingsChange, changed
from commonday.service.clearing.runs import Period
from commonday.service.firms import names
from commonday.service.jobs.kinds import (
    ComparisonJob,
    J,
    Job,
    LpJob,
    NoParams,
    OptimumJob,
    RunJob,
    StudyJob,
    VerificationJob,
    typed,
)
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.tables import jobs
from commonday.store.tables.jobs import JobKind

MAX_PENDING = 100
"""Per ledger, for runs and for the other jobs each, so that analysis can't crowd out clearing."""


def _submit(work: Work, ledger_id: str, shape: type[J], params: Struct) -> J:
    kind = JobKind(str(shape.__struct_config__.tag))
    run = kind is JobKind.RUN
    if sum((j.kind is JobKind.RUN) == run for j in jobs.pending(work.db, ledger_id)) >= MAX_PENDING:
        raise TooManyError(
            _(
                "This ledger has {max_pending} such jobs waiting. Let some finish.",
                max_pending=MAX_PENDING,
            )
        )
    jobs.add(
        work.db, job_id := work.service.token(), ledger_id, kind, params, work.now, work.caller.id
    )
    job = get(work, ledger_id, job_id)
    assert isinstance(job, shape)
    return job


def run(work: Work, ledger_id: str, through: IsoDate | None) -> RunJob:
    """Without a date, it is for the day after those closed or already queued."""
    work.open_ledger(ledger_id, May.OPERATE)
    pending = map(typed, jobs.pending(work.db, ledger_id))
    after = [day_of(job.params.through) + 1 for job in pending if isinstance(job, RunJob)]
    ledger = work.ledger(ledger_id, May.OPERATE)  # again, now that no other can be queued
    last = day_of(through) if through else max([ledger.open_day, *after])
    calendar.check_length(ledger.open_day, last)
    calendar.check_not_future(ledger.settings, ledger.open_day, last, work.now)
    jobs.resume(work.db, ledger_id)
    return _submit(work, ledger_id, RunJob, Period(iso(ledger.open_day), iso(last)))


def verification(work: Work, ledger_id: str) -> VerificationJob:
    work.ledger(ledger_id, May.AUDIT)
    return _submit(work, ledger_id, VerificationJob, NoParams())


def _named(work: Work, ledger: Ledger, scope: Scope) -> Scope:
    named = partial(names.resolve, work, ledger)
    firms = scope.firms and tuple(map(named, scope.firms))
    return replace(scope, firms=firms, component=scope.component and named(scope.component))


def lp(work: Work, ledger_id: str, asked: LpQuestion) -> LpJob:
    scope = _named(work, work.ledger(ledger_id, May.OPERATE), asked.scope)
    return _submit(work, ledger_id, LpJob, replace(asked, scope=scope))


def optimum(
    work: Work, ledger_id: str, asked: OptimumQuestion, given: SettingsChange
) -> OptimumJob:
    """Its rules are the ledger's, as they would be with the settings given."""
    ledger = work.ledger(ledger_id, May.OPERATE)
    own = ledger.settings
    name = own.policy.name if own.policy.learns else OptimumQuestion().policy.name
    usual = replace(own, policy=replace(own.policy, name=name))
    rules, scope = changed(usual, given, [own.timezone]), _named(work, ledger, asked.scope)
    asked = replace(asked, policy=rules.policy, payability=rules.payability, scope=scope)
    return _submit(work, ledger_id, OptimumJob, replace(asked, overdue=Overdue.under(own)))


def comparison(work: Work, ledger_id: str) -> ComparisonJob:
    work.ledger(ledger_id, May.OPERATE)
    return _submit(work, ledger_id, ComparisonJob, NoParams())


def study(work: Work, ledger_id: str, design: Design) -> StudyJob:
    if not work.ledger(ledger_id, May.OPERATE).totals.mass_cents:
        raise ConflictError(_("The ledger has no invoices to study. Send some first."))
    return _submit(work, ledger_id, StudyJob, design)


def get(work: Work, ledger_id: str, job_id: str) -> Job:
    work.caller.require(May.AUDIT, ledger_id)
    job = jobs.find(work.db, job_id)
    if not job or job.ledger != ledger_id:
        raise NotFoundError(
            _("There is no such job. Follow the Location that came with it.").plainly(
                "There is no such job."
            )
        )
    return typed(job)


def listed(work: Work, ledger_id: str, kind: str | None, limit: int) -> Listing[Job]:
    work.ledger(ledger_id, May.AUDIT)
    return Listing(list(map(typed, jobs.recent(work.db, ledger_id, kind, limit))))
