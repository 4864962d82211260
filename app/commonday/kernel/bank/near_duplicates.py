"""Lines that may repeat a booked one, though they are not the same.

A download has no lasting ids, its texts depend on its layout, and its date may be the value date.
To count such a line again could pay a debt twice, and to drop it could lose a payment.
"""

from collections import defaultdict
from itertools import islice

from commonday.kernel import events as ev
from commonday.kernel.accounts import remittance
from commonday.kernel.accounts.balances import DAYS_APART
from commonday.kernel.cash import statement_entries
from commonday.kernel.cash.statement_entries import is_weak
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.repository import Pair
from commonday.kernel.ledger.transfer import Identity, Transfer
from commonday.kernel.ledger.unit_of_work import UnitOfWork
from commonday.kernel.messages import Joined, _, dated

_MOST_COMPARED = 20
_MOVED = _("The balances suggest that it is a second one.")
_Diary = defaultdict[Day, dict[Identity, None]]


class NearDuplicates:
    def __init__(self, uow: UnitOfWork, taken: set[Identity]) -> None:
        """`taken` grows with the transfers that the statement's other lines are."""
        self._uow, self._taken = uow, taken
        self._diaries: dict[tuple[Pair, int], _Diary] = {}

    def doubt(self, new: ev.PaymentSeen) -> str:
        """For a line that is not known. A booked one is doubted for one line only."""
        diary, day = self._diary((new.payer, new.payee), new.amount_cents), day_of(new.date)
        for apart in sorted(range(-DAYS_APART, DAYS_APART + 1), key=abs) if diary else ():
            keys = diary.get(day + apart, {})
            for key in list(islice(keys, _MOST_COMPARED)):
                if key in self._taken:
                    del keys[key]
                elif was := self._alike(self._uow.transfer(key), new):
                    del keys[key]
                    said = _(
                        "It may be the entry of {day} that an earlier statement had.",
                        day=dated(was.date),
                    )
                    moved = statement_entries.at_other_balances(was.balances, new.balances)
                    return Joined([said, _MOVED if moved and was.source == new.source else ""])
        return ""

    def _diary(self, pair: Pair, cents: int) -> _Diary:
        if (pair, cents) not in self._diaries:
            diary = self._diaries.setdefault((pair, cents), defaultdict(dict))
            for known in self._uow.transfers_of(pair, cents):
                for seen in () if known.identity in self._taken else known.bank_entries:
                    diary[day_of(seen.date)][known.identity] = None
        return self._diaries[pair, cents]

    def _alike(self, known: Transfer, new: ev.PaymentSeen) -> ev.PaymentSeen | None:
        own = [s for s in known.bank_entries if (s.side, s.returned) == (new.side, new.returned)]
        if any(statement_entries.on_other_pages(was.page, new.page) for was in own):
            return None
        own = [was for was in own if was.source == new.source] or own
        found = next((was for was in own if _may_be(was, new)), None)
        return (
            None
            if not found or statement_entries.names_other_debts(self._uow, known, new)
            else found
        )


def _may_be(was: ev.PaymentSeen, new: ev.PaymentSeen) -> bool:
    if was.amount_cents != new.amount_cents:
        return False
    if was.source != new.source:
        return is_weak(was.source) or is_weak(new.source)
    if was.date != new.date or (was.account and new.account and was.account != new.account):
        return False
    if is_weak(new.source):
        return True
    unnamed = not (was.reference and new.reference) and was.end_to_end_id == new.end_to_end_id
    if unnamed and statement_entries.by_former_reader(was):
        return True
    # With no id of any kind, one text may be the other cut short.
    one, other = sorted((remittance.gist(was.text), remittance.gist(new.text)), key=len)
    return unnamed and (one == other or (bool(one) and other[: len(one)] == one))
