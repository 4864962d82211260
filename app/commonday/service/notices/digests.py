"""One mail a day for each person who has something to do, over all their roles."""

from dataclasses import replace
from datetime import datetime

from msgspec import Struct, structs

from commonday.kernel import notifications
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import iso
from commonday.kernel.people import Member, Person
from commonday.service.consent import offers
from commonday.service.invoicing import invoices
from commonday.service.notices import agenda, dues
from commonday.service.notices.dues import Dues
from commonday.service.pages import Place
from commonday.service.payment_runs import payment_files
from commonday.service.work import Service, Work
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries.invoices import Only
from commonday.store.tables import jobs, mails, people, webhooks
from commonday.store.tables.webhooks import StoredWebhook

SHOWN = 100
"""Lines in one list."""
DAYS_AHEAD = 7
_AT_ONCE = 200


class Section(Struct, frozen=True, kw_only=True):
    """What one role has to do in one ledger."""

    member: Member
    ledger: Ledger
    today: agenda.Today
    date: str
    dues: Dues | None = None
    stale_files: list[payment_files.PaymentFileView] = []
    to_sign: list[int] = []
    disputed: list[invoices.InvoiceView] = []
    """Of those that it is owed."""
    failed_run: str | None = None
    paused: list[StoredWebhook]
    """Its own webhooks that nobody asked to pause."""

    def __bool__(self) -> bool:
        t = self.today
        waiting = t.open_breaks or t.requests or t.to_confirm or t.accounts or t.newcomers
        own = self.dues or self.stale_files or self.to_sign or t.new_terms or t.announced
        return bool(waiting or own or self.disputed or self.failed_run or self.paused)


def queue_due(service: Service) -> None:
    """Whether there is anything to say is found out as it is sent."""
    while True:
        with service.work() as work:
            due = people.due_a_digest(work.db, work.now, _AT_ONCE)
            for person in due:
                mails.add(work.db, person.email, None, notifications.Digest(), work.now)
                people.look_again(work.db, person.id, next_morning(work, person))
        if len(due) < _AT_ONCE:
            return


def next_morning(work: Work, person: Person) -> datetime:
    """Where their first ledger is."""
    first = next((role.ledger for role in people.roles(work.db, person.id) if role.ledger), None)
    ledger = ledgers.find(work.db, first) if first else None
    return notifications.next_morning(work.now, ledger.settings.timezone if ledger else "UTC")


def sections(work: Work, person: Person) -> list[Section]:
    """Also those with nothing to do. An auditor never has anything."""
    found = []
    for member in people.roles(work.db, person.id):
        if member.caller.can(May.ACT):
            own = replace(work, caller=member.caller)
            covered = (
                [own.ledger(member.ledger, May.READ)] if member.ledger else ledgers.every(own.db)
            )
            found += [
                _section(own, member, ledger) for ledger in covered if _is_current(own, ledger)
            ]
    return found


def _is_current(work: Work, ledger: Ledger) -> bool:
    """What a restored ledger has to pay may have been paid since its backup."""
    return not (ledger.closed or jobs.is_paused(work.db, ledger.id))


def _section(work: Work, member: Member, ledger: Ledger) -> Section:
    today, day = agenda.today(work, ledger.id, SHOWN), calendar.today(ledger.settings, work.now)
    paused = webhooks.stopped(work.db, ledger.id, member.firm)
    if not (firm := member.firm):
        failed = [run.error for run in jobs.recent(work.db, ledger.id, jobs.JobKind.RUN, 1)]
        # Confirming is the firms' own work, and would give an operator a mail every day.
        today = structs.replace(today, requests=[], to_confirm=[])
        failure = next(iter(failed), None)
        return Section(
            member=member,
            ledger=ledger,
            today=today,
            date=iso(day),
            paused=paused,
            failed_run=failure,
        )
    files = payment_files.listed(work, ledger.id, firm).items
    proposals = offers.listed(work, ledger.id, True, 0, SHOWN).items
    disputed = invoices.listed(work, ledger.id, firm, Only.DISPUTED, Place(0, 1000)).items
    return Section(
        member=member,
        ledger=ledger,
        today=today,
        date=iso(day),
        paused=paused,
        disputed=[each for each in disputed if each.creditor == firm and each.residual_cents],
        dues=dues.since(
            work, ledger, firm, people.told_through(work.db, member.id), day + DAYS_AHEAD
        ),
        stale_files=[file for file in files if file.account_changed or file.no_longer_owed_cents],
        to_sign=[p.id for p in proposals if p.status == "open" and firm not in p.signed_by],
    )
