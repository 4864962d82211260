"""Where mail goes while there is no mail server: a file for each message."""

import os
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from tempfile import NamedTemporaryFile

from commonday.store.eventlog.sealing import sync_folder


def _mark(recipient: str) -> str:
    """An address is a user's text, so it is no part of a file's name."""
    return sha256(recipient.encode()).hexdigest()[:12]


def put(folder: Path, recipient: str, name: str, queued: datetime, message: bytes) -> None:
    """It appears whole, and only its owner can read it, since it may hold a link."""
    folder.mkdir(0o700, exist_ok=True)
    with NamedTemporaryFile(dir=folder, suffix=".part", delete=False) as draft:
        try:
            draft.write(message)
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).rename(
                folder / f"{queued:%Y%m%d-%H%M%S}-{_mark(recipient)}-{name}.eml"
            )
        finally:
            Path(draft.name).unlink(missing_ok=True)
    sync_folder(folder)


def forget(folder: Path, recipient: str) -> None:
    for file in folder.glob(f"*-{_mark(recipient)}-*.eml"):
        file.unlink(missing_ok=True)
