"""One box for a number, a name, an amount or a reference."""

from fastapi import Response

from commonday.console.bank import payments
from commonday.console.invoices import instructions, invoices
from commonday.console.routing import Context, router
from commonday.service import search
from commonday.service.firms import directory
from commonday.web.answers import Answer
from commonday.web.fields import Text

routes = router()


@routes.get("/firm-choices")
def firm_choices(ctx: Context, q: Text = "") -> Response:
    """For a field that has too many firms to list."""
    return Answer(ctx.read(directory.choices, q, 20).items)


@routes.get("/search")
def find(ctx: Context, q: Text = "") -> Response:
    found = ctx.read(search.search, q, ctx.speech.decimal_mark)
    lists = [
        (invoices.listing(ctx), found.invoices),
        (instructions.listing(ctx), found.instructions),
        (payments.listing(ctx), found.payments),
    ]
    return ctx.page("search", q=q, firms=found.firms, lists_found=lists)
