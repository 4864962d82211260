"""The ceiling, the LP, the best schedule, a route's capacity, and the policies side by side."""

import time
from collections.abc import Sequence
from itertools import pairwise

from msgspec import UNSET, Struct
from msgspec.structs import asdict, replace

from commonday.analysis import ceiling as ceilings
from commonday.analysis import diagnostics, optimum, paying
from commonday.analysis.overdue import Overdue
from commonday.analysis.questions import (
    LpQuestion,
    LpResult,
    OptimumQuestion,
    OptimumResult,
    Shortfall,
)
from commonday.analysis.recommending import Choice
from commonday.analysis.scope import common_day_capacity
from commonday.analysis.tasks import task
from commonday.formats.parties import canonical_firm
from commonday.kernel.access import May
from commonday.kernel.invoice import Invoice, day_of, iso
from commonday.kernel.ledger.totals import face_value
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ForbiddenError, RefusalError
from commonday.kernel.settings import ClearingMode
from commonday.kernel.totals import saved
from commonday.service.analysis.parallel import do_all
from commonday.service.analysis.results import LedgerComparison
from commonday.service.firms import mandates, names
from commonday.service.work import Progress, Service, Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import payment_history, tradable


class Ceiling(Struct, frozen=True, kw_only=True):
    as_of: IsoDate
    """The open day. It is for all invoices so far, under the ledger's rules for overdue ones."""
    mass_cents: int
    face_value_cents: int
    bound_cents: int
    """The most PMR that any schedule could reach."""
    pmr_cents: int
    firms: list[Shortfall]


class Capacity(Struct, frozen=True, kw_only=True):
    route: list[str]
    capacity_cents: int
    day: IsoDate | None
    """The first day on which every edge holds that much."""


def _widest_terms(work: Work, ledger: Ledger) -> Sequence[Invoice]:
    return Overdue.under(ledger.settings).widened(tradable.longest_terms(work.db, ledger))


def ceiling(work: Work, ledger_id: str, limit: int) -> Ceiling:
    """With no firms to list, it skips the slow part: what each has passed on."""
    ledger = work.ledger(ledger_id, May.AUDIT)
    most = ceilings.by_firm(_widest_terms(work, ledger))
    return Ceiling(
        as_of=iso(ledger.open_day),
        mass_cents=ledger.totals.mass_cents,
        face_value_cents=face_value(ledger.balances),
        bound_cents=sum(most.values()),
        pmr_cents=saved(ledger.totals),
        firms=ceilings.shortfalls(most, *tradable.passed_on(work.db, ledger), limit)
        if limit
        else [],
    )


_CEILINGS: dict[tuple[str, int], int] = {}


def ceiling_cents(work: Work, ledger_id: str) -> int:
    """Remembered until an event other than an operation or a seal, since those can't move it."""
    ledger = work.ledger(ledger_id, May.AUDIT)
    others = ledger.seq - ledger.totals.operations - (ledger.open_day - day_of(ledger.start_date))
    if (cents := _CEILINGS.get((ledger.nonce, others))) is None:
        if len(_CEILINGS) > 1000:
            _CEILINGS.clear()
        cents = _CEILINGS[ledger.nonce, others] = ceiling(work, ledger_id, 0).bound_cents
    return cents


def capacity(work: Work, ledger_id: str, route: Sequence[str]) -> Capacity:
    ledger = work.ledger(ledger_id, May.READ)
    if work.caller.firm:  # an alias would tell it who is behind another firm's account code
        route = [canonical_firm(firm.strip()) for firm in route]
    else:
        route = [names.resolve(work, ledger, firm) for firm in route]
    if not all(work.caller.sees(*edge) for edge in pairwise(route)):
        raise ForbiddenError(_("A firm may ask only about its own edges: payer, itself, payee."))
    if len(set(pairwise(route))) < len(route) - 1:
        raise RefusalError(_("The route uses an edge twice. Name each leg once."))
    cents, day = common_day_capacity(tradable.along(work.db, ledger, route), route)
    return Capacity(route=route, capacity_cents=cents, day=iso(day) if day else None)


def solve_lp(service: Service, ledger_id: str, asked: LpQuestion, progress: Progress) -> LpResult:
    with service.work(snapshot=True) as work:
        invoices = _widest_terms(work, ledger := work.ledger(ledger_id, May.AUDIT))
    solving = task(diagnostics.solve, asked, time.monotonic)
    [found] = do_all(list(invoices), [solving], progress, asked.time_limit_seconds)
    return replace(found, as_of=iso(ledger.open_day))


def solve_optimum(
    service: Service, ledger_id: str, asked: OptimumQuestion, progress: Progress
) -> OptimumResult:
    with service.work(snapshot=True) as work:
        invoices = tradable.at_face_value(work.db, ledger := work.ledger(ledger_id, May.AUDIT))
    solving = task(optimum.solve, asked, time.monotonic)
    [found] = do_all(invoices, [solving], progress, asked.time_limit_seconds)
    return replace(found, as_of=iso(ledger.open_day))


def redirects(work: Work, ledger: Ledger) -> bool:
    """Whether its policy does, and it can have a payer and a payee who accept that."""
    if not ledger.settings.policy.redirects:
        return False
    stated = mandates.in_force(work.db, ledger)
    members = [mandate for mandate in stated.by_firm.values() if mandate.takes_part]
    if stated.default.accepts_redirects and (stated.default.takes_part or not members):
        return True
    return sum(mandate.accepts_redirects for mandate in members) > 1


def compare(service: Service, ledger_id: str, progress: Progress) -> LedgerComparison:
    with service.work(snapshot=True) as work:
        invoices, booked = tradable.as_booked(work.db, ledger := work.ledger(ledger_id, May.AUDIT))
        entries = payment_history.entries(work.db, ledger)
        cleared = payment_history.cleared(work.db, ledger) if entries else {}
        choice = Choice(redirects(work, ledger), in_force=True)
    payments = paying.had_nothing_cleared(invoices, entries, cleared)
    through, own = ledger.cleared_through, ledger.settings
    overdue, last = Overdue.under(own), day_of(through) if through else None
    rules = own.payability, overdue, own.clearing_days, booked, payments, choice
    comparing = task(diagnostics.policies, own.policy, last, *rules)
    [found] = do_all(invoices, [comparing], progress, 2 + len(invoices) / 2000)
    if own.clearing is ClearingMode.CONSENT:  # no policy runs
        found = replace(found, recommendation=UNSET)
    return LedgerComparison(
        policy=own.policy,
        through=through,
        as_of=iso(ledger.open_day),
        overdue=overdue,
        clearing_days=own.clearing_days,
        **asdict(found),
    )
