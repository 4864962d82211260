"""Errors as RFC 9457 problem details."""

import json
from http import HTTPStatus
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from commonday.formats.limits import TooLargeError, UnreadableError
from commonday.kernel.clearing.policy import WorkLimitError
from commonday.kernel.consent.protocol import ProtocolError
from commonday.kernel.refusals import RefusalError
from commonday.store.db import StartupError, UnavailableError

EXPECTED = (
    RefusalError,
    ProtocolError,
    WorkLimitError,
    UnreadableError,
    UnavailableError,
    StartupError,
    RequestValidationError,
    HTTPException,
)
_STATUS = {"unknown_key": 401, "forbidden": 403, "not_found": 404, "conflict": 409, "too_many": 429}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "60"},
    503: {"Retry-After": "2"},
}
_ROUTING = {
    404: "There is no such route. /docs lists them.",
    405: "This route doesn't take that method. /docs lists those it does.",
}


def explain(error: Exception) -> tuple[int, str, str]:
    """The status, a stable code, and the cause with its cure."""
    match error:
        case RefusalError():
            return _STATUS.get(error.code, 422), error.code, str(error)
        case ProtocolError() | WorkLimitError():
            return 409, "conflict", str(error)
        case TooLargeError():
            return 413, "too_large", str(error)
        case UnreadableError():
            return 422, "unreadable", str(error)
        case UnavailableError():
            return 503, "unavailable", "The database can't be reached. Send the request again soon."
        case StartupError():
            return (
                503,
                "unavailable",
                "The signing key can't be used. The operator must restore it.",
            )
        case RequestValidationError():
            faults = [
                f"{'.'.join(str(part)[:60] for part in fault['loc'])}: {fault['msg'][:200]}"
                for fault in error.errors()[:10]
            ]
            return 422, "invalid", f"Correct the request. {'; '.join(faults)}."
        case HTTPException():
            return error.status_code, "bad_request", _ROUTING.get(error.status_code, error.detail)
    return 500, "fault", "Commonday met a fault of its own. The operator will find it in the log."


def problem(error: Exception) -> Response:
    status, code, detail = explain(error)
    body: dict[str, Any] = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": detail,
        "code": code,
        **getattr(error, "extra", {}),
    }
    headers = _HEADERS.get(status) or getattr(error, "headers", None)
    return Response(json.dumps(body), status, headers, "application/problem+json")
