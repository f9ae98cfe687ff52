"""Writing files so that a kill or a power cut leaves the old content or the new, never half of it."""

import contextlib
import errno
import io
import os
import shutil
import stat
from pathlib import Path
from typing import BinaryIO

from hmmrec.errors import HmmrecError

_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)  # how a file system says that it cannot sync


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` (text as UTF-8) to `path`, making its folder if need be. A replaced file's permissions stay."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe must not be replaced
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        put_file(target, data, like=target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise HmmrecError(f"{path}: cannot be written: {error.strerror}") from None


def put_file(path: Path, data: bytes | BinaryIO, like: Path) -> None:
    """Put a whole file on the disk under `path`, with the owner and permissions of `like` if that exists.

    It replaces a link instead of following it, and raises `OSError`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    old = like.stat() if os.name == "posix" and like.is_file() else None
    draft = path.with_name(f".hmmrec-{os.urandom(6).hex()}.part")
    mode = 0o600 if old else 0o666  # nobody else may open the draft of a file that might be private
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as stream:
            shutil.copyfileobj(io.BytesIO(data) if isinstance(data, bytes) else data, stream)
            stream.flush()
            if old:
                _inherit(stream.fileno(), old)
            _sync(stream.fileno())
        rename_durably(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def rename_durably(source: Path, target: Path) -> None:
    """Rename a file within its folder, and wait until the new name is on the disk."""
    os.replace(source, target)
    with contextlib.suppress(PermissionError):  # Windows opens no folder, and a folder may be writable but unreadable
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            _sync(folder)
        finally:
            os.close(folder)


def _inherit(file: int, old: os.stat_result) -> None:
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with contextlib.suppress(OSError):  # only root may give a file away
            os.fchown(file, owner, group)
    mode = old.st_mode & 0o777
    if os.fstat(file).st_gid != old.st_gid:  # another group gets only what everyone had
        mode = mode & ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with contextlib.suppress(OSError):  # FAT and some network disks have no permissions
        os.fchmod(file, mode)


def _sync(file: int) -> None:
    try:
        os.fsync(file)
    except OSError as error:
        if error.errno not in _UNSUPPORTED:
            raise
