"""See what the next day would clear, and close days."""

from datetime import date

from fastapi import Response

from commonday.console.request_context import PAGE, Question
from commonday.console.routing import Context, router
from commonday.kernel.access import May
from commonday.kernel.messages import _
from commonday.service.clearing import runs
from commonday.service.jobs import queue
from commonday.service.ledgers import checklist, settings
from commonday.web import bodies

routes = router()


@routes.get("/run")
def preview(ctx: Context) -> Response:
    latest = ctx.read(settings.last_closable)
    return ctx.page(
        "run",
        preview=ctx.read(runs.preview, PAGE),
        latest=latest,
        checklist=ctx.read(checklist.get),
    )


@routes.post("/run")
def run(ctx: Context) -> Response:
    """A worker closes the days, so what is shown and held to is a dry run of the first ones."""
    ctx.require(May.OPERATE)
    through = ctx.checked(bodies.NewRun, **ctx.pick("through")).through or ctx.ledger.open_day
    first = ctx.tried(runs.close_first, through)
    ask = Question(
        _("Close every day through {day}?", day=date.fromisoformat(through)),
        _("Close the days"),
        _(
            "A closed day is final. What it clears stands, and an invoice that arrives later "
            "clears only from the next open day."
        ),
        template="confirm_run",
        more={"days": first, "through": through},
    )
    job = ctx.do(queue.run, through, ask=ask, facts=lambda _job: (first.digest, first.result))
    return ctx.go(f"/jobs/{job.id}")
