"""Rebuild the projections from the log, and restore an exported log into this installation."""

from collections.abc import Callable, Collection, Iterable, Iterator

import msgspec

from commonday.audit import Verdict, verify_log
from commonday.kernel.refusals import NotFoundError, RefusalError
from commonday.service.audit import replay
from commonday.service.ledgers.settings import claim
from commonday.service.work import Service, Work
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.encoding import canonical
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.projections.rebuild import rebuild as rebuild_one
from commonday.store.tables import keys


def rebuild(service: Service, only: str | None = None) -> Iterator[Ledger]:
    """Recreate the projections, each ledger's in one transaction, while the service runs on."""
    with service.work() as work:
        numbers = ledgers.in_log(work.db)
    if only and only not in numbers:
        raise NotFoundError(f"There is no ledger {only!r}. The log has: {', '.join(numbers)}.")
    for ledger_id in [only] if only else numbers:
        with service.work() as work:
            ledgers.lock(work.db, ledger_id)
            rebuilt = rebuild_one(work.db, numbers[ledger_id])
        yield rebuilt


def restore(work: Work, read: Callable[[], Iterable[bytes]], trusted: Collection[str]) -> Verdict:
    """Store an exported log, byte for byte, if it passes replay before and after."""
    verdict = passed(verify_log(read(), trusted))
    writer = claim(work, verdict.facts["ledger"] or "")
    lines = (msgspec.json.decode(line) for line in read() if line.strip())
    writer.restore(canonical(fields) for fields in lines if fields.pop("hash", None))
    if writer.ledger.head != verdict.facts["head"]:
        raise RefusalError("The file changed while it was read. Nothing was stored.")
    writer.flush()
    for public_key in verdict.signed_by:
        keys.add_signing_key(work.db, public_key, work.now, imported_with=writer.ledger.id)
    passed(replay.verdict(work, writer.ledger, lambda share: None))
    return verdict


def passed(verdict: Verdict) -> Verdict:
    if failure := next(iter(verdict.failures.values()), None):
        raise RefusalError(
            f"The log fails the check {failure['check']} at event {failure['event']}: "
            f"{failure['message']}. Nothing was stored."
        )
    return verdict
