"""Compressed files: gzip, and the ZIP archives of Office and Xournal++. Nothing is unpacked past the size limit."""

import gzip
import io
import re
import zipfile
import zlib
from typing import IO

from hmmrec.formats.limits import MAX_BYTES, Refusal, check_bytes

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
MAX_MEMBERS = 100_000

_INK_PART = re.compile(r"(?:^|/)ink/[^/]+\.xml$|\.inkml$", re.IGNORECASE)
_DIRECTORY_ENTRY = b"PK\x01\x02"
_UNPACKED = "after decompression"
# zipfile has no error of its own for most kinds of damage.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)


def gunzip(data: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            content = stream.read(MAX_BYTES + 1)
    except _DAMAGE as error:
        raise Refusal(f"the gzip data is truncated or damaged: {error}") from None
    check_bytes(len(content), _UNPACKED)
    return content


def gunzip_head(head: bytes) -> bytes:
    """Return as many bytes of the content as there are in `head`, the start of a gzip file; nothing if damaged."""
    try:
        return zlib.decompressobj(wbits=31).decompress(head, max(len(head), 2**16))
    except zlib.error:
        return b""


def _ink_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = {member.filename: member for member in archive.infolist()}
    if "content.xml" in members and "META-INF/version" in members:  # Xournal++
        return [members["content.xml"]]
    parts = [name for name in members if _INK_PART.search(name) and not name.startswith("__MACOSX/")]
    in_order = sorted(parts, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
    return [members[name] for name in in_order]


def has_ink_members(file: IO[bytes]) -> bool:
    """Return whether an open file is a ZIP archive with ink in it."""
    try:
        with zipfile.ZipFile(file) as archive:
            return bool(_ink_members(archive))
    except _DAMAGE:
        return False


def unzip_ink(data: bytes) -> list[bytes]:
    """Return the ink parts of an archive, ``ink2.xml`` before ``ink10.xml``."""
    if data.count(_DIRECTORY_ENTRY) > MAX_MEMBERS:
        raise Refusal(f"more than the limit of {MAX_MEMBERS:,} files in an archive")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = _ink_members(archive)
            if not members:
                raise Refusal("no strokes: the document or archive has no ink parts")
            check_bytes(sum(member.file_size for member in members), _UNPACKED)
            return [_unpack(archive, member) for member in members]
    except _DAMAGE:
        raise Refusal("the ZIP archive is truncated or damaged") from None


def _unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise Refusal("the archive is encrypted; save it without a password")
    # zipfile bounds the output of no other method, and Office uses no other.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Refusal("the archive uses a compression method other than Deflate")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)
