"""Decompressing what JavaScript's lz-string writes in base64, within the size limit."""

import base64
import binascii

from hmmrec.formats.limits import Refusal, check_bytes

MAX_COMPRESSED = 8 * 2**20  # the dictionary takes some 40 times as much
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_NARROW, _WIDE, _END = range(3)  # codes that announce a new character of 8 or 16 bits, and the end
_DAMAGED = "the compressed drawing is truncated or damaged"


def decompress(text: bytes) -> bytes:
    """Return the text in UTF-8. Spaces and line breaks in the base64 are ignored. Raises `Refusal`."""
    digits = text.translate(None, b" \t\r\n=")
    if len(digits) > MAX_COMPRESSED:
        raise Refusal(f"the compressed drawing is larger than the limit of {MAX_COMPRESSED // 2**20} MB")
    try:
        stream = base64.b64decode(digits + b"A" * (-len(digits) % 4), validate=True).translate(_REVERSED_BITS)
    except binascii.Error:
        raise Refusal(_DAMAGED) from None
    at = 0

    def take(count: int) -> int:
        nonlocal at
        start, at = at, at + count
        if at > 6 * len(digits):
            raise Refusal(_DAMAGED)
        return int.from_bytes(stream[start >> 3 : (at + 7) >> 3], "little") >> (start & 7) & (1 << count) - 1

    entries = ["", "", ""]
    output: list[str] = []
    length = 0
    # A code may name the entry that it completes, so it is wide enough for one more than there are.
    while (code := take(len(entries).bit_length())) != _END:
        if code in (_NARROW, _WIDE):
            entries.append(entry := chr(take(8 if code == _NARROW else 16)))
        elif code < len(entries):
            entry = entries[code]
        elif code == len(entries) and output:
            entry = output[-1] + output[-1][0]
        else:
            raise Refusal(_DAMAGED)
        if output:
            entries.append(output[-1] + entry[0])
        output.append(entry)
        check_bytes(length := length + len(entry), "after decompression")
    return "".join(output).encode("utf-16", "surrogatepass").decode("utf-16", "replace").encode()
