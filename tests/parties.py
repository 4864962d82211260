"""A firm that signs as docs/reference/log-format.md says, with none of the product's code."""

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from tests.forgery import canonical, sha
from tests.site import ok


class Party:
    def __init__(self, ledger, firm, **advert):
        self.api, self.key = (
            ledger.firm(firm),
            Ed25519PrivateKey.from_private_bytes(sha(firm.encode())),
        )
        public_key = self.key.public_key().public_bytes_raw().hex()
        ok(self.api.http.put("advertisement", json={"public_key": public_key, **advert}))

    def signature(self, number):
        terms = self.api.get(f"proposals/{number}")["to_sign"]
        signed = self.key.sign(b"commonday consent 1\n" + canonical(terms))
        return {"version": terms["version"], "signature": signed.hex()}

    def step(self, number, step, body=None):
        return self.api.http.post(f"proposals/{number}/{step}", json=body)

    def sign(self, number):
        return self.step(number, "sign", self.signature(number))

    def propose(self, route, **terms):
        return self.api.post("proposals", {"route": list(route), **terms})["id"]
