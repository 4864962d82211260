"""The console's pages, on an application that has a service and a gate."""

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from commonday.console import (
    accounts,
    auditing,
    bank,
    bank_statements,
    documents,
    firms,
    gain,
    invitations,
    joining,
    leaving,
    network,
    oidc,
    operating,
    papers,
    partners,
    payments,
    people,
    proposals,
    prospects,
    sessions,
    uploads,
    webhooks,
)


def add_console(app: FastAPI) -> None:
    app.mount("/console/static", StaticFiles(packages=[("commonday.console", "static")]))
    for part in (
        sessions,
        operating,
        uploads,
        accounts,
        proposals,
        payments,
        partners,
        firms,
        gain,
        network,
        bank,
        bank_statements,
        documents,
        papers,
        auditing,
        oidc,
        people,
        joining,
        invitations,
        leaving,
        webhooks,
        prospects,
    ):
        app.include_router(part.routes)
