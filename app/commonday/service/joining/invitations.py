"""Invite someone to act for a firm, and list, renew and withdraw invitations."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from commonday.formats import emails
from commonday.kernel import notifications
from commonday.kernel.access import May
from commonday.kernel.joining.invitations import LIFE, Invitation, InvitationStatus
from commonday.kernel.messages import _
from commonday.kernel.refusals import (
    ConflictError,
    ForbiddenError,
    NotFoundError,
    TooManyError,
    quoted,
)
from commonday.service.access import sessions
from commonday.service.access.people import named
from commonday.service.firms import names
from commonday.service.pages import Page, Place, paged
from commonday.service.work import Work
from commonday.store.eventlog.ledgers import Ledger
from commonday.store.queries import firms, name_matches
from commonday.store.tables import invitations, mails, people

BY_A_FIRM, _DAY = 50, timedelta(days=1)
"""Mails that one firm may have sent in a day."""


class InvitationView(Struct, frozen=True, kw_only=True):
    id: str
    firm: str
    email: str
    status: InvitationStatus
    needs_approval: bool
    """Whether an operator has yet to approve it, before or after it is accepted."""
    invited_by: str | None
    """The firm that sent it. Null for an operator."""
    sender: str | None
    """Who sent it last. Null if they have lost access, or are another firm's."""
    created_at: datetime
    expires_at: datetime
    link: str | UnsetType = UNSET
    """Shown once, to an operator, and only while there is no mail server."""
    similar_firms: list[str] = []
    """For an operator who invites a firm with no invoices: those that it may have meant."""


def described(work: Work, ledger: Ledger, found: Sequence[Invitation]) -> list[InvitationView]:
    trading = firms.with_invoices(work.db, ledger, [each.firm for each in found])
    senders = named(work, ledger.id, {each.invited_by for each in found})
    return [
        InvitationView(
            id=each.id,
            firm=each.firm,
            email=each.email,
            status=each.status(work.now),
            needs_approval=each.needs_approval(each.firm in trading),
            invited_by=each.inviter,
            sender=None if each.orphaned else senders.get(each.invited_by),
            created_at=each.created_at,
            expires_at=each.expires_at,
        )
        for each in found
    ]


def new_link(work: Work, invitation: Invitation) -> str:
    invitations.add_link(work.db, invitation.id, sessions.digest(secret := work.service.token(32)))
    return f"{work.service.public_url}/console/join?token={secret}"


def draft(work: Work, ledger: Ledger, firm: str, email: str) -> Invitation:
    return Invitation(
        id=work.service.token(8),
        ledger=ledger.id,
        firm=firm,
        email=email,
        invited_by=work.caller.id,
        inviter=work.caller.firm,
        created_at=work.now,
        expires_at=work.now + LIFE,
    )


def send(work: Work, invitation: Invitation) -> Invitation:
    saved = invitations.save(work.db, replace(invitation, expires_at=work.now + LIFE))
    mails.add(work.db, saved.email, saved.ledger, notifications.Invited(saved.id), work.now)
    return saved


def _send_one(work: Work, ledger: Ledger, invitation: Invitation) -> InvitationView:
    if invitation.accepted_at or invitation.outcome:
        state = invitation.status(work.now).replace("_", " ")
        raise ConflictError(
            _("That invitation can't be sent again, since it is {state}.", state=state).plainly(
                "That invitation is accepted or has ended, so it can't be sent again."
            )
        )
    me = work.caller.firm
    if me and not sessions.within_limit(work, f"invite {ledger.id} {me}", BY_A_FIRM, _DAY):
        raise TooManyError(
            _(
                "A firm may send {by_a_firm} invitations a day. Ask the operator.",
                by_a_firm=BY_A_FIRM,
            )
        )
    invitations.end_links(work.db, invitation.id)
    orphaned = invitation.orphaned and bool(me)  # only an operator's word mends that
    sent = send(work, replace(invitation, invited_by=work.caller.id, orphaned=orphaned))
    [view] = described(work, ledger, [sent])
    if not (me or view.needs_approval or sent.approved_by):
        alike = name_matches.candidates(work.db, ledger, [sent.firm])
        view = replace(
            view, similar_firms=sorted(firms.with_invoices(work.db, ledger, alike) - {sent.firm})
        )
    # A firm that held the link could accept in its partner's name.
    return view if me or work.service.mail_server else replace(view, link=new_link(work, sent))


def invite(work: Work, ledger_id: str, firm: str, email: str) -> InvitationView:
    """The same again only sends it again."""
    ledger, me = work.writer(ledger_id, May.ACT).ledger, work.caller.firm
    firm, email = names.resolve(work, ledger, firm), emails.address(email)
    members = people.members(work.db, ledger.id, firm)
    if me and me != firm:
        if not firms.trade(work.db, ledger, me, firm):
            raise ForbiddenError(
                _(
                    "No invoice is between you and {firm}. Send one first, and write the "
                    "partner's id as it stands there.",
                    firm=quoted(firm),
                )
            )
        if members:
            raise ConflictError(
                _("{firm} has joined already, and invites its own people.", firm=quoted(firm))
            )
    elif (person := people.by_email(work.db, email)) and person.id in {m.person for m in members}:
        raise ConflictError(
            _(
                "{email} can act for {firm} already, and signs in by e-mail.",
                email=email,
                firm=quoted(firm),
            )
        )
    earlier = [
        each
        for each in invitations.open_to(work.db, ledger.id, [firm])
        if (each.email, each.inviter) == (email, me)
    ]
    return _send_one(work, ledger, earlier[0] if earlier else draft(work, ledger, firm, email))


def find(work: Work, ledger: Ledger, name: str) -> Invitation:
    found = invitations.find(work.db, name)
    if not (
        found and found.ledger == ledger.id and work.caller.sees(found.firm, found.inviter or "")
    ):
        raise NotFoundError(
            _("There is no such invitation. List them to see their ids.").plainly(
                "There is no such invitation."
            )
        )
    return found


def renew(work: Work, ledger_id: str, name: str) -> InvitationView:
    """Its earlier links no longer work."""
    ledger = work.writer(ledger_id, May.ACT).ledger
    return _send_one(work, ledger, find(work, ledger, name))


def withdraw(work: Work, ledger_id: str, name: str) -> InvitationView:
    ledger = work.writer(ledger_id, May.ACT).ledger
    if (found := find(work, ledger, name)).outcome is InvitationStatus.JOINED:
        raise ConflictError(_("That person has joined already. Remove their role instead."))
    ended = invitations.save(work.db, replace(found, outcome=InvitationStatus.WITHDRAWN))
    return described(work, ledger, [ended])[0]


def listed(work: Work, ledger_id: str, waiting: bool, place: Place) -> Page[InvitationView]:
    ledger = work.ledger(ledger_id, May.ACT)
    found = invitations.page(work.db, ledger.id, work.caller.firm, waiting, place)
    return paged(described(work, ledger, found), [each.number for each in found], place.limit)
