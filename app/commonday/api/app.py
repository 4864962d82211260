"""The application: every route, and one way of answering errors."""

from functools import cache, partial

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry

from commonday import __version__
from commonday.api import (
    audit,
    bank,
    consent,
    diagnostics,
    firms,
    invoices,
    joining,
    keys,
    ledgers,
    monitoring,
    network,
    papers,
    payments,
    people,
    search,
    settlement,
    webhooks,
)
from commonday.api.openapi.document import described
from commonday.service.access.sessions import Gate
from commonday.service.work import Service
from commonday.web import problems
from commonday.web.answers import asked_language
from commonday.web.limiter import ConcurrencyLimiters
from commonday.web.prefix import UnderPrefix

_PARTS = (
    ledgers,
    invoices,
    audit,
    settlement,
    network,
    payments,
    search,
    firms,
    papers,
    bank,
    consent,
    diagnostics,
    keys,
    people,
    joining,
    webhooks,
    monitoring,
)
_ROUTERS = [monitoring.open_routes, *(part.routes for part in _PARTS)]


def create_app(service: Service) -> FastAPI:
    app = FastAPIOffline(
        title="Commonday",
        version=__version__,
        summary="Invoice clearing that an auditor can replay to the cent.",
        description="Amounts are whole minor units. Each route's `x-roles` lists who may call it.",
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None, "showExtensions": True},
    )
    app.state.service, app.state.gate = service, Gate(service)
    app.state.limiters = ConcurrencyLimiters()
    app.state.registry = CollectorRegistry()
    app.add_middleware(monitoring.Observed, registry=app.state.registry)
    app.add_middleware(UnderPrefix)

    async def refuse(request: Request, error: Exception) -> Response:
        return problems.response(error, asked_language(request.headers))

    for kind in (*problems.EXPECTED, Exception):
        app.add_exception_handler(kind, refuse)

    for routes in _ROUTERS:
        app.include_router(routes)
    app.openapi = cache(partial(described, app.openapi, _ROUTERS))  # type: ignore[method-assign]
    return app
