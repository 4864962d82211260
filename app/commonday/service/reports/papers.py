"""Issue a firm's numbered papers, and give them out as they were issued."""

from hashlib import sha256

from msgspec import Struct
from msgspec.structs import astuple, replace

from commonday.formats import spellings
from commonday.formats.languages import language
from commonday.formats.limits import TooLargeError
from commonday.kernel import events as ev
from commonday.kernel.access import May
from commonday.kernel.encoding import to_json
from commonday.kernel.firms import account_codes
from commonday.kernel.firms.account_codes import without_codes
from commonday.kernel.firms.register import unregistered
from commonday.kernel.ledger.numbers import printed
from commonday.kernel.ledger.postings import Document
from commonday.kernel.merging import lineage
from commonday.kernel.messages import LanguageCode, _
from commonday.kernel.moments import IsoDate
from commonday.kernel.refusals import NotFoundError
from commonday.kernel.reports import paper as rules
from commonday.kernel.reports.booked import ReportPeriod
from commonday.kernel.reports.paper import (
    Paper,
    PaperDebt,
    PaperLine,
    PaperParty,
    PaperSeal,
    PaperTerms,
    PaperWording,
)
from commonday.kernel.reports.statement import reconcile
from commonday.service.firms import names
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, invoices, labels, operations, postings, records
from commonday.store.queries import papers as queries
from commonday.store.queries import partners as stored_partners
from commonday.store.tables import papers
from commonday.store.tables.papers import PaperView as PaperView

MAX_LINES = 20_000
"""Of a period that is longer than a month."""


class WordingView(Struct, frozen=True):
    language: LanguageCode
    own: PaperWording
    default: PaperWording


def wording(work: Work, ledger_id: str, code: LanguageCode) -> WordingView:
    own = papers.wording(work.db, work.ledger(ledger_id, May.READ).id, code)
    default = map(language(code).plain, astuple(rules.default_wording()))
    return WordingView(code, own, PaperWording(*default))


def set_wording(work: Work, ledger_id: str, code: LanguageCode, words: PaperWording) -> WordingView:
    """An empty text returns to the default. Papers that are issued stay as they are."""
    work.ledger(ledger_id, May.OPERATE)
    given = ((text or "").replace("\r\n", "\n").strip() for text in astuple(words))
    both = zip(given, astuple(wording(work, ledger_id, code).default), strict=True)
    own = PaperWording(*(None if text in ("", usual) else text for text, usual in both))
    papers.set_wording(work.db, ledger_id, code, own)
    return wording(work, ledger_id, code)


def _party(entry: ev.FirmRegistered, with_address: bool = False) -> PaperParty:
    """A firm's tax id is its id or an alias. One with a country is the surer."""
    ids = [i for i in (entry.firm, *without_codes(entry.aliases)) if spellings.is_official(i)]
    taxed = [(not n.valid, not n.country, i) for i in ids if (n := spellings.tax_number(i))]
    address = entry.address
    if at := entry.postal_address:
        parts = (at.street, at.building), (at.postcode, at.town), (at.country,)
        address = ", ".join(filter(None, (" ".join(filter(None, part)) for part in parts)))
    return PaperParty(
        id=entry.firm,
        name=entry.name,
        tax_id=min(taxed)[2] if taxed else None,
        address=address if with_address else None,
    )


def _lines(
    work: Work, ledger: Ledger, firm: str, period: ReportPeriod
) -> tuple[list[PaperLine], list[int]]:
    """The statement's own, with their places in the log."""
    own = postings.of_firm(work.db, ledger, firm)
    seqs = [p.seq for p in own if period.first <= p.day <= period.last]
    made = operations.ids_at(work.db, ledger, seqs)
    every = reconcile(firm, own, period, ledger.start_date, made)[1]
    cleared = [line for line in every if line.kind in rules.KINDS]
    debts: dict[tuple[Document, str], PaperDebt] = {
        (p.document, p.item): PaperDebt(p.item, p.due, p.cents)
        for p in own
        if p.due and p.document is Document.INSTRUCTION
    }
    uids = {line.reference for line in cleared if line.document is Document.INVOICE}
    seqs = [invoice.seq for invoice in invoices.balances(work.db, ledger, uids)]
    for entry in log.as_stored(work.db, ledger, ev.InvoiceRecorded, seqs):
        i = entry.event
        debts[Document.INVOICE, i.uid] = PaperDebt(printed(i), i.issue_date, i.amount_cents)
    return rules.lines(cleared, own, debts), [line.event for line in cleared]


