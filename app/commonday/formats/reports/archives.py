"""Files out, as one zip."""

import io
import stat
from collections.abc import Iterable
from datetime import datetime
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

File = tuple[str, Iterable[bytes]]
"""A name in the service's own words, never a user's, and the content in pieces."""


def to_zip(files: Iterable[File], made: datetime) -> bytes:
    """Each piece is packed as it comes, so only the packed whole is ever in memory."""
    out = io.BytesIO()
    with ZipFile(out, "w") as archive:
        for name, pieces in files:
            entry = ZipInfo(name, made.timetuple()[:6])
            entry.compress_type, entry.external_attr = ZIP_DEFLATED, (stat.S_IFREG | 0o644) << 16
            with archive.open(entry, "w") as file:
                file.writelines(pieces)
    return out.getvalue()
