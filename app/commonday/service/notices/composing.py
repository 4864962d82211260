"""Put a waiting mail into words, from what is true as it is sent."""

from dataclasses import replace
from datetime import timedelta
from functools import partial

from msgspec import Struct, structs

from commonday.formats.languages import Language, language
from commonday.kernel import events as ev
from commonday.kernel import notifications
from commonday.kernel.access import May
from commonday.kernel.clearing import calendar
from commonday.kernel.invoice import iso
from commonday.kernel.joining.invitations import InvitationStatus
from commonday.kernel.ledger import open_items
from commonday.kernel.messages import _, dated
from commonday.kernel.people import Member, Person
from commonday.service.access import sessions, sign_in
from commonday.service.access.people import named
from commonday.service.audit import feed
from commonday.service.clearing import insolvencies
from commonday.service.consent import offers
from commonday.service.firms import profiles
from commonday.service.joining.invitations import described, new_link
from commonday.service.ledgers.unit_of_work import reading
from commonday.service.notices import digests, dues, texts
from commonday.service.payment_runs import payment_files
from commonday.service.work import Work
from commonday.store.eventlog import log
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.tables import invitations, people
from commonday.store.tables.mails import Mail
from commonday.store.tables.sessions import Session

WITH_A_LINK = (notifications.SignIn, notifications.Invited, notifications.Welcome)
"""Making their links is a write. The others are read from one snapshot."""
_WELCOME_LIFE = timedelta(days=3)
_URGENT = dict(
    zip(
        notifications.URGENT,
        (
            _("Urgent: a redirected payment was reversed or reinstated"),
            _("Urgent: the bank rejected a transfer"),
            _("Urgent: a change to your firm's bank account"),
            _("Urgent: a block on your firm has changed"),
        ),
        strict=True,
    )
)


class Words(Struct, frozen=True):
    subject: str
    """No user's text is ever in it, but for a ledger's id, which is letters and digits."""
    text: str
    language: str
    told: dict[str, int] = {}
    """For a digest: by role, the last event that it covers."""
    unsubscribe: str = ""


def _words(work: Work, mail: Mail, subject: str, **context: object) -> Words:
    speech = language_of(work, mail)
    context |= {"site": work.service.public_url, "notification": mail.about}
    text = texts.render(speech, mail.about.kind, context)
    subject = texts.one_line(speech.say(subject))
    return Words(f"{subject} ({mail.ledger})" if mail.ledger else subject, text, speech.code)


def language_of(work: Work, mail: Mail) -> Language:
    """That of the request for a link, or else the person's, or else their firm's."""
    about, person = mail.about, people.by_email(work.db, mail.recipient)
    asked = about.language if isinstance(about, notifications.SignIn) else None
    if code := asked or (person and person.language):
        return language(code)
    firms: list[tuple[str | None, str | None]] = []
    if isinstance(about, notifications.Invited):
        found = invitations.find(work.db, about.invitation)
        firms += [(found.ledger, found.firm), (found.ledger, found.inviter)] if found else []
    elif isinstance(about, notifications.Removed | notifications.FirmLeft):
        firms.append((mail.ledger, about.firm))
    roles = people.roles(work.db, person.id) if person else []
    firms += [(m.ledger, m.firm) for m in sorted(roles, key=lambda m: m.ledger != mail.ledger)]
    return language(next(filter(None, (profiles.language(work, *firm) for firm in firms)), "en"))


def _link(work: Work, session: Session, life: timedelta) -> str:
    secret = sessions.open_session(work, session, True, life)
    return f"{work.service.public_url}/console/enter?token={secret}"


def compose(work: Work, mail: Mail) -> Words | None:
    """None if there is nothing to say any more."""
    about, words = mail.about, partial(_words, work, mail)
    if isinstance(about, notifications.Invited):
        found = invitations.find(work.db, about.invitation)
        if not found or found.status(work.now) is not InvitationStatus.SENT:
            return None
        firm, link = profiles.get(work, found.ledger, found.firm), new_link(work, found)
        return words(_("You are invited to clear invoices"), i=found, firm=firm, link=link)
    if not (person := people.by_email(work.db, mail.recipient)):
        return None
    match about:
        case notifications.SignIn():
            if work.now - mail.created_at > sign_in.LINK_LIFE:
                return None
            link = _link(work, Session(person=person.id), sign_in.LINK_LIFE)
            return words(_("Your link to sign in to Commonday"), link=link)
        case notifications.Removed():
            return words(_("Your access has ended"), ledger=mail.ledger)
        case notifications.FirmLeft():
            return _parting(work, mail, _("Your access has ended"), about.firm, about.told_through)
        case notifications.Digest():
            return _digest(work, mail, person)
    if not (member := people.member(work.db, about.member)):
        return None
    if isinstance(about, notifications.Welcome):
        session = Session(person=person.id, member=member.id, confined=True)
        return words(_("You can sign in now"), m=member, link=_link(work, session, _WELCOME_LIFE))
    own = replace(work, caller=member.caller)
    return _notice(own, mail, member, own.ledger(mail.ledger or "", May.READ))


