"""Each check names the type of event that it is for, and that event's shape."""

from collections.abc import Callable
from typing import TypeVar, cast

from commonday.audit.books import Books
from commonday.audit.shapes.common import Shape

S = TypeVar("S", bound=Shape)
Check = Callable[[Books, S], None]
EVENTS: dict[str, tuple[type[Shape], Callable[[Books, object], None]]] = {}


def checks(name: str, shape: type[S]) -> Callable[[Check[S]], Check[S]]:
    def register(check: Check[S]) -> Check[S]:
        EVENTS[name] = shape, cast(Callable[[Books, object], None], check)
        return check

    return register
