"""Typed calls to the API, with the caller's own key."""

from typing import TypeVar

import httpx
import msgspec
from msgspec import Struct

T = TypeVar("T")


class AnswerError(Exception):
    """The service said no. Its words may quote what users wrote."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(detail)
        self.status = status


class RefusedError(AnswerError):
    """The service refused one step, as when another firm got there first."""


class _Problem(Struct):
    detail: str


class Connection:
    """It raises `httpx.HTTPError` where trying again may help."""

    def __init__(self, http: httpx.Client, under: str = "") -> None:
        self.http, self._under = http, under

    def get(self, shape: type[T], path: str, **params: str | int | list[str] | None) -> T:
        given = {name: value for name, value in params.items() if value is not None}
        return _read(shape, self.http.get(self._under + path, params=given))

    def send(self, shape: type[T], path: str, body: object = None, method: str = "POST") -> T:
        return _read(shape, self.http.request(method, self._under + path, json=body))


def _read(shape: type[T], reply: httpx.Response) -> T:
    if reply.status_code >= 500:
        reply.raise_for_status()
    try:
        if reply.is_success:
            return msgspec.json.decode(reply.content, type=shape)
        detail = msgspec.json.decode(reply.content, type=_Problem).detail
    except msgspec.DecodeError as error:
        detail = (
            f"The answer, with status {reply.status_code}, is not one of this release of "
            f"Commonday ({error}). Check the service's address."
        )
    kind = RefusedError if reply.status_code in (409, 422, 429) else AnswerError
    raise kind(reply.status_code, detail)