def _digest(work: Work, mail: Mail, person: Person) -> Words | None:
    if not (token := people.unsubscribe_token(work.db, person.id)):
        return None
    every = digests.sections(work, person)
    if not (busy := list(filter(None, every))):
        return None
    subject = _("Commonday: what to do on {day}", day=dated(busy[0].date))
    told = {each.member.id: each.ledger.seq for each in every if each.member.firm}
    link = f"{work.service.public_url}/console/unsubscribe?token={token}"
    words = _words(work, mail, subject, sections=busy)
    return structs.replace(words, told=told, unsubscribe=link)


def _notice(work: Work, mail: Mail, member: Member, ledger: Ledger) -> Words | None:
    about, firm = mail.about, member.firm or ""
    words = partial(_words, work, mail, m=member, ledger=ledger)
    match about:
        case notifications.ToApprove():
            found = invitations.find(work.db, about.invitation)
            if not found or found.status(work.now) is not InvitationStatus.AWAITING_APPROVAL:
                return None
            return words(
                _("Someone waits for your approval"), i=described(work, ledger, [found])[0]
            )
        case notifications.AccountWaits():
            f = profiles.get(work, ledger.id, about.firm)
            return words(_("A bank account waits for approval"), f=f) if f.waiting_account else None
        case notifications.NewColleague():
            newcomer = people.member(work.db, about.newcomer)
            who = newcomer and people.find(work.db, [newcomer.person])[newcomer.person]
            return words(_("Someone new can act for your firm"), who=who) if who else None
        case notifications.DueToday():
            today = calendar.today(ledger.settings, work.now)
            due = dues.pressing(
                work, ledger, firm, range(about.after + 1, about.through + 1), today
            )
            return (
                words(_("Urgent: today's payments have changed"), d=due, date=iso(today))
                if due
                else None
            )
        case notifications.StaleFile():
            files = payment_files.listed(work, ledger.id, firm).items
            stale = [file for file in files if about.payee in file.changed_accounts]
            return (
                words(_("Urgent: a payee's bank account has changed"), files=stale)
                if stale
                else None
            )
        case notifications.Insolvent():
            claims = insolvencies.claims(work, ledger.id, firm).items
            claim = next((each for each in claims if each.debtor == about.firm), None)
            return words(_("Urgent: one of your partners is insolvent"), x=claim) if claim else None
        case notifications.Happened():
            return _happened(work, mail, member, ledger, about)
        case notifications.ToSign():
            offered = log.events(work.db, ledger, ev.ProposalOffered, about.offers).values()
            views = [
                offers.get(work, ledger.id, number) for number in {each.id for each in offered}
            ]
            asked = [p for p in views if p.status == "open" and firm not in p.signed_by]
            return (
                words(_("A proposal waits for your signature"), proposals=asked) if asked else None
            )
        case notifications.Closed():
            told = people.told_through(work.db, member.id)
            return _parting(work, mail, _("The ledger is closed"), member.firm, told, m=member)
    raise TypeError(f"there are no words for {about.kind}")


def _happened(
    work: Work, mail: Mail, member: Member, ledger: Ledger, about: notifications.Happened
) -> Words:
    """Each event as the firm's feed shows it, so that a mail tells no more than that."""
    entries = log.entries(work.db, ledger, ev.Event, about.events)
    who = named(work, ledger.id, [entry.caused_by or "" for entry in entries])
    uow, lines, legs = reading(work, ledger.id), [], []
    for entry in entries:
        if view := feed.VIEWS[type(entry.event)]:
            data, order = view(entry, work.caller).data, None
            if isinstance(data, feed.OwnReversal):
                order = uow.instruction(data.id) if isinstance(data.id, str) else None
                legs += data.restored
            elif isinstance(data, feed.OwnReinstatement):
                legs += data.sources
            lines.append((entry.event.type_name, data, who.get(entry.caused_by or ""), order))
    items = open_items.of_invoices(uow, [uow.invoice(leg.uid) for leg in legs])
    now = {item.name: dues.left_of(item, member.firm or "") for item in items}
    return _words(work, mail, _URGENT[about.subject], m=member, ledger=ledger, lines=lines, now=now)


def _parting(
    work: Work, mail: Mail, subject: str, firm: str | None, told: int, **more: object
) -> Words:
    """No digest follows, so this has all that one would have said."""
    ledger = work.ledger(mail.ledger or "", May.READ)
    last = dues.since(work, ledger, firm, told) if firm else None
    today = iso(calendar.today(ledger.settings, work.now))
    return _words(work, mail, subject, ledger=ledger, d=last, date=today, **more)
