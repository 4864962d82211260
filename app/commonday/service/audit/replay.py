"""Put a stored log, or a receipt, past the verifier."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise

import msgspec
from msgspec import Struct

from commonday.audit import Verdict, verify_log, verify_receipt
from commonday.audit.verdict import Findings
from commonday.kernel.access import May
from commonday.kernel.moments import IsoDate
from commonday.kernel.reports.trial_balance import TrialBalanceLine
from commonday.service import cores
from commonday.service.audit.export import closing_line
from commonday.service.work import Progress, Service, Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.projections import stored
from commonday.store.tables import keys


class Failure(Struct, frozen=True):
    check: str
    event: int | None
    message: str


class Check(Struct, frozen=True):
    name: str
    ok: bool | None
    """Null if replay stopped before it could tell."""
    description: str
    failure: Failure | None


class Replay(Struct, frozen=True):
    ok: bool
    subject: str
    trusted: bool
    warning: str | None
    signed_by: list[str]
    first_failure: Failure | None
    checks: list[Check]
    ledger: str | None
    currency: str | None
    events: int
    head: str
    cleared_through: IsoDate | None
    invoices: int
    operations: int
    mass_cents: int
    pmr_cents: int
    trial_balance: list[TrialBalanceLine] = []
    """The verifier's own, of all firms together."""


def replay(service: Service, ledger_id: str, progress: Progress) -> Replay:
    with service.work(snapshot=True) as work:
        found = verdict(work, work.ledger(ledger_id, May.AUDIT), progress)
    return msgspec.convert(found.describe(), Replay)


def verdict(work: Work, ledger: Ledger, progress: Progress) -> Verdict:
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
        chain.from_iterable(stretches()),
        keys.signing_keys(work.db, ledger.id),
        tables,
        cores.usable(),
    )


def check_receipt(work: Work, ledger_id: str, receipt: bytes) -> Findings:
    work.ledger(ledger_id, May.READ)
    trusted = keys.signing_keys(work.db, ledger_id)
    return verify_receipt(receipt.removeprefix(b"\xef\xbb\xbf"), trusted).describe()
