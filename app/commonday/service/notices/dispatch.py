"""Turn what the outbox holds into mails and deliveries."""

from collections.abc import Callable

from commonday.kernel.access import May
from commonday.service.notices import rounds, urgent
from commonday.service.work import Service, Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.tables import outbox

_LISTENERS: tuple[Callable[[Work, Ledger, range], None], ...] = (rounds.enqueue, urgent.tell)


def waiting(service: Service) -> list[str]:
    with service.work() as work:
        return outbox.ledgers(work.db)


def dispatch(service: Service, ledger_id: str) -> None:
    with service.work() as work:
        if seqs := outbox.take(work.db, ledger_id):
            ledger = work.ledger(ledger_id, May.READ)
            for listener in _LISTENERS:
                listener(work, ledger, seqs)
