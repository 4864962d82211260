"""The way back from what was just recorded."""

from fastapi import Response

from commonday.console import forms
from commonday.console.request_context import Question
from commonday.console.routing import Context, router
from commonday.kernel.messages import _
from commonday.service.ledgers import undo

routes = router()


@routes.post("/undo")
def take_back(ctx: Context) -> Response:
    numbers = [
        n for n in map(forms.whole, ctx.form.get("events", "").split(",")) if isinstance(n, int)
    ]
    ask = Question(
        _("Undo this?"),
        _("Yes, undo it"),
        _("Nothing is erased. The history will show both the entry and its opposite."),
        _("You can record it again afterwards."),
    )
    ctx.do(undo.undo, numbers, ask=ask)
    return ctx.go_back("", "undone")
