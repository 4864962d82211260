"""An invoice, its residual and its history."""

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict, replace

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.invoice import iso
from commonday.kernel.ledger import showings
from commonday.kernel.ledger.allocations import Means, replaced
from commonday.kernel.ledger.invoice_account import InvoiceBalance, InvoiceState
from commonday.kernel.ledger.movements import Movement, MovementKind
from commonday.kernel.ledger.numbers import printed
from commonday.kernel.ledger.updates import PartyRole, party_role
from commonday.kernel.lists import ListFilter
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.kernel.why.reasons import WhyNot
from commonday.service.firms import lists, names, own_words
from commonday.service.invoicing import why
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import invoices
from commonday.store.queries import lists as queries
from commonday.store.queries.invoices import Only


class InvoiceView(Struct, frozen=True, kw_only=True):
    uid: str
    debtor: str
    creditor: str
    amount_cents: int
    issue_date: IsoDate
    due_date: IsoDate
    validated: bool
    state: InvoiceState
    disputed: bool
    residual_cents: int
    """What is left after operations, payments and credit notes."""
    held_cents: int
    """The part of that which a claim, a proposal, an announcement, a break or a file holds."""
    one_sided: bool
    """Whether only its debtor has stated it."""


class HistoryStep(Struct, frozen=True, kw_only=True):
    event: int
    at: Timestamp
    day: IsoDate
    kind: MovementKind
    amount_cents: int
    residual_cents: int
    """After this step."""
    by: str | UnsetType = UNSET
    reference: str | UnsetType = UNSET
    operation: int | UnsetType = UNSET
    stage: ev.Stage | UnsetType = UNSET
    due_date: IsoDate | UnsetType | None = UNSET
    inferred: bool | UnsetType = UNSET
    """True of a payment or a credit that a list implied."""
    replaces_cents: int | UnsetType = UNSET
    """The part of the amount that an earlier step had counted already."""
    superseded: bool | UnsetType = UNSET
    """True of a reversal that only gives way to a better report, or moves to another invoice."""
    excess_cents: int | UnsetType = UNSET
    """The part that the invoice had no room for."""
    standing_cents: int | UnsetType = UNSET
    """Of a payment: what has been neither reversed nor replaced."""


class InvoiceDetail(InvoiceView, frozen=True, kw_only=True):
    number: str | None
    status: str | None
    """As its first row had it. Of the firms, only the one that sent that row is shown it."""
    source: str | None
    fingerprint: str | None
    cohort: str | None
    undischarged_cents: int
    """What comes back to it if its instructions fail."""
    overpaid_cents: int
    replaces: str | None
    replaced_by: str | None
    payment_reference: str | None = None
    copies: dict[PartyRole, ev.InvoiceCopy] = {}
    """The debtor's and the creditor's. A firm sees the terms of its own alone."""
    withheld_cents: int = 0
    """The part of `held_cents` that its terms, or a dispute about a part, hold."""
    announced_cents: int = 0
    """The part of `held_cents` that announced operations are to take."""
    last_shown_open: IsoDate | None = None
    """This and the next are null on a ledger with neither `fresh_days` nor `stale_days`."""
    not_clearing: showings.Bar | None = None
    why: WhyNot
    history: list[HistoryStep]


def _describe(ledger: Ledger, invoice: InvoiceBalance) -> InvoiceView:
    return InvoiceView(
        uid=invoice.uid,
        debtor=invoice.debtor,
        creditor=invoice.creditor,
        amount_cents=invoice.amount,
        issue_date=iso(invoice.issued),
        due_date=iso(invoice.due),
        validated=invoice.validated,
        state=invoice.state(ledger.open_day, ledger.settings.grace_days),
        disputed=bool(invoice.disputed_by),
        residual_cents=invoice.residual,
        held_cents=min(invoice.residual, invoice.held + invoice.review_held),
        one_sided=invoice.one_sided,
    )


def _visible(work: Work, ledger: Ledger, uids: list[str]) -> list[InvoiceBalance]:
    return [i for i in invoices.balances(work.db, ledger, uids) if i.is_for(work.caller.firm)]


def get(work: Work, ledger_id: str, uid: str) -> InvoiceDetail:
    ledger, uow = work.ledger(ledger_id, May.READ), reading(work, ledger_id)
    invoice = uow.invoice(uid, work.caller.firm)
    moves = invoices.movements(work.db, ledger, uid)
    [first] = log.entries(work.db, ledger, ev.InvoiceRecorded, [invoice.seq])
    later = log.entries(work.db, ledger, ev.Event, [move.seq for move in moves])
    recorded, left = own_words.of_invoice(first.event, work.caller.firm), invoice.amount
    opening = Movement(first.seq, recorded.issue_date, MovementKind.RECORDED, -left)
    history = [replace(_step(first, opening, left), by=recorded.by or UNSET)]
    standing = {
        allocation.seq: allocation.cents
        for allocation in invoice.allocations.in_force(Means.PAYMENT)
    }
    for move, entry in zip(moves, later, strict=True):
        left -= move.taken
        step = _step(entry, move, left)
        history.append(replace(step, standing_cents=standing.get(move.seq, UNSET)))
    successors = [
        later.uid for later in uow.generations(uid)[1:2] if later.is_for(work.caller.firm)
    ]
    sides = PartyRole.DEBTOR, PartyRole.CREDITOR

    def shown(role: PartyRole) -> ev.InvoiceCopy:
        copy, own = uow.copy_of(invoice, role), work.caller.firm in (None, invoice.firm_in(role))
        return copy if own else replace(copy, terms=None)

    settings, said = ledger.settings, uow.showings(uid)
    booked = invoices.booked_on(work.db, ledger, [uid])[uid]
    followed = settings.follows_showings and invoice.residual and not invoice.ended
    return InvoiceDetail(
        announced_cents=sum(invoice.announced.values()),
        last_shown_open=iso(showings.last_shown(booked, said)) if followed else None,
        not_clearing=showings.bar(settings, uow.today, booked, said) if followed else None,
        number=recorded.number,
        status=recorded.status,
        source=recorded.source,
        fingerprint=recorded.fingerprint,
        cohort=recorded.cohort,
        undischarged_cents=sum(i.undischarged(i.discharge) for i in uow.redirects(invoice)),
        overpaid_cents=invoice.allocations.overpayment,
        replaces=recorded.replaces,
        replaced_by=next(iter(successors), None),
        payment_reference=uow.payment_reference(invoice),
        copies={
            role: shown(role) for role in sides if invoice.was_stated_by(invoice.firm_in(role))
        },
        withheld_cents=min(invoice.withheld, invoice.residual),
        why=why.of(work, ledger_id, [uid], uow)[uid],
        history=history,
        **asdict(_describe(ledger, invoice)),
    )


