"""Check an OpenID Connect ID token."""

import logging
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Annotated

import msgspec
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import JWKRegistry, Key, KeySet
from joserfc.jws import JWSRegistry
from msgspec import Meta, Struct

log = logging.getLogger("commonday.http")
# Ours, and never the token's or the provider's list: so no `none`, and no public key as a secret.
_ALGORITHMS = [
    *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    *("EdDSA", "Ed25519"),
]
_LEEWAY_SECONDS = 60


class BadTokenError(Exception):
    pass


class Claims(Struct, frozen=True):
    sub: Annotated[str, Meta(max_length=255, pattern=r"\A[^\x00-\x1f]+\Z")]
    email: str | None = None
    email_verified: bool | str | None = None
    """Some providers write it as text."""


class Expected(Struct, frozen=True, kw_only=True):
    issuer: str
    client_id: str
    nonce: str
    access_token: str


def _usable(keys: Sequence[object]) -> Iterator[Key]:
    """RFC 7517 has a key that is not understood passed over."""
    for key in keys:
        try:
            yield JWKRegistry.import_key(msgspec.convert(key, dict[str, object]))  # type: ignore[arg-type]
        except (JoseError, ValueError, TypeError, KeyError) as error:
            log.warning("passed over a provider's key", extra={"cause": type(error).__name__})


def verified(token: str, keys: Sequence[object], expected: Expected, now: datetime) -> Claims:
    registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
    required = {
        "iss": {"essential": True, "value": expected.issuer},
        "aud": {"essential": True, "value": expected.client_id},
    }
    try:
        signed = jwt.decode(token, KeySet(list(_usable(keys))), registry=registry)
        checks = CodeIDToken(signed.claims, signed.header, required, msgspec.to_builtins(expected))
        checks.validate(int(now.timestamp()), _LEEWAY_SECONDS)
        return msgspec.convert(signed.claims, Claims)
    except (JoseError, ValueError, TypeError, KeyError) as error:
        raise BadTokenError(str(error)) from error
