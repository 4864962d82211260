"""What a ledger asks of every instruction, so that a firm can really pay it."""

from msgspec import Struct

from commonday.kernel.clearing import business_days
from commonday.kernel.invoice import Day

MAX_LEAD_DAYS = 60


class Payability(Struct, frozen=True):
    """With no calendar, every day is a business day."""

    calendar: str | None = None
    lead_days: int = 0
    min_instruction_cents: int = 0
    new_payee_cost_cents: int = 0

    @property
    def dated(self) -> bool:
        return bool(self.calendar or self.lead_days)

    @property
    def bars_invoices(self) -> bool:
        """Whether an invoice can be too close or too small to redirect."""
        return self.dated or bool(self.min_instruction_cents)

    def pay_day(self, due: Day) -> Day:
        """When an instruction is due whose earliest invoice is due then."""
        return business_days.on_or_before(due, self.calendar) if self.calendar else due

    def earliest_due(self, today: Day) -> Day:
        """Of an instruction made today, and so of an invoice that it may take."""
        return self.business_days_on(today, self.lead_days) if self.dated else 0

    def business_days_on(self, today: Day, days: int) -> Day:
        if not self.calendar:
            return today + days
        for _ in range(days):
            today = business_days.on_or_after(today + 1, self.calendar)
        return business_days.on_or_after(today, self.calendar)

    def last_chance(self, due: Day) -> Day:
        """The last day on which an invoice may be redirected."""
        day = self.pay_day(due)
        for _ in range(self.lead_days - 1):
            day = self.pay_day(day - 1)
        return day - bool(self.lead_days)


ANY_INSTRUCTION = Payability()
