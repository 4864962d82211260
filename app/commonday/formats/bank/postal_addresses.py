"""A firm's postal address, checked against what a payment file can hold."""

import gettext
from functools import cache

from msgspec.structs import asdict

from commonday.formats.bank import sepa
from commonday.kernel.events import PostalAddress
from commonday.kernel.messages import _
from commonday.kernel.payment_runs.bank_details import LONGEST
from commonday.kernel.refusals import RefusalError, quoted
from commonday.kernel.words import word

_LANGUAGES = ("de", "es", "fr", "it", "nl", "pl", "ro")
_USUAL = {"uk": "GB", "el": "GR", "xk": "XK", "kosovo": "XK", "greatbritain": "GB"}


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, sepa.spelled(name[:100]))).casefold()


@cache
def _countries() -> dict[str, str]:
    import pycountry  # slow to load

    codes = {
        _letters(c): each.alpha_2
        for each in pycountry.countries
        for c in (each.alpha_2, each.alpha_3)
    }
    names = {
        getattr(each, field, each.name): each.alpha_2
        for each in pycountry.countries
        for field in ("name", "common_name", "official_name")
    }
    found: dict[str, str] = {}
    for language in _LANGUAGES:
        words = gettext.translation("iso3166-1", pycountry.LOCALES_DIR, [language], fallback=True)
        found |= {_letters(words.gettext(name)): code for name, code in names.items()}
    return found | {_letters(name): code for name, code in names.items()} | codes | _USUAL


def country_code(country: str) -> str | None:
    """From its code, or its name in one of the languages of invoice files."""
    return _countries().get(_letters(country))


def checked(address: PostalAddress) -> PostalAddress:
    if not (country := country_code(address.country)):
        raise RefusalError(
            _(
                "The country {country} is not known. Give its two letters, like DE.",
                country=quoted(address.country),
            )
        )
    parts = {part: " ".join((text or "").split()) for part, text in asdict(address).items()}
    for part, most in LONGEST.items():
        if len(parts[part]) > most:
            raise RefusalError(
                _(
                    "The {part} {parts} is longer than the {most} characters that a bank takes. "
                    "Shorten it.",
                    part=word(part),
                    parts=quoted(parts[part]),
                    most=most,
                )
            )
    if not _letters(parts["town"]):
        raise RefusalError(_("The address has no town. A bank needs the town and the country."))
    return PostalAddress(
        town=parts["town"],
        country=country,
        street=parts["street"] or None,
        building=parts["building"] or None,
        postcode=parts["postcode"] or None,
    )
