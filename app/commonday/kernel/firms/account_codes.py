"""A code in one firm's books. The ledger keeps it as CODE@FIRM, and it is that firm's own."""

import re

from commonday.kernel import events as ev
from commonday.kernel.messages import _
from commonday.kernel.refusals import ConflictError, RefusalError, quoted

_MAIL_ADDRESS = re.compile(r"[^@\s]+@[^@\s.]+(\.[^@\s.]+)+")


def in_books(code: str, firm: str) -> str:
    return f"{code}@{firm}"


def owners(name: str) -> set[str]:
    """The firms whose code it could be. A second name under a code follows it in brackets."""
    ends = [name[at.end() :] for at in re.finditer("@", name)]
    return {*ends, *(end[: at.start()] for end in ends for at in re.finditer(r" \(", end))}


def is_mail_address(name: str) -> bool:
    return bool(_MAIL_ADDRESS.fullmatch(name))


def without_codes(aliases: list[str]) -> list[str]:
    """What a firm is called in other firms' books is not for it to list."""
    return [alias for alias in aliases if not owners(alias)]


def state(
    firm: str, code: str, partner: str, was: str, fixed: bool, by: ev.Actor
) -> list[ev.AccountCodeStated]:
    """`was` is whom the code has meant until now. It is `fixed` once a file may have used it,
    since that file must not count twice when it is sent again."""
    if partner == was:
        return []
    if firm in (code, partner) or partner in (code, in_books(code, firm)):
        raise RefusalError(
            _("{code} must stand for another firm. Give that firm's id.", code=quoted(code))
        )
    if fixed:
        raise ConflictError(
            _(
                "{code} is in use for {was}. If that is {partner}, an operator can merge the two.",
                code=quoted(code),
                was=quoted(was),
                partner=quoted(partner),
            )
        )
    return [ev.AccountCodeStated(firm=firm, code=code, partner=partner, by=by)]
