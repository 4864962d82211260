"""Tools about what is owed: what to pay, which invoices there are, and why each stands so."""

from datetime import date
from typing import Annotated
from urllib.parse import quote

from msgspec import Meta, Struct
from msgspec.structs import asdict

from commonday.agents.mcp.seat import Seat, part
from commonday.agents.mcp.values import Firm, Money, Next, Paged, Untrusted, about, marked
from commonday.kernel.events import Stage
from commonday.kernel.ledger.invoice_account import InvoiceState
from commonday.kernel.ledger.movements import MovementKind as Kind
from commonday.kernel.ledger.postings import Document
from commonday.kernel.moments import IsoDate
from commonday.kernel.why.reasons import ReasonCode
from commonday.service.invoicing.invoices import HistoryStep, InvoiceDetail, InvoiceView
from commonday.service.pages import Page
from commonday.service.payment_runs.payables import Payables

_SET_OFF = "Set off against debts that run the other way. Nobody pays this part."
_REDIRECTED = (
    "Redirected: an instruction makes the route's first firm pay its last. This part is no longer "
    "paid on the invoice."
)
_CAUTION = (
    "Some of this may still clear, and would then be paid twice. Pay with a payment file from the "
    "console, which keeps its invoices from clearing. To pay by hand, ask again on the day, and "
    "report the payment at once."
)
MEANINGS = {
    Kind.RECORDED: "The invoice entered the ledger.",
    Kind.CYCLE: _SET_OFF,
    Kind.RECIPROCAL: _SET_OFF,
    Kind.PATH: _REDIRECTED,
    Kind.CHAIN: _REDIRECTED,
    Kind.REVERSAL: "An instruction that replaced this part failed or was unwound, so it came back.",
    Kind.REINSTATED: "An instruction that was reversed stands again, and replaces this part.",
    Kind.CONFIRM: "The debtor confirmed the invoice.",
    Kind.REJECT: "The debtor rejected the invoice.",
    Kind.ACKNOWLEDGE: "A party stated that its own books agree.",
    Kind.PAYMENT: "A payment.",
    Kind.INFERRED: "A payment that a list of open items implied.",
    Kind.PAYMENT_REVERSAL: "A payment was reversed.",
    Kind.REFUND: "What was paid too much is to be paid back.",
    Kind.CREDIT_NOTE: "A credit note.",
    Kind.CREDIT_REVERSAL: "A credit note was reversed.",
    Kind.WRITE_OFF: "Written off.",
    Kind.COPY: "One party stated the invoice as its own books have it.",
    Kind.WITHHOLD: "From here on, its terms or a dispute about a part hold this amount.",
    Kind.WRITE_BACK: "A small overpayment stays with the payee.",
    Kind.WRITE_BACK_REVERSAL: "A small overpayment no longer stays with the payee.",
    Kind.CANCEL: "The invoice was cancelled.",
    Kind.DISPUTE: "A dispute was raised. Nothing of it clears or is paid until that ends.",
    Kind.RELEASE: "A dispute ended.",
    Kind.RESCHEDULE: "The due date moved.",
    Kind.FINALIZE: "An instruction's payment became final.",
    Kind.FAIL: "An instruction failed.",
    Kind.FILING: "It entered or left a payment file. The balance moves only once it is paid.",
    Kind.ANNOUNCED: "A part is held for an announced operation, and is not to be paid.",
    Kind.ANNOUNCEMENT_ENDED: "An announcement ended. If it became final, its operation follows.",
    Kind.SET_OFF: "Set off against an overdue instruction that its creditor owed its debtor.",
    Kind.REQUESTED: "One party asked for this. It counts only once the other confirms it.",
    Kind.DECLINED: "This was asked for and declined, so it doesn't count.",
}


class WhatToPay(Paged, frozen=True, kw_only=True):
    due_by: Annotated[date | None, about("By default, the last of the next seven days")] = None
    firm: Firm = ""


class Payment(Struct, frozen=True, kw_only=True):
    document: Annotated[Document, about("An instruction is paid in place of cleared invoices")]
    reference: Untrusted
    payee: Untrusted
    due_date: IsoDate
    overdue: bool
    pay: Annotated[Money, about("What is left to pay as things stand")]
    may_clear: Annotated[bool, about("Clearing may yet lower `pay`, or give it another payee")]
    in_transit: Annotated[Money, about("In a payment file already. Never pay it a second time")]
    held: Annotated[
        Money, about("By a claim, dispute, block, break or open proposal. Don't pay it now")
    ]


class Payments(Struct, frozen=True, kw_only=True):
    """The count and the totals are of all pages."""

    today: IsoDate
    due_by: IsoDate
    count: int
    total_to_pay: Money
    of_which_may_clear: Money
    caution: Annotated[str | None, about("Always pass it on to the person")]
    total_at_bank: Money
    total_held: Money
    unconfirmed: Annotated[Money, about("Not listed: invoices that wait for the firm to confirm")]
    items: list[Payment]
    next_cursor: Next