def _step(entry: ev.Entry[ev.Event], move: Movement, left: int) -> HistoryStep:
    event = entry.event
    step = HistoryStep(
        event=entry.seq,
        at=entry.at,
        day=move.day,
        kind=move.kind,
        amount_cents=abs(move.taken),
        residual_cents=left,
    )
    if isinstance(event, ev.OperationExecuted):
        return replace(step, operation=event.id)
    if isinstance(event, ev.InvoiceChanged):
        return replace(
            step,
            kind=MovementKind(event.action),
            stage=event.stage,
            amount_cents=event.amount_cents,
            due_date=event.due_date,
            by=event.by or UNSET,
            reference=UNSET if event.reference is None else event.reference,
            inferred=bool(event.inferred) or UNSET,
            replaces_cents=replaced(event) or UNSET,
            superseded=event.superseded or UNSET,
            excess_cents=event.excess_cents or UNSET,
        )
    return step  # a reversal is the payee's word, and the payee may be a stranger to this invoice


def listed(
    work: Work,
    ledger_id: str,
    firm: str | None,
    only: Only | None,
    place: Place,
    by: ListFilter[InvoiceState] | None = None,
) -> Page[InvoiceView]:
    if by:
        return rows(work, ledger_id, firm, by, only).page(place)
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own_or_all(work, ledger, firm)
    found = invoices.page(work.db, ledger, firm, only, place)
    return paged([_describe(ledger, i) for i in found], [i.seq for i in found], place.limit)


def rows(
    work: Work,
    ledger_id: str,
    firm: str | None,
    by: ListFilter[InvoiceState],
    only: Only | None = None,
) -> lists.Rows[InvoiceState, InvoiceView]:
    ledger = work.ledger(ledger_id, May.READ)
    wanted = lists.wanted(work, ledger, firm, by)

    def show(seqs: list[int]) -> dict[int, InvoiceView]:
        found = invoices.balances(work.db, ledger, queries.uids_at(work.db, ledger, seqs))
        return {invoice.seq: _describe(ledger, invoice) for invoice in found}

    return lists.Rows(work, ledger, wanted, queries.of_invoices(ledger, wanted, only), show)


def numbers(work: Work, ledger_id: str, uids: list[str]) -> dict[str, str]:
    """As they are printed, of those that the caller may see."""
    ledger = work.ledger(ledger_id, May.READ)
    seqs = [invoice.seq for invoice in _visible(work, ledger, uids)]
    found = log.as_stored(work.db, ledger, ev.InvoiceRecorded, seqs)
    return {entry.event.uid: printed(entry.event) for entry in found}


class Dispute(Struct, frozen=True):
    invoice: InvoiceView
    cents: int
    own: bool
    """Whether the caller can end it."""


def disputes(work: Work, ledger_id: str, limit: int) -> list[Dispute]:
    """Of whole invoices and of parts, while they hold something."""
    ledger, uow, me = work.ledger(ledger_id, May.READ), reading(work, ledger_id), work.caller.firm
    uids, found = invoices.disputed(work.db, ledger, me), list[Dispute]()
    for start in range(0, len(uids), limit):
        uow.load(some := uids[start : start + limit])
        uow.load_redirects(accounts := [uow.invoices[uid] for uid in some])
        for each in accounts:
            raised = each.disputed_by.union(each.disputed_parts)
            at_stake = each.residual + sum(order.unpaid for order in uow.redirects(each))
            parts = [part.amount_cents for part in each.disputed_parts.values()]
            if raised and at_stake and not each.ended:
                cents = at_stake if each.disputed_by else min(at_stake, max(parts))
                own = not me or party_role(me, each.debtor) in raised
                found.append(Dispute(_describe(ledger, each), cents, own))
        if len(found) >= limit:
            break
    return found[:limit]


def dates(work: Work, ledger_id: str, uids: list[str]) -> dict[str, tuple[IsoDate, IsoDate]]:
    """The issue date, and the due date as it stands, of those that the caller may see."""
    found = _visible(work, work.ledger(ledger_id, May.READ), uids)
    return {invoice.uid: (iso(invoice.issued), iso(invoice.due)) for invoice in found}
