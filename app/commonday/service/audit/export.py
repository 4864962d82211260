"""A ledger's log, as a file."""

from collections.abc import Iterator

from commonday.audit.replay import END
from commonday.kernel.access import Caller, May
from commonday.service.work import Service
from commonday.store.eventlog import log
from commonday.store.eventlog.encoding import VERSION, canonical
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.eventlog.sealing import Signer


def closing_line(signer: Signer, ledger: Ledger) -> bytes:
    """Signed, so that an export cut short can't pass for whole."""
    statement = {"events": ledger.seq, "head": ledger.head, "ledger": ledger.id}
    signed = {"public_key": signer.public_key, "signature": signer.sign("export", statement)}
    return canonical({"type": END, "version": VERSION, "data": {"statement": statement, **signed}})


def lines(service: Service, caller: Caller, ledger_id: str) -> Iterator[bytes]:
    """The log as it is now. Events never change, so a slow reader holds no transaction open."""
    with service.work(caller) as work:
        ledger = work.ledger(ledger_id, May.AUDIT)
        end = closing_line(work.signer(), ledger)

    def stream() -> Iterator[bytes]:
        for span in log.spans(ledger.seq):
            with service.work(caller) as work:
                stretch = log.lines(work.db, ledger.number, *span)
            yield stretch.result()
        yield end + b"\n"

    return stream()
