"""Where training keeps what is slow to make, and the keys by which it finds it again. All of it may be deleted."""

import hashlib
import io
import json
import os
import struct
import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from hmmrec._version import __version__
from hmmrec.errors import HmmrecError
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.storage.model_folder import ModelFolder

DAMAGED = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, struct.error)
"""What reading a damaged entry raises. It is then made again."""


def cache_folder() -> Path:
    return Path(os.environ.get("HMMREC_CACHE") or user_cache_path("hmmrec", appauthor=False)) / "training"


def corpus_files(corpora: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Return the files that some files and folders hold, in name order."""
    files: list[Path] = []
    for corpus in map(Path, corpora):
        if not corpus.exists():
            raise HmmrecError(f"{corpus}: no such file or folder")
        files += sorted(path for path in corpus.rglob("*") if path.is_file()) if corpus.is_dir() else [corpus]
    return files


def key_of(*facts: object) -> str:
    """Return a digest of some JSON values, and of the version that made whatever it names."""
    return hashlib.sha256(json.dumps([__version__, *facts]).encode()).hexdigest()[:20]


def content_key(files: Iterable[Path]) -> str:
    """Return a digest of the files' names and bytes, wherever they lie."""
    digests = []
    for path in files:
        try:
            with path.open("rb") as stream:
                digests.append((path.name, hashlib.file_digest(stream, "sha256").hexdigest()))
        except OSError as error:  # whoever loads the file reports it
            digests.append((path.name, str(error.errno)))
    return key_of(digests)


def networks_key(folder: ModelFolder, *names: str) -> str:
    """Return a digest of some files of a model, so that training its other networks does not outdate a cache."""
    return key_of([folder.digests.get(name) for name in names] if folder.kind != "classic" else folder.checksum)


def array_file(arrays: dict[str, np.ndarray], compress: bool = False) -> bytes:
    """Return the content of an ``.npz`` file."""
    buffer = io.BytesIO()
    (np.savez_compressed if compress else np.savez)(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def save_arrays(path: Path, arrays: dict[str, np.ndarray], compress: bool = False) -> None:
    """Write an ``.npz`` file atomically."""
    write_atomically(path, array_file(arrays, compress))


def json_array(value: object) -> np.ndarray:
    """Return a value as the bytes of its JSON, which an ``.npz`` file holds without a pickle."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)
