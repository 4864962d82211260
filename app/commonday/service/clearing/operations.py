"""Find operations. A firm is shown only its own parts."""

from commonday.kernel import events as ev
from commonday.kernel.access import Caller, May
from commonday.kernel.clearing.operation import Kind
from commonday.kernel.clearing.views import FragmentView, LegView, NewInstruction, OperationView
from commonday.kernel.lists import ListFilter, OperationState, Sort
from commonday.kernel.merging import renamed
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import NotFoundError, RefusalError
from commonday.service.firms import lists, names
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import invoices, operations
from commonday.store.queries import lists as queries


def sees(caller: Caller, part: ev.ExecutedLeg | ev.IssuedInstruction | ev.Consent) -> bool:
    if isinstance(part, ev.ExecutedLeg):
        return caller.sees(part.debtor, part.creditor)
    if isinstance(part, ev.Consent):
        return caller.sees(part.firm)
    return caller.sees(part.payer, part.payee)


def describe(operation: ev.OperationExecuted, caller: Caller) -> OperationView:
    return OperationView(
        id=operation.id,
        day=operation.day,
        kind=operation.kind,
        amount_cents=operation.amount_cents,
        pmr_cents=operation.pmr_cents,
        legs=[
            LegView(
                debtor=leg.debtor,
                creditor=leg.creditor,
                fragments=[
                    FragmentView(uid=f.uid, amount_cents=f.amount_cents) for f in leg.fragments
                ],
            )
            for leg in operation.legs
            if sees(caller, leg)
        ],
        instructions=[
            NewInstruction(
                id=i.id,
                payer=i.payer,
                payee=i.payee,
                amount_cents=i.amount_cents,
                due_date=i.due_date,
            )
            for i in operation.instructions
            if sees(caller, i)
        ],
    )


def search(
    work: Work,
    ledger_id: str,
    place: Place,
    day: IsoDate | None = None,
    kind: Kind | None = None,
    firm: str | None = None,
    uid: str | None = None,
    by: ListFilter[OperationState] | None = None,
) -> Page[OperationView]:
    if by:
        return rows(work, ledger_id, firm, by, day, kind, uid).page(place)
    ledger, me = work.ledger(ledger_id, May.READ), work.caller.firm
    # A firm that could search by another's name or invoice would learn the legs it can't see.
    firm = names.own_or_all(work, ledger, firm)
    if uid and me and not any(i.is_for(me) for i in invoices.balances(work.db, ledger, [uid])):
        return Page([], None)
    found = operations.page(work.db, ledger, place, day=day, kind=kind, firm=firm, uid=uid)
    items = [describe(entry.event, work.caller) for entry in found]
    return paged(items, [entry.seq for entry in found], place.limit)


def rows(
    work: Work,
    ledger_id: str,
    firm: str | None,
    by: ListFilter[OperationState],
    day: IsoDate | None = None,
    kind: Kind | None = None,
    uid: str | None = None,
) -> lists.Rows[OperationState, OperationView]:
    ledger = work.ledger(ledger_id, May.READ)
    wanted = lists.wanted(work, ledger, firm, by)
    if by.sort is Sort.PARTNER and not wanted.firm:
        raise RefusalError(_("A set-off has several firms. Choose one, to sort by its partners."))

    def show(seqs: list[int]) -> dict[int, OperationView]:
        found = log.events(work.db, ledger, ev.OperationExecuted, seqs)
        return {seq: describe(operation, work.caller) for seq, operation in found.items()}

    return lists.Rows(work, ledger, wanted, queries.of_operations(wanted, day, kind, uid), show)


def visible(work: Work, ledger: Ledger, number: int) -> ev.OperationExecuted:
    """As it was stored."""
    operation = operations.find(work.db, ledger, number)
    legs = renamed(operation.legs, ledger.merged) if operation else []
    if not operation or not any(sees(work.caller, leg) for leg in legs):
        raise NotFoundError(
            _("There is no operation {number}. List them to see their ids.", number=number).plainly(
                "There is no set-off or redirected payment {number}."
            )
        )
    return operation


def get(work: Work, ledger_id: str, number: int) -> OperationView:
    ledger = work.ledger(ledger_id, May.READ)
    return describe(renamed(visible(work, ledger, number), ledger.merged), work.caller)
