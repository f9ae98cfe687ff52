"""Writing files so that a kill leaves the old content or the new, never half of it."""

import os
import secrets
from pathlib import Path

from hmmrec.errors import HmmrecError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` (text as UTF-8) to `path`, making its folder if need be."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".hmmrec-{secrets.token_hex(6)}.part")
        try:
            with open(draft, "xb") as stream:
                stream.write(data)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HmmrecError(f"{path}: cannot be written: {error.strerror}") from None
