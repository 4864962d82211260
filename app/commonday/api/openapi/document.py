"""Add to FastAPI's description of the requests what each route answers, and how it refuses."""

import json
from collections.abc import Callable, Iterable
from http import HTTPStatus
from importlib.resources import files
from typing import get_args, get_type_hints

from fastapi import APIRouter
from fastapi.routing import APIRoute
from pydantic.json_schema import JsonSchemaValue as Json
from starlette.exceptions import HTTPException

from commonday.api.openapi.shapes import schemas
from commonday.formats.limits import MAX_BYTES, TooLargeError
from commonday.kernel.access import Role
from commonday.kernel.encoding import to_builtins
from commonday.kernel.ledger.invoice_commands import no_invoice
from commonday.kernel.refusals import (
    Code,
    ConflictError,
    ForbiddenError,
    RefusalError,
    TooManyError,
    UnknownKeyError,
)
from commonday.service.invoicing.batches import InvoiceRow
from commonday.store.postgres.db import UnavailableError
from commonday.web import problems
from commonday.web.answers import CSV, HTML, JSON

_FILE = {"type": "string", "format": "binary"}
_PAGES = (HTML, "text/plain")
# When each error comes, and one of its kind.
_ERRORS: dict[int, tuple[str, Exception]] = {
    400: ("The body can't be parsed.", HTTPException(400, "There was an error parsing the body")),
    401: (
        "The key is missing, unknown or revoked.",
        UnknownKeyError("The key is unknown or revoked. Ask your operator for a new one."),
    ),
    403: (
        "This role, or this party, may not do it.",
        ForbiddenError("Only the debtor or an operator can confirm an invoice."),
    ),
    404: ("It doesn't exist, or isn't the caller's to see.", no_invoice("Birch/1002")),
    409: (
        "The ledger's state doesn't allow it. Nothing was stored.",
        ConflictError("Only 20.00 EUR of instruction 2-1 is left to pay. Send no more."),
    ),
    413: ("The body, or what it unpacks to, is too large.", TooLargeError("bytes", MAX_BYTES)),
    422: (
        "The request is wrong (`invalid`), or its file can't be read (`unreadable`).",
        RefusalError("Name the firm with ?firm=ID."),
    ),
    429: (
        "Too many wrong keys, waiting jobs, open proposals or invitations.",
        TooManyError("Too many wrong keys came from this address. Wait a minute."),
    ),
    500: ("A fault in Commonday.", Exception()),
    503: ("Postgres or the signing key can't be used. Trying again is safe.", UnavailableError()),
}
_ERROR_NAMES = {status: code for code, status in reversed(problems.STATUS.items())}
_ANY_GUARDED = (Code.UNKNOWN_KEY, Code.TOO_LARGE, Code.INVALID, Code.TOO_MANY)


def described(requests: Callable[[], Json], routers: Iterable[APIRouter]) -> Json:
    document = requests()
    components = document["components"]["schemas"]
    del components["HTTPValidationError"], components["ValidationError"]  # not what it answers
    routes = [route for router in routers for route in router.routes if isinstance(route, APIRoute)]
    shapes = {route.name: shape for route in routes if (shape := _shape(route))}
    taken = [name for name, schema in components.items() if "enum" not in schema]
    found, shared = schemas({**shapes, "problem": problems.Problem, "row": InvoiceRow}, taken)
    components |= shared | _batch(shared["InvoiceRow"])
    examples = json.loads(files(__package__).joinpath("examples.json").read_bytes())
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            name = operation["operationId"]
            if operation.get("x-upload"):
                operation["requestBody"] = _upload(operation["x-upload"] == "file")
            refusals = _refusals(operation, path, method)
            operation["responses"] = _answers(operation, found.get(name)) | refusals
            _illustrate(operation, examples.get(name, {}))
    document["components"]["responses"] = _problems(found["problem"])
    return document


def _shape(route: APIRoute) -> object:
    returned = get_type_hints(route.endpoint)["return"]
    return getattr(next(iter(get_args(returned)), returned), "shape", None)


def _batch(row: Json) -> Json:
    """A row may name its fields in many ways, and a bad one only gets itself turned away."""
    rows = {"type": "array", "items": {"$ref": "#/components/schemas/NewInvoice"}}
    return {
        "NewInvoice": {
            "description": "The plain form. A row may also have any other column that a file may.",
            "type": "object",
            "properties": row["properties"],
        },
        "InvoiceBatch": {
            "type": "object",
            "properties": {"invoices": rows},
            "required": ["invoices"],
        },
    }


def _upload(only_a_file: bool) -> Json:
    batch = {"$ref": "#/components/schemas/InvoiceBatch"}
    kinds = {} if only_a_file else {JSON: batch, CSV: _FILE}
    kinds["application/octet-stream"] = _FILE
    return {"required": True, "content": {kind: {"schema": s} for kind, s in kinds.items()}}


def _answers(operation: Json, schema: Json | None) -> Json:
    content = {JSON: {"schema": schema}} if schema else {}
    for kind in operation.pop("x-files", ()):
        shape = {} if kind == JSON else {"type": "string"} if kind in _PAGES else _FILE
        content[kind] = {"schema": shape}
    [status] = [status for status in operation["responses"] if status.startswith("2")]
    if status != "202":
        return {status: {"description": HTTPStatus(int(status)).phrase, "content": content}}
    poll = {"description": "Where to poll the job", "required": True, "schema": {"type": "string"}}
    job = {"headers": {"Location": poll}, "content": content}
    return {
        "200": {"description": "It ended within `Prefer: wait`, with a result or an error", **job},
        "202": {"description": "It is queued or running", **job},
    }


def _refusals(operation: Json, path: str, method: str) -> Json:
    codes = [*operation.pop("x-refusals", ()), Code.FAULT, Code.UNAVAILABLE]
    if roles := operation.get("x-roles"):
        codes += _ANY_GUARDED
        codes += [Code.FORBIDDEN] if len(roles) < len(Role) else []
        codes += [Code.NOT_FOUND] if "{" in path else []
        codes += [Code.CONFLICT] if "{ledger}" in path and method != "get" else []  # it is closed
        codes += [Code.BAD_REQUEST] if "requestBody" in operation else []
    statuses = sorted({problems.STATUS[Code(code)] for code in codes})
    return {str(s): {"$ref": f"#/components/responses/{_ERROR_NAMES[s]}"} for s in statuses}


def _illustrate(operation: Json, example: Json) -> None:
    for kind, value in example.get("request", {}).items():
        operation["requestBody"]["content"][kind]["example"] = value
    for status, contents in example.get("answers", {}).items():
        answer = operation["responses"][status]
        answer["content"] = {
            kind: media | ({"example": contents[kind]} if kind in contents else {})
            for kind, media in answer["content"].items()
        }


def _problems(schema: Json) -> Json:
    found = {}
    for status, (when, error) in _ERRORS.items():
        example = to_builtins(problems.explain(error))
        content = {problems.MEDIA_TYPE: {"schema": schema, "example": example}}
        headers = {
            name: {"required": True, "schema": {"type": "string"}, "example": value}
            for name, value in problems.HEADERS.get(status, {}).items()
        }
        found[_ERROR_NAMES[status].value] = {
            "description": when,
            "content": content,
            "headers": headers,
        }
    return found
