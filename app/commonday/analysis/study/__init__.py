"""The published study, on any invoices."""

from collections.abc import Callable, Sequence

from commonday.analysis.questions import Design
from commonday.analysis.study import consent, cores, data, payable, policies
from commonday.analysis.study.plan import Material, Part, Table
from commonday.analysis.tasks import Results, Task

PARTS: dict[str, Callable[[Material, Design], Part]] = {
    "provenance": data.provenance,
    "topology": data.topology,
    "policies": policies.compared,
    "sensitivity": policies.sensitivity,
    "samples": cores.sampled,
    "sources": cores.sources,
    "acceleration": policies.acceleration,
    "payable": payable.payable,
    "consent": consent.mechanisms,
}


def study(
    material: Material,
    design: Design,
    do_all: Callable[[Sequence[Task[object]]], Sequence[object]],
) -> dict[str, list[Table]]:
    """Each part's tables. `do_all` gives the tasks' results in order, and may use every core."""
    chosen = [name for name in PARTS if name in design.parts or not design.parts]
    parts = {name: PARTS[name](material, design) for name in chosen}
    tasks = list(dict.fromkeys(task for part in parts.values() for task in next(part)))
    results, tables = Results(tasks, do_all(tasks)), {}
    for name, part in parts.items():
        try:
            part.send(results)
        except StopIteration as finished:
            tables[name] = finished.value
    return tables
