"""Who may do what. The API and the console both answer to these rules."""

from dataclasses import dataclass
from enum import Enum, StrEnum

from commonday.kernel.messages import Joined, _
from commonday.kernel.refusals import ForbiddenError, NotFoundError, quoted
from commonday.kernel.words import OR, word


class Role(StrEnum):
    ADMIN = "admin"
    OPERATOR = "operator"
    AUDITOR = "auditor"
    FIRM = "firm"


class May(Enum):
    """What a use case needs, as the roles that have it. A firm is always kept to its own."""

    READ = (Role.ADMIN, Role.OPERATOR, Role.AUDITOR, Role.FIRM)
    ACT = (Role.ADMIN, Role.OPERATOR, Role.FIRM)
    AUDIT = (Role.ADMIN, Role.OPERATOR, Role.AUDITOR)
    OPERATE = (Role.ADMIN, Role.OPERATOR)
    SIGN = (Role.FIRM,)
    ADMINISTER = (Role.ADMIN,)


@dataclass(frozen=True)
class Caller:
    id: str
    """A key's or a person's. It is opaque, so the log can name it."""
    role: Role
    ledger: str | None = None
    firm: str | None = None

    def can(self, need: May) -> bool:
        return self.role in need.value

    def require(self, need: May, ledger: str | None = None) -> None:
        if not self.can(need):
            raise ForbiddenError(
                _(
                    "A key with the role {role} can't do this. Use one with the role {roles}.",
                    role=word(self.role),
                    roles=Joined(map(word, need.value), OR),
                ).plainly("The role {role} can't do this. It takes the role {roles}.")
            )
        if ledger is not None and self.ledger not in (None, ledger):
            raise no_ledger(ledger)

    def sees(self, *firms: str) -> bool:
        return self.firm is None or self.firm in firms


SYSTEM = Caller("system", Role.ADMIN)


def no_ledger(ledger: str) -> NotFoundError:
    """The same for a ledger that doesn't exist and for one that isn't the caller's."""
    return NotFoundError(
        _(
            "There is no ledger {ledger}. GET /v1/ledgers lists yours.", ledger=quoted(ledger)
        ).plainly("There is no ledger {ledger}.")
    )
