"""OpenID Connect's authorization code flow, with PKCE.

Nothing is kept between requests. The browser holds the flow's one secret, and the provider's
description and keys are read anew, so any API process can finish a flow, and a new key just works.
"""

import hmac
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache
from typing import Annotated, TypeVar
from urllib.parse import quote

import anyio
import httpx
import msgspec
from authlib.oauth2.auth import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from msgspec import Meta, Struct

from commonday import __version__
from commonday.kernel.refusals import quoted
from commonday.service.access import id_tokens
from commonday.service.access.id_tokens import Claims
from commonday.service.identity_provider import IdentityProvider, is_on_this_machine, is_safe
from commonday.service.work import Service

CALLBACK = "/console/oidc/callback"
DEADLINE_SECONDS = 15.0
"""For all that one of our requests asks of the provider."""
_MAX_BYTES = 1 << 20
T = TypeVar("T")


class ProviderError(Exception):
    """The provider is down, or its answer can't be used. The message names the cause."""


@dataclass(frozen=True)
class Flow:
    secret: str

    def _derived(self, purpose: str) -> str:
        return hmac.digest(self.secret.encode(), purpose.encode(), "sha256").hex()

    @property
    def state(self) -> str:
        return self._derived("state")

    @property
    def nonce(self) -> str:
        return self._derived("nonce")

    @property
    def verifier(self) -> str:
        return self._derived("verifier")

    def began(self, state: str) -> bool:
        """Whether this browser started the flow that the provider's answer is about."""
        return bool(self.secret) and hmac.compare_digest(state.encode(), self.state.encode())


class Identified(Struct, frozen=True):
    identity: str
    email: str | None
    """Only if it is verified."""


class _Description(Struct, frozen=True):
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str | None = None
    token_endpoint_auth_methods_supported: list[str] = []


class _Tokens(Struct, frozen=True):
    id_token: str
    access_token: Annotated[str, Meta(pattern=r"\A[!-~]+\Z")]


class _Keys(Struct, frozen=True):
    keys: list[object]


class _Failure(Struct, frozen=True):
    error: str


@cache
def _tls() -> ssl.SSLContext:
    return httpx.create_ssl_context()


@asynccontextmanager
async def _talking_to(provider: IdentityProvider) -> AsyncIterator[httpx.AsyncClient]:
    # The operator chose this address, so their proxy applies, as it doesn't to a user's.
    proxied = not is_on_this_machine(provider.issuer)
    try:
        with anyio.fail_after(DEADLINE_SECONDS):
            async with httpx.AsyncClient(verify=_tls(), trust_env=proxied, timeout=None) as http:
                yield http
    except TimeoutError:
        raise ProviderError("it did not answer in time") from None
    except (httpx.HTTPError, httpx.InvalidURL, ssl.SSLError) as error:
        raise ProviderError("it can't be reached") from error


async def _read(http: httpx.AsyncClient, request: httpx.Request, shape: type[T], what: str) -> T:
    request.headers.update({"accept": "application/json", "user-agent": f"Commonday/{__version__}"})
    answer, body = await http.send(request, stream=True), b""
    try:
        async for piece in answer.aiter_bytes():
            if len(body := body + piece) > _MAX_BYTES:
                raise ProviderError(f"its answer with {what} is too long")
    finally:
        await answer.aclose()
    refusal = f"it answered {answer.status_code} when asked for {what}"
    try:
        if answer.is_success:
            return msgspec.json.decode(body, type=shape)
        failure = msgspec.json.decode(body, type=_Failure)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise ProviderError(f"{what} can't be read" if answer.is_success else refusal) from error
    raise ProviderError(f"{refusal}, with {quoted(failure.error)}")


async def _describe(http: httpx.AsyncClient, provider: IdentityProvider) -> _Description:
    issuer = provider.issuer.rstrip("/")
    request = httpx.Request("GET", f"{issuer}/.well-known/openid-configuration")
    found = await _read(http, request, _Description, "its description")
    if found.issuer.rstrip("/") != issuer:
        raise ProviderError(f"it calls itself {quoted(found.issuer)}, unlike COMMONDAY_OIDC_ISSUER")
    urls = found.authorization_endpoint, found.token_endpoint, found.jwks_uri
    if not all(map(is_safe, (*urls, found.userinfo_endpoint or issuer))):
        raise ProviderError("its description has an address that is not https")
    return found


async def start(service: Service, provider: IdentityProvider, flow: Flow) -> str:
    """Where to send the browser."""
    async with _talking_to(provider) as http:
        description = await _describe(http, provider)
    return str(
        prepare_grant_uri(
            description.authorization_endpoint,
            provider.client_id,
            "code",
            service.public_url + CALLBACK,
            "openid email",
            flow.state,
            nonce=flow.nonce,
            code_challenge=create_s256_code_challenge(flow.verifier),
            code_challenge_method="S256",
        )
    )


def _exchange(
    service: Service, provider: IdentityProvider, description: _Description, flow: Flow, code: str
) -> httpx.Request:
    offered = description.token_endpoint_auth_methods_supported
    client, secret = provider.client_id, provider.client_secret
    if not secret:
        auth = ClientAuth(client, None, "none")
    elif "client_secret_post" in offered and "client_secret_basic" not in offered:
        auth = ClientAuth(client, secret, "client_secret_post")
    else:  # RFC 6749 has both encoded first, which Authlib leaves to its caller
        auth = ClientAuth(quote(client, safe=""), quote(secret, safe=""), "client_secret_basic")
    form = prepare_token_request(
        "authorization_code",
        redirect_uri=service.public_url + CALLBACK,
        code=code,
        code_verifier=flow.verifier,
    )
    kind = {"Content-Type": "application/x-www-form-urlencoded"}
    url, headers, form = auth.prepare("POST", description.token_endpoint, kind, form)
    return httpx.Request("POST", url, headers=headers, content=form)


async def finish(service: Service, provider: IdentityProvider, flow: Flow, code: str) -> Identified:
    async with _talking_to(provider) as http:
        description = await _describe(http, provider)
        request = _exchange(service, provider, description, flow, code)
        tokens = await _read(http, request, _Tokens, "the token")
        published = await _read(http, httpx.Request("GET", description.jwks_uri), _Keys, "its keys")
        expected = id_tokens.Expected(
            issuer=description.issuer,
            client_id=provider.client_id,
            nonce=flow.nonce,
            access_token=tokens.access_token,
        )
        try:
            claims = id_tokens.verified(tokens.id_token, published.keys, expected, service.clock())
        except id_tokens.BadTokenError as error:
            raise ProviderError(f"its token fails a check, {quoted(error)}") from error
        if description.userinfo_endpoint and (not claims.email or claims.email_verified is None):
            bearer = {"authorization": f"Bearer {tokens.access_token}"}
            request = httpx.Request("GET", description.userinfo_endpoint, headers=bearer)
            more = await _read(http, request, Claims, "your address")
            if more.sub != claims.sub:
                raise ProviderError("it gave the address of someone else")
            # An address and the word on it are only ever taken together.
            claims = more if more.email else claims
    said = claims.email_verified
    verified = provider.trust_email if said is None else said in (True, "true")
    return Identified(f"{description.issuer} {claims.sub}", claims.email if verified else None)
