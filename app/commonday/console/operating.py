"""The overview, runs, jobs, analysis and settings."""

from fastapi import Response
from msgspec import Struct
from msgspec.structs import replace

from commonday.analysis.questions import Design
from commonday.console import drawings, wording
from commonday.console.firms import firm_home
from commonday.console.request_context import PAGE, Context, RequestContext, router
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.invoice import day_of
from commonday.kernel.settings import Clock, SettingsChange
from commonday.kernel.totals import saved_by_kind
from commonday.service.analysis import bounds, studies
from commonday.service.clearing import runs
from commonday.service.jobs import queue, recommendations
from commonday.service.jobs.kinds import Job
from commonday.service.ledgers import settings, totals
from commonday.service.notices import agenda
from commonday.store.tables.jobs import JobKind
from commonday.web import answers, bodies
from commonday.web.answers import Answer

routes = router()
_POINTS = 200
_SWITCHES = (
    *("redirect_after_failure", "future_days", "overdue_set_off", "four_eyes"),
    "redirect_in_arrears",
)
_WHOLE = (
    *("grace_days", "lead_days", "timing_days", "announce_days", "upload_megabytes"),
    *("compensation_bp_a_year", "fee_bp"),
)
_OFF_IF_EMPTY = {"fresh_days", "stale_days", "instruction_expiry_days", "overdue_redirect_days"}


class Progress(Struct):
    progress: float
    ended: bool


@routes.get("")
def overview(ctx: Context) -> Response:
    if ctx.caller and ctx.caller.firm:
        return firm_home(ctx, ctx.caller.firm)

    def latest(kind: JobKind) -> Job | None:
        return next(iter(ctx.read(queue.listed, kind, 1).items), None)

    return ctx.page(
        "overview",
        s=ctx.read(totals.summary),
        today=ctx.read(agenda.today),
        verification=latest(JobKind.VERIFICATION),
        comparison=latest(JobKind.COMPARISON),
        run=latest(JobKind.RUN),
    )


