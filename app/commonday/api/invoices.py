"""Routes for invoices, their batches and their changes."""

import threading
from contextlib import nullcontext
from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.api.search import Filters
from commonday.kernel.access import May
from commonday.kernel.invoicing.actions import InvoiceChange
from commonday.kernel.invoicing.changes import ChangeResult, ChangesReport
from commonday.kernel.invoicing.withdrawal import Withdrawal
from commonday.kernel.ledger.invoice_account import InvoiceState
from commonday.kernel.refusals import Code
from commonday.kernel.why.checklist import Checklist
from commonday.service.invoicing import batches, changes, choices, ingestion, invoices
from commonday.service.invoicing.batches import BatchReport
from commonday.service.ledgers import checklist
from commonday.service.pages import Listing, Page
from commonday.store.queries.invoices import Only
from commonday.store.tables.documents import Upload
from commonday.web import answers, bodies
from commonday.web.answers import Answer, download
from commonday.web.fields import Body, Id, Limit, Number, OnConflict

routes = router("Invoices")
# Reading a large file takes many times its size in memory.
_LARGE, _LARGE_AT_ONCE = 4 * 2**20, threading.BoundedSemaphore(2)
_UPLOAD = needs(May.ACT, Code.CONFLICT) | {"x-upload": True}


class BatchOptions(bodies.FileOptions, bodies.BatchMode):
    strict: bool = Field(False, description="Store all rows or none")
    dry_run: bool = Field(False, description="Report, and store nothing")


class InvoiceChanges(Body):
    changes: list[bodies.NamedInvoiceChange] = Field(max_length=changes.MAX_CHANGES)


@routes.post("/invoices", openapi_extra=_UPLOAD)
def send_invoices(
    call: Writes, ledger: str, query: Annotated[BatchOptions, Query()]
) -> Answer[BatchReport]:
    """Send `{"invoices": [...]}`, or a file as the body. Its format is told from its bytes."""
    large = sum(len(data) for _, data in call.files) > _LARGE
    with _LARGE_AT_ONCE if large else nullcontext():
        return call.write(
            ingestion.ingest,
            ledger,
            call.files,
            query.options(),
            query.strict,
            query.dry_run,
            query.snapshot(),
        )


@routes.get("/invoices", openapi_extra=needs(May.READ))
def list_invoices(
    call: Reads,
    ledger: str,
    filters: Filters,
    firm: Id | None = None,
    only: Only | None = None,
    state: Annotated[list[InvoiceState] | None, Query()] = None,
) -> Answer[Page[invoices.InvoiceView]]:
    """In the order of arrival. A firm sees only its own."""
    return call.read(invoices.listed, ledger, firm, only, filters.place, filters.given(state))


@routes.get("/invoices/{uid:path}", openapi_extra=needs(May.READ))
def get_invoice(call: Reads, ledger: str, uid: str) -> Answer[invoices.InvoiceDetail]:
    """The invoice, its residual, its history, and why it has not cleared."""
    return call.read(invoices.get, ledger, uid)


@routes.post("/invoices/{uid:path}/changes", openapi_extra=needs(May.ACT, Code.CONFLICT))
def change_invoice(
    call: Writes,
    ledger: str,
    uid: str,
    body: bodies.InvoiceChange,
    on_conflict: OnConflict = "refuse",
) -> Answer[ChangeResult]:
    """A debtor's payment, or one firm's new due date, becomes a request for the other's word."""
    return call.write(
        changes.one, ledger, body.given(InvoiceChange, uid=uid), on_conflict == "record"
    )


@routes.post("/invoice-changes", openapi_extra=needs(May.ACT))
def change_invoices(
    call: Writes,
    ledger: str,
    body: InvoiceChanges,
    strict: bool = False,
    on_conflict: OnConflict = "refuse",
) -> Answer[ChangesReport]:
    """In order. A refused change is reported, and with `strict` it refuses them all."""
    batch = [change.given(InvoiceChange) for change in body.changes]
    return call.write(changes.many, ledger, batch, strict, on_conflict == "record")


@routes.get("/checklist", openapi_extra=needs(May.READ))
def get_checklist(call: Reads, ledger: str, firm: Id | None = None) -> Answer[Checklist]:
    """What is left to do before anything can clear, in the ledger or for one firm."""
    return call.read(checklist.get, ledger, firm)


@routes.get("/batches", openapi_extra=needs(May.READ))
def list_batches(call: Reads, ledger: str, limit: Limit = 100) -> Answer[Listing[Upload]]:
    """The newest first. A firm sees only its own."""
    return call.read(batches.listed, ledger, limit)


@routes.get("/batches/{batch}", openapi_extra=needs(May.READ))
def get_batch_report(call: Reads, ledger: str, batch: str) -> Answer[BatchReport]:
    """The report that the batch got when it was sent."""
    return call.read(batches.report, ledger, batch)


@routes.get("/batches/{batch}/rejected", openapi_extra=needs(May.READ, files=[answers.CSV]))
def get_rejected_rows(call: Reads, ledger: str, batch: str) -> Response:
    """As a CSV file to correct and send again."""
    speech = answers.asked_language(call.request.headers)
    return download(
        call.fetch(batches.rejected_rows, ledger, batch, speech), answers.CSV, "rejected.csv"
    )


@routes.post("/batches/{batch}/withdrawal", openapi_extra=needs(May.ACT, Code.CONFLICT))
def withdraw_batch(call: Writes, ledger: str, batch: str) -> Answer[Withdrawal]:
    """End its invoices that nothing has used, and take back the payments that it implied."""
    return call.write(batches.withdraw, ledger, batch)


@routes.get("/choices", openapi_extra=needs(May.READ))
def list_choices(call: Reads, ledger: str) -> Answer[Listing[choices.Choice]]:
    """The columns, options and words that are remembered for senders. A firm sees its own."""
    return call.read(choices.listed, ledger)


@routes.delete("/choices/{choice}", openapi_extra=needs(May.ACT))
def forget_choice(call: Writes, ledger: str, choice: Number) -> Answer[choices.Choice]:
    """Later files are read without it. What earlier ones brought stays."""
    return call.write(choices.forget, ledger, choice)
