"""Jobs and their results, and the research tools."""

from fastapi import Response
from msgspec import Struct

from commonday.analysis.questions import Design
from commonday.console import drawings
from commonday.console.routing import Context, router
from commonday.kernel.access import May
from commonday.service.analysis import studies
from commonday.service.jobs import queue, recommendations
from commonday.service.jobs.kinds import Job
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
