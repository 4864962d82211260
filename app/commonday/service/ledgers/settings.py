"""Create a ledger, and change its settings."""

import re
from functools import cache, partial
from zoneinfo import available_timezones

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import asdict, replace

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.clearing.policy import Policy
from commonday.kernel.clearing.rounds import ClearingDays
from commonday.kernel.invoice import iso
from commonday.kernel.messages import _
from commonday.kernel.moments import IsoDate, Timestamp, timestamp
from commonday.kernel.money import DECIMALS, WITHDRAWN
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError, quoted
from commonday.kernel.settings import (
    AccountCodes,
    AllocationRule,
    ClearingMode,
    Clock,
    Confirmation,
    Discharge,
    Profile,
    Settings,
    SettingsChange,
    changed,
    preset,
)
from commonday.service.firms import mandates, names
from commonday.service.ledgers.unit_of_work import review_expired
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.tables import jobs
from commonday.store.writer import Writer

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"


class LedgerView(Struct, frozen=True, kw_only=True):
    """One clearing network in one currency."""

    id: str
    nonce: str
    """Tells it from any other ledger of the same id."""
    currency: str
    start_date: IsoDate
    clock: Clock
    cutoff: str
    timezone: str
    policy: Policy
    grace_days: int
    discharge: Discharge
    clearing: ClearingMode
    confirmation: Confirmation
    redirect_after_failure: bool
    future_days: bool
    overdue_set_off: bool
    account_codes: AccountCodes
    calendar: str | None
    lead_days: int
    min_instruction_cents: int
    new_payee_cost_cents: int
    four_eyes: bool
    clearing_days: ClearingDays
    allocation: AllocationRule
    tolerance_cents: int
    timing_days: int
    upload_megabytes: int
    fresh_days: int | None
    announce_days: int
    stale_days: int | None
    instruction_expiry_days: int | None
    redirect_in_arrears: bool
    overdue_redirect_days: int | None
    min_operation_cents: int
    compensation_bp_a_year: int
    operator_firm: str | None
    fee_bp: int
    min_fee_cents: int
    default_mandate: Mandate | UnsetType
    """Not shown to a firm, since its lists name other firms."""
    cleared_through: IsoDate | None
    open_day: IsoDate
    next_round: IsoDate
    """The first of the clearing days that is still open."""
    next_run: Timestamp | None
    """Null on a manual clock, and from a restore until a run is asked for."""
    closed: bool
    """If so, it takes no more writes."""


@cache
def _zones() -> set[str]:
    return available_timezones() - {"localtime"}


def _changed(work: Work, ledger: Ledger, change: SettingsChange) -> Settings:
    resolve = partial(names.resolve, work, ledger)
    if change.operator_firm:
        change = replace(change, operator_firm=resolve(change.operator_firm))
    if change.default_mandate is not UNSET:
        change = replace(change, default_mandate=change.default_mandate.renamed(resolve))
    return changed(ledger.settings, change, _zones())


def create(
    work: Work,
    ledger_id: str,
    currency: str,
    start_date: IsoDate | None,
    discharge: Discharge,
    choices: SettingsChange,
    profile: Profile = Profile.RESEARCH,
) -> LedgerView:
    work.caller.require(May.OPERATE)
    if work.caller.ledger:
        raise ForbiddenError(
            _("This key is tied to one ledger. Use one that is not to create another.").plainly(
                "Your access is for one ledger, so you can't create another."
            )
        )
    if (currency := currency.upper()) not in DECIMALS:
        raise RefusalError(
            _(
                "The currency {currency} is unknown. Use an ISO 4217 code.",
                currency=quoted(currency),
            )
        )
    if currency in WITHDRAWN:
        raise RefusalError(
            _(
                "The currency {currency} is withdrawn. Use {withdrawn}.",
                currency=currency,
                withdrawn=WITHDRAWN[currency],
            )
        )
    writer = claim(work, ledger_id)
    writer.ledger.settings = preset(profile, currency)
    settings = replace(_changed(work, writer.ledger, choices), discharge=discharge)
    writer.append(
        ev.LedgerCreated(
            id=ledger_id,
            nonce=work.service.token(),
            currency=currency,
            start_date=start_date or iso(calendar.today(settings, work.now)),
            settings=settings,
        )
    )
    return _describe(work, writer.ledger)


def claim(work: Work, ledger_id: str) -> Writer:
    """A writer for a ledger that doesn't exist yet."""
    if not re.fullmatch(ID_PATTERN, ledger_id):
        raise RefusalError(
            _("A ledger's id is up to 100 letters, digits, dots, dashes or underscores.")
        )
    # First without its lock, or a busy ledger would hold up everyone who makes a ledger or a key.
    found = ledgers.find(work.db, ledger_id) or ledgers.find(work.db, ledger_id, to_write=True)
    if found or ledger_id in ledgers.in_log(work.db):
        raise ConflictError(
            _(
                "The ledger {ledger_id} exists already. Choose another id.",
                ledger_id=quoted(ledger_id),
            )
        )
    work.writers[ledger_id] = Writer(work.db, ledgers.blank(work.db), work.now, work.caller.id)
    return work.writers[ledger_id]


def change(work: Work, ledger_id: str, choices: SettingsChange) -> LedgerView:
    """New settings hold from the next open day."""
    writer = work.writer(ledger_id, May.OPERATE)
    if (settings := _changed(work, writer.ledger, choices)) != writer.ledger.settings:
        mandates.end_announcements(writer)  # the next day announces what the new rules allow
        before = writer.ledger.settings
        writer.append(ev.SettingsChanged(settings=settings))
        review_expired(work, ledger_id, before)
    return _describe(work, writer.ledger)


def last_closable(work: Work, ledger_id: str) -> IsoDate | None:
    """None if days after today may be closed too."""
    settings = work.ledger(ledger_id, May.READ).settings
    return iso(calendar.today(settings, work.now)) if calendar.ends_today(settings) else None


def _describe(work: Work, ledger: Ledger) -> LedgerView:
    settings = ledger.settings
    daily = settings.clock is Clock.DAILY and not (
        ledger.closed or jobs.is_paused(work.db, ledger.id)
    )
    shown = asdict(settings)
    if work.caller.firm:
        shown["default_mandate"] = UNSET
    return LedgerView(
        **shown,
        id=ledger.id,
        nonce=ledger.nonce,
        currency=ledger.currency,
        start_date=ledger.start_date,
        closed=ledger.closed,
        cleared_through=ledger.cleared_through,
        open_day=iso(ledger.open_day),
        next_round=iso(settings.clearing_days.on_or_after(ledger.open_day)),
        next_run=timestamp(calendar.cutoff(settings, ledger.open_day)) if daily else None,
    )


def get(work: Work, ledger_id: str) -> LedgerView:
    return _describe(work, work.ledger(ledger_id, May.READ))


def listed(work: Work) -> Listing[LedgerView]:
    own = work.caller.ledger
    return Listing([_describe(work, x) for x in ledgers.every(work.db) if own in (None, x.id)])
