"""What debtors pay by themselves while a simulation runs. A ledger's runs read balances instead."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.clearing.obligation_graph import ObligationGraph
from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import Day, Invoice


class Payment(Struct, frozen=True, gc=False):
    """It is made after that day's run, and takes no more than clearing has left of the invoice."""

    uid: str
    day: Day
    cents: int


class Payments:
    """Takes them off a graph's invoices, round by round."""

    def __init__(self, payments: Iterable[Payment], rounds: Sequence[Day]) -> None:
        self._before: defaultdict[Day, list[Payment]] = defaultdict(list)
        for payment in payments:
            if (place := bisect_right(rounds, payment.day)) < len(rounds):
                self._before[rounds[place]].append(payment)
        self._arrived: dict[str, Invoice] = {}
        self._gone = Counter[str]()

    def before(self, day: Day, graph: ObligationGraph, news: Sequence[Invoice]) -> list[Invoice]:
        """The round's arrivals: what is left of its new invoices, and of those just paid."""
        arrived, gone, paid = self._arrived, self._gone, self._before.pop(day, [])
        for payment in paid:
            gone[payment.uid] += payment.cents
        changed = [arrived[uid] for uid in dict.fromkeys(p.uid for p in paid) if uid in arrived]
        graph.close_day()
        graph.take_out(changed)
        arrived.update((invoice.uid, invoice) for invoice in news)
        return [
            invoice if left == invoice.cents else replace(invoice, cents=left)
            for invoice in (*changed, *news)
            if (left := invoice.cents - gone[invoice.uid]) > 0
        ]

    def cleared(self, operations: Iterable[Operation]) -> None:
        for operation in operations:
            for leg in operation.legs:
                for item, cents in leg:
                    self._gone[item.uid] += cents
