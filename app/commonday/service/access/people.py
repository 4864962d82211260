"""Give a person a role, list people, remove them, and erase them."""

from collections import defaultdict
from collections.abc import Collection

from msgspec import Struct
from msgspec.structs import asdict

from commonday.formats import emails
from commonday.formats.languages import LANGUAGES
from commonday.kernel import notifications
from commonday.kernel.access import Caller, May, Role
from commonday.kernel.messages import _
from commonday.kernel.people import Member, Person, may_remove, may_see
from commonday.kernel.refusals import ConflictError, ForbiddenError, NotFoundError, RefusalError
from commonday.service import mail_folder
from commonday.service.access.sessions import Visitor
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.tables import invitations, keys, mails, people, sessions, webhooks


class PersonView(Person, frozen=True, kw_only=True):
    roles: list[Member]
    """Those that the caller may see."""


class Removal(Struct, frozen=True):
    id: str
    removed: bool


def enrol(work: Work, email: str, name: str) -> Person:
    new = Person(id=f"p_{work.service.token(8)}", email=email, name=name.strip())
    return people.enrol(work.db, new, work.now)


def add_staff(
    work: Work, email: str, name: str, role: Role, ledger_id: str | None = None
) -> PersonView:
    work.caller.require(May.ADMINISTER)
    if role is Role.FIRM:
        raise RefusalError(
            _("A firm's people come by invitation. Use POST /invitations.").plainly(
                "A firm's people come by invitation. Invite them."
            )
        )
    if role is Role.ADMIN and ledger_id:
        raise RefusalError(
            _("An admin covers every ledger. For one ledger, use the role operator.")
        )
    if ledger_id:
        work.ledger(ledger_id, May.ADMINISTER)
    person = enrol(work, emails.address(email), name)
    if any((m.role, m.ledger) == (role, ledger_id) for m in people.roles(work.db, person.id)):
        raise ConflictError(_("That person has this role already. They can sign in by e-mail."))
    member = Member(
        id=work.service.token(8),
        person=person.id,
        role=role,
        ledger=ledger_id,
        firm=None,
        created_at=work.now,
    )
    people.grant(work.db, member)
    mails.add_for(work.db, ledger_id, notifications.Welcome(member.id), work.now)
    return PersonView(roles=people.roles(work.db, person.id), **asdict(person))


def listed(work: Work, ledger_id: str | None = None) -> Listing[PersonView]:
    """An admin also sees those who have no role left, and so can erase them."""
    me = work.caller
    me.require(May.READ, ledger_id)
    roles = defaultdict(list)
    for member in people.members(work.db, ledger_id or me.ledger, me.firm):
        if may_see(me, member):
            roles[member.person].append(member)
    everyone = me.can(May.ADMINISTER) and not ledger_id
    found = people.find(work.db, None if everyone else list(roles))
    return Listing([PersonView(roles=roles[p.id], **asdict(p)) for p in found.values()])


def remove(work: Work, member_id: str) -> Removal:
    member = people.member(work.db, member_id)
    if not member or not may_see(work.caller, member):
        raise NotFoundError(
            _("There is no such role. GET /v1/people lists their ids.").plainly(
                "That role has ended already."
            )
        )
    if not may_remove(work.caller, member):
        raise ForbiddenError(_("Only an admin can remove an operator or an auditor. Ask one."))
    end_role(work, member)
    return Removal(member_id, removed=True)


def end_role(work: Work, member: Member, firm_left: bool = False) -> None:
    """They are told, or whoever took over a colleague's account could silence the rest."""
    [person] = people.find(work.db, [member.person]).values()
    notification: notifications.Notification = notifications.Removed(member.role, member.firm)
    if firm_left and member.firm:
        notification = notifications.FirmLeft(member.firm, people.told_through(work.db, member.id))
    people.end(work.db, member)
    webhooks.pause_made_by(work.db, member.person, member.ledger, member.firm)
    invitations.orphan(work.db, member.person, member.ledger, member.firm)
    if member.ledger and member.firm:
        invitations.withdraw(work.db, member.ledger, member.firm, person.email)
    mails.add(work.db, person.email, member.ledger, notification, work.now)


def named(work: Work, ledger_id: str, ids: Collection[str]) -> dict[str, str]:
    """Whose these ids are, for those that still have access. A firm isn't told staff's names."""
    me, found = work.caller, {}
    known = people.find(work.db, list(ids))
    holders = [
        (member.caller, f"{person.name} <{person.email}>".strip())
        for person in known.values()
        for member in people.roles(work.db, person.id)
    ]
    holders += [
        (
            Caller(key.id, key.role, key.ledger, key.firm),
            _("the key {label}", label=key.label or key.id),
        )
        for name in set(ids) - known.keys()
        if (key := keys.find(work.db, name))
    ]
    for holder, name in holders:
        if holder.ledger in (None, ledger_id) and holder.can(May.ACT):
            if me.firm in (None, holder.firm):
                found[holder.id] = name
            elif not holder.firm:
                found.setdefault(holder.id, _("an operator"))
    return found


def erase(work: Work, person_id: str) -> Removal:
    """The logs keep their id, which then leads nowhere."""
    work.caller.require(May.ADMINISTER)
    if not (person := people.find(work.db, [person_id]).get(person_id)):
        raise NotFoundError(
            _("There is no such person. GET /v1/people lists their ids.").plainly(
                "There is no such person."
            )
        )
    _erase(work, person)
    return Removal(person_id, removed=True)


def _erase(work: Work, person: Person) -> None:
    for member in people.roles(work.db, person.id):
        end_role(work, member)
    people.erase(work.db, person)
    mail_folder.forget(work.service.mail_folder, person.email)


def _themself(visitor: Visitor) -> Person:
    """An invitation's link may have been passed on, so it gives no say over the account."""
    if not visitor.person or visitor.confined:
        raise ForbiddenError(_("Sign in by e-mail first, to show that the account is yours."))
    return visitor.person


def erase_own(work: Work, visitor: Visitor) -> None:
    _erase(work, _themself(visitor))


def rename(work: Work, visitor: Visitor, name: str) -> None:
    people.rename(work.db, _themself(visitor).id, name.strip())


def set_language(work: Work, person_id: str, code: str | None) -> None:
    """For the person whose session it is. With none, they follow their firm."""
    if code and code not in LANGUAGES:
        raise RefusalError(_("There is no such language. Choose one from the list."))
    people.set_language(work.db, person_id, code or None)


def sign_out_everywhere(work: Work, visitor: Visitor) -> None:
    sessions.end_all(work.db, _themself(visitor).id)


def wants_digest(work: Work, visitor: Visitor) -> bool:
    return bool(visitor.person and people.unsubscribe_token(work.db, visitor.person.id))


def want_digest(work: Work, visitor: Visitor, wanted: bool) -> None:
    people.want_digest(work.db, _themself(visitor).id, wanted)


def unsubscribe(work: Work, token: str) -> None:
    if not people.unsubscribe(work.db, token):
        raise NotFoundError(
            _("This link is not known. Sign in, and stop the digest in your account.")
        )
