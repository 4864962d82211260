"""The conditions under which agents meet."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel.invoice import Invoice

HOUR, DAY = 3600, 86_400
BROKER = ""
Edge = tuple[str, str]


class Conditions(Struct, frozen=True):
    participation: float = 1
    refusal: float = 0.05
    """The chance that a party refuses a proposal for reasons of its own."""
    delay_hours: float = 0.5
    """The mean time that a message takes."""
    lifetime_hours: float = 12
    cap_days: int | None = None
    """Payers' private caps on acceleration are spread evenly from zero to twice this."""
    exposure_percent: int | None = None
    """The most that a payer may owe a payee in unpaid instructions, against the mean invoice."""
    withholding: float = 0
    """The share of firms that keep back each invoice that they owe until its due day."""
    check_hours: float = 0
    """How long it takes to check a stranger's identity."""
    check_cost_bp: int = 0
    """What that costs, against the mean invoice."""
    outage_hours: float = 0
    """The mean time that a failed agent takes to recover. With none, no agent fails."""

    def exposure_cents(self, invoices: Sequence[Invoice]) -> int | None:
        return self.exposure_percent and _mean(invoices) * self.exposure_percent // 100

    def check_cents(self, invoices: Sequence[Invoice]) -> int:
        return _mean(invoices) * self.check_cost_bp // 10_000


def _mean(invoices: Sequence[Invoice]) -> int:
    return sum(invoice.cents for invoice in invoices) // max(1, len(invoices))
