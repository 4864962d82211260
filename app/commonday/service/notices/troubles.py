"""Mail that does not get through, for the operator to mend."""

from commonday.kernel.access import May
from commonday.service.work import Work
from commonday.store.tables import mails
from commonday.store.tables.mails import Stuck


def stuck_mail(work: Work, ledger_id: str) -> list[Stuck]:
    return mails.stuck(work.db, work.ledger(ledger_id, May.OPERATE).id)
