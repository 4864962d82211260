"""Hashes, Merkle trees and signatures."""

from hashlib import sha256

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from commonday.audit.shapes.common import Entry, Shape
from commonday.audit.shapes.ledger import End, Seal
from commonday.audit.shapes.operations import Executed, Shown
from commonday.audit.verdict import Verdict

to_bytes = msgspec.json.Encoder(order="sorted").encode
Outline = Executed | Shown


def hex_hash(value: object) -> str:
    return sha256(to_bytes(value)).hexdigest()


class _Linked(msgspec.Struct, gc=False):
    at: str
    caused_by: str | msgspec.UnsetType
    data: Shape
    seq: int
    type: str
    version: int


def link(previous: bytes, entry: Entry[Shape], seq: int) -> bytes:
    """The hash that an event should have at a place in the chain."""
    linked = _Linked(entry.at, entry.caused_by, entry.data, seq, entry.type, 1)
    return sha256(previous + to_bytes(linked)).digest()


def leaf(op: Executed) -> bytes:
    parts = {"instructions": [*map(hex_hash, op.instructions)], "legs": [*map(hex_hash, op.legs)]}
    if op.consents:
        parts["consents"] = [*map(hex_hash, op.consents)]
    return operation_hash(op, parts)


def operation_hash(operation: Outline, parts: dict[str, list[str]]) -> bytes:
    """An operation's Merkle leaf, given the hashes of its parts."""
    outline = {
        "amount_cents": operation.amount_cents,
        "day": operation.day,
        "id": operation.id,
        "kind": operation.kind,
        "pmr_cents": operation.pmr_cents,
        **parts,
    }
    return sha256(b"\x00" + to_bytes(outline)).digest()


def join(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def merkle_levels(leaves: list[bytes]) -> list[list[bytes]]:
    levels = [leaves or [sha256().digest()]]
    while len(row := levels[-1]) > 1:
        levels.append([*map(join, row[::2], row[1::2]), *row[len(row) & ~1 :]])
    return levels


def climb(node: bytes, index: int, size: int, siblings: list[bytes]) -> bytes | None:
    """The root that a proof leads to, or None if it doesn't fit a tree of this size."""
    if not 0 <= index < size:
        return None
    rest = siblings[::-1]
    while size > 1:
        if index % 2 or index + 1 < size:
            if not rest:
                return None
            node = join(rest.pop(), node) if index % 2 else join(node, rest.pop())
        index, size = index >> 1, (size + 1) >> 1
    return None if rest else node


def is_signed(purpose: str, statement: object, public_key: str, signature: str) -> bool:
    try:
        key, raw = bytes.fromhex(public_key), bytes.fromhex(signature)
        message = b"commonday %b 1\n%b" % (purpose.encode(), to_bytes(statement))
        Ed25519PublicKey.from_public_bytes(key).verify(raw, message)
    except (InvalidSignature, ValueError):
        return False
    return (key.hex(), raw.hex()) == (public_key, signature)


def check_signature(verdict: Verdict, purpose: str, signed: Seal | End) -> None:
    key = signed.public_key
    if not is_signed(purpose, signed.statement, key, signed.signature):
        verdict.fail("signatures", f"the {purpose}'s signature is not valid")
    elif verdict.trusted_keys and key not in verdict.trusted_keys:
        verdict.fail("signatures", f"the {purpose} is signed by {key}, which is not a trusted key")
    if key not in verdict.signed_by:
        verdict.signed_by.append(key)
