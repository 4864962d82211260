"""Routes for API keys and public signing keys."""

from fastapi import Response

from commonday.api.guard import Reads, Writes, needs, router
from commonday.api.schemas import LedgerId, NewKey
from commonday.service import installation, keys
from commonday.service.access import May

routes = router("Keys", "/v1")


@routes.post("/keys", status_code=201, openapi_extra=needs(May.OPERATE))
def create_key(call: Writes, body: NewKey) -> Response:
    """The key is shown once. An operator can make keys for firms only."""
    return call.write(keys.create, body.role, body.ledger, body.firm, body.label, status=201)


@routes.get("/keys", openapi_extra=needs(May.OPERATE))
def list_keys(call: Reads) -> Response:
    return call.read(keys.listed)


@routes.delete("/keys/{key_id}", openapi_extra=needs(May.OPERATE))
def revoke_key(call: Writes, key_id: str) -> Response:
    """Also ends the key's console sessions."""
    return call.write(keys.revoke, key_id)


@routes.get("/signing-keys", openapi_extra=needs(May.READ))
def list_signing_keys(call: Reads, ledger: LedgerId | None = None) -> Response:
    """The public keys for `commonday verify`. With `ledger`, also those it was restored with."""
    return call.read(installation.public_keys, ledger)
