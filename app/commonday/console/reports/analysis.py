"""Jobs and their results, and the research tools."""

from fastapi import Response
from msgspec import Struct

from commonday.analysis.questions import Design
from commonday.console import drawings, wording
from commonday.console.reports import comparisons
from commonday.console.request_context import Question
from commonday.console.routing import Context, router
from commonday.kernel.access import May
from commonday.kernel.messages import Joined, _
from commonday.kernel.settings import overlaid
from commonday.service.analysis import studies
from commonday.service.jobs import queue, recommendations
from commonday.service.jobs.kinds import ComparisonJob, Job
from commonday.service.ledgers import totals
from commonday.store.tables.jobs import JobKind
from commonday.web import answers, bodies
from commonday.web.answers import Answer

routes = router()


class Progress(Struct):
    progress: float
    ended: bool


@routes.get("/jobs/{job}")
def show_job(ctx: Context, job: str) -> Response:
    found = ctx.read(queue.get, job)
    if isinstance(found, ComparisonJob) and found.result:
        return ctx.page(
            "comparison",
            job=found,
            advice=ctx.read(recommendations.advice, found),
            rows=comparisons.rows(found.result, ctx.ledger.policy, ctx.ledger.clearing_days),
            changes=comparisons.changes,
            cost_curve=drawings.cost_curve,
        )
    return ctx.page("job", job=found)


@routes.post("/jobs/{job}/recommendation")
def apply_recommendation(ctx: Context, job: str) -> Response:
    ctx.require(May.OPERATE)
    advice, now = ctx.read(recommendations.advice, ctx.read(queue.get, job)), ctx.ledger.policy
    then = overlaid(now, advice.change) if advice else now
    ask = Question(
        _("Change the policy to “{policy}”?", policy=wording.POLICIES[then.name]),
        _("Yes, apply it"),
        Joined([_("It applies from the next open day."), *comparisons.changes(now, then)]),
        _("You can change it back under Rules of the ledger. What has cleared by then stays."),
    )
    ctx.do(recommendations.apply, job, ask=ask, facts=lambda _nothing: (now, then))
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
    found.sort(key=lambda job: job.created_at, reverse=True)
    return ctx.page("analysis", jobs=found, has_invoices=bool(ctx.read(totals.summary).mass_cents))


@routes.post("/analysis")
def analyse(ctx: Context) -> Response:
    job: Job
    if ctx.form.get("kind") == JobKind.LP:
        given = ctx.pick("from", "to") | {"component": ctx.firm(ctx.form.get("component", ""))}
        scope = {name: value for name, value in given.items() if value}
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
