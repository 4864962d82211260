"""Firms' mandates, and the operator's blocks."""

from functools import partial

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.books.firms import MandateTerms, binding_mandates
from commonday.kernel.clearing.mandates import Mandates
from commonday.kernel.settings import overlaid
from commonday.service.firms import names, profiles
from commonday.service.firms.profiles import FirmView
from commonday.service.work import Work
from commonday.store import instructions, records
from commonday.store.db import Db
from commonday.store.ledgers import Ledger


def in_force(db: Db, ledger: Ledger) -> Mandates:
    stated = binding_mandates(
        records.MANDATES.load(db, ledger).values(), records.BLOCKS.load(db, ledger).values()
    )
    default = ledger.settings.default_mandate
    limited = [firm for firm, mandate in stated.items() if mandate.max_exposure_cents is not None]
    exposure = {}
    if default.max_exposure_cents is not None:
        exposure = instructions.exposure(db, ledger, None)
    elif limited:
        exposure = instructions.exposure(db, ledger, limited)
    return Mandates(default, stated, exposure, ledger.settings.payability)


def state(work: Work, ledger_id: str, firm: str, terms: MandateTerms | None) -> FirmView:
    """None goes back to the ledger's default."""
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm, mandate = writer.ledger, names.own(work, writer.ledger, firm), None
    if terms is not None:
        resolve = partial(names.resolve, work, ledger)
        mandate = overlaid(ledger.settings.default_mandate, terms).renamed(resolve)
    writer.append(ev.MandateStated(firm=firm, mandate=mandate, by=work.caller.firm))
    writer.flush()
    return profiles.get(work, ledger_id, firm)


def block(
    work: Work, ledger_id: str, firm: str, blocked: bool, reason: str | None = None
) -> FirmView:
    writer = work.writer(ledger_id, May.OPERATE)
    firm = names.resolve(work, writer.ledger, firm)
    writer.append(ev.FirmBlocked(firm=firm, blocked=blocked, reason=reason))
    writer.flush()
    return profiles.get(work, ledger_id, firm)
