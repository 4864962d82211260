"""Run analysis in other processes: on every core, at low priority, and so that it can
be stopped."""

import gc
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from multiprocessing.connection import Connection
from typing import TypeVar

from commonday.analysis.tasks import Task
from commonday.kernel.invoice import Invoice
from commonday.service import cores

T = TypeVar("T")
_invoices: Sequence[Invoice] = ()


def _start(invoices: Sequence[Invoice], lifeline: "Connection[None, None]") -> None:
    global _invoices
    _invoices = invoices
    os.nice(10)
    gc.disable()

    def follow_parent() -> None:
        lifeline.poll(None)  # returns when the parent closes its end, or dies
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _do(task: Task[T]) -> T:
    gc.collect()
    return task.do(_invoices)


def do_all(
    invoices: Sequence[Invoice],
    tasks: Sequence[Task[T]],
    progress: Callable[[float], None],
    expected_seconds: float | None = None,
) -> list[T]:
    """The tasks' results, in order. `progress` may raise, which stops them all."""
    if not tasks:
        return []
    context, started = multiprocessing.get_context("spawn"), time.monotonic()
    lifeline, held = context.Pipe(duplex=False)
    size = min(len(tasks), cores.usable())
    with lifeline, held, ProcessPoolExecutor(size, context, _start, (invoices, lifeline)) as pool:
        try:
            pending = set(futures := [pool.submit(_do, task) for task in tasks])
            while pending:
                done, pending = wait(pending, 0.5, FIRST_COMPLETED)
                for future in done:
                    future.result()
                elapsed = (time.monotonic() - started) / (expected_seconds or float("inf"))
                progress(max(1 - len(pending) / len(tasks), min(elapsed, 0.99)))
        except BaseException:
            held.close()
            raise
    return [future.result() for future in futures]
