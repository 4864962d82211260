"""The request log and Prometheus metrics."""

import logging
import time

from fastapi import APIRouter, Request, Response
from msgspec.structs import asdict
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Gauge,
    Histogram,
    generate_latest,
)
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from commonday.api.calls import Reads
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.service.ledgers import health
from commonday.web.answers import Answer

log = logging.getLogger("commonday.http")
routes = router("Monitoring", "")
open_routes = APIRouter(tags=["Monitoring"])
_GAUGES = {
    "events": "Events in the log",
    "invoices": "Invoices recorded",
    "operations": "Operations executed",
    "jobs_queued": "Jobs waiting for a worker",
    "jobs_running": "Jobs being worked on",
    "open_breaks": "Breaks that wait for a person or a later fact",
    "oldest_break_seconds": "Age of the oldest open break",
    "deliveries_pending": "Events that running webhooks have yet to take",
    "deliveries_failed": "Events that running webhooks were not sent after every retry",
    "stuck_mails": "Mails that the mail server has put off or refused",
    "lag_days": "Days of a daily ledger that are past their cut-off and still open",
    "lag_seconds": "Time since the cut-off of a daily ledger's oldest open day",
}
_ALWAYS = {
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
}
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")


class Observed:
    """Logs a request by its route's pattern: a path, a query or a header could hold a secret."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self.app = app
        labels = ["method", "route", "status"]
        self.seconds = Histogram(
            "commonday_http_seconds", "Time to answer", labels, registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, status = time.perf_counter(), 500

        async def watch(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in _ALWAYS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self.app(scope, receive, watch)
        finally:
            seconds = time.perf_counter() - started
            route = getattr(scope.get("route"), "path", "none")
            method = scope["method"] if scope["method"] in _METHODS else "other"
            self.seconds.labels(method, route, status).observe(seconds)
            about = {
                "method": method,
                "route": route,
                "status": status,
                "ms": round(seconds * 1000),
            }
            key_id = scope.get("state", {}).get("key_id")
            ledger = scope.get("path_params", {}).get("ledger") if status < 400 else None
            level = logging.DEBUG if route == "/health" and status == 200 else logging.INFO
            log.log(level, "request", extra={**about, "key_id": key_id, "ledger": ledger})


@open_routes.head("/health", include_in_schema=False)
@open_routes.get("/health", operation_id="get_health")
def get_health(request: Request) -> Answer[health.Health]:
    """200 once it can serve, and 503 while Postgres can't commit. It needs no key."""
    with request.app.state.service.work(snapshot=True) as work:
        return Answer(health.check(work))


@routes.get("/metrics", openapi_extra=needs(May.AUDIT, files=["text/plain"]))
def get_metrics(call: Reads, request: Request) -> Response:
    """For Prometheus. A key tied to a ledger sees that ledger's figures alone."""
    registry = CollectorRegistry()
    gauges = {
        name: Gauge(f"commonday_ledger_{name}", about, ["ledger"], registry=registry)
        for name, about in _GAUGES.items()
    }
    for ledger, figures in call.fetch(health.gauges).items():
        for name, value in asdict(figures).items():
            if value is not None:
                gauges[name].labels(ledger).set(value)
    shared = b"" if call.caller.ledger else generate_latest(request.app.state.registry)
    return Response(generate_latest(registry) + shared, media_type=CONTENT_TYPE_LATEST)
