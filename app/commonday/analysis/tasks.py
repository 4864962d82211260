"""A piece of analysis that another process can do."""

from collections.abc import Callable
from typing import Any

from msgspec import Struct


class Task(Struct, frozen=True):
    """A function of all the invoices, and its other arguments. Equal tasks need doing only once."""

    work: Callable[..., Any]
    arguments: tuple[Any, ...]
