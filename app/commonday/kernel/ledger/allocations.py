"""The payments and credits that stand on one debt, and what it had no room for."""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel.events import (
    Actor,
    Basis,
    InstructionChanged,
    InvoiceChanged,
    Origin,
    Share,
    Stage,
)
from commonday.kernel.ledger.postings import Account
from commonday.kernel.moments import IsoDate

AnyChange = InvoiceChanged | InstructionChanged


class Means(StrEnum):
    PAYMENT = "payment"
    CREDIT_NOTE = "credit_note"
    WRITE_OFF = "write_off"


_ENDINGS = ("cancel", "reject")
_MEANS = {means.value: means for means in Means} | dict.fromkeys(_ENDINGS, Means.CREDIT_NOTE)


class Allocation(Struct, frozen=True, kw_only=True, gc=False):
    seq: int
    request: int
    """The claim that it confirmed, if any."""
    means: Means
    amount: int
    cents: int
    """What stands of the amount, being neither reversed nor replaced."""
    excess: int
    """What went beyond the debt when it was booked."""
    day: IsoDate
    value_date: IsoDate
    """Its own date, where no transfer gives one."""
    account: Account
    """The nominal account that it is booked to."""
    identity: str | None
    inferred: Basis | None
    origin: Origin | None
    said_by: frozenset[Actor]
    presumed_files: tuple[Share, ...]
    file: int
    """The payment file whose transfer it is, if any."""
    first: int
    """Where the log first has this money on the debt, as a claim or under no identity."""
    unnamed: bool
    as_of: IsoDate | None
    acknowledged_by: frozenset[Actor] = frozenset()


def identity_of(event: AnyChange) -> str | None:
    return None if event.origin and event.origin is Origin.STATUS else event.reference or None


def basis_of(event: AnyChange) -> Basis | None:
    if isinstance(event, InvoiceChanged) and event.inferred:
        return event.inferred
    return Basis.PAID if event.origin and event.origin is Origin.STATUS else None


def nominal_account(event: AnyChange) -> Account:
    """Of a payment, a credit, a write-off or an end. What never was a debt is a cancellation, and
    so is what a corrected invoice repeats of the one before it."""
    if event.action == "payment":
        return Account.CASH
    ends = event.action in _ENDINGS or basis_of(event) is Basis.CANCELLED
    if ends or event.origin in (Origin.CORRECTION, Origin.NOT_A_DEBT):
        return Account.CANCELLATIONS
    if event.origin in (Origin.DISCOUNT, Origin.SMALL_DIFFERENCE):
        return Account.DISCOUNTS if event.origin is Origin.DISCOUNT else Account.SMALL_DIFFERENCES
    if event.origin is Origin.NETTING:
        return Account.REFUNDS
    return Account.WRITE_OFFS if event.action == "write_off" else Account.CREDIT_NOTES


def replaced(event: AnyChange) -> int:
    return sum(share.amount_cents for share in event.replaces) if event.replaces else 0


def moved(event: AnyChange) -> int:
    """The part of a payment, a credit or a reversal that changes what is owed."""
    return event.amount_cents - event.excess_cents - replaced(event)


def back_in_transit(event: AnyChange) -> int:
    """A payment takes its share off each file. Its reversal, or a refusal, puts that back."""
    return 1 if event.of or event.stage is Stage.DECLINED else -1


def in_transit_after(files: Mapping[int, int], event: AnyChange) -> Mapping[int, int]:
    for share in event.files:
        files = {
            **files,
            share.event: files[share.event] + back_in_transit(event) * share.amount_cents,
        }
    return files


