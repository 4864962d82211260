"""When an invoice was last shown open, and whether a party has objected to its clearing since."""

from collections.abc import Mapping
from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.updates import PartyRole
from commonday.kernel.settings import Settings

ROLES = {
    ev.Side.PAYABLE: PartyRole.DEBTOR,
    ev.Side.RECEIVABLE: PartyRole.CREDITOR,
    None: PartyRole.OPERATOR,
}


class Showing(Struct, frozen=True, gc=False):
    """One party's last word on one invoice. Zero is never."""

    shown: Day = 0
    objected: Day = 0

    @property
    def objects(self) -> bool:
        return self.shown < self.objected

    def after(self, event: ev.InvoicesShown | ev.InvoicesObjected) -> "Showing":
        if isinstance(event, ev.InvoicesObjected):
            return Showing(objected=day_of(event.day))
        return replace(self, shown=0 if event.withdrawn else day_of(event.day))


Showings = Mapping[PartyRole, Showing]
NEVER = Showing()


def last_by_debtor(booked: Day, said: Showings) -> Day:
    """Or by an operator. It was one of these that entered or confirmed it, on the day `booked`."""
    roles = PartyRole.DEBTOR, PartyRole.OPERATOR
    return max(said.get(role, NEVER).shown for role in roles) or booked


def last_shown(booked: Day, said: Showings) -> Day:
    return max(last_by_debtor(booked, said), said.get(PartyRole.CREDITOR, NEVER).shown)


def is_fresh(settings: Settings, today: Day, booked: Day, said: Showings) -> bool:
    days = settings.fresh_days
    return (
        days is None or not settings.announce_days or today - last_by_debtor(booked, said) <= days
    )


def debtor_objects(said: Showings) -> bool:
    return said.get(PartyRole.DEBTOR, NEVER).objects


class Bar(StrEnum):
    """Why an invoice neither clears nor is announced, until it is shown open again."""

    OBJECTED = "objected"
    STALE = "stale"


def bar(settings: Settings, today: Day, booked: Day, said: Showings) -> Bar | None:
    if settings.follows_showings and any(showing.objects for showing in said.values()):
        return Bar.OBJECTED
    days = settings.stale_days
    return Bar.STALE if days is not None and today - last_shown(booked, said) > days else None
