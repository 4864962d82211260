"""What a ledger's settings let clear after the due date."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.invoice import LAST_DAY, Day, Invoice
from commonday.kernel.settings import Settings


class Overdue(Struct, frozen=True):
    grace_days: int = 0
    set_off: bool = False
    """Whether an invoice may be set off for as long as it is unpaid."""

    @classmethod
    def under(cls, settings: Settings) -> "Overdue":
        return cls(settings.grace_days, settings.overdue_set_off)

    def last_day(self, due: Day) -> Day:
        """On which an invoice may be set off."""
        return LAST_DAY if self.set_off else min(LAST_DAY, due + self.grace_days)

    def widened(self, invoices: Sequence[Invoice]) -> Sequence[Invoice]:
        """Each due on its last day, so that a bound on them holds for the ledger."""
        return (
            invoices if self == NEVER else [replace(i, due=self.last_day(i.due)) for i in invoices]
        )


NEVER = Overdue()
