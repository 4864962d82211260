"""Breaks and timing differences, as the caller may be told of them."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.breaks.bank_reports import PayeeCheck
from commonday.kernel.breaks.base import Reader
from commonday.kernel.breaks.kinds import typed
from commonday.kernel.breaks.review_holds import ReviewHold, UnsureIdentity
from commonday.kernel.breaks.unapplied import UnappliedPayment
from commonday.kernel.invoice import LAST_DAY, iso
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.moments import IsoDate
from commonday.service.firms import names, own_words
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger


class Explanation(Struct, frozen=True, kw_only=True):
    message: str
    doubt: str | None
    payee: str | None
    instructions: list[str]
    resolutions: list[ev.Resolution]
    becomes_break_on: IsoDate | None


def explain(
    work: Work, ledger: Ledger, uow: UnitOfWork, found: Sequence[ev.BreakStated]
) -> list[Explanation]:
    if me := work.caller.firm:
        uow.load(ids=[name for each in found for name in each.difference.instructions])
    shown = own_words.of_breaks(work.db, ledger, [each.difference for each in found], me)
    kinds = [typed(replace(b, difference=d)) for b, d in zip(found, shown, strict=True)]
    uow.load_transfers(each.identity for each in kinds if isinstance(each, UnappliedPayment))
    alike = [each.reason.like or "" for each in kinds if isinstance(each, UnsureIdentity)]
    named = names.LedgerDirectory(work.db, ledger).names(alike) if alike else {}
    reader = Reader(uow, me, {firm: known[0].name for firm, known in named.items() if known})
    return [
        Explanation(
            message=kind.explain(reader),
            doubt=kind.label if isinstance(kind, ReviewHold) else None,
            payee=kind.payee(uow) if isinstance(kind, PayeeCheck) else None,
            instructions=[
                name
                for name in kind.about.instructions
                if not me or uow.instruction(name).is_for(me)
            ],
            resolutions=kind.open_to(me) if work.caller.can(May.ACT) else [],
            becomes_break_on=None if kind.about.due == iso(LAST_DAY) else kind.about.due,
        )
        for kind in kinds
    ]
