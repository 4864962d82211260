"""The operator's terms, firms' bank accounts, and leaving."""

from commonday.kernel.events.common import Actor, Event


class TermsStated(Event, frozen=True, kw_only=True):
    type_name = "terms.stated"
    version: int
    text: str


class TermsAccepted(Event, frozen=True, kw_only=True):
    type_name = "terms.accepted"
    firm: str
    version: int
    """0 while the operator had stated none."""
    accepted_by: str
    """A person's or a key's id. The event's own cause may be the operator who let them in."""


class FirmLeft(Event, frozen=True, kw_only=True):
    type_name = "firm.left"
    firm: str
    by: Actor = None


class AccountSubmitted(Event, frozen=True, kw_only=True):
    """It waits for a second person, in place of any that waited before."""

    type_name = "account.submitted"
    firm: str
    iban: str
    bic: str | None = None
    by: Actor = None


class AccountDeclined(Event, frozen=True, kw_only=True):
    type_name = "account.declined"
    firm: str
    submission: int
    by: Actor = None


class AccountChanged(Event, frozen=True, kw_only=True):
    """The firm's entry in the register follows it."""

    type_name = "account.changed"
    firm: str
    iban: str | None = None
    bic: str | None = None
    previous_iban: str | None = None
    """The last one that the firm had, even if it was taken away since."""
    submission: int = 0
    """The one that a second person approves by this."""
    by: Actor = None
