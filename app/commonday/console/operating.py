"""The overview, runs, jobs, analysis and settings."""

from fastapi import Response
from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.questions import Design
from commonday.console import drawings, wording
from commonday.console.firms import firm_home
from commonday.console.request_context import PAGE, Visit, Visiting, router
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.invoice import day_of
from commonday.kernel.settings import Clock, SettingsChange
from commonday.service.analysis import bounds, studies
from commonday.service.clearing import runs
from commonday.service.jobs import queue
from commonday.service.jobs.kinds import Job
from commonday.service.ledgers import settings, totals
from commonday.service.notices import agenda
from commonday.store.tables.jobs import JobKind
from commonday.web import answers, bodies
from commonday.web.answers import Answer

routes = router()
_POINTS = 200
_SWITCHES = ("redirect_after_failure", "future_days", "overdue_set_off", "four_eyes")


class Progress(Struct):
    progress: float
    ended: bool


@routes.get("")
def overview(visit: Visiting) -> Response:
    if visit.caller and visit.caller.firm:
        return firm_home(visit, visit.caller.firm)

    def latest(kind: JobKind) -> Job | None:
        return next(iter(visit.read(queue.listed, kind, 1).items), None)

    return visit.page(
        "overview",
        s=visit.read(totals.summary),
        today=visit.read(agenda.today),
        verification=latest(JobKind.VERIFICATION),
        comparison=latest(JobKind.COMPARISON),
        run=latest(JobKind.RUN),
    )


@routes.get("/chart")
def chart(visit: Visiting) -> Response:
    """Loaded after its page, because the ceiling of a large ledger takes a few seconds."""
    closed = day_of(visit.ledger.open_day) - day_of(visit.ledger.start_date)
    days = visit.read(totals.days, 0, 2 * _POINTS, closed // _POINTS + 1).items
    ceiling, start = visit.read(bounds.ceiling_cents), visit.ledger.start_date
    drawn = days and drawings.cumulative(days, start, ceiling, visit.ledger.currency)
    return visit.page("chart", chart=drawn, ceiling=ceiling, totals=days and days[-1].totals)


@routes.get("/run")
def preview(visit: Visiting) -> Response:
    return visit.page("run", preview=visit.read(runs.preview, PAGE))


@routes.post("/run")
def run(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    through = visit.checked(bodies.NewRun, **visit.pick("through")).through or visit.ledger.open_day
    return visit.ask_first(
        f"Close every day through {wording.day(through)}?",
        "A closed day is final. Its operations stand, and an invoice that arrives later clears "
        "only from the next open day.",
        "Close the days",
    ) or visit.go(f"/jobs/{visit.do(queue.run, through).id}")


@routes.get("/jobs/{job}")
def show_job(visit: Visiting, job: str) -> Response:
    return visit.page("job", job=visit.read(queue.get, job), cost_curve=drawings.cost_curve)


@routes.get("/jobs/{job}/progress")
def job_progress(visit: Visiting, job: str) -> Response:
    found = visit.read(queue.get, job)
    return Answer(Progress(found.progress, bool(found.finished_at)))


@routes.get("/analysis")
def analysis(visit: Visiting) -> Response:
    found = [
        job
        for kind in (JobKind.COMPARISON, JobKind.LP, JobKind.OPTIMUM, JobKind.STUDY)
        for job in visit.read(queue.listed, kind, 5).items
    ]
    return visit.page("analysis", jobs=sorted(found, key=lambda job: job.created_at, reverse=True))


@routes.post("/analysis")
def analyse(visit: Visiting) -> Response:
    job: Job
    if visit.form.get("kind") == JobKind.LP:
        scope = {
            name: value for name, value in visit.pick("from", "to", "component").items() if value
        }
        asked = visit.checked(
            bodies.LpQuestion, **visit.pick("move_set", "time_limit_seconds"), scope=scope
        )
        job = visit.do(queue.lp, asked.question())
    elif visit.form.get("kind") == JobKind.STUDY:
        parts = list(filter(None, [visit.form.get("part")]))
        design = visit.checked(bodies.Design, **visit.pick("seed"), parts=parts)
        job = visit.do(queue.study, design.given(Design))
    else:
        job = visit.do(queue.comparison)
    return visit.go(f"/jobs/{job.id}")


@routes.get("/studies/{study}/{name}")
def show_study(visit: Visiting, study: str, name: str) -> Response:
    return answers.study_file(name, visit.read(studies.file, study, name))


def settings_from(visit: Visit, currency: str) -> dict[str, object]:
    calendar = visit.form.get("calendar", "").strip()
    policy = visit.pick("name", "max_cycle", "notice_days", "max_legs", "work_limit")
    return {
        **visit.pick("clock", "cutoff", "timezone", "clearing", "confirmation", "account_codes"),
        **visit.pick("clearing_days"),
        **{name: visit.form[name] == "yes" for name in _SWITCHES if name in visit.form},
        **{name: visit.whole(name) for name in ("grace_days", "lead_days")},
        **{
            f"{name}_cents": "" if (cents := visit.cents(name, True, currency)) is None else cents
            for name in ("min_instruction", "new_payee_cost")
        },
        "calendar": None if calendar.lower() == "none" else calendar,
        "policy": {name: value for name, value in policy.items() if value},
    }


def with_participation(visit: Visit, changes: SettingsChange, default: Mandate) -> SettingsChange:
    """Of the default mandate, the form has only whether a firm takes part."""
    if "takes_part" not in visit.form:
        return changes
    mandate = replace(default, takes_part=visit.form["takes_part"] == "yes")
    return replace(changes, default_mandate=mandate)


@routes.get("/settings")
def show_settings(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    return visit.page("settings", s=visit.ledger)


@routes.post("/settings")
def change_settings(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    chosen = settings_from(visit, visit.ledger.currency)
    changes = visit.checked(bodies.Settings, **chosen).given(SettingsChange)
    if isinstance(default := visit.ledger.default_mandate, Mandate):
        changes = with_participation(visit, changes, default)
    if changes.clock is Clock.DAILY is not visit.ledger.clock and (
        asking := visit.ask_first(
            "Let the ledger close days by itself?",
            f"Every day from {wording.day(visit.ledger.open_day)} to today will close at once, "
            "and a closed day is final.",
            "Close days automatically",
        )
    ):
        return asking
    visit.do(settings.change, changes)
    return visit.go("/settings", done="saved")
