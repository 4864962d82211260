"""Create a ledger, change its settings, and sum it up."""

import re
from functools import cache
from zoneinfo import available_timezones

import msgspec

from commonday.kernel import events as ev
from commonday.kernel.clearing.policies import POLICIES
from commonday.kernel.invoice import iso
from commonday.kernel.money import DECIMALS
from commonday.kernel.refusals import ConflictError, ForbiddenError, RefusalError, quoted
from commonday.service import calendar
from commonday.service.access import May
from commonday.service.core import Json, Work, paged
from commonday.service.firms import resolve_mandate
from commonday.store import ledgers, operations
from commonday.store.ledgers import Ledger, Settings, document
from commonday.store.log import Writer, timestamp

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
_zones = cache(available_timezones)


def _merged(work: Work, ledger: Ledger, changes: Json) -> Json:
    """The ledger's settings with some changed. A policy's other settings stay as they are."""
    before = document(ledger.settings)
    if changes.get("policy", {}).get("name", "deadline") != "deadline":
        before["policy"]["max_legs"] = 2  # chains go with the policy that makes them
    after = {**before, **changes, "policy": before["policy"] | changes.get("policy", {})}
    after["default_mandate"] = resolve_mandate(work, ledger, after["default_mandate"])
    settings = msgspec.convert(after, Settings)
    if settings.timezone not in _zones() - {"localtime"}:
        raise RefusalError(
            f"The time zone {quoted(settings.timezone)} is unknown. Name one like Europe/Paris."
        )
    if settings.policy.name not in POLICIES:
        raise RefusalError(f"There is no such policy. Use one of: {', '.join(POLICIES)}.")
    if settings.policy.max_legs > 2 and settings.policy.name != "deadline":
        raise RefusalError(
            "Only the policy deadline makes chains. Choose it, or set max_legs to 2."
        )
    return document(settings)


def create(
    work: Work, ledger_id: str, currency: str, start_date: str | None, settings: Json
) -> Json:
    work.caller.require(May.OPERATE)
    if work.caller.ledger:
        raise ForbiddenError(
            "This key is tied to one ledger. Use one that is not to create another."
        )
    if (currency := currency.upper()) not in DECIMALS:
        raise RefusalError(f"The currency {quoted(currency)} is unknown. Use an ISO 4217 code.")
    writer = claim(work, ledger_id)
    chosen = _merged(work, writer.ledger, settings)
    start_date = start_date or iso(calendar.today(msgspec.convert(chosen, Settings), work.now))
    writer.append(ev.LedgerCreated(ledger_id, work.service.token(), currency, start_date, chosen))
    return describe(work, writer.ledger)


def claim(work: Work, ledger_id: str) -> Writer:
    """A writer for a ledger that doesn't exist yet."""
    if not re.fullmatch(ID_PATTERN, ledger_id):
        raise RefusalError(
            "A ledger's id is up to 100 letters, digits, dots, dashes or underscores."
        )
    if ledgers.find(work.db, ledger_id, to_write=True) or ledger_id in ledgers.in_log(work.db):
        raise ConflictError(f"The ledger {quoted(ledger_id)} exists already. Choose another id.")
    writer = work.writers[ledger_id] = Writer(work.db, ledgers.blank(work.db), work.now)
    return writer


def change(work: Work, ledger_id: str, changes: Json) -> Json:
    """New settings hold from the next open day."""
    writer = work.writer(ledger_id, May.OPERATE)
    settings = _merged(work, writer.ledger, changes)
    if settings != document(writer.ledger.settings):
        writer.append(ev.SettingsChanged(settings))
    return describe(work, writer.ledger)


def describe(work: Work, ledger: Ledger) -> Json:
    daily = ledger.settings.clock == "daily"
    settings = document(ledger.settings)
    if work.caller.firm:  # the default mandate's lists name other firms
        del settings["default_mandate"]
    return {
        "id": ledger.id,
        "nonce": ledger.nonce,
        "currency": ledger.currency,
        "start_date": ledger.start_date,
        **settings,
        "cleared_through": ledger.cleared_through,
        "open_day": iso(ledger.open_day),
        "next_run": timestamp(calendar.cutoff(ledger.settings, ledger.open_day)) if daily else None,
    }


def get(work: Work, ledger_id: str) -> Json:
    return describe(work, work.ledger(ledger_id, May.READ))


def listed(work: Work) -> Json:
    own = work.caller.ledger
    return {"items": [describe(work, x) for x in ledgers.every(work.db) if own in (None, x.id)]}


def summary(work: Work, ledger_id: str) -> Json:
    ledger = work.ledger(ledger_id, May.AUDIT)
    t = ledger.totals
    restored = t.pmr_reversed_cents + t.instruction_reversed_cents
    residual = t.mass_cents - t.compression_cents - t.paid_cents - t.credited_cents + restored
    unpaid = t.instruction_cents - t.instruction_paid_cents - t.instruction_reversed_cents
    return {
        "ledger": ledger.id,
        "currency": ledger.currency,
        "cleared_through": ledger.cleared_through,
        **msgspec.to_builtins(t),
        "pmr_proposed_cents": t.pmr_cents - t.pmr_realized_cents - t.pmr_reversed_cents,
        "residual_cents": residual,
        "instruction_open_cents": unpaid,
        "left_to_pay_cents": residual + unpaid,
    }


def days(work: Work, ledger_id: str, after: int, limit: int, step: int = 1) -> Json:
    """Closed days, each with the ledger's running totals as it was sealed."""
    found = operations.seals(work.db, work.ledger(ledger_id, May.AUDIT), after, limit + 1, step)
    items = [{"day": e.event.statement.day, **msgspec.to_builtins(e.event)} for e in found]
    return paged(items, [entry.seq for entry in found], limit)
