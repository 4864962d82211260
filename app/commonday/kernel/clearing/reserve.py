"""Keep what a later set-off will need out of the day's redirects."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from msgspec.structs import replace

from commonday.kernel.clearing.obligation_graph import Edge, ObligationGraph, keep_only
from commonday.kernel.clearing.operation import OpenItem


def beyond(queue: list[OpenItem], cents: int) -> list[OpenItem]:
    """What would be left of an edge's invoices once this much was taken."""
    for place, item in enumerate(queue):
        if cents < item.left:
            return [replace(item, left=item.left - cents), *queue[place + 1 :]]
        cents -= item.left
    return []


@contextmanager
def reserving(graph: ObligationGraph, reserved: Mapping[Edge, int]) -> Iterator[None]:
    """It hides each edge's last invoices, since any operation must take the first."""
    hidden = {edge: _hide(edge, cents) for edge, cents in reserved.items() if edge.capacity}
    crumbs: dict[str, int] = {}
    if least := graph.payability.min_instruction_cents:
        graph.put_aside(hidden)  # the part of an invoice that is in sight may be too small
    yield
    if least and graph.aside:
        uids = {items[0].uid for items in hidden.values()}
        crumbs = {invoice.uid: invoice.cents for invoice in graph.aside if invoice.uid in uids}
        graph.aside = [invoice for invoice in graph.aside if invoice.uid not in uids]
    for edge, items in hidden.items():
        first, queue = items[0], edge.queue
        first.left += crumbs.get(first.uid, 0)
        if queue and queue[-1].uid == first.uid:
            first.left += queue.pop().left
        keep_only(edge, queue + items)
    if least:
        graph.put_aside(hidden)


def _hide(edge: Edge, cents: int) -> list[OpenItem]:
    queue, shown = edge.queue, max(0, edge.capacity - cents)
    hidden = beyond(queue, shown)
    place = len(queue) - len(hidden)
    part = queue[place].left - hidden[0].left
    keep_only(edge, queue[:place] + [replace(queue[place], left=part)] * bool(part))
    return hidden
