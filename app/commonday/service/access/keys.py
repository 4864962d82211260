"""Make, list and revoke API keys."""

from msgspec import Struct

from commonday.kernel.access import May, Role
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, ForbiddenError, NotFoundError, RefusalError
from commonday.service.access.sessions import digest
from commonday.service.firms import names
from commonday.service.pages import Listing
from commonday.service.work import Work
from commonday.store.tables import invitations, keys, webhooks
from commonday.store.tables.keys import Grant, Key


class IssuedKey(Grant, frozen=True, kw_only=True):
    key: str
    """The secret. It is shown only this once."""


class Revocation(Struct, frozen=True):
    id: str
    revoked: bool


def _add(
    work: Work, secret: str, role: Role, ledger: str | None, firm: str | None, label: str
) -> IssuedKey:
    name = work.service.token(8)
    issued = IssuedKey(id=name, role=role, ledger=ledger, firm=firm, label=label, key=secret)
    keys.add(work.db, issued, digest(secret), work.now)
    return issued


def _admins(found: list[Key]) -> list[str]:
    return [key.id for key in found if key.role is Role.ADMIN and not key.revoked_at]


def ensure_admin(work: Work, secret: str | None) -> str | None:
    """Store the given first key, or make one if there is no admin. Returns one that it made."""
    work.db.lock("first key")
    if secret:
        _add(work, secret, Role.ADMIN, None, None, "COMMONDAY_ADMIN_KEY")
    elif not _admins(keys.every(work.db)):
        return create(work, Role.ADMIN, label="first key").key
    return None


def create(
    work: Work, role: Role, ledger: str | None = None, firm: str | None = None, label: str = ""
) -> IssuedKey:
    work.caller.require(May.OPERATE, ledger)
    if work.caller.role is not Role.ADMIN and role is not Role.FIRM:
        raise ForbiddenError(_("An operator can make keys for firms only. Ask an admin."))
    if (role is Role.FIRM) != (firm is not None) or (firm is not None and not ledger):
        raise RefusalError(
            _("A key with the role firm, and no other, needs `ledger` and `firm`.").plainly(
                "Choose a firm for a firm's key, and for no other."
            )
        )
    if role is Role.ADMIN and ledger:
        raise RefusalError(
            _("An admin key covers every ledger. For one ledger, use the role operator.")
        )
    if ledger:
        found = work.ledger(ledger, May.OPERATE)
        firm = firm and names.resolve(work, found, firm)
    return _add(work, f"cd_{work.service.token(32)}", role, ledger, firm, label)


def listed(work: Work) -> Listing[Key]:
    work.caller.require(May.OPERATE)
    found = keys.every(work.db, work.caller.ledger)
    return Listing([k for k in found if work.caller.role is Role.ADMIN or k.role is Role.FIRM])


def revoke(work: Work, key_id: str) -> Revocation:
    work.db.lock("first key")
    visible = listed(work).items
    if key_id not in [key.id for key in visible]:
        raise NotFoundError(
            _("There is no such key. GET /v1/keys lists their ids.").plainly(
                "There is no such key."
            )
        )
    if _admins(visible) == [key_id]:
        raise ConflictError(_("This is the last admin key. Make another before you revoke it."))
    keys.revoke(work.db, key_id, work.now)
    webhooks.pause_made_by(work.db, key_id)  # or its holder would go on reading
    invitations.orphan(work.db, key_id)
    return Revocation(key_id, revoked=True)
