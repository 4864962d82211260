"""A person signs in by a link in their mail, or through the operator's provider."""

from datetime import timedelta

from commonday.formats import emails
from commonday.kernel import notifications
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError, TooManyError, UnknownKeyError
from commonday.service.access import sessions
from commonday.service.work import Work
from commonday.store.tables import mails, people
from commonday.store.tables.sessions import Session

LINK_LIFE = timedelta(minutes=15)
LINKS_TO_ONE, LINKS_FROM_ONE = 3, 100
"""To a mailbox, and from a network address, within a link's life. So whoever is refused for the
first has a link that still works."""


def ask_for_link(work: Work, email: str, address: str, language: str | None = None) -> None:
    """It does the very same for an address with no account, so not even its time tells."""
    email = emails.address(email)
    if not sessions.within_limit(work, f"from {address}", LINKS_FROM_ONE, LINK_LIFE):
        raise TooManyError(_("Too many links were asked for from here. Wait a quarter of an hour."))
    if not sessions.within_limit(work, f"to {email}", LINKS_TO_ONE, LINK_LIFE):
        raise TooManyError(
            _(
                "Several links were asked for this address just now. Use the newest, or wait a "
                "quarter of an hour."
            )
        )
    mails.add(work.db, email, None, notifications.SignIn(language), work.now)


def by_provider(work: Work, identity: str, email: str | None) -> str:
    """A session's secret. `identity` is the issuer, a space and the subject."""
    stranger = UnknownKeyError(
        _(
            "Your provider knows you, but no account here goes with that. Ask your operator for "
            "an invitation, or sign in by e-mail."
        )
    )
    try:
        email = email and emails.address(email)
    except RefusalError:
        raise stranger from None
    if not (person := people.by_identity(work.db, identity, identity.partition(" ")[0], email)):
        raise stranger
    return sessions.open_session(work, Session(person=person.id))
