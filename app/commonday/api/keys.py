"""Routes for API keys and public signing keys."""

from commonday.api.calls import Reads, Writes
from commonday.api.guard import needs, router
from commonday.kernel.access import May
from commonday.kernel.refusals import Code
from commonday.service.access import keys, signing_keys
from commonday.service.pages import Listing
from commonday.store.tables.keys import Key
from commonday.web import bodies
from commonday.web.answers import Answer
from commonday.web.fields import LedgerId

routes = router("Keys", "/v1")


@routes.post("/keys", status_code=201, openapi_extra=needs(May.OPERATE, Code.NOT_FOUND))
def create_key(call: Writes, body: bodies.NewKey) -> Answer[keys.IssuedKey]:
    """The key is shown once. An operator can make keys for firms only."""
    return call.write(keys.create, body.role, body.ledger, body.firm, body.label)


@routes.get("/keys", openapi_extra=needs(May.OPERATE))
def list_keys(call: Reads) -> Answer[Listing[Key]]:
    """Without their secrets. An operator sees only firms' keys."""
    return call.read(keys.listed)


@routes.delete("/keys/{key_id}", openapi_extra=needs(May.OPERATE, Code.CONFLICT))
def revoke_key(call: Writes, key_id: str) -> Answer[keys.Revocation]:
    """Also ends the key's console sessions."""
    return call.write(keys.revoke, key_id)


@routes.get("/signing-keys", openapi_extra=needs(May.READ, Code.NOT_FOUND))
def list_signing_keys(
    call: Reads, ledger: LedgerId | None = None
) -> Answer[signing_keys.SigningKeys]:
    """The public keys for `commonday verify`. With `ledger`, also those it was restored with."""
    return call.read(signing_keys.listed, ledger)
