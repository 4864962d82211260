"""Why invoices have not cleared, or are on hold."""

from collections.abc import Collection

from commonday.kernel.access import May
from commonday.kernel.invoice import day_of, iso
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.network import arrears
from commonday.kernel.why import invoices as rules
from commonday.kernel.why.reasons import WhyNot
from commonday.service.firms import directory, mandates
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import instructions, invoices


def _in_arrears(work: Work, ledger: Ledger, uow: UnitOfWork, payers: set[str]) -> set[str]:
    if ledger.settings.redirect_in_arrears or not payers:
        return set()
    since = iso(max(1, arrears.arrears_since(ledger.settings, uow.today)))
    uow.load(ids=(ids := instructions.late(work.db, ledger, since, payers)))
    orders = [uow.instructions[name] for name in ids]
    uow.load_legs(order for order in orders if order.payable)
    return {order.payer for order in orders if arrears.is_in_arrears(uow, order)}


def of(
    work: Work, ledger_id: str, uids: Collection[str], uow: UnitOfWork | None = None
) -> dict[str, WhyNot]:
    """Of those that the caller may see, in a few queries however many they are."""
    ledger, me = work.ledger(ledger_id, May.READ), work.caller.firm
    uow = uow or reading(work, ledger_id)
    uow.load(uids)
    own = [i for i in map(uow.invoices.get, uids) if i and i.is_for(me)]
    uow.load_redirects(own)
    uow.load_breaks(i.pair for i in own if i.review_held)
    uow.load_showings(i.uid for i in own if i.residual)
    firms = list({firm for i in own for firm in i.pair})
    context = rules.Context(
        reader=me,
        names=directory.names_of(work, ledger_id, firms),
        mandates=mandates.binding(work.db, ledger, firms),
        first_day=day_of(ledger.start_date),
        closed=ledger.closed,
        in_arrears=_in_arrears(
            work, ledger, uow, {i.debtor for i in own if me in (None, i.debtor)}
        ),
    )
    booked = invoices.booked_on(work.db, ledger, [i.uid for i in own])
    return {i.uid: rules.why(uow, i, booked[i.uid], context) for i in own}
