"""Breaks that ask whether an invoice is a debt, between these firms, and not there already."""

from commonday.kernel.breaks.base import Break, Decision, Reader
from commonday.kernel.events import Actor, Resolution
from commonday.kernel.hold_reasons import HoldReason, explained
from commonday.kernel.invoicing import review_holds
from commonday.kernel.ledger.numbers import by_number
from commonday.kernel.ledger.unit_of_work import Touched, UnitOfWork
from commonday.kernel.messages import ByAudience, Joined, _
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
        return _(
            "Invoice {number} is held. {explained} Say whether it is a debt to clear.",
            number=by_number(self.about.subject, self.creditor),
            explained=explained(self.reason),
        ).plainly("Invoice {number} is on hold. {explained} Say whether it is a debt to clear.")


class PossibleDuplicate(ReviewHold):
    @property
    def _original(self) -> str | None:
        """Unless it is between other firms."""
        return self.reason.like if self.reason.like in self.about.invoices else None

    @property
    def label(self) -> str:
        if not self._original:
            return ByAudience("same as: another invoice", _("like another invoice"))
        like = _("like invoice {number}", number=by_number(self._original, self.creditor))
        return ByAudience(f"same as: {self._original}", like)

    def explain(self, reader: Reader) -> str:
        other = _("an invoice under nearly the same firms' ids")
        other = (
            _("invoice {number}", number=by_number(self._original, self.creditor))
            if self._original
            else other
        )
        return _(
            "Invoice {number} is held, as it may be {other} over again. If they are the same, "
            "only one goes on. If they are distinct, both clear.",
            number=by_number(self.about.subject, self.creditor),
            other=other,
        ).plainly(
            "Invoice {number} is on hold, as it may be {other} over again. If they are the same, "
            "only one goes on. If they are different, both clear."
        )


class UnsureIdentity(ReviewHold):
    def explain(self, reader: Reader) -> str:
        name = reader.names.get(self.reason.like or "")
        other = quoted(self.reason.like)
        other = _("{other}, known as {name}", other=other, name=quoted(name)) if name else other
        merge = _(
            "If it is the firm {other}, say same, and the two are merged.", other=other
        ).plainly("If it is the firm {other}, say that they are the same, and the two are merged.")
        may_merge = Resolution.SAME in self.open_to(reader.by)
        found = _(
            "Invoice {number} is held. It names {word}, whose id the ledger knows under another "
            "name or in another spelling. If it is a firm of its own, say distinct.",
            number=by_number(self.about.subject, self.creditor),
            word=quoted(self.reason.word),
        ).plainly(
            "Invoice {number} is on hold. It names {word}, whose id the ledger knows under "
            "another name or in another spelling. If it is a firm of its own, say that they are "
            "different."
        )
        return Joined([found, merge if may_merge else _("If not, an operator can merge the two.")])
