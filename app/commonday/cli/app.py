"""What `commonday serve` serves: the API, with the console beside it."""

from fastapi import FastAPI

from commonday.api import app as api
from commonday.console.site import add_console
from commonday.service.work import Service


def create_app(service: Service) -> FastAPI:
    app = api.create_app(service)
    add_console(app)
    return app
