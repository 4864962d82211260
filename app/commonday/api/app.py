"""The application: every route, and one way of answering errors."""

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry

from commonday import __version__
from commonday.api import (
    audit,
    consent,
    diagnostics,
    firms,
    invoices,
    keys,
    ledgers,
    monitoring,
    problems,
    settlement,
)
from commonday.service.core import Service
from commonday.service.keys import Gate

_PARTS = (ledgers, invoices, audit, settlement, firms, consent, diagnostics, keys, monitoring)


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
    app.state.registry = CollectorRegistry()
    app.add_middleware(monitoring.Observed, registry=app.state.registry)

    async def refuse(request: Request, error: Exception) -> Response:
        return problems.problem(error)

    for kind in (*problems.EXPECTED, Exception):
        app.add_exception_handler(kind, refuse)

    @app.get("/health", tags=["Monitoring"])
    def health() -> dict[str, str]:
        """200 once it can serve, and 503 while Postgres is down."""
        with service.work(snapshot=True):
            return {"status": "ok"}

    for part in _PARTS:
        app.include_router(part.routes)
    return app
