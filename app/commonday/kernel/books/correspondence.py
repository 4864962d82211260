"""What two parties have said about one debt: open requests, and the references they gave."""

from collections.abc import Mapping
from typing import Generic, Self, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.events import Actor, InstructionChanged, InvoiceChanged, Stage
from commonday.kernel.refusals import ForbiddenError, NotFoundError

Changed = TypeVar("Changed", InvoiceChanged, InstructionChanged)


class Correspondence(Struct, Generic[Changed], frozen=True):
    """Changes are known by their place in the log."""

    requests: Mapping[int, Changed] = {}
    """Those that wait for the other party's word, the oldest first."""
    references: Mapping[str, Mapping[int, Changed]] = {}
    declined_cents: int = 0

    @classmethod
    def of(cls, changes: Mapping[int, Changed]) -> Self:
        found = cls()
        for seq, event in changes.items():
            found = found.after(seq, event)
        return found

    def after(self, seq: int, event: Changed) -> Self:
        requests, references = self.requests, self.references
        if event.stage is Stage.REQUESTED:
            requests = {**requests, seq: event}
        elif event.request:
            requests = {n: asked for n, asked in requests.items() if n != event.request}
        if name := event.reference:
            references = {**references, name: {**references.get(name, {}), seq: event}}
        declined = self.declined_cents + event.amount_cents * (event.stage is Stage.DECLINED)
        return type(self)(requests, references, declined)

    def said(self, action: str, reference: str | None, by: Actor) -> dict[int, Changed]:
        """What this party has said before under a reference."""
        earlier = self.references.get(reference or "", {})
        return {seq: was for seq, was in earlier.items() if (was.action, was.by) == (action, by)}

    def repeat(
        self, action: str, cents: int | None, reference: str | None, by: Actor
    ) -> tuple[int, Changed] | None:
        """A change with an amount and a reference counts once, however often it is sent."""
        for seq, was in self.said(action, reference, by).items():
            if was.amount_cents and cents in (None, was.amount_cents):
                return seq, was
        return None

    def echoed(self, event: Changed) -> Changed | None:
        """Saying what the other party has asked for confirms it, so one payment counts once.

        A payment of all that is left, when claims hold all of it, confirms the oldest claim.
        """
        for seq, asked in self.requests.items():
            if (
                asked.by != event.by
                and _terms(asked) == _terms(event)
                and event.amount_cents in (0, asked.amount_cents)
            ):
                return replace(event, request=seq, amount_cents=asked.amount_cents)
        return None

    def answer(self, request: int, agreed: bool, by: Actor) -> Changed:
        """The other party confirms or declines. The firm that asked can only withdraw."""
        if not (asked := self.requests.get(request)):
            raise no_request(request)
        if agreed and by == asked.by:
            raise ForbiddenError("A firm can't confirm its own request. Ask the other party.")
        stage = Stage.DONE if agreed else Stage.DECLINED
        return replace(asked, stage=stage, request=request, by=by, reference=None)


def _terms(event: InvoiceChanged | InstructionChanged) -> tuple[str, str | None]:
    return event.action, event.due_date if isinstance(event, InvoiceChanged) else None


def hold(event: InvoiceChanged | InstructionChanged) -> int:
    """A request holds its amount until it is answered."""
    if event.stage is Stage.REQUESTED:
        return event.amount_cents
    return -event.amount_cents if event.request else 0


def no_request(number: int) -> NotFoundError:
    return NotFoundError(f"There is no open request {number}. It may have been answered.")
