"""An invited person accepts, an operator approves where that is needed, and the two give access."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from commonday.kernel import events as ev
from commonday.kernel import notifications
from commonday.kernel.access import Caller, May, Role
from commonday.kernel.joining.invitations import Invitation, InvitationStatus
from commonday.kernel.messages import _
from commonday.kernel.people import Member, Person
from commonday.kernel.refusals import ConflictError, NotFoundError
from commonday.service.access import sessions
from commonday.service.access.people import enrol
from commonday.service.firms import profiles
from commonday.service.joining import invitations as inviting
from commonday.service.joining import terms
from commonday.service.joining.invitations import InvitationView
from commonday.service.ledgers import settings
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.tables import invitations, mails, people
from commonday.store.tables.sessions import Session


class Offer(Struct, frozen=True, kw_only=True):
    """All that a link shows before it is accepted. Nothing of the firm's trade is in it."""

    invitation: InvitationView
    firm_name: str | None
    ledger: settings.LedgerView
    terms: terms.TermsView


def _behind(work: Work, secret: str) -> Invitation:
    found = invitations.by_link(work.db, sessions.digest(secret))
    if not found or found.status(work.now) is not InvitationStatus.SENT:
        raise NotFoundError(
            _(
                "This invitation is used, withdrawn or too old. If you have accepted it, sign in "
                "by e-mail. If not, ask whoever invited you to send it again."
            )
        )
    return found


def offer(work: Work, secret: str) -> Offer:
    found = _behind(work, secret)
    ledger = work.open_ledger(found.ledger, May.READ)
    return Offer(
        invitation=inviting.described(work, ledger, [found])[0],
        firm_name=profiles.get(work, ledger.id, found.firm).name,
        ledger=settings.get(work, ledger.id),
        terms=terms.of(work, ledger),
    )


def accept(work: Work, secret: str, name: str, version: int) -> str:
    """A session's secret. A link may have been passed on, so the session is good for this role
    alone, whatever else the address's account may do."""
    ledger = work.open_ledger(_behind(work, secret).ledger, May.READ, to_write=True)
    found = _behind(work, secret)  # again, now that nobody else can use it
    terms.check_latest(work, ledger, version)
    person = enrol(work, found.email, name)
    work.caller = Caller(person.id, Role.FIRM, ledger.id, found.firm)
    invitations.end_links(work.db, found.id)
    accepted = invitations.save(work.db, replace(found, accepted_at=work.now, terms=version))
    if inviting.described(work, ledger, [accepted])[0].needs_approval:
        for member in people.members(work.db, ledger.id):
            if member.caller.can(May.OPERATE):
                mails.add_for(
                    work.db, ledger.id, notifications.ToApprove(member.id, found.id), work.now
                )
    else:
        _let_in(work, accepted, person)
    return sessions.open_session(work, Session(person=person.id, member=found.id, confined=True))


def approve(work: Work, ledger_id: str, ids: Sequence[str]) -> Listing[InvitationView]:
    """All of them, or none. One that is not yet accepted gives access once it is."""
    ledger, approved = work.writer(ledger_id, May.OPERATE).ledger, []
    for name in ids:
        found = inviting.find(work, ledger, name)
        if found.outcome is InvitationStatus.WITHDRAWN:
            raise ConflictError(
                _("The invitation of {email} is withdrawn. Send another.", email=found.email)
            )
        if not found.outcome:
            found = invitations.save(work.db, replace(found, approved_by=work.caller.id))
            if found.accepted_at:
                found = _let_in(work, found, enrol(work, found.email, ""))
                mails.add_for(work.db, ledger_id, notifications.Welcome(found.id), work.now)
        approved.append(found)
    return Listing(inviting.described(work, ledger, approved))


def approve_one(work: Work, ledger_id: str, name: str) -> InvitationView:
    return approve(work, ledger_id, [name]).items[0]


def _let_in(work: Work, invitation: Invitation, person: Person) -> Invitation:
    writer, firm = work.writer(invitation.ledger, May.ACT), invitation.firm
    writer.append(ev.TermsAccepted(firm=firm, version=invitation.terms or 0, accepted_by=person.id))
    colleagues = people.members(work.db, invitation.ledger, firm)
    member = Member(
        id=invitation.id,
        person=person.id,
        role=Role.FIRM,
        ledger=invitation.ledger,
        firm=firm,
        created_at=work.now,
    )
    if person.id not in {each.person for each in colleagues}:  # a merge may have let them in
        people.grant(work.db, member)
        for colleague in colleagues:
            notification = notifications.NewColleague(colleague.id, member.id)
            mails.add_for(work.db, invitation.ledger, notification, work.now)
    invitations.withdraw(work.db, invitation.ledger, firm, person.email)  # any second one
    return invitations.save(work.db, replace(invitation, outcome=InvitationStatus.JOINED))


def waiting(work: Work, visitor: sessions.Visitor) -> list[Invitation]:
    """What a person has accepted, and an operator has yet to approve."""
    found = invitations.accepted_by(work.db, visitor.person.email) if visitor.person else []
    return [each for each in found if visitor.confined in (None, each.id)]
