"""Errors as RFC 9457 problem details."""

import json
from http import HTTPStatus

import msgspec
from fastapi import Response
from fastapi.exceptions import RequestValidationError
from msgspec import UNSET, UnsetType
from starlette.exceptions import HTTPException

from commonday.formats.languages import Language
from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.messages import ByAudience, Joined, _
from commonday.kernel.refusals import Code, RefusalError, Room
from commonday.store.postgres.db import (
    BusyError,
    DiskFullError,
    NoStandbyError,
    StartupError,
    UnavailableError,
)
from commonday.web.answers import language_headers
from commonday.web.faults import bad_field

MEDIA_TYPE = "application/problem+json"
EXPECTED = (
    RefusalError,
    WorkLimitError,
    UnreadableError,
    UnavailableError,
    StartupError,
    RequestValidationError,
    HTTPException,
)
STATUS = {
    Code.BAD_REQUEST: 400,
    Code.UNKNOWN_KEY: 401,
    Code.FORBIDDEN: 403,
    Code.NOT_FOUND: 404,
    Code.CONFLICT: 409,
    Code.TOO_LARGE: 413,
    Code.INVALID: 422,
    Code.UNREADABLE: 422,
    Code.TOO_MANY: 429,
    Code.FAULT: 500,
    Code.UNAVAILABLE: 503,
}
HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "60"},
    503: {"Retry-After": "2"},
}
_BUSY = _(
    "The ledger is busy with other work, and nothing was stored. Send the request again soon."
).plainly("The ledger is busy with other work, and nothing was stored. Try again soon.")
_ROUTING = {
    404: _("There is no such route. /docs lists them.").plainly("There is no such page."),
    405: _("This route doesn't take that method. /docs lists those it does.").plainly(
        "That can't be done on this page."
    ),
}


class RefusedRow(Room, frozen=True, kw_only=True):
    """A row of invoices, with a reader's reason, or a change, with a problem's code."""

    row: int
    reason: str
    message: str
    file: str | UnsetType = UNSET


class Problem(Room, frozen=True, kw_only=True):
    """A batch of invoices that `strict` refuses also has the other fields of its report."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """The cause and the cure."""
    code: Code
    accepted: int | UnsetType = UNSET
    rejected: list[RefusedRow] | UnsetType = UNSET
    """With `strict`, the rows that refused the batch."""


def _cause(error: Exception) -> tuple[Code, str]:
    match error:
        case RefusalError():
            return error.code, str(error)
        case WorkLimitError():
            return Code.CONFLICT, str(error)
        case TooLargeError():
            return Code.TOO_LARGE, str(error)
        case UnreadableError():
            return Code.UNREADABLE, str(error)
        case BusyError():
            return Code.UNAVAILABLE, _BUSY
        case DiskFullError():
            return Code.UNAVAILABLE, _("The database's disk is full. Tell the operator, and retry.")
        case NoStandbyError():
            return Code.UNAVAILABLE, _(
                "The database's synchronous standby is gone, so writes wait."
            ).plainly("The database can't store anything just now. Try again soon.")
        case UnavailableError():
            return Code.UNAVAILABLE, _(
                "The database can't be reached. Send the request again soon."
            ).plainly("The database can't be reached. Try again soon.")
        case StartupError():
            return Code.UNAVAILABLE, _(
                "The signing key can't be used. The operator must restore it."
            )
        case RequestValidationError():
            faults = error.errors()[:10]
            said = [
                f"{'.'.join(str(part)[:60] for part in f['loc'])}: {f['msg'][:200]}" for f in faults
            ]
            program = _("Correct the request. {said}.", said="; ".join(said))
            return Code.INVALID, ByAudience(program, Joined(map(bad_field, faults)))
        case HTTPException():
            return Code.BAD_REQUEST, _ROUTING.get(error.status_code, error.detail)
    return Code.FAULT, _("Commonday met a fault of its own. The operator will find it in the log.")


def explain(error: Exception) -> Problem:
    code, detail = _cause(error)
    status = error.status_code if isinstance(error, HTTPException) else STATUS[code]
    return Problem(title=HTTPStatus(status).phrase, status=status, detail=detail, code=code)


def response(error: Exception, speech: Language | None = None) -> Response:
    problem, say = explain(error), speech.plain if speech else str.__str__
    body = msgspec.to_builtins(problem, enc_hook=say)
    if isinstance(error, RefusalError) and error.facts:
        body |= msgspec.to_builtins(error.facts, enc_hook=say)
    own = error.headers if isinstance(error, HTTPException) else HEADERS.get(problem.status)
    headers = {**(own or {}), **(language_headers(speech) if speech else {})}
    # Python's own encoder, which escapes whatever text a message may quote.
    return Response(json.dumps(body), problem.status, headers, MEDIA_TYPE)
