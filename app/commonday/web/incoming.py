"""Read a request, within its limits."""

import io
from collections.abc import AsyncGenerator
from urllib.parse import unquote

import anyio.lowlevel
from fastapi import Request
from starlette.datastructures import FormData
from starlette.requests import ClientDisconnect

from commonday.formats.limits import TooLargeError
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError

MAX_JSON_BYTES = 8 * 2**20


def address(request: Request) -> str:
    return request.client.host if request.client else ""


async def read_body(request: Request, limit: int) -> bytes:
    if "\0" in request.scope["path"] + unquote(request.scope["query_string"].decode("latin-1")):
        raise RefusalError(_("The URL has a NUL character. Remove it."))
    if int(request.headers.get("content-length") or 0) > limit:
        raise TooLargeError(_("bytes"), limit)
    body = io.BytesIO()  # it gives its bytes without a copy
    try:
        async for chunk in request.stream():
            if body.tell() + len(chunk) > limit:
                raise TooLargeError(_("bytes"), limit)
            body.write(chunk)
    except ClientDisconnect:
        raise RefusalError(_("The body was cut short. Send it again.")) from None
    request._body = body.getvalue()  # where Starlette looks for a body that was read
    return request._body


async def read_form(request: Request, most_fields: int = 1000) -> FormData:
    """Its files go to disk, so the body that `read_body` kept is let go."""
    body = memoryview(request._body)

    async def pieces() -> AsyncGenerator[bytes, None]:
        for start in range(0, len(body), 2**16):
            yield bytes(body[start : start + 2**16])
            await anyio.lowlevel.checkpoint()
        yield b""

    request.stream = pieces  # type: ignore[method-assign]
    form = await request.form(max_fields=most_fields)
    body, request._body = memoryview(b""), b""
    return form
