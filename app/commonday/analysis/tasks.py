"""A piece of analysis that another process can do."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, TypeVar, TypeVarTuple, cast

from msgspec import Struct

from commonday.kernel.invoice import Invoice

K = TypeVar("K")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
Arguments = TypeVarTuple("Arguments")


class Task(Struct, Generic[T_co], frozen=True):
    """A function of all the invoices, and its other arguments. Equal tasks need doing only once."""

    work: Callable[[Sequence[Invoice], *tuple[object, ...]], T_co]
    arguments: tuple[object, ...]

    def do(self, invoices: Sequence[Invoice]) -> T_co:
        return self.work(invoices, *self.arguments)


def task(work: Callable[[Sequence[Invoice], *Arguments], T], *arguments: *Arguments) -> Task[T]:
    return Task(cast("Callable[[Sequence[Invoice], *tuple[object, ...]], T]", work), arguments)


class Results:
    """Each task's result, with the type that its function gives."""

    def __init__(self, tasks: Sequence[Task[object]], results: Sequence[object]) -> None:
        self._results = dict(zip(tasks, results, strict=True))

    def of(self, task: Task[T]) -> T:
        return cast(T, self._results[task])

    def each(self, tasks: Mapping[K, Task[T]]) -> dict[K, T]:
        return {key: self.of(task) for key, task in tasks.items()}