@routes.get("/chart")
def chart(ctx: Context) -> Response:
    """Loaded after its page, because the ceiling of a large ledger takes a few seconds."""
    closed = day_of(ctx.ledger.open_day) - day_of(ctx.ledger.start_date)
    days = ctx.read(totals.days, 0, 2 * _POINTS, closed // _POINTS + 1).items
    ceiling, start = ctx.read(bounds.ceiling_cents), ctx.ledger.start_date
    drawn = days and drawings.cumulative(days, start, ceiling, ctx.ledger.currency)
    now = ctx.read(totals.summary)
    kinds = saved_by_kind(now.pmr_by_kind, now.pmr_reversed_cents)
    return ctx.page("chart", chart=drawn, ceiling=ceiling, saved=now.saved_cents, kinds=kinds)


@routes.get("/run")
def preview(ctx: Context) -> Response:
    return ctx.page("run", preview=ctx.read(runs.preview, PAGE))


@routes.post("/run")
def run(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    through = ctx.checked(bodies.NewRun, **ctx.pick("through")).through or ctx.ledger.open_day
    return ctx.ask_first(
        f"Close every day through {wording.day(through)}?",
        "A closed day is final. Its operations stand, and an invoice that arrives later clears "
        "only from the next open day.",
        "Close the days",
    ) or ctx.go(f"/jobs/{ctx.do(queue.run, through).id}")


@routes.get("/jobs/{job}")
def show_job(ctx: Context, job: str) -> Response:
    found = ctx.read(queue.get, job)
    advice = ctx.read(recommendations.advice, found)
    return ctx.page("job", job=found, advice=advice, cost_curve=drawings.cost_curve)


@routes.post("/jobs/{job}/recommendation")
def apply_recommendation(ctx: Context, job: str) -> Response:
    ctx.require(May.OPERATE)
    ctx.do(recommendations.apply, job)
    return ctx.go(f"/jobs/{job}", done="saved")


@routes.get("/jobs/{job}/progress")
def job_progress(ctx: Context, job: str) -> Response:
    found = ctx.read(queue.get, job)
    return Answer(Progress(found.progress, bool(found.finished_at)))


@routes.get("/analysis")
def analysis(ctx: Context) -> Response:
    found = [
        job
        for kind in (JobKind.COMPARISON, JobKind.LP, JobKind.OPTIMUM, JobKind.STUDY)
        for job in ctx.read(queue.listed, kind, 5).items
    ]
    return ctx.page("analysis", jobs=sorted(found, key=lambda job: job.created_at, reverse=True))


@routes.post("/analysis")
def analyse(ctx: Context) -> Response:
    job: Job
    if ctx.form.get("kind") == JobKind.LP:
        scope = {
            name: value for name, value in ctx.pick("from", "to", "component").items() if value
        }
        asked = ctx.checked(
            bodies.LpQuestion,
            **ctx.pick("time_limit_seconds"),
            move_set=ctx.form.get("move_set", "mixed"),
            max_cycle=ctx.ledger.policy.max_cycle,
            scope=scope,
        )
        job = ctx.do(queue.lp, asked.question())
    elif ctx.form.get("kind") == JobKind.STUDY:
        parts = list(filter(None, [ctx.form.get("part")]))
        design = ctx.checked(bodies.Design, **ctx.pick("seed"), parts=parts)
        job = ctx.do(queue.study, design.given(Design))
    else:
        job = ctx.do(queue.comparison)
    return ctx.go(f"/jobs/{job.id}")


@routes.get("/studies/{study}/{name}")
def show_study(ctx: Context, study: str, name: str) -> Response:
    return answers.study_file(name, ctx.read(studies.file, study, name))


def settings_from(ctx: RequestContext, currency: str) -> dict[str, object]:
    calendar = ctx.form.get("calendar", "").strip()
    policy = ctx.pick("name", "max_cycle", "notice_days", "max_legs", "work_limit")
    return {
        **ctx.pick("clock", "cutoff", "timezone", "clearing", "confirmation", "account_codes"),
        **ctx.pick("clearing_days", "allocation"),
        **{name: ctx.form[name] == "yes" for name in _SWITCHES if name in ctx.form},
        **{name: ctx.whole(name) for name in _WHOLE},
        **{
            n: ctx.whole(n) if ctx.form[n].strip() else None
            for n in ctx.form.keys() & _OFF_IF_EMPTY
        },
        **{
            f"{name}_cents": "" if (cents := ctx.cents(name, True, currency)) is None else cents
            for name in (
                "min_instruction",
                "new_payee_cost",
                "tolerance",
                "min_fee",
                "min_operation",
            )
        },
        **{name: ctx.form[name].strip() or None for name in ctx.form.keys() & {"operator_firm"}},
        "calendar": None if calendar.lower() == "none" else calendar,
        "policy": {name: value for name, value in policy.items() if value},
    }


def with_participation(
    ctx: RequestContext, changes: SettingsChange, default: Mandate
) -> SettingsChange:
    """Of the default mandate, the form has only whether a firm takes part."""
    if "takes_part" not in ctx.form:
        return changes
    mandate = replace(default, takes_part=ctx.form["takes_part"] == "yes")
    return replace(changes, default_mandate=mandate)


@routes.get("/settings")
def show_settings(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    return ctx.page("settings", s=ctx.ledger)


@routes.post("/settings")
def change_settings(ctx: Context) -> Response:
    ctx.require(May.OPERATE)
    chosen = settings_from(ctx, ctx.ledger.currency)
    changes = ctx.checked(bodies.Settings, **chosen).given(SettingsChange)
    if isinstance(default := ctx.ledger.default_mandate, Mandate):
        changes = with_participation(ctx, changes, default)
    if changes.clock is Clock.DAILY is not ctx.ledger.clock and (
        asking := ctx.ask_first(
            "Let the ledger close days by itself?",
            f"Every day from {wording.day(ctx.ledger.open_day)} to today will close at once, "
            "and a closed day is final.",
            "Close days automatically",
        )
    ):
        return asking
    ctx.do(settings.change, changes)
    return ctx.go("/settings", done="saved")
