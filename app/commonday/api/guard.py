"""What happens before any route runs: the key, the role, and the body's limits."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated, Any
from urllib.parse import unquote

import msgspec
from fastapi import APIRouter, Depends, Header, Request, Response
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders, UploadFile
from starlette.requests import ClientDisconnect

from commonday.api.schemas import Problem
from commonday.formats.limits import MAX_BYTES, TooLargeError
from commonday.formats.tables.table import check_json
from commonday.kernel.refusals import RefusalError
from commonday.service import jobs, retries
from commonday.service.access import Caller, May
from commonday.service.core import Service

MAX_JSON_BYTES = 8 * 2**20
MAX_WAIT = 3600


def needs(need: May, upload: bool = False) -> dict[str, Any]:
    """A route's roles, for its docs and for a refusal before its body is read."""
    extra: dict[str, Any] = {"x-roles": list(need.value)}
    if upload:
        file = {"schema": {"type": "string", "format": "binary"}}
        rows = {"type": "array", "items": {"type": "object"}}
        invoice = {"uid": "A-1", "debtor": "A", "creditor": "B", "amount_cents": 10000}
        invoice |= {"issue_date": "2025-01-01", "due_date": "2025-01-31"}
        batch = {
            "schema": {
                "type": "object",
                "properties": {"invoices": rows},
                "required": ["invoices"],
            },
            "example": {"invoices": [invoice]},
        }
        content = {"application/json": batch, "text/csv": file, "application/octet-stream": file}
        extra |= {"x-upload": True, "requestBody": {"required": True, "content": content}}
    return extra


def address(request: Request) -> str:
    return request.client.host if request.client else ""


async def read_body(request: Request, limit: int) -> bytes:
    if "\0" in request.scope["path"] + unquote(request.scope["query_string"].decode("latin-1")):
        raise RefusalError("The URL has a NUL character. Remove it.")
    if int(request.headers.get("content-length") or 0) > limit:
        raise TooLargeError("bytes", limit)
    chunks, size = [], 0
    try:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > limit:
                raise TooLargeError("bytes", limit)
            chunks.append(chunk)
    except ClientDisconnect:
        raise RefusalError("The body was cut short. Send it again.") from None
    request._body = b"".join(chunks)  # where Starlette looks for a body that was read
    return request._body


async def uploaded(request: Request, body: bytes) -> list[tuple[str, bytes]]:
    """The body as a file, or the files in a form."""
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        return [("", body)]
    parts = (await request.form()).multi_items()
    return [(p.filename or "", await p.read()) for _, p in parts if isinstance(p, UploadFile)]


class GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, extra = super().get_route_handler(), self.openapi_extra or {}
        need = May(tuple(extra["x-roles"]))

        async def guarded(request: Request) -> Response:
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            secret = secret.strip() if scheme.lower() == "bearer" else ""
            caller = await run_in_threadpool(request.app.state.gate.admit, secret, address(request))
            request.state.key_id = caller.key_id
            caller.require(need, request.path_params.get("ledger"))
            if extra.get("x-upload"):
                files = await uploaded(request, await read_body(request, MAX_BYTES))
            else:
                files = [("", await read_body(request, MAX_JSON_BYTES))]
                check_json(files[0][1])
                # curl calls any body a form unless told otherwise.
                MutableHeaders(scope=request.scope)["content-type"] = "application/json"
                del request._headers
            request.state.call = Call(request.app.state.service, caller, secret, request, files)
            return await handle(request)

        return guarded


def json_response(
    content: Any, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    return Response(msgspec.json.encode(content), status, headers, "application/json")


def download(content: bytes, media_type: str, name: str) -> Response:
    """`name` must be the service's own words, never a user's."""
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=media_type, headers=headers)


@dataclass
class Call:
    """Runs a use case for the request's caller, in one transaction."""

    service: Service
    caller: Caller
    secret: str
    request: Request
    files: list[tuple[str, bytes]]

    def fetch(self, use_case: Callable[..., Any], *arguments: Any) -> Any:
        with self.service.work(self.caller, snapshot=True) as work:
            return use_case(work, *arguments)

    def read(self, use_case: Callable[..., Any], *arguments: Any) -> Response:
        return json_response(self.fetch(use_case, *arguments))

    def do(self, use_case: Callable[..., Any], *arguments: Any) -> Any:
        with self.service.work(self.caller) as work:
            if (name := self.request.headers.get("idempotency-key")) is None:
                return use_case(work, *arguments)
            scope = self.request.scope
            asked = [
                scope["method"],
                scope["path"],
                sorted(self.request.query_params.multi_items()),
            ]
            digests = [sha256(data).hexdigest() for _, data in self.files]
            digest = sha256(ascii([asked, digests]).encode()).digest()
            return retries.once(work, self.secret, name, digest, lambda: use_case(work, *arguments))

    def write(self, use_case: Callable[..., Any], *arguments: Any, status: int = 200) -> Response:
        return json_response(self.do(use_case, *arguments), status)

    async def start(self, use_case: Callable[..., Any], *arguments: Any) -> Response:
        """Queue a job; with `Prefer: wait=N`, give it that long to end."""
        job = await run_in_threadpool(self.do, use_case, *arguments)
        started, patience = time.monotonic(), _patience(self.request.headers.get("prefer", ""))
        while True:
            job = await run_in_threadpool(self.fetch, jobs.get, job["ledger"], job["id"])
            waited, ended = time.monotonic() - started, job["finished_at"] is not None
            if ended or waited >= patience or await self.request.is_disconnected():
                break
            await asyncio.sleep(min(0.25, 0.01 + waited / 30))
        location = {"Location": f"/v1/ledgers/{job['ledger']}/jobs/{job['id']}"}
        return json_response(job, 200 if ended and patience else 202, location)


def _patience(prefer: str) -> int:
    for preference in prefer.replace(";", ",").split(","):
        name, _, seconds = (part.strip(' "') for part in preference.partition("="))
        if name.lower() == "wait" and seconds.isascii() and seconds.isdigit():
            return min(MAX_WAIT, int(seconds[:9]))
    return 0


_BEARER = HTTPBearer(auto_error=False, description="An API key")


async def _reading(request: Request, _: Annotated[Any, Depends(_BEARER)]) -> Call:
    call: Call = request.state.call
    return call


async def _writing(
    call: Annotated[Call, Depends(_reading)],
    idempotency_key: Annotated[str | None, Header(description="Makes a retry safe.")] = None,
) -> Call:
    return call


async def _starting(
    call: Annotated[Call, Depends(_writing)],
    prefer: Annotated[
        str | None, Header(description="`wait=N` waits N seconds for the end.")
    ] = None,
) -> Call:
    return call


Reads = Annotated[Call, Depends(_reading)]
Writes = Annotated[Call, Depends(_writing)]
Starts = Annotated[Call, Depends(_starting)]


def router(tag: str, prefix: str = "/v1/ledgers/{ledger}") -> APIRouter:
    refused: Any = {
        "4XX": {"model": Problem, "description": "Refused, with the cause and the cure"}
    }
    return APIRouter(prefix=prefix, tags=[tag], route_class=GuardedRoute, responses=refused)
