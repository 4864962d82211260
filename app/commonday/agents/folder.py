"""What an agent keeps between starts."""

import os
from pathlib import Path
from typing import TypeVar

import msgspec

from commonday.store.eventlog.sealing import Signer, write_whole

KEY = "firm.key"
T = TypeVar("T")


class DamagedError(Exception):
    def __init__(self, file: Path) -> None:
        super().__init__(f"{file} is damaged. Put back a copy, or remove it to start without it.")


def signing_key(folder: Path) -> Signer:
    if not (file := folder / KEY).exists():
        Signer.from_seed(os.urandom(32)).save(file)
    try:
        return Signer.load(file)
    except (ValueError, TypeError):
        raise DamagedError(file) from None


def kept(file: Path, shape: type[T]) -> T:
    try:
        return msgspec.json.decode(file.read_bytes(), type=shape)
    except ValueError:
        raise DamagedError(file) from None


def keep(file: Path, record: msgspec.Struct) -> None:
    write_whole(file, msgspec.json.encode(record))
