"""Why a request is refused. Each message names the cause and the cure."""

from typing import Any


class RefusalError(Exception):
    code = "invalid"

    def __init__(self, message: str, **extra: Any) -> None:
        super().__init__(message)
        self.extra = extra


class UnknownKeyError(RefusalError):
    code = "unknown_key"


class ForbiddenError(RefusalError):
    code = "forbidden"


class NotFoundError(RefusalError):
    code = "not_found"


class ConflictError(RefusalError):
    code = "conflict"


class TooManyError(RefusalError):
    code = "too_many"


def quoted(value: object) -> str:
    """A user's value, cut short and safe to print."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
