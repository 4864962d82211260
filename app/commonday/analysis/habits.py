"""Generated days of payment. Each debtor keeps one habit: a usual delay, a spread around it, and
perhaps a weekday for its payment run."""

from collections.abc import Iterable, Iterator
from random import Random

from msgspec import Struct

from commonday.kernel.invoice import Day, Invoice


class Mix(Struct, frozen=True):
    mean_delay: int = 0
    """Days after the due date. The next two are standard deviations."""
    between_debtors: int = 0
    within_debtor: int = 0
    weekly_share: float = 0


MIXES = {
    "punctual": Mix(),
    "weekly": Mix(weekly_share=1),
    # The delays of the 100 customers in IBM's sample of receivables. The others are assumptions.
    "sample": Mix(-4, 10, 7),
    "late": Mix(14, 16, 7, 0.5),
}


def paid_days(invoices: Iterable[Invoice], mix: Mix, seed: int) -> Iterator[tuple[Invoice, Day]]:
    """When each would be paid if nothing cleared it. A seed's days depend on the order of draws."""
    random = Random(seed)
    delays: dict[str, float] = {}
    weekdays: dict[str, int] = {}
    for invoice in invoices:
        if (debtor := invoice.debtor) not in delays:
            if random.random() < mix.weekly_share:
                weekdays[debtor] = 1 + random.randrange(5)  # day 1 was a Monday
            delays[debtor] = random.gauss(mix.mean_delay, mix.between_debtors)
        day = invoice.due + round(random.gauss(delays[debtor], mix.within_debtor))
        if debtor in weekdays:
            day -= (day - weekdays[debtor]) % 7
        yield invoice, max(day, invoice.issued)
