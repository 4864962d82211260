"""The usual mandates, as a newcomer would choose between them."""

from enum import StrEnum

from msgspec.structs import replace

from commonday.kernel.clearing.mandates import Mandate


class Stance(StrEnum):
    ALL = "all"
    NEVER_EARLIER = "never earlier"
    NO_REDIRECTS = "no redirects"
    NONE = "none"


def taken(mandate: Mandate, stance: Stance) -> Mandate:
    """Limits that the stance says nothing of stay as they are."""
    if stance is Stance.NONE:
        return replace(mandate, takes_part=False)
    if stance is Stance.NO_REDIRECTS:
        return replace(mandate, takes_part=True, accepts_redirects=False)
    days = 0 if stance is Stance.NEVER_EARLIER else mandate.max_acceleration_days or None
    return replace(mandate, takes_part=True, accepts_redirects=True, max_acceleration_days=days)


def stance_of(mandate: Mandate) -> Stance:
    return next(stance for stance in Stance if taken(mandate, stance) == mandate)
