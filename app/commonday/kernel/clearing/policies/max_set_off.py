"""The `max-set-off` policy: cancel the largest circulation in the day's book, and redirect nothing.

It is multilateral trade credit set-off, as Fleischman and Dini describe it.
"""

from commonday.kernel.clearing.book import Book, Edge
from commonday.kernel.clearing.circuits import by_rank, strong_components
from commonday.kernel.clearing.decomposition import circuits, legs_of
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.clearing.policy import Policy


def _on_circuits(book: Book) -> list[Edge]:
    graph = {
        firm: [edge for creditor, edge in firm.owes.items() if creditor.owes]
        for firm in book.firms.values()
        if firm.owes and firm.owed
    }
    label = strong_components(graph)
    return [
        edge
        for firm, edges in graph.items()
        for edge in edges
        if label[edge.creditor] is label[firm]
    ]


def clear(book: Book, policy: Policy, mandates: Mandates) -> None:
    if not (book.grown and (edges := _on_circuits(book))):  # yesterday left no circuit
        return
    from commonday.kernel.clearing.circulation import largest  # numpy is slow to load

    firms = sorted({edge.debtor for edge in edges}, key=by_rank)
    place = {firm: number for number, firm in enumerate(firms)}
    by_pair = {(place[edge.debtor], place[edge.creditor]): edge for edge in edges}
    pairs = sorted(by_pair)
    edges = [by_pair[pair] for pair in pairs]
    days_left = [edge.queue[0].due - book.today for edge in edges]
    flows = largest(pairs, [edge.capacity for edge in edges], days_left)
    for route, cents in circuits(pairs, flows):
        legs = [by_pair[pair] for pair in legs_of(route)]
        book.execute("reciprocal" if len(legs) == 2 else "cycle", legs, cents)