def _terms(work: Work, ledger: Ledger, firm: str, places: list[int]) -> list[PaperTerms]:
    stated = {e.seq: e.event for e in records.TERMS.entries(work.db, ledger, None).values()}
    seqs = firms.events_of(work.db, ledger, firm, ev.TermsAccepted) if stated else []
    accepted = log.entries(work.db, ledger, ev.TermsAccepted, seqs)
    return rules.terms_at(
        places,
        [(seq, terms.version, terms.text) for seq, terms in stated.items()],
        [(entry.seq, entry.event.version, entry.at[:10]) for entry in accepted],
    )


def draft(
    work: Work, ledger: Ledger, firm: str, start: IsoDate, end: IsoDate, code: LanguageCode | None
) -> Paper:
    lines, places = _lines(work, ledger, firm, ReportPeriod(start, end))
    seals = queries.seals(work.db, ledger, {end, *(line.day for line in lines)})
    partners, operator = sorted({line.partner for line in lines}), ledger.settings.operator_firm
    ids = [firm, *partners, *filter(None, [operator])]
    entries = {i: unregistered(i) for i in ids} | records.REGISTER.load(work.db, ledger, ids)
    # Anyone can state a debt to any id, which must not tell who is behind that.
    shown = stored_partners.among(work.db, ledger, firm, partners, on_own_word=False)
    coded = {i for i in partners if firm in account_codes.owners(i)}
    entries |= {i: unregistered(i) for i in set(partners) - shown - coded - {operator}}
    words = wording(work, ledger.id, code := code or entries[firm].language or "en")
    both = zip(astuple(words.own), astuple(words.default), strict=True)
    parties = (_party(entries[partner]) for partner in partners)
    return Paper(
        ledger=ledger.id,
        currency=ledger.currency,
        discharge=ledger.settings.discharge,
        language=code,
        wording=PaperWording(*(own or usual for own, usual in both)),
        start=start,
        end=end,
        firm=_party(entries[firm], with_address=True),
        operator=_party(entries[operator], with_address=True) if operator else None,
        partners=sorted(parties, key=lambda party: (party.name or party.id).casefold()),
        lines=lines,
        terms=_terms(work, ledger, firm, places or [seals[-1].seq]),
        seals=[
            PaperSeal(
                day=seal.statement.day,
                root=seal.statement.root,
                head=seal.statement.head,
                public_key=seal.public_key,
                signature=seal.signature,
            )
            for seal in (entry.event for entry in seals)
        ],
    )


def keep(work: Work, ledger: Ledger, paper: Paper, correct: bool = True) -> int:
    """Its number: a new one, or that of the period's paper if that says the same."""
    from commonday.formats.reports.paper import as_pdf

    number, facts = papers.next_number(work.db, ledger.id), sha256(to_json(paper)).hexdigest()
    ids = labels.ids_of(ledger, paper.firm.id)
    was = papers.latest(work.db, ledger.id, ids, paper.start, paper.end)
    if was and (was[1] == facts or not correct):
        return was[0]
    replaces, now = was[0] if was else None, work.now
    papers.add(work.db, paper, number, replaces, facts, as_pdf(paper, number, replaces, now), now)
    return number


def issue(
    work: Work,
    ledger_id: str,
    firm: str,
    start: IsoDate,
    end: IsoDate,
    code: LanguageCode | None = None,
) -> PaperView:
    """Without a language, it is in the firm's own."""
    ledger = work.ledger(ledger_id, May.ACT)
    firm = names.known(work, ledger, firm)
    start, end = rules.period(start, end, ledger.start_date, ledger.cleared_through)
    paper = draft(work, ledger, firm, start, end, code)
    if len(paper.lines) > MAX_LINES and start[:7] != end[:7]:
        raise TooLargeError(_("lines"), MAX_LINES, _("Choose a shorter period, such as a month."))
    return get(work, ledger_id, keep(work, ledger, paper))


def _renamed(paper: PaperView, ledger: Ledger) -> PaperView:
    return replace(paper, firm=lineage(paper.firm, ledger.merged)[-1])


def get(work: Work, ledger_id: str, number: int) -> PaperView:
    ledger = work.ledger(ledger_id, May.READ)
    if found := papers.find(work.db, ledger.id, labels.ids_of(ledger, work.caller.firm), number):
        return _renamed(found, ledger)
    raise NotFoundError(_("There is no paper number {number}.", number=number))


def content(work: Work, ledger_id: str, number: int) -> bytes:
    return papers.content(work.db, ledger_id, get(work, ledger_id, number).number)


def listed(work: Work, ledger_id: str, firm: str | None, place: Place) -> Page[PaperView]:
    ledger = work.ledger(ledger_id, May.READ)
    ids = labels.ids_of(ledger, names.own_or_all(work, ledger, firm))
    found = [_renamed(paper, ledger) for paper in papers.page(work.db, ledger.id, ids, place)]
    return paged(found, [paper.number for paper in found], place.limit)
