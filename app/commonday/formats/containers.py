"""Open gzip, zip and signed envelopes, and tell each file's format from its bytes."""

import base64
import binascii
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from commonday.formats import memory
from commonday.formats.limits import MAX_FILES, MAX_XML_BYTES, TooLargeError, UnreadableError
from commonday.kernel.messages import _

_DEEPEST = 3
_MEMBER = 800
"""Bytes for each entry of a zip's directory, which is read whole."""
_SIGNED_DATA = bytes.fromhex("06092a864886f70d010702")
# The last is KSeF's index of an export.
_CLUTTER = ("Thumbs.db", "_metadata.json")


def _is_signed(data: bytes) -> bool:
    return data.startswith(b"\x30") and _SIGNED_DATA in data[:20]


def _out_of_base64(data: bytes) -> bytes | None:
    """A .p7m file that was saved as text, with PEM's lines around it or without."""
    top = data[:200].lstrip(b"\xef\xbb\xbf \t\r\n")
    start = min(len(data), 200) - len(top)
    if top.startswith(b"-----BEGIN "):
        start = data.find(b"-----", start + 5) + 5
    try:
        head = base64.b64decode(b"".join(data[start : start + 80].split())[:28], validate=True)
    except binascii.Error:
        return None
    if not _is_signed(head):
        return None
    # Some programs leave out the padding, and more than is needed does no harm.
    return base64.b64decode(data[start:].partition(b"-----END ")[0] + b"==")


def _signed_content(data: bytes) -> bytes:
    """What a .p7m file signs. The signature is not checked: the sender's key is what counts."""
    from asn1crypto.cms import ContentInfo

    if len(data) > MAX_XML_BYTES:
        raise TooLargeError(_("signed bytes"), MAX_XML_BYTES)
    try:
        content = ContentInfo.load(data)["content"]["encap_content_info"]["content"].native
    except (ValueError, TypeError, KeyError) as error:
        raise UnreadableError(
            _("The signed file is damaged. Send the XML that it signs.")
        ) from error
    if not isinstance(content, bytes):
        raise UnreadableError(_("The signature has no file in it. Send the XML that it signs."))
    return content


class Unpacker:
    """Yields (name, kind, bytes), where kind is `workbook`, `pdf` or `text`.

    All that it inflates counts against one limit.
    """

    def __init__(self, limit: int) -> None:
        self.limit = self.left = limit
        self.files = 0

    def unpack(
        self, data: bytes, name: str = "", depth: int = 0
    ) -> Iterator[tuple[str, str, bytes]]:
        if depth > _DEEPEST:
            raise UnreadableError(_("The archives are nested too deeply. Unpack them first."))
        with memory.lent(len(data) if depth else 0):
            yield from self._opened(data, name, depth)

    def _opened(self, data: bytes, name: str, depth: int) -> Iterator[tuple[str, str, bytes]]:
        try:
            if data.startswith(b"\x1f\x8b"):
                inner = self._inflate(gzip.GzipFile(fileobj=io.BytesIO(data)))
                yield from self.unpack(inner, name, depth + 1)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self._unzip(data, name, depth)
            elif signed := data if _is_signed(data) else _out_of_base64(data):
                yield from self.unpack(_signed_content(signed), name, depth + 1)
            elif data.startswith(b"\xd0\xcf\x11\xe0"):
                yield name, "workbook", data
            else:
                yield name, "pdf" if data.startswith(b"%PDF") else "text", data
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, ValueError) as error:
            raise UnreadableError(
                _(
                    "The archive is damaged or cut short ({error}). Make it again and resend it.",
                    error=str(error),
                )
            ) from None
        except RuntimeError:
            raise UnreadableError(
                _(
                    "The zip is encrypted or packed in an unusual way. Zip it again, with no "
                    "password."
                )
            ) from None

    def _unzip(self, data: bytes, name: str, depth: int) -> Iterator[tuple[str, str, bytes]]:
        memory.charge(data.count(b"PK\x01\x02") * _MEMBER)
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [member for member in archive.infolist() if not member.is_dir()]
        self.files += len(members)
        if self.files > MAX_FILES:
            raise TooLargeError(_("files in it"), MAX_FILES)
        # Python inflates the other methods in unbounded steps.
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise RuntimeError
        if {"[Content_Types].xml", "content.xml"} & {member.filename for member in members}:
            for member in members:
                self._inflate(archive.open(member))
            yield name, "workbook", data
            return
        for member in sorted(members, key=lambda member: member.filename):
            base = member.filename.rpartition("/")[2]
            if not (base.startswith((".", "~$")) or base in _CLUTTER):
                inner = self._inflate(archive.open(member))
                path = f"{name}/{member.filename}" if name else member.filename
                yield from self.unpack(inner, path, depth + 1)

    def _inflate(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        out = io.BytesIO()
        while chunk := stream.read(2**20):
            with memory.lent(out.tell() * 9 // 8):
                self.left -= out.write(chunk)
            if self.left < 0:
                raise TooLargeError(_("bytes once unpacked"), self.limit)
        return out.getvalue()
