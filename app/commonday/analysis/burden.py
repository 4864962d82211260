"""What a schedule asks of the treasurers who must pay it."""

from collections.abc import Iterable

from commonday.kernel.clearing.operation import Operation
from commonday.kernel.invoice import Day, Invoice


class Burden:
    """A payee is new if the payer had neither an invoice from it nor an instruction to pay it.

    A transfer is all that one payer pays one payee on one date.
    """

    def __init__(self, invoices: Iterable[Invoice]) -> None:
        self._since: dict[tuple[str, str], Day] = {}
        for invoice in invoices:
            pair = invoice.debtor, invoice.creditor
            self._since[pair] = min(invoice.issued, self._since.get(pair, invoice.issued))
        self._transfers: set[tuple[str, str, Day]] = set()
        self.new_payees = 0

    @property
    def transfers(self) -> int:
        return len(self._transfers)

    def add(self, operation: Operation, dues: Iterable[Day]) -> None:
        pair, day = (operation.route[0], operation.route[-1]), operation.day
        if self._since.get(pair, day + 1) > day:
            self._since[pair] = day
            self.new_payees += 1
        self._transfers.update((*pair, due) for due in dues)
