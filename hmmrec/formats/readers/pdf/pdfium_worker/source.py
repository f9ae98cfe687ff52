"""The file as PDFium reads it: a block at a time, with each compressed stream checked on the way."""

import io
import re
import zlib
from typing import IO, Any

_STREAM_START = re.compile(rb">>\s*+stream\r?\n\Z")
_ZLIB_HEADER = re.compile(rb"\x78[\x01\x5e\x9c\xda]")
_STREAM_END = re.compile(rb"\s*+endstream")
_NO_DRAWING = re.compile(rb"/Subtype\s*/Image|/Length1|/ObjStm|/XRef")
_FLUSHED = b"\0\0\xff\xff"  # how Deflate ends all that has been written so far
_KEYS = 1000  # bytes before a stream in which its dictionary is sought


class Source(io.RawIOBase):
    """PDFium would silently use the part of a stream that comes before any damage. It reads each stream whole.

    is_damaged, breaks_off: whether that was so of a stream that has been read since they were last cleared.
    count: how many bytes have been read.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.count = file, 0
        self.is_damaged = self.breaks_off = self.is_encrypted = False

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()

    def readinto(self, buffer: Any) -> int:
        start = self._file.tell()
        data = self._file.read(len(buffer))
        memoryview(buffer).cast("B")[: len(data)] = data
        self.count += len(data)
        if _ZLIB_HEADER.match(data) and not self.is_encrypted and self._is_drawing(start):
            self._check(data)
        self._file.seek(start + len(data))
        return len(data)

    def _is_drawing(self, start: int) -> bool:
        """Say whether what was just read is the whole of a compressed stream, and no picture or font."""
        after = self._file.read(32)
        self._file.seek(max(0, start - _KEYS))
        keys = self._file.read(min(start, _KEYS)).rpartition(b" obj")[2]
        is_stream = _STREAM_END.match(after) and _STREAM_START.search(keys)
        return bool(is_stream and b"/Fl" in keys and not _NO_DRAWING.search(keys))

    def _check(self, stream: bytes) -> None:
        inflater, rest = zlib.decompressobj(-zlib.MAX_WBITS), stream[2:]
        checksum = zlib.adler32(b"")
        try:
            while not inflater.eof and (piece := inflater.decompress(rest, 2**22)):
                rest, checksum = inflater.unconsumed_tail, zlib.adler32(piece, checksum)
        except zlib.error:
            self.is_damaged = True
            return
        stated = inflater.unused_data[:4]
        self.is_damaged |= len(stated) == 4 and stated != checksum.to_bytes(4)
        self.breaks_off |= not inflater.eof and _FLUSHED not in stream[-6:]
