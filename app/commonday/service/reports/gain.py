"""What a firm gained by clearing."""

from msgspec import Struct, field

from commonday.kernel.access import May
from commonday.kernel.events import Origin
from commonday.kernel.gain import month_end
from commonday.kernel.gain.cash_days import gains
from commonday.kernel.invoice import day_of
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.booked import ReportPeriod
from commonday.service.firms import names
from commonday.service.work import Work
from commonday.store.queries import gain


class MonthEndInvoice(Struct, frozen=True):
    uid: str
    origin: Origin
    amount_cents: int
    """Owed to the firm. Below zero, the firm owes it."""


class GainView(Struct, frozen=True, kw_only=True):
    """A reversal counts on its own day, so any figure may be below zero."""

    ledger: str
    currency: str
    firm: str
    start: IsoDate | None = field(name="from")
    end: IsoDate | None = field(name="to")
    spared_cents: int
    """Payments that the firm no longer had to make. All firms' add up to the ledger's saved."""
    overdue_collected_cents: int
    """Its receivables that were past due when they were set off or redirected."""
    cash_days_cents: int
    """Minor units times days. Above zero, it had money sooner than under its contracts."""
    moved_cents: int
    """The amount that those days are on."""
    days_gained: float | None
    """The one divided by the other, to a tenth of a day. Null if nothing cleared."""
    compensation_cents: int
    """Invoiced at the months' ends in the period. Above zero, it is owed to the firm."""
    fee_cents: int
    """Invoiced at the same. Above zero, the firm owes it."""
    accrued_compensation_cents: int
    accrued_fee_cents: int
    """These two are the open month's so far, if the period has a day of it."""
    invoices: list[MonthEndInvoice]


def of_firm(work: Work, ledger_id: str, firm: str, period: ReportPeriod) -> GainView:
    db, ledger = work.db, work.ledger(ledger_id, May.READ)
    firm, first, last = names.own(work, ledger, firm), day_of(period.first), day_of(period.last)
    seqs = gain.stretch(db, ledger, first, last)
    own = gains(gain.steps_in(db, ledger, seqs, firm))[firm]
    tariff, so_far = gain.tariff(db, ledger), month_end.Accrued()
    billed = gain.billed(db, ledger, seqs, firm) if tariff else []
    opens, ends = month_end.month_of(ledger.open_day)
    if tariff and first <= ends and opens <= last and not ledger.closed:
        month = gain.steps_in(db, ledger, gain.stretch(db, ledger, opens, ends), firm)
        so_far = month_end.accrued(month, tariff)[firm]
    return GainView(
        ledger=ledger.id,
        currency=ledger.currency,
        firm=firm,
        start=period.start,
        end=period.end,
        spared_cents=own.spared,
        overdue_collected_cents=own.overdue_collected,
        cash_days_cents=own.cash_days,
        moved_cents=own.moved,
        days_gained=own.days,
        compensation_cents=sum(each.cents for each in billed if each.origin is Origin.CASH_DAYS),
        fee_cents=-sum(each.cents for each in billed if each.origin is Origin.FEE),
        accrued_compensation_cents=round(so_far.compensation),
        accrued_fee_cents=so_far.fee,
        invoices=[MonthEndInvoice(each.uid, each.origin, each.cents) for each in billed],
    )
