"""Decide whom new events concern at once, and whose digest they may fill."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from commonday.kernel import events as ev
from commonday.kernel import notifications
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.people import Member
from commonday.service.clearing import insolvencies
from commonday.service.notices import dues
from commonday.service.payment_runs import payment_files
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, instructions, invoices
from commonday.store.tables import mails, people

_IN_ONE_MAIL = 200


@dataclass
class _News:
    work: Work
    ledger: Ledger
    seqs: range
    people_of: dict[str, list[Member]]
    """By firm, for those that have any."""
    staff: list[Member]

    def mentioning(self, topic: str, *kinds: type[ev.Event]) -> dict[str, list[int]]:
        return firms.mentioned(self.work.db, self.ledger, self.people_of, self.seqs, topic, kinds)

    @property
    def operators(self) -> list[Member]:
        return [member for member in self.staff if member.caller.can(May.OPERATE)]


def tell(work: Work, ledger: Ledger, seqs: range) -> None:
    if not (everyone := people.members(work.db, ledger.id)):
        return
    news = _News(work, ledger, seqs, {}, [])
    for member in everyone:
        (news.people_of.setdefault(member.firm, []) if member.firm else news.staff).append(member)
    rare = log.of_types(
        work.db,
        ledger,
        seqs,
        ev.AccountSubmitted,
        ev.AccountChanged,
        ev.FirmBlocked,
        ev.LedgerClosed,
        ev.TermsStated,
    )
    post = [*_own_events(news), *_due_today(news), *_about_accounts(news, rare)]
    post += _about_insolvencies(news, rare)
    if any(isinstance(event, ev.LedgerClosed) for event in rare):
        post += [notifications.Closed(member.id) for member in everyone if member.ledger]
    for notification in post:
        mails.add_for(work.db, ledger.id, notification, work.now)
    for firm, offered in news.mentioning("x", ev.ProposalOffered).items():
        for member in news.people_of[firm]:
            later = work.now + notifications.TIME_FOR_AGENTS
            mails.add_for(work.db, ledger.id, notifications.ToSign(member.id, offered), later)
    stirred = {firm for topic in "iox" for firm in news.mentioning(topic)}
    if any(isinstance(event, ev.TermsStated) for event in rare):
        stirred.update(news.people_of)
    concerned = (*news.operators, *(m for firm in stirred for m in news.people_of[firm]))
    people.stir(work.db, [member.person for member in concerned])


def _own_events(news: _News) -> Iterator[notifications.ToMember]:
    for subject, kinds in notifications.URGENT.items():
        for firm, found in news.mentioning("x", *kinds).items():
            for start, member in product(range(0, len(found), _IN_ONE_MAIL), news.people_of[firm]):
                yield notifications.Happened(
                    member.id, subject, found[start : start + _IN_ONE_MAIL]
                )


def _due_today(news: _News) -> Iterator[notifications.ToMember]:
    """A ledger that is catching up with the past has nothing that can't wait for a digest."""
    ledger, seqs = news.ledger, news.seqs
    if ledger.open_day >= (today := calendar.today(ledger.settings, news.work.now)):
        for firm in news.mentioning("o"):
            if dues.pressing(news.work, ledger, firm, seqs, today):
                for member in news.people_of[firm]:
                    yield notifications.DueToday(member.id, seqs.start - 1, seqs[-1])


def _about_accounts(news: _News, events: list[ev.Event]) -> Iterator[notifications.ToMember]:
    for payee in {e.firm for e in events if isinstance(e, ev.AccountChanged) and e.previous_iban}:
        for payer in _with_a_file_to(news.work, news.ledger, payee, set(news.people_of)):
            yield from (
                notifications.StaleFile(member.id, payee) for member in news.people_of[payer]
            )
    for firm in {event.firm for event in events if isinstance(event, ev.AccountSubmitted)}:
        if len(news.people_of.get(firm, ())) < 2:
            yield from (notifications.AccountWaits(member.id, firm) for member in news.operators)


def _about_insolvencies(news: _News, events: list[ev.Event]) -> Iterator[notifications.ToMember]:
    for firm in {e.firm for e in events if isinstance(e, ev.FirmBlocked) and e.since}:
        for partner in insolvencies.partners(news.work, news.ledger, firm):
            for member in news.people_of.get(partner, ()):
                yield notifications.Insolvent(member.id, firm)


def _with_a_file_to(work: Work, ledger: Ledger, payee: str, listening: set[str]) -> list[str]:
    """Those whose file would still pay the payee's old account."""
    pairs = instructions.open_with(work.db, ledger, payee) + invoices.open_with(
        work.db, ledger, payee
    )
    return [
        payer
        for payer in sorted(listening.intersection(payer for payer, to in pairs if to == payee))
        if any(
            payee in f.changed_accounts for f in payment_files.listed(work, ledger.id, payer).items
        )
    ]
