"""A firm's receipt, cut down to what another party may see. It still verifies."""

import msgspec

from commonday.store.eventlog.sealing import commitment

_Json = dict[str, object]
_PARTIES = {
    "legs": ("debtor", "creditor"),
    "instructions": ("payer", "payee"),
    "consents": ("firm",),
}


def shared_with(firm: str, receipt: bytes) -> bytes:
    """Parts are hashed as they stand, so they are not read into shapes that might drop a field."""
    whole = msgspec.json.decode(receipt, type=_Json)
    operation = msgspec.convert(whole["operation"], _Json)
    for name, roles in _PARTIES.items():
        operation[name] = [
            part
            if "commitment" in part or firm in (part[role] for role in roles)
            else {"commitment": commitment(part)}
            for part in msgspec.convert(operation[name], list[_Json])
        ]
    return msgspec.json.encode(whole | {"operation": operation})
