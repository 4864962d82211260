"""`Idempotency-Key`: a write's answer is kept in the write's own transaction."""

import hmac
import zlib
from collections.abc import Callable
from typing import Any

import msgspec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from commonday.kernel.refusals import RefusalError
from commonday.service.core import Work
from commonday.store import keys

MAX_KEY = 255


def once(work: Work, secret: str, name: str, request: bytes, act: Callable[[], Any]) -> Any:
    """Act, or give the earlier answer to the same request.

    An answer may hold a new API key, so it is encrypted under the caller's own, which the
    database doesn't have.
    """
    if not 0 < len(name) <= MAX_KEY or not name.isprintable():
        raise RefusalError(f"Give an Idempotency-Key of 1 to {MAX_KEY} printable characters.")
    cipher = AESGCM(hmac.digest(secret.encode(), b"answer " + name.encode(), "sha256"))
    if earlier := keys.earlier_answer(work.db, work.caller.key_id, name):
        if earlier.request != request:
            raise RefusalError(
                "This Idempotency-Key was used for another request. Give each request its own."
            )
        packed = cipher.decrypt(earlier.answer[:12], earlier.answer[12:], None)
        return msgspec.json.decode(zlib.decompress(packed))
    answer, nonce = act(), work.service.entropy(12)
    sealed = nonce + cipher.encrypt(nonce, zlib.compress(msgspec.json.encode(answer), 1), None)
    keys.keep_answer(
        work.db, key=work.caller.key_id, name=name, request=request, answer=sealed, now=work.now
    )
    return answer
