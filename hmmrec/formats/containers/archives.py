"""Compressed files: gzip and ZIP. Nothing is unpacked past the size limit."""

import gzip
import io
import re
import zipfile
import zlib
from typing import IO

from hmmrec.formats.limits import MAX_BYTES, Refusal, allowed, check_bytes

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
MAX_MEMBERS = 100_000

_DIRECTORY_ENTRY = b"PK\x01\x02"
_LITTER = "__MACOSX/"
_DAMAGED = "the ZIP archive is truncated or damaged"
_UNPACKED = "after decompression"
# zipfile has no error of its own for most kinds of damage.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)


def gunzip(data: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            content = stream.read(allowed(MAX_BYTES) + 1)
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


def member_names(file: IO[bytes]) -> list[str]:
    """Return the names in an open ZIP archive; none if it is damaged."""
    try:
        with zipfile.ZipFile(file) as archive:
            return [name for name in archive.namelist() if not name.startswith(_LITTER)]
    except _DAMAGE:
        return []


class Archive:
    """A ZIP archive. `names` lists its files, ``ink2.xml`` before ``ink10.xml``."""

    def __init__(self, data: bytes) -> None:
        if data.count(_DIRECTORY_ENTRY) > MAX_MEMBERS:
            raise Refusal(f"more than the limit of {MAX_MEMBERS:,} files in an archive")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise Refusal(_DAMAGED) from None
        names = {name for name in self._zip.namelist() if not name.startswith(_LITTER)}
        self.names = sorted(names, key=lambda name: (re.sub(r"\d+", lambda digits: digits[0].zfill(12), name), name))
        self._unpacked = 0

    def find(self, pattern: str) -> list[str]:
        return list(filter(re.compile(pattern).search, self.names))

    def check_size(self, names: list[str]) -> None:
        """Refuse at once the files that `read` would refuse in the end."""
        check_bytes(sum(self._zip.getinfo(name).file_size for name in names), _UNPACKED)

    def read(self, name: str) -> bytes:
        """Return a file's content. All that is read from one archive counts toward the size limit."""
        member = self._zip.getinfo(name)
        if member.flag_bits & 1:
            raise Refusal("the archive is encrypted; save it without a password")
        # zipfile bounds the output of no other method, and no app that we read uses another.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Refusal("the archive uses a compression method other than Deflate")
        self._unpacked += member.file_size
        check_bytes(self._unpacked, _UNPACKED)
        try:
            with self._zip.open(member) as stream:
                return stream.read(member.file_size + 1)
        except _DAMAGE:
            raise Refusal(_DAMAGED) from None
