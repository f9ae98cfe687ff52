"""PDFium in a process of its own.

It cannot be shared between threads, and it puts no bound on what a few kilobytes of compressed streams or nested forms
unfold into. In its own process it can be held to limits of memory and time, and a crash costs only one page.
"""

import contextlib
import json
import os
import struct
import subprocess
import sys
from pathlib import Path
from typing import IO, Any, Self, cast

from hmmrec.errors import HmmrecError, require_extra
from hmmrec.formats.limits import Refusal

MAX_MEMORY = 1_500  # MB
MAX_SECONDS = 60  # for one page
MAX_FAILURES = 3  # after which the rest of a file is not tried
# The worker is imported as a package of its own, so that it does not wait for this package's imports.
_START = (
    "import sys; sys.path.append(sys.argv[1]); from pdfium_worker.serving import main; main(*map(int, sys.argv[2:]))"
)


class Pdfium:
    """An open PDF. See `pdfium_worker.serving` for the requests. file: its content, or its path."""

    def __init__(self, file: bytes | str) -> None:
        self.file, self._failures = file, 0
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with contextlib.suppress(OSError), process:  # closes the pipes, and waits
                pass

    def ask(self, request: str, *arguments: object) -> tuple[Any, bytes]:
        """Return an answer, and the bytes that go with it. Raises `Refusal`."""
        if self._failures >= MAX_FAILURES:
            raise Refusal(f"not tried, after {MAX_FAILURES} pages that failed")
        try:
            process = self._process or self._start()
            _send(process, json.dumps([request, *arguments]).encode())
            stream = cast(IO[bytes], process.stdout)
            answer, data = json.loads(_receive(stream)), _receive(stream)
        except (OSError, struct.error, ValueError):
            self._failures += 1
            self.__exit__()
            limit = f"{MAX_MEMORY:,} MB or {MAX_SECONDS} s"
            raise Refusal(f"the PDF is damaged, or needs more than the limit of {limit} for a page") from None
        if isinstance(answer, str):
            raise Refusal(answer)
        return answer, data

    def _start(self) -> "subprocess.Popen[bytes]":
        try:
            require_extra("images", "reading PDF", "pypdfium2")
        except HmmrecError as error:
            raise Refusal(str(error)) from None
        command = [sys.executable, "-P", "-c", _START, str(Path(__file__).parent), str(MAX_MEMORY), str(MAX_SECONDS)]
        try:
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
        except OSError as error:
            raise Refusal(f"the process that reads PDF cannot be started: {error.strerror}") from None
        self._process = process
        for message in [self.file] if isinstance(self.file, bytes) else [b"", os.fsencode(self.file)]:
            _send(process, message)
        return process


def _send(process: "subprocess.Popen[bytes]", data: bytes) -> None:
    stream = cast(IO[bytes], process.stdin)
    stream.writelines([struct.pack("<Q", len(data)), data])
    stream.flush()


def _receive(stream: IO[bytes]) -> bytes:
    (length,) = struct.unpack("<Q", stream.read(8))
    if len(data := stream.read(min(length, MAX_MEMORY * 2**20))) < length:
        raise ValueError
    return data
