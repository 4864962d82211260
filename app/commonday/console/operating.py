"""The overview, runs, jobs, analysis and settings."""

from typing import Any

from fastapi import Response

from commonday.api import schemas
from commonday.api.diagnostics import Design, LpQuestion, study_file
from commonday.api.guard import json_response
from commonday.console import drawings, wording
from commonday.console.firms import firm_home
from commonday.console.visit import PAGE, Visit, Visiting, router
from commonday.kernel.invoice import day_of
from commonday.service import diagnostics, jobs, ledgers, runs
from commonday.service.access import May

routes = router()
_POINTS = 200


@routes.get("")
def overview(visit: Visiting) -> Response:
    if visit.caller and visit.caller.firm:
        return firm_home(visit, visit.caller.firm)
    latest = {
        kind: visit.read(jobs.listed, kind, 1)["items"]
        for kind in ("verification", "comparison", "run")
    }
    return visit.page(
        "overview", s=visit.read(ledgers.summary), **{k: v and v[0] for k, v in latest.items()}
    )


@routes.get("/chart")
def chart(visit: Visiting) -> Response:
    """Loaded after its page, because the ceiling of a large ledger takes a few seconds."""
    closed = day_of(visit.ledger["open_day"]) - day_of(visit.ledger["start_date"])
    days = visit.read(ledgers.days, 0, 2 * _POINTS, closed // _POINTS + 1)["items"]
    ceiling, start = visit.read(diagnostics.ceiling_cents), visit.ledger["start_date"]
    drawn = days and drawings.cumulative(days, start, ceiling, visit.ledger["currency"])
    return visit.page("chart", chart=drawn, ceiling=ceiling, totals=days and days[-1]["totals"])


@routes.get("/run")
def preview(visit: Visiting) -> Response:
    return visit.page("run", preview=visit.read(runs.preview, PAGE))


@routes.post("/run")
def run(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    through = (
        visit.checked(schemas.NewRun, **visit.pick("through")).through or visit.ledger["open_day"]
    )
    return visit.ask_first(
        f"Close every day through {wording.day(through)}?",
        "A closed day is final. Its operations stand, and an invoice that arrives later clears "
        "only from the next open day.",
        "Close the days",
    ) or visit.go(f"/jobs/{visit.do(runs.request, through)['id']}")


@routes.get("/jobs/{job}")
def show_job(visit: Visiting, job: str) -> Response:
    return visit.page("job", job=visit.read(jobs.get, job))


@routes.get("/jobs/{job}/progress")
def job_progress(visit: Visiting, job: str) -> Response:
    found = visit.read(jobs.get, job)
    return json_response({"progress": found["progress"], "ended": bool(found["finished_at"])})


@routes.get("/analysis")
def analysis(visit: Visiting) -> Response:
    found = [
        job
        for kind in ("comparison", "lp", "study")
        for job in visit.read(jobs.listed, kind, 5)["items"]
    ]
    return visit.page(
        "analysis", jobs=sorted(found, key=lambda job: job["created_at"], reverse=True)
    )


@routes.post("/analysis")
def analyse(visit: Visiting) -> Response:
    kind, params = "comparison", {}
    if visit.form.get("kind") == "lp":
        scope = {
            name: value for name, value in visit.pick("from", "to", "component").items() if value
        }
        asked = visit.checked(
            LpQuestion, **visit.pick("move_set", "time_limit_seconds"), scope=scope
        )
        kind, params = "lp", asked.model_dump(exclude_none=True)
    elif visit.form.get("kind") == "study":
        parts = list(filter(None, [visit.form.get("part")]))
        kind, params = (
            "study",
            visit.checked(Design, **visit.pick("seed"), parts=parts).model_dump(),
        )
    return visit.go(f"/jobs/{visit.do(diagnostics.request, kind, params)['id']}")


@routes.get("/studies/{study}/{name}")
def show_study(visit: Visiting, study: str, name: str) -> Response:
    return study_file(name, visit.read(diagnostics.study_file, study, name))


def settings_from(visit: Visit) -> dict[str, Any]:
    policy = visit.pick("name", "max_cycle", "notice_days", "max_legs", "work_limit")
    return {
        **visit.pick("clock", "cutoff", "timezone", "clearing"),
        "grace_days": visit.whole("grace_days"),
        "policy": {name: value for name, value in policy.items() if value},
    }


@routes.get("/settings")
def settings(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    return visit.page("settings", s=visit.ledger)


@routes.post("/settings")
def change_settings(visit: Visiting) -> Response:
    visit.require(May.OPERATE)
    changes = visit.checked(schemas.Settings, **settings_from(visit)).given()
    if changes.get("clock") == "daily" != visit.ledger["clock"] and (
        asking := visit.ask_first(
            "Let the ledger close days by itself?",
            f"Every day from {wording.day(visit.ledger['open_day'])} to today will close at once, "
            "and a closed day is final.",
            "Close days automatically",
        )
    ):
        return asking
    visit.do(ledgers.change, changes)
    return visit.go("/settings", done="saved")
