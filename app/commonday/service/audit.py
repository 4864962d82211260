"""Export a log, replay it, rebuild from it, and restore it into another installation."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import chain, pairwise

import msgspec

from commonday.audit import Verdict, verify_log, verify_receipt
from commonday.audit.replay import END
from commonday.kernel import events as ev
from commonday.kernel.refusals import NotFoundError, RefusalError
from commonday.service import jobs
from commonday.service.access import Caller, May
from commonday.service.core import Json, Progress, Service, Work
from commonday.service.ledgers import claim
from commonday.store import keys, ledgers, log, stored
from commonday.store.ledgers import Ledger
from commonday.store.sealing import Signer


def closing_line(signer: Signer, ledger: Ledger) -> bytes:
    """Signed, so that an export cut short can't pass for whole."""
    statement = {"events": ledger.seq, "head": ledger.head, "ledger": ledger.id}
    signed = {"public_key": signer.public_key, "signature": signer.sign("export", statement)}
    return ev.canonical(
        {"type": END, "version": ev.VERSION, "data": {"statement": statement, **signed}}
    )


def export(service: Service, caller: Caller, ledger_id: str) -> Iterator[bytes]:
    """The log as it is now. Events never change, so a slow reader holds no transaction open."""
    with service.work(caller) as work:
        ledger = work.ledger(ledger_id, May.AUDIT)
        end = closing_line(work.signer(), ledger)

    def stream() -> Iterator[bytes]:
        for span in log.spans(ledger.seq):
            with service.work(caller) as work:
                lines = log.lines(work.db, ledger.number, *span)
            yield lines.result()
        yield end + b"\n"

    return stream()


def request(work: Work, ledger_id: str) -> Json:
    work.ledger(ledger_id, May.AUDIT)
    return jobs.submit(work, ledger_id, "verification", {})


def replay(service: Service, ledger_id: str, params: Json, progress: Progress) -> Json:
    with service.work(snapshot=True) as work:
        return _replay(work, work.ledger(ledger_id, May.AUDIT), progress).describe()


def _replay(work: Work, ledger: Ledger, progress: Progress) -> Verdict:
    last = log.last_seq(work.db, ledger.number)

    def stretches() -> Iterator[list[bytes]]:
        coming = (log.lines(work.db, ledger.number, *span) for span in log.spans(last))
        # Each stretch is asked for while the one before it is checked.
        for done, (lines, _) in enumerate(pairwise(chain(coming, [None]))):
            progress(0.95 * done * log.STRETCH / last)
            yield lines.result().splitlines() if lines else []
        yield [closing_line(work.signer(), ledger)]

    tables = partial(stored.rows, work.db, ledger.number)
    return verify_log(
        chain.from_iterable(stretches()), keys.signing_keys(work.db, ledger.id), tables
    )


def rebuild(service: Service, only: str | None = None) -> Iterator[Ledger]:
    """Recreate the projections, each ledger's in one transaction, while the service runs on."""
    with service.work() as work:
        numbers = ledgers.in_log(work.db)
    if only and only not in numbers:
        raise NotFoundError(f"There is no ledger {only!r}. The log has: {', '.join(numbers)}.")
    for ledger_id in [only] if only else numbers:
        with service.work() as work:
            work.db.lock(f"ledger {ledger_id}")
            rebuilt = log.rebuild(work.db, numbers[ledger_id], work.now)
        yield rebuilt


def restore(work: Work, read: Callable[[], Iterable[bytes]], trusted: Collection[str]) -> Verdict:
    """Store an exported log, byte for byte, if it passes replay before and after."""
    verdict = _passed(verify_log(read(), trusted))
    writer = claim(work, verdict.facts["ledger"])
    for line in read():
        fields = msgspec.json.decode(line) if line.strip() else {}
        if fields.pop("hash", None):
            body = ev.canonical(fields)
            writer.append(ev.decode(body).event, stored=body)
    if writer.ledger.head != verdict.facts["head"]:
        raise RefusalError("The file changed while it was read. Nothing was stored.")
    writer.flush()
    for public_key in verdict.signed_by:
        keys.add_signing_key(work.db, public_key, work.now, imported_with=writer.ledger.id)
    _passed(_replay(work, writer.ledger, lambda share: None))
    return verdict


def _passed(verdict: Verdict) -> Verdict:
    if failure := next(iter(verdict.failures.values()), None):
        raise RefusalError(
            f"The log fails the check {failure['check']} at event {failure['event']}: "
            f"{failure['message']}. Nothing was stored."
        )
    return verdict


def check_receipt(work: Work, ledger_id: str, receipt: bytes) -> Json:
    work.ledger(ledger_id, May.READ)
    trusted = keys.signing_keys(work.db, ledger_id)
    return verify_receipt(receipt.removeprefix(b"\xef\xbb\xbf"), trusted).describe()
