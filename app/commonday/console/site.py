"""The console's pages, on an application that has a service and a gate."""

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from commonday.console.access import joining, oidc, sessions
from commonday.console.bank import payment_files, payments, statements
from commonday.console.invoices import instructions, invoices, operations, proposals, uploads
from commonday.console.partners import accounts, firms, insolvency, invitations, prospects
from commonday.console.reports import analysis, audit, documents, gain, papers
from commonday.console.settings import keys, leaving, ledger, mandate, people, webhooks
from commonday.console.today import breaks, inbox, overview, runs, search, undo

PARTS = (
    *(sessions, oidc, joining),
    *(overview, inbox, breaks, runs, search, undo),
    *(invoices, uploads, operations, instructions, proposals),
    *(firms, accounts, invitations, insolvency, prospects),
    *(payment_files, statements, payments),
    *(documents, papers, gain, audit, analysis),
    *(ledger, mandate, people, keys, webhooks, leaving),
)


def add_console(app: FastAPI) -> None:
    app.mount("/console/static", StaticFiles(packages=[("commonday.console", "static")]))
    for part in PARTS:
        app.include_router(part.routes)
