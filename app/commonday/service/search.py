"""One box for a number, a name, an amount or a reference. It is each list's own text filter."""

from msgspec import Struct
from msgspec.structs import asdict

from commonday.kernel.ledger.instruction_account import InstructionStatus
from commonday.kernel.ledger.invoice_account import InvoiceState
from commonday.kernel.lists import ListFilter, Sort, State
from commonday.service.cash import instructions, payments
from commonday.service.firms import directory
from commonday.service.firms.directory import NamedFirm
from commonday.service.invoicing import invoices
from commonday.service.pages import Page, Place
from commonday.service.work import Work


class FoundInvoice(invoices.InvoiceView, frozen=True, kw_only=True):
    number: str
    """As it is printed."""


class Found(Struct, frozen=True, kw_only=True):
    """Each kind has its best matches first, and of those the newest. A `next_cursor` says that its
    list has more for this text, with `sort=match` and `descending`."""

    firms: list[NamedFirm]
    invoices: Page[FoundInvoice]
    payments: Page[payments.PaymentView]
    instructions: Page[instructions.InstructionView]


def search(
    work: Work, ledger_id: str, text: str, decimal_mark: str | None = None, limit: int = 10
) -> Found:
    def wanted(_states: type[State]) -> ListFilter[State]:
        """An empty filter would find everything, and a mark alone finds nothing."""
        return ListFilter(text=text.strip() or "?", decimal_mark=decimal_mark, sort=Sort.MATCH)

    place = Place(0, limit, newest_first=True)
    found = invoices.listed(work, ledger_id, None, None, place, wanted(InvoiceState))
    numbers = invoices.numbers(work, ledger_id, [each.uid for each in found.items])
    numbered = [FoundInvoice(number=numbers[each.uid], **asdict(each)) for each in found.items]
    return Found(
        firms=directory.choices(work, ledger_id, text, limit).items if text.strip() else [],
        invoices=Page(numbered, found.next_cursor),
        payments=payments.listed(work, ledger_id, None, place, wanted(payments.PaymentStatus)),
        instructions=instructions.listed(
            work, ledger_id, None, False, place, wanted(InstructionStatus)
        ),
    )
