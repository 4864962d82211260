"""What the ledger knows of a firm."""

from collections.abc import Sequence

from msgspec import Struct

from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.firms.account_codes import without_codes
from commonday.kernel.firms.register import unregistered
from commonday.kernel.messages import LanguageCode
from commonday.kernel.moments import IsoDate, Timestamp
from commonday.service.firms import names
from commonday.service.pages import Page, paged
from commonday.service.work import Work
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, records
from commonday.store.queries.firms import Position


class WaitingAccount(Struct, frozen=True, kw_only=True):
    """It needs a second person. Until then, files use the account that the firm has."""

    id: int
    firm: str
    iban: str
    bic: str | None
    submitted_at: Timestamp
    submitted_by: str | None
    """A person's or a key's id."""


def waiting_account(entry: ev.Entry[ev.AccountSubmitted]) -> WaitingAccount:
    return WaitingAccount(
        id=entry.seq,
        firm=entry.event.firm,
        iban=entry.event.iban,
        bic=entry.event.bic,
        submitted_at=entry.at,
        submitted_by=entry.caused_by,
    )


class FirmView(Struct, frozen=True, kw_only=True):
    id: str
    name: str | None
    iban: str | None
    bic: str | None
    address: str | None
    postal_address: ev.PostalAddress | None
    """Payment files have this one."""
    aliases: list[str]
    """Only staff are shown its codes in other firms' books."""
    books_redirects: ev.BooksRedirects
    language: LanguageCode | None
    """Of its invitations and documents, and of its people who have chosen none."""
    net_position_cents: int
    """What it is owed, less what it owes. Clearing never changes it."""
    blocked: bool
    insolvent_since: IsoDate | None
    mandate: Mandate
    mandate_is_default: bool
    waiting_account: WaitingAccount | None
    terms_accepted: int | None
    """The version. Null if it has accepted none."""
    left: bool


def _describe(work: Work, ledger: Ledger, positions: Sequence[Position]) -> list[FirmView]:
    ids = [position.firm for position in positions]
    entries = records.REGISTER.load(work.db, ledger, ids)
    mandates = records.MANDATES.load(work.db, ledger, ids)
    blocks = records.BLOCKS.load(work.db, ledger, ids)
    waiting = records.SUBMITTED.entries(work.db, ledger, ids)
    accepted = records.ACCEPTED.load(work.db, ledger, ids)
    left = records.LEFT.load(work.db, ledger, ids)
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
                address=entry.address,
                postal_address=entry.postal_address,
                aliases=without_codes(entry.aliases) if work.caller.firm else entry.aliases,
                books_redirects=entry.books_redirects,
                language=entry.language,
                net_position_cents=position.net,
                blocked=firm in blocks and blocks[firm].blocked,
                insolvent_since=blocks[firm].since if firm in blocks else None,
                mandate=stated or ledger.settings.default_mandate,
                mandate_is_default=stated is None,
                waiting_account=waiting_account(waiting[firm]) if firm in waiting else None,
                terms_accepted=accepted[firm].version if firm in accepted else None,
                left=firm in left,
            )
        )
    return described


def get(work: Work, ledger_id: str, firm: str) -> FirmView:
    ledger = work.ledger(ledger_id, May.READ)
    firm = names.own(work, ledger, firm)
    return _describe(work, ledger, [firms.position(work.db, ledger, firm) or Position(firm, 0)])[0]


def language(work: Work, ledger_id: str | None, firm: str | None) -> LanguageCode | None:
    """It checks no access, since it only chooses the words for what the caller is shown."""
    if not (ledger_id and firm and (ledger := ledgers.find(work.db, ledger_id))):
        return None
    entry = records.REGISTER.load(work.db, ledger, [firm]).get(firm)
    return entry.language if entry else None


def listed(
    work: Work, ledger_id: str, after: str, limit: int, containing: str = ""
) -> Page[FirmView]:
    ledger = work.ledger(ledger_id, May.AUDIT)
    rows = firms.page(work.db, ledger, after, limit + 1, containing)
    return paged(_describe(work, ledger, rows), [row.firm for row in rows], limit)


def of_each(work: Work, ledger_id: str, ids: Sequence[str]) -> list[FirmView]:
    ledger = work.ledger(ledger_id, May.AUDIT)
    rows = [firms.position(work.db, ledger, firm) or Position(firm, 0) for firm in ids]
    return _describe(work, ledger, rows)
