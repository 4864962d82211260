"""A forger with the signing key, who has docs/reference/log-format.md and the standard library."""

import hashlib
import json

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

KEY = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
PUBLIC_KEY = KEY.public_key().public_bytes_raw().hex()


def canonical(value):
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()


def sha(data):
    return hashlib.sha256(data).digest()


def root(leaves):
    """RFC 6962's tree, which the level-by-level one must equal."""
    if len(leaves) < 2:
        return leaves[0] if leaves else sha(b"")
    split = 1 << (len(leaves) - 1).bit_length() - 1
    return sha(b"\1" + root(leaves[:split]) + root(leaves[split:]))


def leaf(operation):
    parts = {
        name: [sha(canonical(part)).hex() for part in value]
        for name, value in operation.items()
        if isinstance(value, list)
    }
    return sha(b"\0" + canonical(operation | parts))


def signed(purpose, statement):
    signature = KEY.sign(f"commonday {purpose} 1\n".encode() + canonical(statement))
    return {"statement": statement, "public_key": PUBLIC_KEY, "signature": signature.hex()}


def forge(events, lie=None):
    """The lines of a log of these events, with every hash, root and signature redone."""
    head, leaves, lines = bytes(32), [], []
    for seq, event in enumerate(events, 1):
        data = event["data"]
        if event["type"] == "operation.executed":
            leaves.append(leaf(data))
        elif event["type"] == "day.sealed":
            statement = data["statement"] | {
                "head": head.hex(),
                "operations": len(leaves),
                "root": root(leaves).hex(),
                "totals_hash": sha(canonical(data["totals"])).hex(),
            }
            data, leaves = data | signed("seal", statement | (lie or {})), []
        body = {"at": event["at"], "data": data, "seq": seq, "type": event["type"], "version": 1}
        body |= {"caused_by": event["caused_by"]} if "caused_by" in event else {}
        head = sha(head + canonical(body))
        lines.append(canonical(body | {"hash": head.hex()}))
    end = {"events": len(lines), "head": head.hex(), "ledger": events[0]["data"]["id"]}
    return [*lines, canonical({"type": "export.end", "version": 1, "data": signed("export", end)})]


def find(events, kind, /, **fields):
    """The first event's data with this type and these fields."""
    return next(
        e["data"] for e in events if e["type"] == kind and fields.items() <= e["data"].items()
    )
