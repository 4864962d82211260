"""Who is calling: a short-lived JWT, signed with the key that the caller's firm advertises.

An API key never goes to a peer, and a token names the one firm that may accept it.
"""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import anyio
import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from joserfc import jws, jwt
from joserfc.errors import JoseError
from joserfc.jwk import OKPKey
from msgspec import Struct

from commonday.agents.agent import Agent
from commonday.agents.connection import RefusedError

LIFETIME, MAX_LIFETIME, SKEW = 120, 300, 60
_ALGORITHMS = ["Ed25519", "EdDSA"]  # RFC 9864's name, and the one that most libraries know
_LOOKUPS = 2
"""At once. Anyone can make it look a firm up, and must not swamp the ledger by that."""


class StrangerError(Exception):
    """The caller is not known to be a firm of the ledger."""


class _Claims(Struct):
    iss: str
    aud: str | list[str]
    exp: float
    nbf: float = 0


class Identity:
    def __init__(self, agent: Agent, ledger: str, key: Path, clock: Callable[[], datetime]) -> None:
        self._agent, self._ledger, self._clock = agent, ledger, clock
        self._key, self._lookups = OKPKey.import_key(key.read_bytes()), anyio.Semaphore(_LOOKUPS)

    def token_for(self, peer: str) -> str:
        expires = int(self._clock().timestamp()) + LIFETIME
        claims = {"iss": self._agent.firm, "aud": f"{self._ledger}/{peer}", "exp": expires}
        return jwt.encode({"alg": _ALGORITHMS[0]}, claims, self._key, _ALGORITHMS)

    async def caller(self, authorization: str) -> str:
        scheme, _, token = authorization.partition(" ")
        try:
            signed = jws.extract_compact(token.strip().encode())
            claims = msgspec.json.decode(signed.payload, type=_Claims)
        except (JoseError, ValueError, TypeError, RecursionError):
            raise StrangerError("Send a JWT with iss, aud and exp, as a bearer token.") from None
        audience = f"{self._ledger}/{self._agent.firm}"
        if scheme.lower() != "bearer" or claims.aud not in (audience, [audience]):
            raise StrangerError(
                "Send a bearer token whose one aud is LEDGER/FIRM, for this agent's."
            )
        now = self._clock().timestamp()
        if claims.nbf > now + SKEW or not -SKEW < claims.exp - now <= MAX_LIFETIME + SKEW:
            raise StrangerError(f"The token must be valid now, and for {MAX_LIFETIME} s at most.")
        async with self._lookups:
            if await anyio.to_thread.run_sync(self._is_signed, signed, claims.iss):
                return claims.iss
        raise StrangerError("The token is not signed with the key that its iss advertises.")

    def _is_signed(self, signed: jws.CompactSignature, firm: str) -> bool:
        try:
            if not (advert := self._agent.advertisement(firm)):
                return False
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(advert.public_key))
            return jws.validate_compact(signed, OKPKey.import_key(key), _ALGORITHMS)
        except RefusedError as refusal:
            if refusal.status == 422:  # no firm can have such an id
                return False
            raise
        except (JoseError, ValueError, TypeError):
            return False
