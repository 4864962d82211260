"""The keys that seal days."""

from msgspec import Struct

from commonday.kernel.access import May
from commonday.service.work import Work
from commonday.store.eventlog.sealing import Signer
from commonday.store.postgres.db import StartupError
from commonday.store.tables import keys


class SigningKeys(Struct, frozen=True):
    """Ed25519 public keys, in hex."""

    current: str
    public_keys: list[str]
    """All that have signed, the newest first."""


def ensure_first(work: Work) -> None:
    work.db.lock("signing key")
    if keys.signing_keys(work.db):
        return
    path = work.service.signing_key_file
    if not path.exists():
        Signer.from_seed(work.service.entropy(32)).save(path)
    try:
        keys.add_signing_key(work.db, Signer.load(path).public_key, work.now)
    except (ValueError, TypeError):
        raise StartupError(f"{path} is not an Ed25519 private key in PEM. Remove it.") from None


def rotate(work: Work) -> str:
    """Sign with a new key from now on. The old public keys stay listed, for what they signed."""
    work.db.lock("signing key")
    signer = Signer.from_seed(work.service.entropy(32))
    keys.add_signing_key(work.db, signer.public_key, work.now)
    signer.save(work.service.signing_key_file)
    return signer.public_key


def listed(work: Work, ledger_id: str | None = None) -> SigningKeys:
    if ledger_id:
        work.ledger(ledger_id, May.READ)
    found = keys.signing_keys(work.db, ledger_id)
    return SigningKeys(found[0], found)
