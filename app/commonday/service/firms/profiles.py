"""What the ledger knows of a firm."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel.access import May
from commonday.kernel.books.firms import unregistered
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.events import BooksRedirects
from commonday.service.firms import names
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store import firms, records
from commonday.store.firms import Position
from commonday.store.ledgers import Ledger


class FirmView(Struct, frozen=True, kw_only=True):
    id: str
    name: str | None
    iban: str | None
    bic: str | None
    aliases: list[str]
    books_redirects: BooksRedirects
    net_position_cents: int
    """What it is owed, less what it owes. Clearing never changes it."""
    blocked: bool
    mandate: Mandate
    mandate_is_default: bool


def _describe(work: Work, ledger: Ledger, positions: Sequence[Position]) -> list[FirmView]:
    ids = [position.firm for position in positions]
    entries = records.REGISTER.load(work.db, ledger, ids)
    mandates = records.MANDATES.load(work.db, ledger, ids)
    blocks = records.BLOCKS.load(work.db, ledger, ids)
    described = []
    for position in positions:
        firm = position.firm
        entry = entries.get(firm) or unregistered(firm)
        stated = mandates[firm].mandate if firm in mandates else None
        described.append(
            FirmView(
                id=firm,
                name=entry.name,
                iban=entry.iban,
                bic=entry.bic,
                aliases=entry.aliases,
                books_redirects=entry.books_redirects,
                net_position_cents=position.net,
                blocked=firm in blocks and blocks[firm].blocked,
                mandate=stated or ledger.settings.default_mandate,
                mandate_is_default=stated is None,
            )
        )
    return described


def get(work: Work, ledger_id: str, firm: str) -> FirmView:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    return _describe(work, ledger, [firms.position(work.db, ledger, firm) or Position(firm, 0)])[0]


def listed(
    work: Work, ledger_id: str, after: str, limit: int, containing: str = ""
) -> Page[FirmView]:
    ledger = work.ledger(ledger_id, May.AUDIT)
    rows = firms.page(work.db, ledger, after, limit + 1, containing)
    return paged(_describe(work, ledger, rows), [row.firm for row in rows], limit)
