"""What firms have shown open, and the operations that wait for objections."""

from enum import StrEnum

from commonday.kernel.clearing.operation import Kind
from commonday.kernel.events.common import Actor, Event, Part
from commonday.kernel.events.consents import OfferedFragment
from commonday.kernel.events.payments import Side
from commonday.kernel.moments import IsoDate


class _AboutInvoices(Part, frozen=True, kw_only=True):
    day: IsoDate
    uids: list[str]
    firm: Actor = None
    """Whose word it is. This and the next are absent for an operator's own."""
    side: Side | None = None
    by: Actor = None


class InvoicesShown(Event, _AboutInvoices, frozen=True, kw_only=True):
    """A file has these invoices as open on a day."""

    type_name = "invoices.shown"
    withdrawn: bool = False


class InvoicesObjected(Event, _AboutInvoices, frozen=True, kw_only=True):
    """These invoices don't clear until the same party shows them open again."""

    type_name = "invoices.objected"
    announcement: int
    reason: str | None = None


class OperationAnnounced(Event, frozen=True, kw_only=True):
    """Its id is its own place in the log."""

    type_name = "operation.announced"
    id: int
    day: IsoDate
    final_on: IsoDate
    kind: Kind
    route: list[str]
    amount_cents: int
    fragments: list[list[OfferedFragment]]

    @property
    def holds(self) -> dict[str, int]:
        return {part.uid: part.amount_cents for leg in self.fragments for part in leg}


class AnnouncementOutcome(StrEnum):
    FINAL = "final"
    OBJECTED = "objected"
    CHANGED = "changed"
    """An invoice, a mandate, a block or a setting has changed."""


class AnnouncementEnded(Event, frozen=True, kw_only=True):
    type_name = "announcement.ended"
    id: int
    route: list[str]
    outcome: AnnouncementOutcome
    releases: dict[str, int]
    operation: int = 0
