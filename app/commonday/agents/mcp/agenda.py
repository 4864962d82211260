"""The tool that lists what waits for the firm's word."""

from collections.abc import Callable
from typing import Annotated

from msgspec import Struct

from commonday.agents.mcp.debts import Invoice, invoice_of
from commonday.agents.mcp.proposals import Proposal, proposal_of
from commonday.agents.mcp.seat import Seat, part, place
from commonday.agents.mcp.values import Money, Next, Paged, Untrusted, about, marked
from commonday.kernel.consent.views import ProposalStatus, ProposalView
from commonday.kernel.events import BreakKind, InvoiceAction
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.settings import Confirmation
from commonday.service.breaks.breaks import BreakView
from commonday.service.firms.profiles import WaitingAccount
from commonday.service.invoicing.invoices import InvoiceView
from commonday.service.invoicing.requests import RequestView
from commonday.service.joining.terms import TermsView
from commonday.service.pages import Listing, Page

_NAMED = 10


class Break(Struct, frozen=True, kw_only=True):
    """A fact that doesn't fit the ledger. What it may concern is held until a person decides."""

    id: int
    kind: BreakKind
    amount: Money
    firms: list[Untrusted]
    invoices: Annotated[list[Untrusted], about(f"The first {_NAMED}")]
    invoice_count: int
    explanation: Untrusted


class Request(Struct, frozen=True, kw_only=True):
    """The other party says that it paid, or asks for another due date."""

    id: int
    action: InvoiceAction
    invoice: Untrusted | None
    instruction: str | None
    amount: Money
    due_date: IsoDate | None
    by: Untrusted | None
    reference: Untrusted | None


class Account(Struct, frozen=True):
    """A new bank account, which a second person must check in the console."""

    firm: Untrusted
    submitted_at: Timestamp


class Waiting(Struct, kw_only=True):
    proposals: Annotated[list[Proposal], about("To sign, counter, decline or commit")]
    breaks: list[Break]
    requests: list[Request]
    invoices_to_confirm: list[Invoice]
    bank_accounts: list[Account]
    new_terms: Annotated[bool, about("The operator has terms that the firm has yet to accept")]
    next_cursor: Next


def _proposals(seat: Seat, asked: Paged, found: Waiting) -> Page[ProposalView]:
    def waits(view: ProposalView) -> bool:
        return view.awaits_firm if seat.firm else view.status is ProposalStatus.OPEN

    page = seat.scan(Page[ProposalView], "proposals", asked, waits, open="true")
    found.proposals += [proposal_of(seat, view) for view in page.items]
    return page


def _breaks(seat: Seat, asked: Paged, found: Waiting) -> Page[BreakView]:
    page = seat.scan(Page[BreakView], "breaks", asked, lambda _: True, status="open")
    found.breaks += [
        Break(
            id=view.id,
            kind=view.kind,
            amount=seat.money(view.amount_cents),
            firms=[marked(firm) for firm in view.firms],
            invoices=[marked(uid) for uid in view.invoices[:_NAMED]],
            invoice_count=len(view.invoices),
            explanation=marked(view.message),
        )
        for view in page.items
    ]
    return page


def _requests(seat: Seat, asked: Paged, found: Waiting) -> Page[RequestView]:
    page = seat.scan(Page[RequestView], "requests", asked, lambda x: seat.firm in (None, x.awaits))
    found.requests += [
        Request(
            id=view.id,
            action=view.action,
            invoice=marked(view.invoice),
            instruction=view.instruction,
            amount=seat.money(view.amount_cents),
            due_date=view.due_date,
            by=marked(view.by),
            reference=marked(view.reference),
        )
        for view in page.items
    ]
    return page


def _invoices(
    seat: Seat, asked: Paged, found: Waiting, only: str, whose: Callable[[InvoiceView], str]
) -> Page[InvoiceView]:
    page = seat.scan(
        Page[InvoiceView], "invoices", asked, lambda x: seat.firm in (None, whose(x)), only=only
    )
    found.invoices_to_confirm += [invoice_of(seat, view) for view in page.items]
    return page


def _as_debtor(seat: Seat, asked: Paged, found: Waiting) -> Page[InvoiceView]:
    return _invoices(seat, asked, found, "awaiting", lambda view: view.debtor)


def _as_creditor(seat: Seat, asked: Paged, found: Waiting) -> Page[InvoiceView]:
    if seat.ledger.confirmation is not Confirmation.BOTH:
        return Page([], None)
    return _invoices(seat, asked, found, "one_sided", lambda view: view.creditor)


def _accounts(seat: Seat, asked: Paged, found: Waiting) -> Page[WaitingAccount]:
    page = part(seat.api.get(Listing[WaitingAccount], "waiting-accounts").items, asked)
    found.bank_accounts += [Account(marked(each.firm), each.submitted_at) for each in page.items]
    return page


def _has_new_terms(seat: Seat) -> bool:
    return bool(seat.firm) and seat.terms_accepted < seat.api.get(TermsView, "terms").version


def what_needs_my_answer(seat: Seat, asked: Paged) -> Waiting:
    """What needs my answer? Proposals that the firm has not signed, breaks, other firms' claims of
    payment and requests for time, invoices to confirm, and new bank accounts and terms. An empty
    list means that nothing waits only once `next_cursor` is null. A person answers in the
    console. An operator's or auditor's key is shown what waits for any firm."""
    found = Waiting(
        proposals=[],
        breaks=[],
        requests=[],
        invoices_to_confirm=[],
        bank_accounts=[],
        new_terms=_has_new_terms(seat),
        next_cursor=None,
    )
    lists = (_proposals, _breaks, _requests, _as_debtor, _as_creditor, _accounts)
    first, _, cursor = asked.cursor.partition(":")
    room = asked.limit
    for number in range(min(place(first), len(lists) - 1), len(lists)):
        if room > 0:
            page = lists[number](seat, Paged(cursor=cursor, limit=room), found)
            room, cursor = room - len(page.items), page.next_cursor or ""
            if not cursor:
                continue
        found.next_cursor = f"{number}:{cursor}"
        break
    return found
