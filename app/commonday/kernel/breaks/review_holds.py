"""Breaks that ask whether an invoice is a debt, between these firms, and not there already."""

from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, Resolution
from commonday.kernel.hold_reasons import HoldReason, explained
from commonday.kernel.invoicing import review_holds
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.refusals import quoted


class ReviewHold(Break):
    @property
    def reason(self) -> HoldReason:
        assert self.about.doubt
        return self.about.doubt

    @property
    def label(self) -> str:
        """What it asks about, in a few words."""
        return self.reason.label

    def review(self, uow: UnitOfWork, touched: Touched) -> None:
        if self.about.subject in touched.invoices or self.reason.like in touched.invoices:
            review_holds.review(uow, self.stated)

    def resolve(self, uow: UnitOfWork, decision: Decision, by: Actor) -> None:
        review_holds.answer(uow, self.stated, decision.resolution, by, decision.alone)


class NotUnderstood(ReviewHold):
    def explain(self, reader: Reader) -> str:
        return (
            f"Invoice {quoted(self.about.subject)} is held. {explained(self.reason)} Say whether "
            "it is a debt to clear."
        )


class PossibleDuplicate(ReviewHold):
    @property
    def _original(self) -> str | None:
        """Unless it is between other firms."""
        return self.reason.like if self.reason.like in self.about.invoices else None

    @property
    def label(self) -> str:
        return f"same as: {self._original or 'another invoice'}"

    def explain(self, reader: Reader) -> str:
        other = "an invoice under nearly the same firms' ids"
        other = f"invoice {quoted(self._original)}" if self._original else other
        return (
            f"Invoice {quoted(self.about.subject)} is held, as it may be {other} over again. If "
            "they are the same, only one goes on. If they are distinct, both clear."
        )


class UnsureIdentity(ReviewHold):
    def explain(self, reader: Reader) -> str:
        name = reader.names.get(self.reason.like or "")
        other = quoted(self.reason.like) + (f", known as {quoted(name)}" if name else "")
        merge = f" If it is the firm {other}, say same, and the two are merged."
        may_merge = Resolution.SAME in self.open_to(reader.by)
        return (
            f"Invoice {quoted(self.about.subject)} is held. It names {quoted(self.reason.word)}, "
            "whose id the ledger knows under another name or in another spelling. If it is a firm "
            "of its own, say distinct."
        ) + (merge if may_merge else " If not, an operator can merge the two.")
