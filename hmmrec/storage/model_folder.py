"""A model's folder: a versioned JSON manifest, and the array and network files whose checksums it holds.

A model is replaced in three steps, so that a kill leaves the old one or the new one whole. The new files are written
under waiting names, which hold their checksums. Then the manifest is replaced, and with that the model is the new one.
Last, the files take their plain names. A reader looks for each file under its waiting name first.
"""

import contextlib
import hashlib
import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hmmrec.errors import HmmrecError, ModelError
from hmmrec.storage.atomic_writes import put_file, rename_durably

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

# 2 gave neural models cuts.onnx, the stroke network's habits, and weights for CROHME's vocabulary.
# 3 gave their prior the inputs by which it copies from a page.
FORMAT_VERSION = 3
MANIFEST = "manifest.json"
RECOGNIZER_KINDS = ("neural", "classic")

_PACKAGE = Path(__file__).resolve().parent.parent
SHIPPED = _PACKAGE / "_models" if (_PACKAGE / "_models").is_dir() else _PACKAGE.parent / "models"

_WAITING = ".hmmrec-{}.waiting"
_MALFORMED = (LookupError, ValueError, OverflowError, EOFError, zipfile.BadZipFile, zlib.error)

_Built = TypeVar("_Built")


class ModelFolder:
    """An opened folder. Any fault in it raises `ModelError`, as does a kind that is not in `kinds`, if given."""

    def __init__(self, path: Path, kinds: tuple[str, ...] | None = RECOGNIZER_KINDS) -> None:
        self.path = path
        text = self._bytes(MANIFEST)
        try:
            self.manifest: dict[str, Any] = json.loads(text, parse_constant=_refuse, parse_float=_finite)
            version, self.kind = self.manifest["format_version"], self.manifest.get("kind")
            if version > FORMAT_VERSION:
                raise ModelError(
                    f"{path}: the model has format version {version}, from a newer hmmrec; "
                    f"this one reads up to {FORMAT_VERSION}, so upgrade it"
                )
            self.labels: tuple[str, ...] = tuple(self.manifest["labels"])
            self.digests: dict[str, str] = dict(self.manifest["files"])
            if not all(isinstance(label, str) and label for label in self.labels):
                raise ValueError("a label is not text")
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise self._damaged(f"{MANIFEST} is not a model's manifest ({_cause(error)})") from None
        if kinds and self.kind not in kinds:
            raise ModelError(f"{path}: the model is of kind {self.kind!r}, not {' or '.join(kinds)}")
        self.name = path.resolve().name
        self.checksum = hashlib.sha256(json.dumps(self.manifest, sort_keys=True).encode()).hexdigest()[:12]

    @classmethod
    def find(cls, model: str | os.PathLike[str] | None) -> "ModelFolder":
        """Open a shipped model by name, or a folder. None gives the most accurate shipped model."""
        if model is None or (isinstance(model, str) and model in RECOGNIZER_KINDS):
            return cls(SHIPPED / (model or RECOGNIZER_KINDS[0]))
        if not os.path.isdir(model):
            raise ModelError(f"{model}: no such model; give {', '.join(RECOGNIZER_KINDS)} or a model's folder")
        return cls(Path(model))

    def checked(self, build: Callable[["ModelFolder"], _Built]) -> _Built:
        """Return ``build(self)``, with whatever it finds amiss in the folder as a `ModelError`."""
        try:
            return build(self)
        except _MALFORMED as error:
            raise self._damaged(_cause(error)) from error
        except Exception as error:
            # A value of the wrong type in the manifest, or a network that is too new for ONNX Runtime, cannot be told
            # from a fault of the installation. ONNX Runtime's errors have no base class of their own.
            if not isinstance(error, TypeError) and not type(error).__module__.startswith("onnxruntime"):
                raise
            cause = f"{type(error).__name__}: {_cause(error)}"
            raise ModelError(f"{self.path}: the model cannot be loaded: {cause}") from error

    def read(self, name: str) -> bytes:
        """Return a file's content, checked against the manifest."""
        try:
            data = _waiting(self.path / name, self.digests.get(name)).read_bytes()
        except OSError:
            data = self._bytes(name)
        if _digest(data) != self.digests.get(name):
            raise self._damaged(f"{name} does not match its checksum in {MANIFEST}")
        return data

    def arrays(self, name: str) -> dict[str, np.ndarray]:
        """Return the arrays of an ``.npz`` file."""
        with np.load(io.BytesIO(self.read(name)), allow_pickle=False) as arrays:
            return dict(arrays)

    def network(self, name: str) -> "InferenceSession":
        """Return an ``.onnx`` file, ready to run."""
        return open_network(self.read(name))

    def _bytes(self, name: str) -> bytes:
        try:
            return (self.path / name).read_bytes()
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError) as error:
            raise self._damaged(f"{name}: {error.strerror}") from None
        except OSError as error:
            raise ModelError(f"{self.path}: {name} cannot be read: {error.strerror}") from None

    def _damaged(self, cause: str) -> ModelError:
        return ModelError(f"{self.path}: the model is damaged: {cause}")


