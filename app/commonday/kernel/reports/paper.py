"""A paper for a firm's accountant: what clearing did to its debts in a period of closed days."""

from calendar import monthrange
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from msgspec import Struct

from commonday.kernel.events import Side
from commonday.kernel.invoice import Day, day_of
from commonday.kernel.ledger.identity_map import in_order
from commonday.kernel.ledger.postings import REDIRECT_CHANGES, Document
from commonday.kernel.messages import LanguageCode, _, dated
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.kernel.reports.booked import Booked
from commonday.kernel.reports.statement import LineKind, StatementLine
from commonday.kernel.settings import Discharge

KINDS = LineKind.SET_OFF, LineKind.REDIRECTED, LineKind.INSTRUCTION, LineKind.REVERSAL
"""Those of a statement's lines that clearing makes."""


class PaperWording(Struct, frozen=True):
    """The operator's own, in one language. Null stands for the default."""

    title: str | None = None
    opening: str | None = None
    closing: str | None = None


def default_wording() -> PaperWording:
    return PaperWording(
        _("Record of set-offs and redirected payments"),
        _(
            "This paper lists what clearing did to the firm's invoices in the period: what was "
            "set off, what was replaced by a redirected payment, and what was taken back. It does "
            "not list cash that was paid."
        ),
        _(
            "This paper is a record from the ledger, and is no legal or tax advice. Ask your "
            "adviser what a set-off or a redirected payment needs in your country."
        ),
    )


class PaperParty(Struct, frozen=True, kw_only=True):
    id: str
    name: str | None
    tax_id: str | None
    address: str | None = None


class PaperDebt(Struct, frozen=True):
    """An invoice as it was recorded, or an instruction with its due date."""

    number: str
    date: IsoDate
    amount_cents: int


class PaperLine(Struct, frozen=True, kw_only=True):
    day: IsoDate
    operation: int | None
    kind: LineKind
    document: Document
    debt: PaperDebt
    side: Side
    partner: str
    amount_cents: int
    """What it added to that side's balance."""


class PaperSums(Struct, frozen=True, kw_only=True):
    """What each kind of line added to one side's balance, as in the statement's `movements`."""

    set_off: int = 0
    redirected: int = 0
    instruction: int = 0
    reversal: int = 0


class PaperTotals(Struct, frozen=True):
    payable: PaperSums
    receivable: PaperSums


class PaperTerms(Struct, frozen=True):
    version: int
    text: str
    accepted_on: IsoDate | None
    """None if they were in force, and the firm had accepted none."""


class PaperSeal(Struct, frozen=True, kw_only=True):
    day: IsoDate
    root: str
    head: str
    public_key: str
    signature: str


class Paper(Struct, frozen=True, kw_only=True):
    """All that it says, but for its number. If none of this has changed, it is the same paper."""

    ledger: str
    currency: str
    discharge: Discharge
    language: LanguageCode
    wording: PaperWording
    start: IsoDate
    end: IsoDate
    firm: PaperParty
    operator: PaperParty | None
    partners: list[PaperParty]
    lines: list[PaperLine]
    terms: list[PaperTerms]
    seals: list[PaperSeal]
    """Of each day that has a line, and of the period's last."""


def period(start: IsoDate, end: IsoDate, first: IsoDate, closed: IsoDate | None) -> tuple[str, str]:
    """It starts no earlier than the ledger, so that one period has one name."""
    if start > end:
        raise RefusalError(_("The period ends before it starts. Correct one of the dates."))
    if end < first:
        raise RefusalError(
            _("The ledger starts on {day}. Choose a later period.", day=dated(first))
        )
    if not closed:
        raise ConflictError(_("A paper covers only closed days, and no day is closed yet."))
    if end > closed:
        raise ConflictError(
            _(
                "A paper covers only closed days. Choose a period that ends by {day}.",
                day=dated(closed),
            )
        )
    return max(start, first), end


def month_end(day: Day) -> Day:
    on = dated(day)
    return day + monthrange(on.year, on.month)[1] - on.day


def last_month(first: IsoDate, closed: IsoDate) -> tuple[Day, Day]:
    """The latest that is closed, or else the days that are."""
    end = day_of(closed) + 1 - dated(day_of(closed) + 1).day
    end = end if end >= day_of(first) else day_of(closed)
    return max(day_of(first), end + 1 - dated(end).day), end


def lines(
    cleared: Iterable[StatementLine],
    postings: Iterable[Booked],
    debts: Mapping[tuple[Document, str], PaperDebt],
) -> list[PaperLine]:
    """A reversal has the number of the operation that it takes back."""
    undone = {
        (p.seq, p.item): in_order(p.reference)[0]
        for p in postings
        if p.kind in REDIRECT_CHANGES and p.reference
    }
    return [
        PaperLine(
            day=line.day,
            operation=in_order(line.reference)[0]
            if line.document is Document.INSTRUCTION
            else line.operation or undone.get((line.event, line.reference)),
            kind=line.kind,
            document=line.document,
            debt=debts[line.document, line.reference],
            side=line.side,
            partner=line.counterparty,
            amount_cents=line.amount_cents,
        )
        for line in cleared
    ]


def totals(every: Iterable[PaperLine]) -> PaperTotals:
    sums = {side: Counter[str]() for side in Side}
    for line in every:
        sums[line.side][line.kind] += line.amount_cents
    return PaperTotals(PaperSums(**sums[Side.PAYABLE]), PaperSums(**sums[Side.RECEIVABLE]))


def terms_at(
    places: Iterable[int],
    stated: Sequence[tuple[int, int, str]],
    accepted: Sequence[tuple[int, int, IsoDate]],
) -> list[PaperTerms]:
    """Those that the firm had last accepted at each of some places in the log. Each version that
    was `stated` or `accepted` comes after its own place, and in that order."""
    texts, found = {version: text for _seq, version, text in stated}, {}
    for place in sorted(set(places)):
        own = [(version, day) for seq, version, day in accepted if seq < place and version]
        latest = [(version, None) for seq, version, _text in stated if seq < place]
        for version, day in (own or latest)[-1:]:
            found[version, day] = PaperTerms(version, texts[version], day)
    return list(found.values())
