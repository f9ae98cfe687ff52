"""A model's folder: a versioned JSON manifest, and the array and network files whose checksums it holds."""

import hashlib
import io
import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hmmrec.errors import HmmrecError, ModelError
from hmmrec.formats.atomic_writes import write_atomically

if TYPE_CHECKING:
    from onnxruntime import InferenceSession

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
RECOGNIZER_KINDS = ("neural", "classic")

_PACKAGE = Path(__file__).resolve().parent.parent
SHIPPED = _PACKAGE / "_models" if (_PACKAGE / "_models").is_dir() else _PACKAGE.parent / "models"

_Built = TypeVar("_Built")


class ModelFolder:
    """An opened folder. Any fault in it raises `ModelError`."""

    def __init__(self, path: Path, kinds: tuple[str, ...] = RECOGNIZER_KINDS) -> None:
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
        if self.kind not in kinds:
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
        except HmmrecError:
            raise
        except Exception as error:  # ONNX Runtime and zipfile raise classes of their own
            raise self._damaged(_cause(error)) from error

    def read(self, name: str) -> bytes:
        """Return a file's content, checked against the manifest."""
        data = self._bytes(name)
        if hashlib.sha256(data).hexdigest() != self.digests.get(name):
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
        except OSError as error:
            raise self._damaged(f"{name}: {error.strerror}") from None

    def _damaged(self, cause: str) -> ModelError:
        return ModelError(f"{self.path}: the model is damaged: {cause}")


def open_network(data: bytes) -> "InferenceSession":
    """Return a session that runs a network on the calling thread: the inputs are too small to gain from more."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.enable_mem_pattern = False  # it would keep a plan for every shape seen
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(data, options, providers=["CPUExecutionProvider"])


def write_model(path: Path, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write `files`, then the manifest with their checksums added to any that it has."""
    for name, data in files.items():
        write_atomically(path / name, data)
    digests = {**manifest.get("files", {}), **{name: hashlib.sha256(data).hexdigest() for name, data in files.items()}}
    whole = {"format_version": FORMAT_VERSION, **manifest, "files": digests}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in whole.items())
    write_atomically(path / MANIFEST, "{\n" + lines + "\n}\n")


def _refuse(text: str) -> float:
    raise ValueError(f"{text} is not a finite number")


def _finite(text: str) -> float:
    return float(text) if math.isfinite(float(text)) else _refuse(text)


def _cause(error: Exception) -> str:
    return f"{error} is missing" if isinstance(error, KeyError) else (str(error).splitlines() or ["unreadable"])[0]
