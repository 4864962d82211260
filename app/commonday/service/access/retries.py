"""`Idempotency-Key`: a write's answer is kept in the write's own transaction."""

import hmac
import zlib
from collections.abc import Callable
from typing import ParamSpec, TypeVar, get_type_hints

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from commonday.kernel.encoding import Packed, encoder
from commonday.kernel.messages import _
from commonday.kernel.refusals import RefusalError
from commonday.service.work import Work
from commonday.store.tables import keys

MAX_KEY = 255
as_json = encoder("deterministic").encode
"""An answer's bytes, with its sets in order."""
P = ParamSpec("P")
T = TypeVar("T")


def once(work: Work, secret: str, name: str, request: bytes, act: Callable[[], T]) -> T | Packed:
    """Act, or give the earlier answer to the same request, as the JSON that it was.

    An answer may hold a new API key, so it is encrypted under the caller's own, which the
    database doesn't have.
    """
    if not 0 < len(name) <= MAX_KEY or not name.isprintable():
        raise RefusalError(
            _("Give an Idempotency-Key of 1 to {max_key} printable characters.", max_key=MAX_KEY)
        )
    cipher = AESGCM(hmac.digest(secret.encode(), b"answer " + name.encode(), "sha256"))
    if earlier := keys.earlier_answer(work.db, work.caller.id, name):
        if earlier.request != request:
            raise RefusalError(
                _("This Idempotency-Key was used for another request. Give each request its own.")
            )
        packed = cipher.decrypt(earlier.answer[:12], earlier.answer[12:], None)
        return Packed(zlib.decompress(packed))
    answer, nonce = act(), work.service.entropy(12)
    sealed = nonce + cipher.encrypt(
        nonce, zlib.compress(Packed.of(answer, as_json).content, 1), None
    )
    keys.keep_answer(work.db, work.caller.id, name, keys.KeptAnswer(request, sealed), work.now)
    return answer


def result_of(use_case: Callable[P, T], answer: T | Packed) -> T:
    """An answer of `once` as a value, for a caller that goes on with it."""
    if not isinstance(answer, Packed):
        return answer
    shape: type[T] = get_type_hints(use_case)["return"]
    return answer.value(shape)
