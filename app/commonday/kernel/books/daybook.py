"""A working copy of the accounts that a batch touches, and the events decided so far."""

from collections.abc import Iterable, Sequence

from commonday.kernel import events as ev
from commonday.kernel.books.instruction import no_instruction
from commonday.kernel.books.instruction_account import InstructionAccount, Settling
from commonday.kernel.books.invoice import no_invoice
from commonday.kernel.books.invoice_account import InvoiceAccount, InvoicePosting
from commonday.kernel.events import Actor
from commonday.kernel.invoice import Day

Posted = ev.InvoiceChanged | Settling


class Daybook:
    """Each decision sees the ones before it, and nothing is stored until all are made."""

    def __init__(
        self,
        today: Day,
        seq: int,
        invoices: Iterable[InvoiceAccount] = (),
        instructions: Iterable[InstructionAccount] = (),
    ) -> None:
        self.today = today
        self.seq = seq
        """The place in the log of the last event, stored or decided."""
        self.events: list[Posted] = []
        self._invoices = {account.uid: account for account in invoices}
        self._instructions = {account.id: account for account in instructions}

    def invoice(self, uid: str, by: Actor) -> InvoiceAccount:
        if not (account := self._invoices.get(uid)) or not account.is_for(by):
            raise no_invoice(uid)
        return account

    def instruction(self, name: str, by: Actor) -> InstructionAccount:
        if not (account := self._instructions.get(name)) or not account.is_for(by):
            raise no_instruction(name)
        return account

    def post(self, events: Sequence[Posted]) -> None:
        for event in events:
            self.seq += 1
            self.events.append(event)
            if isinstance(event, ev.InvoiceChanged):
                self._invoices[event.uid] = self._invoices[event.uid].after(self.seq, event)
            else:
                self._instructions[event.id] = self._instructions[event.id].after(self.seq, event)
            if isinstance(event, ev.InstructionReversed):
                self._restore(event)

    def _restore(self, reversal: ev.InstructionReversed) -> None:
        back = InvoicePosting(taken=-reversal.amount_cents)
        for source in reversal.restored:
            if account := self._invoices.get(source.uid):
                self._invoices[source.uid] = account.posted(back)
