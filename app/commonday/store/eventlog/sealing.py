"""Commitments, the Merkle tree of a day's operations, and the key that signs it."""

import os
from hashlib import sha256
from pathlib import Path
from typing import Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from commonday.kernel.events import OperationExecuted
from commonday.store.eventlog.encoding import canonical

HASH = 32


def commitment(part: object) -> str:
    return sha256(canonical(part)).hexdigest()


def leaf(operation: OperationExecuted) -> bytes:
    """The operation with each part replaced by its salted hash."""
    outline: dict[str, object] = {
        "amount_cents": operation.amount_cents,
        "day": operation.day,
        "id": operation.id,
        "instructions": [sha256(canonical(part)).hexdigest() for part in operation.instructions],
        "kind": operation.kind,
        "legs": [sha256(canonical(part)).hexdigest() for part in operation.legs],
        "pmr_cents": operation.pmr_cents,
    }
    if operation.consents:
        outline["consents"] = list(map(commitment, operation.consents))
    return sha256(b"\0" + canonical(outline)).digest()


def tree(leaves: list[bytes]) -> bytes:
    """Every level in turn, from the leaves to the root. An odd node moves up as it is."""
    level = leaves or [sha256(b"").digest()]
    nodes = list(level)
    while len(level) > 1:
        odd = level[-1:] if len(level) % 2 else []
        pairs = zip(level[::2], level[1::2], strict=False)
        level = [sha256(b"\1" + left + right).digest() for left, right in pairs] + odd
        nodes += level
    return b"".join(nodes)


def proof_offsets(index: int, size: int) -> list[int]:
    """Where in `tree` the siblings of one leaf are, from the bottom up."""
    offsets, start = [], 0
    while size > 1:
        if index ^ 1 < size:
            offsets.append((start + (index ^ 1)) * HASH)
        start, index, size = start + size, index // 2, (size + 1) // 2
    return offsets


class Signer:
    def __init__(self, key: Ed25519PrivateKey) -> None:
        self._key = key
        self.public_key = key.public_key().public_bytes_raw().hex()

    @classmethod
    def from_seed(cls, seed: bytes) -> Self:
        return cls(Ed25519PrivateKey.from_private_bytes(seed))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls.from_pem(path.read_bytes())

    @classmethod
    def from_pem(cls, text: bytes) -> Self:
        key = pem.load_pem_private_key(text, None)
        if not isinstance(key, Ed25519PrivateKey):
            raise ValueError("not an Ed25519 key")
        return cls(key)

    def save(self, path: Path) -> None:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        text = self._key.private_bytes(
            pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption()
        )
        write_whole(path, text)

    def sign(self, purpose: str, statement: object) -> str:
        return self._key.sign(_message(purpose, statement)).hex()


def write_whole(path: Path, data: bytes) -> None:
    """Replace the file in one step, readable by its owner alone."""
    draft = path.with_name(path.name + ".new")
    with open(os.open(draft, os.O_CREAT | os.O_WRONLY | os.O_TRUNC, 0o600), "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    sync_folder(path.parent)


def sync_folder(path: Path) -> None:
    """So that a file's new name survives a loss of power."""
    folder = os.open(path, os.O_RDONLY)
    os.fsync(folder)
    os.close(folder)


def _message(purpose: str, statement: object) -> bytes:
    """The purpose keeps a signature for one kind of statement from passing for another."""
    return f"commonday {purpose} 1\n".encode() + canonical(statement)


def is_signed(purpose: str, statement: object, public_key: str, signature: str) -> bool:
    try:
        key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(public_key))
        key.verify(bytes.fromhex(signature), _message(purpose, statement))
    except (InvalidSignature, ValueError):
        return False
    return True
