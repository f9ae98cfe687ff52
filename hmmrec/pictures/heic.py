"""HEIC, decoded by libheif in a process of its own, where a flaw in it cannot crash the program or use all its memory.

This file is also that process's script, so it imports nothing of hmmrec's. The script takes the file on standard input.
It answers with a line of JSON, which is the mode and the size or else a refusal, and then with the pixels.
"""

import contextlib
import io
import json
import subprocess
import sys

from PIL import Image

MAX_MEMORY = 1500  # MB
MAX_SECONDS = 60


class Heic(Image.Image):
    """The main picture of a HEIC file, upright. As with Pillow's own formats, it is decoded when it is first used."""

    format = "HEIF"

    def __init__(self, data: bytes) -> None:
        super().__init__()
        self._mode, self._size, _ = _ask(data, "header")
        self._data = data

    def load(self) -> "Image.core.PixelAccess | None":
        if self._data:
            mode, size, pixels = _ask(self._data, "pixels")
            self.im, self._mode, self._size, self._data = Image.frombytes(mode, size, pixels).im, mode, size, b""
        return super().load()


def _ask(data: bytes, wanted: str) -> tuple[str, tuple[int, int], bytes]:
    """Raises `ValueError`."""
    try:
        command = [sys.executable, "-P", __file__, wanted, str(MAX_MEMORY)]
        answer = subprocess.run(command, input=data, capture_output=True, timeout=MAX_SECONDS, check=True).stdout
    except subprocess.SubprocessError:
        raise ValueError(f"its decoder failed, or needs more than {MAX_MEMORY:,} MB or {MAX_SECONDS} s") from None
    line, _, pixels = answer.partition(b"\n")
    if isinstance(header := json.loads(line), str):
        raise ValueError(header)
    mode, width, height = header
    return mode, (width, height), pixels


def _answer(wanted: str, megabytes: str) -> None:
    with contextlib.suppress(ImportError, OSError, ValueError):  # Windows has no such limit, and macOS may refuse it
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (int(megabytes) * 2**20,) * 2)
    header: object
    try:
        import pillow_heif

        picture = pillow_heif.open_heif(io.BytesIO(sys.stdin.buffer.read()), convert_hdr_to_8bit=True)
        pixels = b""
        if wanted == "pixels":
            data = picture.data  # decoding may correct the size
            pixels = Image.frombytes(picture.mode, picture.size, data, "raw", picture.mode, picture.stride).tobytes()
        header = [picture.mode, *picture.size]
    except (EOFError, ImportError, OSError, RuntimeError, SyntaxError, ValueError) as error:
        header, pixels = str(error), b""
    sys.stdout.buffer.writelines([json.dumps(header).encode(), b"\n", pixels])


if __name__ == "__main__":
    _answer(*sys.argv[1:])
