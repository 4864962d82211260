"""Each kind of break, with its one handler. mypy fails here if a kind has none."""

from typing import assert_never

from commonday.kernel.breaks.balance_differs import BalanceDiffers
from commonday.kernel.breaks.bank_reports import FileRejected, PayeeCheck
from commonday.kernel.breaks.base import Break
from commonday.kernel.breaks.copies_differ import CopiesDiffer
from commonday.kernel.breaks.overpaid import Overclaimed, Overpaid
from commonday.kernel.breaks.review_holds import NotUnderstood, PossibleDuplicate, UnsureIdentity
from commonday.kernel.breaks.unapplied import UnappliedCredit, UnappliedPayment
from commonday.kernel.breaks.unidentified import UnidentifiedPayment
from commonday.kernel.events import BreakKind, BreakStated


def typed(stated: BreakStated) -> Break:
    match kind := stated.difference.kind:
        case BreakKind.BALANCE_DIFFERS:
            return BalanceDiffers(stated)
        case BreakKind.OVERPAID:
            return Overpaid(stated)
        case BreakKind.OVERCLAIMED:
            return Overclaimed(stated)
        case BreakKind.UNAPPLIED_PAYMENT:
            return UnappliedPayment(stated)
        case BreakKind.UNAPPLIED_CREDIT:
            return UnappliedCredit(stated)
        case BreakKind.POSSIBLE_DUPLICATE:
            return PossibleDuplicate(stated)
        case BreakKind.IDENTITY:
            return UnsureIdentity(stated)
        case BreakKind.NOT_UNDERSTOOD:
            return NotUnderstood(stated)
        case BreakKind.UNIDENTIFIED_PAYMENT:
            return UnidentifiedPayment(stated)
        case BreakKind.COPIES_DIFFER:
            return CopiesDiffer(stated)
        case BreakKind.PAYEE_CHECK:
            return PayeeCheck(stated)
        case BreakKind.FILE_REJECTED:
            return FileRejected(stated)
    assert_never(kind)
