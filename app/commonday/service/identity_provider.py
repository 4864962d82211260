"""The operator's OpenID Connect provider, as the settings give it."""

import re
from dataclasses import dataclass, field

_LOOPBACK = r"http://(localhost|127(\.\d{1,3}){3}|\[::1\])(:\d{1,5})?(/\S*)?"


def is_on_this_machine(url: str) -> bool:
    return bool(re.fullmatch(_LOOPBACK, url, re.A))


def is_safe(url: str) -> bool:
    """Over plain HTTP, anyone on the way could give us keys of their own."""
    return is_on_this_machine(url) or bool(re.fullmatch(r"https://[\w\[][!-~]*", url, re.A))


@dataclass(frozen=True)
class IdentityProvider:
    issuer: str
    client_id: str
    client_secret: str | None = field(default=None, repr=False)
    """None is a public client, which PKCE alone protects."""
    trust_email: bool = False
    """Whether an address counts as verified when the provider doesn't say."""