class Allocations(Struct, frozen=True, gc=False):
    each: tuple[Allocation, ...] = ()
    overpaid: int = 0
    """This and the next are the excess, which is owed back unless room turns up for it."""
    overcredited: int = 0
    refunded: int = 0
    """Cash excess that became an invoice the other way."""
    written_back: int = 0
    """Cash excess that the payee keeps, as a small difference."""
    bounced: int = 0
    """What was reversed for being wrong."""

    @property
    def overpayment(self) -> int:
        return self.overpaid + self.overcredited

    @property
    def applied(self) -> int:
        """The cash that has lowered the debt."""
        beyond = self.overpaid + self.refunded + self.written_back
        return sum(t.cents for t in self.in_force(Means.PAYMENT)) - beyond

    def in_force(self, *means: Means) -> list[Allocation]:
        return [t for t in self.each if t.cents and t.means in means] if self.each else []

    @property
    def implied(self) -> list[Allocation]:
        """The payments that only a balance or a status has shown."""
        if not self.each:
            return []
        return [t for t in self.each if t.inferred and t.cents and t.means is Means.PAYMENT]

    def at(self, seq: int) -> Allocation:
        return next(allocation for allocation in self.each if allocation.seq == seq)

    def under(self, identity: str | None) -> list[Allocation]:
        """The payments of one transfer, with any that were reversed."""
        if not (identity and self.each):
            return []
        return [t for t in self.each if t.identity == identity and t.means is Means.PAYMENT]

    def after(self, seq: int, event: AnyChange, asked: AnyChange | None) -> Self:
        if event.stage is not Stage.DONE:
            return self
        if means := _MEANS.get(event.action):
            return self._taken(seq, event, means, asked)
        match event.action:
            case "payment_reversal" | "credit_reversal":
                return self._reversed(event)
            case "refund":
                credit = min(event.amount_cents, self.overcredited)
                cash = event.amount_cents - credit
                return replace(
                    self,
                    overpaid=self.overpaid - cash,
                    overcredited=self.overcredited - credit,
                    refunded=self.refunded + cash,
                )
            case "write_back" | "write_back_reversal":
                cents = event.amount_cents if event.action == "write_back" else -event.amount_cents
                kept = self.written_back + cents
                return replace(self, overpaid=self.overpaid - cents, written_back=kept)
            case "acknowledge" if event.of:
                was, by = self.at(event.of), {event.by}
                now = replace(
                    was, said_by=was.said_by | by, acknowledged_by=was.acknowledged_by | by
                )
                return replace(self, each=tuple(now if t is was else t for t in self.each))
        return self

    def _taken(self, seq: int, event: AnyChange, means: Means, asked: AnyChange | None) -> Self:
        if event.from_excess:
            return self._with_overpayment(means, -event.amount_cents)
        identity = identity_of(event) or (identity_of(asked) if asked else None)
        inferred = None if identity else basis_of(event) or (basis_of(asked) if asked else None)
        if event.action in _ENDINGS:  # the credit note that goes with it may still come
            identity, inferred = None, Basis.CANCELLED
        filed = asked if asked and asked.files else event
        allocation = Allocation(
            seq=seq,
            request=event.request,
            means=means,
            amount=event.amount_cents,
            cents=event.amount_cents,
            excess=event.excess_cents,
            day=event.day,
            value_date=event.value_date or (asked or event).day,
            account=nominal_account(event),
            identity=identity,
            inferred=inferred,
            origin=event.origin,
            said_by=frozenset({event.by, asked.by} if asked else {event.by}),
            presumed_files=filed.files if filed.presumed else (),
            file=max((share.event for share in filed.files), default=0),
            first=min([event.request or seq, *(share.event for share in event.replaces)]),
            unnamed=(asked or event).unnamed,
            as_of=(asked or event).as_of or event.as_of,
        )
        grown = replace(
            self, each=(*(self._less(event.replaces) if event.replaces else self.each), allocation)
        )
        means = Means.PAYMENT if event.action == "reject" else means  # its excess is cash
        return grown._with_overpayment(means, event.excess_cents) if event.excess_cents else grown

    def _reversed(self, event: AnyChange) -> Self:
        each = self._less([Share(event=event.of, amount_cents=event.amount_cents)])
        if event.action == "credit_reversal":
            return replace(self, each=each)
        from_excess = min(event.excess_cents, self.overpaid)
        return replace(
            self,
            each=each,
            overpaid=self.overpaid - from_excess,
            refunded=max(0, self.refunded - event.excess_cents + from_excess),
            bounced=self.bounced + (0 if event.superseded else event.amount_cents),
        )

    def _with_overpayment(self, means: Means, cents: int) -> Self:
        if means is Means.PAYMENT:
            return replace(self, overpaid=self.overpaid + cents)
        return replace(self, overcredited=self.overcredited + cents)

    def _less(self, shares: Iterable[Share]) -> tuple[Allocation, ...]:
        if not (gone := {share.event: share.amount_cents for share in shares}):
            return self.each
        return tuple(
            replace(t, cents=t.cents - gone[t.seq]) if t.seq in gone else t for t in self.each
        )


def shares(cents: int, available: Iterable[tuple[int, int]]) -> tuple[Share, ...]:
    """Up to an amount, from each (event, amount) in turn."""
    found = []
    for event, most in available:
        if part := min(cents, most):
            found.append(Share(event=event, amount_cents=part))
            cents -= part
    return tuple(found)
