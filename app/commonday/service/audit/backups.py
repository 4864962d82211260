"""Save a whole installation to a file, and bring it back."""

import os
from collections.abc import Collection
from pathlib import Path
from tempfile import NamedTemporaryFile

import msgspec
from msgspec import Struct

from commonday.kernel.access import SYSTEM
from commonday.kernel.refusals import ConflictError, RefusalError
from commonday.service.audit import recovery, replay
from commonday.service.work import Service, Work
from commonday.store import backups, schema
from commonday.store.backups import Backup, Manifest
from commonday.store.eventlog import ledgers
from commonday.store.eventlog.sealing import Signer, sync_folder
from commonday.store.tables import jobs, keys

_STOPPED = "A backup was restored. Enter what came after it, then ask for the run again."


class Restored(Struct, frozen=True):
    manifest: Manifest
    new_public_key: str | None
    """Given if days are signed from now on with another key than when the backup was made."""


def make(service: Service, path: Path, with_key: bool) -> Manifest:
    """Of one moment, while the service runs on. The file appears only once it is whole."""
    with (
        NamedTemporaryFile(dir=path.parent, prefix=f"{path.name}.", delete=False) as draft,
        service.work(snapshot=True) as work,
    ):
        try:
            key = service.signing_key_file.read_bytes() if with_key and work.signer() else None
            manifest = backups.write(work.db, draft.file, key, work.now)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).rename(path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    sync_folder(path.parent)
    return manifest


def restore(service: Service, backup: Backup, trusted: Collection[str], new_key: bool) -> Restored:
    """In one transaction, which commits only if every ledger passes replay."""
    path = service.signing_key_file
    if not ((had_key := path.exists()) or backup.key or new_key):
        raise RefusalError(
            f"The backup has no signing key. Put yours at {path}, or, if it is lost, add --new-key."
        )
    with service.database.shared_transaction() as (db, connection):
        if schema.claim(db):
            raise ConflictError(
                "This database holds an installation already. Restore a backup into a new data "
                "folder or an empty database, before `commonday serve` first starts there."
            )
        schema.upgrade(connection, backup.manifest.schema)
        backup.load(db)
        schema.upgrade(connection, "head")
        try:
            return Restored(backup.manifest, _bring_up(Work(service, db, SYSTEM), backup, trusted))
        except BaseException:
            if not had_key:
                path.unlink(missing_ok=True)
            raise


def _bring_up(work: Work, backup: Backup, trusted: Collection[str]) -> str | None:
    db = work.db
    if trusted and not set(keys.signing_keys(db)) <= set(trusted):
        raise RefusalError("The backup has a key that no --public-key gives. Nothing was stored.")
    try:
        schema.rebuild_all(db)
    except (msgspec.DecodeError, KeyError) as error:
        raise RefusalError(f"An event can't be read ({error}). Nothing was stored.") from None
    if {ledger.id: ledger.seq for ledger in ledgers.every(db)} != backup.manifest.events:
        raise RefusalError("The backup lacks events that it lists. Nothing was stored.")
    new_public_key = _sign_on(work, backup)
    for ledger in ledgers.every(db):
        recovery.passed(replay.verdict(work, ledger, lambda share: None))
        # Its invoices may have been paid since, and a closed day is final.
        jobs.pause(db, ledger.id)
        for job in jobs.pending(db, ledger.id):
            if job.kind is jobs.JobKind.RUN:
                jobs.finish(db, job.id, None, _STOPPED, work.now)
    return new_public_key


def _sign_on(work: Work, backup: Backup) -> str | None:
    """A key that is in place already may be newer than the backup, so it is never overwritten."""
    path, known = work.service.signing_key_file, keys.signing_keys(work.db)
    try:
        if not path.exists():
            seed = work.service.entropy(32)
            (Signer.from_pem(backup.key) if backup.key else Signer.from_seed(seed)).save(path)
        public_key = Signer.load(path).public_key
    except (ValueError, TypeError):
        raise RefusalError(f"{path} is not an Ed25519 private key in PEM. Remove it.") from None
    if known[:1] == [public_key]:
        return None
    if public_key in known:
        raise RefusalError(
            f"The key {path} was retired before this backup. Move it away. Nothing was stored."
        )
    keys.add_signing_key(work.db, public_key, work.now)
    return public_key
