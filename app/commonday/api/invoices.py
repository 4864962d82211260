"""Routes for invoices, their batches and their changes."""

import threading
from contextlib import nullcontext
from typing import Annotated, Literal

from fastapi import Query, Response
from pydantic import Field

from commonday.api.guard import Reads, Writes, download, needs, router
from commonday.api.schemas import BatchReport, Body, Cents, Cursor, Date, Id, Limit, Text, Uid
from commonday.formats.reading import Options, parse_mapping
from commonday.kernel.events import InvoiceAction
from commonday.service import changes, ingestion, invoices
from commonday.service.access import May

routes = router("Invoices")
# Reading a large file takes many times its size in memory.
_LARGE, _LARGE_AT_ONCE = 4 * 2**20, threading.BoundedSemaphore(2)


class FileOptions(Body):
    debtor: Id | None = Field(None, description="The debtor, where the file names none")
    creditor: Id | None = Field(None, description="The creditor, where the file names none")
    map: list[Text] = Field([], description="`field:Header`, to name a field's column")
    sheet: Text | None = None
    encoding: Text | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    terms: int | None = Field(None, ge=0, le=3650, description="Days to pay, where no date is due")

    def options(self) -> Options:
        plain = self.model_dump(include=set(FileOptions.model_fields) - {"map"})
        return Options(mapping=parse_mapping(self.map), **plain)


class BatchOptions(FileOptions):
    strict: bool = Field(False, description="Store all rows or none")
    dry_run: bool = Field(False, description="Report, and store nothing")


class InvoiceChange(Body):
    action: InvoiceAction
    amount_cents: Cents | None = Field(None, description="All that is left, if left out")
    due_date: Date | None = None
    reference: Text | None = None


class NamedInvoiceChange(InvoiceChange):
    uid: Uid


class InvoiceChanges(Body):
    changes: list[NamedInvoiceChange] = Field(max_length=changes.MAX_CHANGES)


@routes.post("/invoices", response_model=BatchReport, openapi_extra=needs(May.ACT, upload=True))
def send_invoices(call: Writes, ledger: str, query: Annotated[BatchOptions, Query()]) -> Response:
    """Send `{"invoices": [...]}`, or a file as the body. Its format is told from its bytes."""
    large = sum(len(data) for _, data in call.files) > _LARGE
    with _LARGE_AT_ONCE if large else nullcontext():
        return call.write(
            ingestion.ingest, ledger, call.files, query.options(), query.strict, query.dry_run
        )


@routes.get("/invoices", openapi_extra=needs(May.READ))
def list_invoices(
    call: Reads,
    ledger: str,
    firm: Id | None = None,
    only: Literal["awaiting", "disputed"] | None = None,
    cursor: Cursor = 0,
    limit: Limit = 100,
) -> Response:
    return call.read(invoices.listed, ledger, firm, only, cursor, limit)


@routes.get("/invoices/{uid:path}", openapi_extra=needs(May.READ))
def get_invoice(call: Reads, ledger: str, uid: str) -> Response:
    """The invoice, its residual and its history."""
    return call.read(invoices.get, ledger, uid)


@routes.post("/invoices/{uid:path}/changes", openapi_extra=needs(May.ACT))
def change_invoice(call: Writes, ledger: str, uid: str, body: InvoiceChange) -> Response:
    return call.write(changes.change_invoice, ledger, changes.Change(uid, **body.given()))


@routes.post("/invoice-changes", openapi_extra=needs(May.ACT))
def change_invoices(
    call: Writes, ledger: str, body: InvoiceChanges, strict: bool = False
) -> Response:
    batch = [changes.Change(**change.given()) for change in body.changes]
    return call.write(changes.each, ledger, changes.change_invoice, batch, strict)


@routes.get("/batches", openapi_extra=needs(May.READ))
def list_batches(call: Reads, ledger: str, limit: Limit = 100) -> Response:
    return call.read(ingestion.batches, ledger, limit)


@routes.get("/batches/{batch}", response_model=BatchReport, openapi_extra=needs(May.READ))
def get_batch_report(call: Reads, ledger: str, batch: str) -> Response:
    return call.read(ingestion.report, ledger, batch)


@routes.get("/batches/{batch}/rejected", openapi_extra=needs(May.READ))
def get_rejected_rows(call: Reads, ledger: str, batch: str) -> Response:
    """As a CSV file to correct and send again."""
    return download(call.fetch(ingestion.rejected_rows, ledger, batch), "text/csv", "rejected.csv")
