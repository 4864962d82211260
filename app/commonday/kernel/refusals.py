"""Why a request is refused. Each message names the cause and the cure."""

from enum import StrEnum

from msgspec import UNSET, Struct, UnsetType

from commonday.kernel.messages import ByAudience, _

AS_A_FACT = ByAudience(_("If it has happened, send it again with ?on_conflict=record."))


class Code(StrEnum):
    """What went wrong, for a program. A code never changes its meaning."""

    INVALID = "invalid"
    UNKNOWN_KEY = "unknown_key"
    FORBIDDEN = "forbidden"
    NOT_FOUND = "not_found"
    CONFLICT = "conflict"
    TOO_MANY = "too_many"
    TOO_LARGE = "too_large"
    UNREADABLE = "unreadable"
    BAD_REQUEST = "bad_request"
    UNAVAILABLE = "unavailable"
    FAULT = "fault"


class RefusalError(Exception):
    code = Code.INVALID

    def __init__(self, message: str, facts: Struct | None = None) -> None:
        super().__init__(message)
        self.facts = facts
        """What a program needs in order to go on, beside the message."""


class UnknownKeyError(RefusalError):
    code = Code.UNKNOWN_KEY


class ForbiddenError(RefusalError):
    code = Code.FORBIDDEN


class NotFoundError(RefusalError):
    code = Code.NOT_FOUND


class ConflictError(RefusalError):
    code = Code.CONFLICT


class TooManyError(RefusalError):
    code = Code.TOO_MANY


class Room(Struct, frozen=True, kw_only=True):
    operations: list[int] | UnsetType = UNSET
    """The operations that already used the invoice."""
    available_cents: int | UnsetType = UNSET
    """The most that could be taken."""


class AmountExceededError(ConflictError):
    """An amount is more than what is left."""

    def __init__(self, message: str, room: Room) -> None:
        super().__init__(message, room)
        self.room = room


def quoted(value: object) -> str:
    """A user's value, cut short and safe to print."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
