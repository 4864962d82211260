"""What two parties have said about one debt: requests, references, payments and credits."""

from collections.abc import Mapping
from typing import Generic, Self, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.events import (
    Actor,
    InstructionAction,
    InstructionChanged,
    InvoiceAction,
    InvoiceChanged,
    Stage,
)
from commonday.kernel.ledger.allocations import Allocations, basis_of, identity_of
from commonday.kernel.messages import _
from commonday.kernel.refusals import ForbiddenError, NotFoundError

Action = InvoiceAction | InstructionAction
Changed = TypeVar("Changed", InvoiceChanged, InstructionChanged)


class Correspondence(Struct, Generic[Changed], frozen=True):
    """Changes are known by their place in the log."""

    requests: Mapping[int, Changed] = {}
    """Those that wait for the other party's word, the oldest first."""
    references: Mapping[str, Mapping[int, Changed]] = {}
    declined: tuple[Changed, ...] = ()
    """The requests that were."""
    allocations: Allocations = Allocations()

    @classmethod
    def of(cls, changes: Mapping[int, Changed]) -> Self:
        found = cls()
        for seq, event in changes.items():
            found = found.after(seq, event)
        return found

    def after(self, seq: int, event: Changed) -> Self:
        requests, references, declined, asked = self.requests, self.references, self.declined, None
        if event.stage is Stage.REQUESTED:
            requests = {**requests, seq: event}
        elif event.request:
            asked = requests[event.request]
            requests = {n: other for n, other in requests.items() if n != event.request}
            if event.stage is Stage.DECLINED and not event.superseded:
                declined += (asked,)
        if (name := event.reference) and not event.origin:
            references = {**references, name: {**references.get(name, {}), seq: event}}
        return type(self)(requests, references, declined, self.allocations.after(seq, event, asked))

    @property
    def claims(self) -> dict[int, Changed]:
        """The requests that say an amount was paid."""
        if not self.requests:
            return {}
        return {seq: asked for seq, asked in self.requests.items() if asked.amount_cents}

    @property
    def implied(self) -> dict[int, Changed]:
        """The claims that only the debtor's balance or status has made."""
        return {seq: asked for seq, asked in self.claims.items() if basis_of(asked)}

    @property
    def has_implied(self) -> bool:
        """Whether a balance or a status may have shown a payment, or made a claim."""
        return bool(self.allocations.implied) or any(map(basis_of, self.requests.values()))

    def claims_under(self, identity: str | None) -> dict[int, Changed]:
        asked = self.requests.items()
        return {n: each for n, each in asked if each.amount_cents and identity_of(each) == identity}

    def said(self, action: Action, reference: str | None, by: Actor) -> dict[int, Changed]:
        """What this party has said before under a reference."""
        earlier = self.references.get(reference or "", {})
        return {seq: was for seq, was in earlier.items() if (was.action, was.by) == (action, by)}

    def repeat(
        self, action: Action, cents: int | None, reference: str | None, by: Actor
    ) -> tuple[int, Changed] | None:
        """A change with an amount and a reference counts once, however often it is sent."""
        for seq, was in self.said(action, reference, by).items():
            if was.amount_cents and cents in (None, was.amount_cents):
                return seq, was
        return None

    def confirmed_by(
        self,
        action: Action,
        cents: int | None,
        due_date: str | None,
        reference: str | None,
        by: Actor,
    ) -> int:
        """The request that a change confirms by saying the same, or 0.

        A payment of all that is left, when claims hold all of it, confirms the oldest claim.
        """
        alike = [
            (asked.reference != reference, seq)
            for seq, asked in self.requests.items()
            if asked.by != by
            and (asked.action, _due_date(asked)) == (action, due_date)
            and (cents or 0) in (0, asked.amount_cents)
        ]
        return min(alike)[1] if alike else 0

    def asked(self, request: int, agreed: bool, by: Actor) -> Changed:
        """The other party confirms or declines. The firm that asked can only withdraw."""
        if not (asked := self.requests.get(request)):
            raise no_request(request)
        if agreed and by == asked.by:
            raise ForbiddenError(_("A firm can't confirm its own request. Ask the other party."))
        return asked

    def answer(self, request: int, agreed: bool, by: Actor) -> Changed:
        stage, asked = Stage.DONE if agreed else Stage.DECLINED, self.asked(request, agreed, by)
        return replace(
            asked, stage=stage, request=request, by=by, reference=None, origin=None, fact=False
        )


def _due_date(event: InvoiceChanged | InstructionChanged) -> str | None:
    return event.due_date if isinstance(event, InvoiceChanged) else None


def hold(event: InvoiceChanged | InstructionChanged) -> int:
    """A request holds its amount until it is answered."""
    if event.stage is Stage.REQUESTED:
        return event.amount_cents
    return -event.amount_cents if event.request else 0


def no_request(number: int) -> NotFoundError:
    return NotFoundError(
        _("There is no open request {number}. It may have been answered.", number=number)
    )
