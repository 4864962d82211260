"""An insolvency: each creditor's claim, and the list for the administrator."""

from fastapi import Response

from commonday.console.routing import Context, Firm, router
from commonday.service.clearing import insolvencies

routes = router()


@routes.get("/claims")
def list_claims(ctx: Context, firm: Firm) -> Response:
    return ctx.page("claims", claims=ctx.read(insolvencies.claims, firm).items)


@routes.get("/insolvency")
def show_insolvency(ctx: Context, firm: Firm) -> Response:
    return ctx.page("insolvency", x=ctx.read(insolvencies.report, firm))
