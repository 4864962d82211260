"""Accounts in memory, for tests of the money rules. A owes B; an instruction has A pay C."""

from typing import get_args

from commonday.kernel import events as ev
from commonday.kernel.invoice import Details, Invoice, day_of
from commonday.kernel.invoicing import batch_rows, changes
from commonday.kernel.invoicing.actions import InstructionChange, InvoiceChange
from commonday.kernel.ledger.instruction_account import InstructionAccount
from commonday.kernel.ledger.invoice_account import InvoiceAccount, Use
from commonday.kernel.ledger.updates import ConfirmationStatus, PartyRole
from commonday.kernel.settings import Discharge
from commonday.web import bodies
from tests.memory import MemoryUnitOfWork

TODAY = day_of("2025-01-10")
DEBTOR = PAYER = "A"
ACTIONS = get_args(bodies.InvoiceChange.model_fields["action"].annotation)
CREDITOR, PAYEE, STRANGER, OPERATOR = "B", "C", "Z", None


def an_invoice(**facts):
    """100, confirmed and untouched, unless the facts say otherwise."""
    usual = dict(uid="ab", seq=2, debtor=DEBTOR, creditor=CREDITOR, amount=100, validated=True)
    usual |= dict(issued=day_of("2025-01-01"), due=day_of("2025-01-31"), currency="EUR")
    usual |= dict(
        confirmation=ConfirmationStatus.CONFIRMED, disputed_by=frozenset(), residual=100, held=0
    )
    usual |= dict(
        review_held=0, stated_by=frozenset({PartyRole.OPERATOR}), failed=False, origin=None
    )
    uses = tuple(Use(4, number, 60, True) for number in facts.pop("operations", ()))
    return InvoiceAccount(**usual | dict(uses=uses) | facts)


def an_instruction(**facts):
    """60, unpaid, in place of part of `ab` and all of `bc`."""
    sources = [ev.Source(uid=uid, debtor=a, creditor=b) for uid, (a, b) in _LEGS.items()]
    usual = dict(id="1-1", seq=4, day=day_of("2025-01-02"), payer=PAYER, payee=PAYEE, amount=60)
    usual |= dict(due=day_of("2025-01-20"), paid=0, final=0, reversed=0, claimed=0, failed=False)
    usual |= dict(currency="EUR", discharge=Discharge.ON_PERFORMANCE)
    return InstructionAccount(**usual | dict(sources=sources) | facts)


_LEGS = {"ab": "AB", "bc": "BC"}


class Story:
    """One account, and what is said about it in turn."""

    def __init__(self, invoices=(), instructions=()):
        self.uow = MemoryUnitOfWork(TODAY, 10)
        self.uow.admit([*invoices, *instructions])
        for each in invoices:
            row = Invoice(each.uid, *each.pair, each.amount, each.issued, each.due)
            self.uow._recorded[each.uid] = batch_rows.recorded(row, Details(), None, None)

    @property
    def invoice(self):
        return self.uow.invoice("ab", OPERATOR)

    @property
    def instruction(self):
        return self.uow.instruction("1-1", OPERATOR)

    def answers(self, who, request, agreed):
        asked = self.uow.events[request.event - 11]
        return changes.answer(self.uow, request.event, asked, agreed, who)


class InvoiceStory(Story):
    def __init__(self, **facts):
        super().__init__([an_invoice(**facts)])

    def says(self, who, action, cents=None, **more):
        change = InvoiceChange("ab", ev.InvoiceAction(action), cents, **more)
        return changes.apply(self.uow, change, who)

    @property
    def state(self):
        return self.invoice.state(TODAY, grace_days=0)


class InstructionStory(Story):
    def __init__(self, discharge="on_performance", **facts):
        behind = [
            an_invoice(residual=40, operations=(1,)),
            an_invoice(uid="bc", debtor="B", creditor="C", amount=60, residual=0, operations=(1,)),
        ]
        super().__init__(behind, [an_instruction(discharge=Discharge(discharge), **facts)])

    def says(self, who, action, cents=None, **more):
        change = InstructionChange("1-1", ev.InstructionAction(action), cents, **more)
        return changes.apply(self.uow, change, who)

    @property
    def status(self):
        return self.instruction.status(TODAY)

    @property
    def residuals(self):
        return [self.uow.invoice(uid, OPERATOR).residual for uid in _LEGS]
