"""A firm's entry in the register, and the mandate that binds it."""

from collections.abc import Collection, Iterable

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.events import BooksRedirects, FirmBlocked, FirmRegistered, MandateStated
from commonday.kernel.refusals import ConflictError, quoted
from commonday.kernel.settings import overlaid


class RegisterChange(Struct, frozen=True, forbid_unknown_fields=True):
    """What is left out stays as it is."""

    name: str | UnsetType | None = UNSET
    iban: str | UnsetType | None = UNSET
    bic: str | UnsetType | None = UNSET
    aliases: list[str] = []
    books_redirects: BooksRedirects | UnsetType = UNSET


class MandateTerms(Struct, frozen=True, forbid_unknown_fields=True):
    """What is left out is taken from the ledger's default."""

    takes_part: bool | UnsetType = UNSET
    accepts_redirects: bool | UnsetType = UNSET
    max_acceleration_days: int | UnsetType | None = UNSET
    pay_only: frozenset[str] | UnsetType | None = UNSET
    never_pay: frozenset[str] | UnsetType = UNSET
    paid_only_by: frozenset[str] | UnsetType | None = UNSET
    never_paid_by: frozenset[str] | UnsetType = UNSET
    max_exposure_cents: int | UnsetType | None = UNSET


def unregistered(firm: str) -> FirmRegistered:
    return FirmRegistered(firm=firm, aliases=[])


def register(
    before: FirmRegistered, change: RegisterChange, in_use: Collection[str]
) -> FirmRegistered:
    """An alias is for good, or a batch sent again could count twice.

    An id is `in_use` if an invoice, a key, a block or a mandate would stop applying to it.
    """
    firm, wanted = before.firm, set(change.aliases) - {before.firm}
    if taken := wanted.intersection(in_use):
        raise ConflictError(
            f"{quoted(min(taken))} is a firm of its own in this ledger, and stored events can't be "
            f"rewritten. Keep it as the firm's id, and make {quoted(firm)} an alias of it."
        )
    after = overlaid(before, change)
    return replace(after, name=after.name or None, aliases=sorted(wanted.union(before.aliases)))


def binding_mandates(
    stated: Iterable[MandateStated], blocks: Iterable[FirmBlocked]
) -> dict[str, Mandate]:
    """Those that differ from the default, from each firm's latest word. A block overrules it."""
    own = {event.firm: event.mandate for event in stated if event.mandate}
    return own | {event.firm: Mandate(takes_part=False) for event in blocks if event.blocked}
