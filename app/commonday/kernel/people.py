"""People, and the roles that they hold."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from commonday.kernel.access import Caller, May, Role
from commonday.kernel.messages import LanguageCode


class Person(Struct, frozen=True, kw_only=True):
    id: str
    """It is all that a log ever says of them."""
    email: str
    name: str
    language: LanguageCode | None = None
    """Null until they choose one."""


class Member(Struct, frozen=True, kw_only=True):
    """One role of one person."""

    id: str
    person: str
    role: Role
    ledger: str | None
    """Null for a role that covers every ledger."""
    firm: str | None
    created_at: datetime

    @property
    def caller(self) -> Caller:
        return Caller(self.person, self.role, self.ledger, self.firm)


def acting_role(
    roles: Sequence[Member], wanted: Sequence[str | None], ledger: str | None
) -> Member | None:
    """The first wanted one that covers the ledger, or else the only one that does."""
    fitting = {each.id: each for each in roles if ledger is None or each.ledger in (None, ledger)}
    chosen = [fitting[name] for name in wanted if name in fitting]
    return next(iter(chosen or (fitting.values() if len(fitting) == 1 else ())), None)


def may_see(caller: Caller, member: Member) -> bool:
    """A firm sees its own people. Staff see all who can act on their ledger."""
    if caller.firm:
        return (member.ledger, member.firm) == (caller.ledger, caller.firm)
    return caller.ledger is None or member.ledger in (None, caller.ledger)


def may_remove(caller: Caller, member: Member) -> bool:
    """As with keys, only an admin removes staff. Anyone may give up the role that they act in."""
    allowed = caller.can(May.ADMINISTER) or (caller.can(May.ACT) and member.role is Role.FIRM)
    return member.caller == caller or (allowed and may_see(caller, member))