def open_network(data: bytes) -> "InferenceSession":
    """Return a session that runs a network on the calling thread: the inputs are too small to gain from more."""
    try:
        import onnxruntime
    except ImportError as error:
        raise HmmrecError(f"ONNX Runtime cannot be imported ({_cause(error)}): pip install onnxruntime") from error

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every shape seen
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(data, options, providers=["CPUExecutionProvider"])


def write_model(path: Path, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write `files`, and the manifest with their checksums added to any that it has.

    A kill leaves the model that was there or the new one, whole. Files of the old model that the new one does not list
    are deleted, and all other files are left alone.
    """
    digests = {**manifest.get("files", {}), **{name: _digest(data) for name, data in files.items()}}
    whole = {"format_version": FORMAT_VERSION, **manifest, "files": digests}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items())
    try:
        outdated = _unchanged_files(path, but=digests)
        for name, data in files.items():
            put_file(_waiting(path / name, digests[name]), data, like=path / name)
        put_file(path / MANIFEST, ("{\n" + lines + "\n}\n").encode(), like=path / MANIFEST)
        for name, digest in digests.items():  # an earlier, killed write may have left some of them waiting too
            if (waiting := _waiting(path / name, digest)).exists():
                rename_durably(waiting, path / name)
        for file in [*outdated, *path.glob(_WAITING.format("*"))]:
            file.unlink(missing_ok=True)
    except OSError as error:
        raise HmmrecError(f"{path}: the model cannot be written: {error.strerror}") from None


def install_model(draft: Path, out: Path) -> None:
    """Copy the model in `draft`, which is its manifest and the files listed there, over any model in `out`.

    As with `write_model`, a kill leaves one of the two whole, and other files in `out` stay.
    The draft may lie inside `out`. It is not changed, so the caller can try again, and deletes it afterwards.
    """
    folder = ModelFolder(draft, kinds=None)
    write_model(out, folder.manifest, {name: folder.read(name) for name in folder.digests})


def _waiting(file: Path, digest: object) -> Path:
    """Return where a file with this checksum waits to take its plain name."""
    return file.with_name(_WAITING.format(_digest(f"{file.name} {digest}".encode())[:24]))


def _unchanged_files(path: Path, but: Mapping[str, str]) -> list[Path]:
    """Return the files in a folder that are as its manifest lists them, other than those named in `but`."""
    with contextlib.suppress(ModelError):  # with no sound manifest, no file is known to be the model's
        listed = ModelFolder(path, kinds=None).digests
        others = [file for file in path.iterdir() if file.name in listed and file.name not in but and file.is_file()]
        return [file for file in others if _digest(file.read_bytes()) == listed[file.name]]
    return []


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _refuse(text: str) -> float:
    raise ValueError(f"{text} is not a finite number")


def _finite(text: str) -> float:
    return float(text) if math.isfinite(float(text)) else _refuse(text)


def _cause(error: Exception) -> str:
    return f"{error} is missing" if isinstance(error, KeyError) else (str(error).splitlines() or ["unreadable"])[0]
