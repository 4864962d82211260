"""What an agent keeps between starts."""

import os
from pathlib import Path

import msgspec

from commonday.store.sealing import Signer, sync_folder

KEY = "firm.key"


def signing_key(folder: Path) -> Signer:
    if not (file := folder / KEY).exists():
        Signer.from_seed(os.urandom(32)).save(file)
    return Signer.load(file)


def keep(file: Path, record: msgspec.Struct) -> None:
    """Replace the file in one step, so that a loss of power leaves the old one or the new."""
    draft = file.with_suffix(".new")
    with draft.open("wb") as written:
        written.write(msgspec.json.encode(record))
        written.flush()
        os.fsync(written.fileno())
    draft.replace(file)
    sync_folder(file.parent)
