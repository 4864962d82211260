"""The published study, on any invoices."""

from collections.abc import Callable, Sequence
from typing import Any

from commonday.analysis.study import consent, cores, data, policies
from commonday.analysis.study.plan import Design, Material, Part, Table
from commonday.analysis.tasks import Task

PARTS: dict[str, Callable[[Material, Design], Part]] = {
    "provenance": data.provenance,
    "topology": data.topology,
    "policies": policies.compared,
    "sensitivity": policies.sensitivity,
    "samples": cores.sampled,
    "sources": cores.sources,
    "acceleration": policies.acceleration,
    "consent": consent.mechanisms,
}


def study(
    material: Material, design: Design, do_all: Callable[[Sequence[Task]], Sequence[Any]]
) -> dict[str, list[Table]]:
    """Each part's tables. `do_all` gives the tasks' results in order, and may use every core."""
    chosen = [name for name in PARTS if name in design.parts or not design.parts]
    parts = {name: PARTS[name](material, design) for name in chosen}
    asked = {name: next(part) for name, part in parts.items()}
    tasks = list(dict.fromkeys(task for wanted in asked.values() for task in wanted.values()))
    results = dict(zip(tasks, do_all(tasks), strict=True))
    tables = {}
    for name, part in parts.items():
        try:
            part.send({key: results[task] for key, task in asked[name].items()})
        except StopIteration as finished:
            tables[name] = finished.value
    return tables
