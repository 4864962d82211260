"""Read a request, within its limits."""

from urllib.parse import unquote

from fastapi import Request
from starlette.requests import ClientDisconnect

from commonday.formats.limits import TooLargeError
from commonday.kernel.refusals import RefusalError

MAX_JSON_BYTES = 8 * 2**20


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
