"""The published study, on any invoices."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from commonday.analysis.questions import Design
from commonday.analysis.study import consent, cores, data, payable, policies, reclearing, regression
from commonday.analysis.study.plan import Asking, Material, Part, Table
from commonday.analysis.tasks import Results, Task

PARTS: dict[str, Callable[[Material, Design], Part]] = {
    "provenance": data.provenance,
    "topology": data.topology,
    "policies": policies.compared,
    "sensitivity": policies.sensitivity,
    "samples": cores.sampled,
    "sources": cores.sources,
    "regression": regression.regression,
    "acceleration": policies.acceleration,
    "payable": payable.payable,
    "consent": consent.mechanisms,
    "reclearing": reclearing.cleared_again,
}


T = TypeVar("T")
DoAll = Callable[[Sequence[Task[object]]], Sequence[object]]
"""Gives the tasks' results in order, and may use every core."""


def conducted(parts: Sequence[Asking[T]], do_all: DoAll) -> list[T]:
    """What each gives. A task that several ask for is done once."""
    tasks = list(dict.fromkeys(task for part in parts for task in next(part)))
    results, found = Results(tasks, do_all(tasks)), []
    for part in parts:
        try:
            part.send(results)
        except StopIteration as finished:
            found.append(finished.value)
    return found


def study(material: Material, design: Design, do_all: DoAll) -> dict[str, list[Table]]:
    """Each part's tables."""
    chosen = [name for name in PARTS if name in design.parts or not design.parts]
    found = conducted([PARTS[name](material, design) for name in chosen], do_all)
    return dict(zip(chosen, found, strict=True))