def what_to_pay(seat: Seat, asked: WhatToPay) -> Payments:
    """What do I pay this week? The firm's confirmed invoices and its instructions that are overdue
    or due by a day, the earliest first, each with what is left to pay now, and the total. Use
    this, never an invoice's face value or balance, to say what to pay. It reserves nothing: tell
    the person its `caution`."""
    found = seat.api.get(
        Payables,
        "payables",
        firm=seat.firm_or(asked.firm),
        due_by=asked.due_by.isoformat() if asked.due_by else None,
        cursor=asked.cursor or None,
        limit=asked.limit,
    )
    items = [
        Payment(
            document=each.document,
            reference=marked(each.reference),
            payee=marked(each.payee),
            due_date=each.due_date,
            overdue=each.due_date < found.today,
            pay=seat.money(each.pay_cents),
            may_clear=each.may_clear,
            in_transit=seat.money(each.at_bank_cents),
            held=seat.money(each.held_cents),
        )
        for each in found.items
    ]
    return Payments(
        today=found.today,
        due_by=found.due_by,
        count=found.count,
        total_to_pay=seat.money(found.pay_cents),
        of_which_may_clear=seat.money(found.may_clear_cents),
        caution=_CAUTION if found.may_clear_cents else None,
        unconfirmed=seat.money(found.unconfirmed_cents),
        total_at_bank=seat.money(found.at_bank_cents),
        total_held=seat.money(found.held_cents),
        items=items,
        next_cursor=found.next_cursor,
    )


class Invoice(Struct, frozen=True, kw_only=True):
    uid: Untrusted
    debtor: Untrusted
    creditor: Untrusted
    issue_date: IsoDate
    due_date: IsoDate
    state: InvoiceState
    face_value: Money
    balance: Annotated[Money, about("What is left after clearing, payments and credit notes")]
    held: Annotated[Money, about("The part that a claim, proposal, break or payment file holds")]


def invoice_of(seat: Seat, view: InvoiceView) -> Invoice:
    return Invoice(
        uid=marked(view.uid),
        debtor=marked(view.debtor),
        creditor=marked(view.creditor),
        issue_date=view.issue_date,
        due_date=view.due_date,
        state=view.state,
        face_value=seat.money(view.amount_cents),
        balance=seat.money(view.residual_cents),
        held=seat.money(view.held_cents),
    )


class FindInvoices(Paged, frozen=True, kw_only=True):
    containing: Annotated[str, about("A part of the uid, or of a party's id, in any case")] = ""
    open_only: Annotated[bool, about("Leave out those with no balance")] = False
    firm: Firm = ""


class Invoices(Struct, frozen=True):
    items: list[Invoice]
    next_cursor: Next


def find_invoices(seat: Seat, asked: FindInvoices) -> Invoices:
    """Which invoices are there? Those that the firm owes or is owed, in the order of their arrival.
    Use it to find an invoice's uid. A page may be empty and still have a `next_cursor`."""
    text = asked.containing.casefold()

    def wanted(view: InvoiceView) -> bool:
        named = any(text in each.casefold() for each in (view.uid, view.debtor, view.creditor))
        return named and (view.residual_cents > 0 or not asked.open_only)

    page = seat.scan(Page[InvoiceView], "invoices", asked, wanted, firm=asked.firm or None)
    return Invoices([invoice_of(seat, view) for view in page.items], page.next_cursor)


class ExplainInvoice(Paged, frozen=True, kw_only=True):
    uid: Annotated[str, Meta(min_length=1, description="Exactly as `find_invoices` gives it")]


class Step(Struct, frozen=True, kw_only=True):
    day: IsoDate
    kind: Kind
    meaning: str
    amount: Money
    balance_after: Money
    operation: Annotated[int | None, about("`verify_receipt` takes this number")]
    new_due_date: IsoDate | None
    by: Untrusted | None
    reference: Untrusted | None


class Why(Struct, frozen=True):
    reason: ReasonCode
    text: Untrusted
    next_step: Annotated[Untrusted | None, about("What would change that")]
    can_clear: Annotated[bool, about("Whether the next round can take any of it")]


class Explained(Invoice, frozen=True, kw_only=True):
    why: Annotated[Why, about("Why it has not cleared, or is on hold")]
    may_come_back: Annotated[Money, about("Owed again if the instructions for it fail")]
    overpaid: Money
    replaces: Untrusted | None
    replaced_by: Untrusted | None
    history: list[Step]
    next_cursor: Next


def _meaning(seat: Seat, step: HistoryStep) -> str:
    if step.stage in (Stage.REQUESTED, Stage.DECLINED):
        return MEANINGS[Kind(str(step.stage))]
    words = [MEANINGS[Kind.INFERRED if step.inferred and step.kind is Kind.PAYMENT else step.kind]]
    if step.replaces_cents:
        words.append(f"An earlier step had counted {seat.money(step.replaces_cents).text} of it.")
    if step.excess_cents:
        words.append(f"The invoice had no room for {seat.money(step.excess_cents).text} of it.")
    return " ".join(words)


def explain_invoice(seat: Seat, asked: ExplainInvoice) -> Explained:
    """Why is this invoice's balance what it is, and why has it not cleared? The reason, and every
    step from its face value down to its balance, the oldest first: set-off, redirection, payments,
    credit notes and reversals."""
    # With its dots encoded too, or a uid of ".." would be another path.
    found = seat.api.get(InvoiceDetail, "invoices/" + quote(asked.uid, safe="").replace(".", "%2E"))
    page = part(found.history, asked)
    steps = [
        Step(
            day=step.day,
            kind=step.kind,
            meaning=_meaning(seat, step),
            amount=seat.money(step.amount_cents),
            balance_after=seat.money(step.residual_cents),
            operation=step.operation or None,
            new_due_date=step.due_date or None,
            by=marked(step.by or None),
            reference=marked(step.reference or None),
        )
        for step in page.items
    ]
    why = found.why
    return Explained(
        why=Why(why.reason, marked(why.text), marked(why.next_step), why.can_clear),
        may_come_back=seat.money(found.undischarged_cents),
        overpaid=seat.money(found.overpaid_cents),
        replaces=marked(found.replaces),
        replaced_by=marked(found.replaced_by),
        history=steps,
        next_cursor=page.next_cursor,
        **asdict(invoice_of(seat, found)),
    )
