"""The API with the console beside it."""

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from commonday.api import app as api
from commonday.console import accounts, auditing, firms, operating, sessions, uploads
from commonday.service.core import Service


def create_app(service: Service) -> FastAPI:
    app = api.create_app(service)
    app.mount("/console/static", StaticFiles(packages=[("commonday.console", "static")]))
    for part in (sessions, operating, uploads, accounts, firms, auditing):
        app.include_router(part.routes)
    return app
