"""A firm's entry in the register, and the mandate that binds it."""

from collections.abc import Collection, Iterable, Iterator

from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from commonday.kernel.clearing.mandates import Mandate
from commonday.kernel.events import (
    BooksRedirects,
    FirmBlocked,
    FirmRegistered,
    MandateStated,
    PostalAddress,
)
from commonday.kernel.messages import LanguageCode, _
from commonday.kernel.refusals import ConflictError, quoted
from commonday.kernel.settings import overlaid


class RegisterChange(Struct, frozen=True, forbid_unknown_fields=True):
    """What is left out stays as it is."""

    name: str | UnsetType | None = UNSET
    iban: str | UnsetType | None = UNSET
    bic: str | UnsetType | None = UNSET
    address: str | UnsetType | None = UNSET
    postal_address: PostalAddress | UnsetType | None = UNSET
    aliases: list[str] = []
    books_redirects: BooksRedirects | UnsetType = UNSET
    language: LanguageCode | UnsetType | None = UNSET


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
    accepts_overdue: bool | UnsetType = UNSET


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
            _(
                "{taken} is a firm of its own in this ledger. If it is {firm}, merge the two "
                "with POST /firm/merge.",
                taken=quoted(min(taken)),
                firm=quoted(firm),
            ).plainly(
                "{taken} is a firm of its own in this ledger. If it is {firm}, merge the two on "
                "the firm's page."
            )
        )
    after = overlaid(before, change)
    aliases = sorted(wanted.union(before.aliases))
    return replace(after, name=after.name or None, address=after.address or None, aliases=aliases)


def binding_mandates(
    stated: Iterable[MandateStated], blocks: Iterable[FirmBlocked]
) -> dict[str, Mandate]:
    """Those that differ from the default, from each firm's latest word. A block overrules it."""
    own = {event.firm: event.mandate for event in stated if event.mandate}
    return own | {event.firm: Mandate(takes_part=False) for event in blocks if event.blocked}


def merged_entry(stays: FirmRegistered, goes: FirmRegistered) -> FirmRegistered:
    """What the firm that stays lacks, it takes from the other. A BIC goes with its IBAN."""
    account = stays if stays.iban else goes
    at_once = BooksRedirects.AT_ONCE in (stays.books_redirects, goes.books_redirects)
    return replace(
        stays,
        aliases=sorted({*stays.aliases, *goes.aliases, goes.firm}),
        name=stays.name or goes.name,
        address=stays.address or goes.address,
        postal_address=stays.postal_address or goes.postal_address,
        language=stays.language or goes.language,
        iban=account.iban,
        bic=account.bic,
        books_redirects=BooksRedirects.AT_ONCE if at_once else BooksRedirects.WHEN_PAID,
    )


def merged_mandates(
    stated: Iterable[MandateStated], goes: str, stays: str
) -> Iterator[MandateStated]:
    """Each mandate that must be stated anew, so that no limit lapses with an id."""
    own = {event.firm: event.mandate for event in stated if event.mandate}
    if goes in own and own.setdefault(stays, own[goes]) != own[goes]:
        raise ConflictError(
            _(
                "The two firms have stated different mandates. Make them agree, or return one to "
                "the ledger's default, and merge again."
            ).plainly(
                "The two firms take part on different terms. Make them agree, or return one to "
                "the ledger's default, and merge again."
            )
        )
    for firm, mandate in own.items():
        if firm != goes and (goes in mandate.firms or (firm == stays and goes in own)):
            renamed = mandate.renamed(lambda name: stays if name == goes else name)
            yield MandateStated(firm=firm, mandate=renamed)
