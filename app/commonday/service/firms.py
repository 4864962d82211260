"""The register of firms, their mandates and blocks."""

from collections.abc import Sequence
from typing import Any

import msgspec
from stdnum import bic as bics
from stdnum import iban as ibans

from commonday.formats.parties import canonical_firm
from commonday.kernel import events as ev
from commonday.kernel.clearing.mandates import Mandate, Mandates
from commonday.kernel.refusals import ConflictError, NotFoundError, RefusalError, quoted
from commonday.service.access import May
from commonday.service.core import Json, Work, paged
from commonday.store import firms, instructions, keys
from commonday.store.db import Db
from commonday.store.ledgers import Ledger, document

_LISTS = ("pay_only", "never_pay", "paid_only_by", "never_paid_by")
REGISTER, MANDATE, BLOCK = (
    event.type_name for event in (ev.FirmRegistered, ev.MandateStated, ev.FirmBlocked)
)


def aliases(db: Db, ledger: Ledger, ids: Sequence[str]) -> dict[str, str]:
    """The firm behind each id that is an alias."""
    return {alias: event.firm for alias, event in firms.records(db, ledger, "alias", ids).items()}


def resolve(work: Work, ledger: Ledger, firm: str) -> str:
    if not (firm := canonical_firm(firm.strip())):
        raise RefusalError("The firm's id is empty. Give the id that its invoices use.")
    return aliases(work.db, ledger, [firm]).get(firm, firm)


def own(work: Work, ledger: Ledger, firm: str) -> str:
    """The firm's id, if the caller may see it."""
    firm = resolve(work, ledger, firm)
    if not work.caller.sees(firm):
        raise NotFoundError(f"This key is for {quoted(work.caller.firm)}, and sees no other firm.")
    return firm


def resolve_mandate(work: Work, ledger: Ledger, mandate: Json) -> Json:
    named = {key: mandate[key] for key in _LISTS if mandate.get(key)}
    return mandate | {key: [resolve(work, ledger, f) for f in ids] for key, ids in named.items()}


def mandates_in_force(db: Db, ledger: Ledger) -> Mandates:
    stated = {
        firm: msgspec.convert(event.mandate, Mandate)
        for firm, event in firms.records(db, ledger, MANDATE).items()
        if event.mandate is not None
    }
    for firm, event in firms.records(db, ledger, BLOCK).items():
        if event.blocked:
            stated[firm] = Mandate(takes_part=False)
    default = ledger.settings.default_mandate
    limited = [firm for firm, mandate in stated.items() if mandate.max_exposure_cents is not None]
    exposure = {}
    if default.max_exposure_cents is not None:
        exposure = instructions.exposure(db, ledger, None)
    elif limited:
        exposure = instructions.exposure(db, ledger, limited)
    return Mandates(default, stated, exposure)


def _describe(work: Work, ledger: Ledger, positions: Sequence[Any]) -> list[Json]:
    ids = [firm for firm, _ in positions]
    entries, mandates, blocks = (
        firms.records(work.db, ledger, k, ids) for k in (REGISTER, MANDATE, BLOCK)
    )
    described = []
    for firm, net in positions:
        entry = entries.get(firm) or ev.FirmRegistered(firm, [])
        stated = mandates[firm].mandate if firm in mandates else None
        described.append(
            {
                "id": firm,
                "name": entry.name,
                "iban": entry.iban,
                "bic": entry.bic,
                "aliases": entry.aliases,
                "net_position_cents": net,
                "blocked": firm in blocks and blocks[firm].blocked,
                "mandate": stated or document(ledger.settings.default_mandate),
                "mandate_is_default": stated is None,
            }
        )
    return described


def get(work: Work, ledger_id: str, firm: str) -> Json:
    ledger = work.ledger(ledger_id, May.READ)
    firm = own(work, ledger, firm)
    return _describe(work, ledger, [(firm, firms.net_position(work.db, ledger, firm) or 0)])[0]


def listed(work: Work, ledger_id: str, after: str, limit: int, containing: str = "") -> Json:
    ledger = work.ledger(ledger_id, May.AUDIT)
    rows = firms.page(work.db, ledger, after, limit + 1, containing)
    return paged(_describe(work, ledger, rows), [row.firm for row in rows], limit)


def _account(kind: Any, label: str, number: str | None) -> str | None:
    if number and not kind.is_valid(number):
        raise RefusalError(f"{quoted(number)} is not a valid {label}. Check it against the bank's.")
    return str(kind.compact(number)) if number else None


def register(work: Work, ledger_id: str, firm: str, details: Json) -> Json:
    """Set the details given. An alias is for good, or a batch sent again could count twice."""
    writer = work.writer(ledger_id, May.OPERATE)
    ledger, firm = writer.ledger, resolve(work, writer.ledger, firm)
    before = firms.record(work.db, ledger, REGISTER, firm) or ev.FirmRegistered(firm, [])
    known = set(before.aliases)
    wanted = {resolve(work, ledger, alias) for alias in details.get("aliases") or ()} - {firm}
    for alias in sorted(wanted):
        if _in_use(work, ledger, alias):
            raise ConflictError(
                f"{quoted(alias)} is a firm of its own in this ledger, and stored events can't be "
                f"rewritten. Keep it as the firm's id, and make {quoted(firm)} an alias of it."
            )
    entry = ev.FirmRegistered(
        firm,
        sorted(known | wanted),
        details.get("name", before.name) or None,
        _account(ibans, "IBAN", details.get("iban", before.iban)),
        _account(bics, "BIC", details.get("bic", before.bic)),
    )
    if entry != before:
        writer.append(entry)
        writer.flush()
    return get(work, ledger_id, firm)


def _in_use(work: Work, ledger: Ledger, firm: str) -> bool:
    """Whether an invoice, a key, a block or a mandate would stop applying if it became an alias."""
    mandates = mandates_in_force(work.db, ledger)
    return (
        firms.net_position(work.db, ledger, firm) is not None
        or firm in mandates.by_firm
        or any(key.firm == firm and not key.revoked_at for key in keys.every(work.db, ledger.id))
        or any(
            firm in (getattr(mandate, name) or ())
            for mandate in (mandates.default, *mandates.by_firm.values())
            for name in _LISTS
        )
    )


def state_mandate(work: Work, ledger_id: str, firm: str, mandate: Json | None) -> Json:
    """Terms left out are taken from the ledger's default; None goes back to the default."""
    writer = work.writer(ledger_id, May.ACT)
    ledger, firm = writer.ledger, own(work, writer.ledger, firm)
    if mandate is not None:
        terms = document(ledger.settings.default_mandate) | resolve_mandate(work, ledger, mandate)
        mandate = document(msgspec.convert(terms, Mandate))
    writer.append(ev.MandateStated(firm, mandate, work.caller.firm))
    writer.flush()
    return get(work, ledger_id, firm)


def block(work: Work, ledger_id: str, firm: str, blocked: bool, reason: str | None = None) -> Json:
    writer = work.writer(ledger_id, May.OPERATE)
    writer.append(ev.FirmBlocked(resolve(work, writer.ledger, firm), blocked, reason))
    writer.flush()
    return get(work, ledger_id, firm)
