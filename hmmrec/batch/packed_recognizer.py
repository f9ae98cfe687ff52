"""A recognizer's model folder, vocabulary file and profile, packed for a worker that cannot see this disk."""

import functools
import json
import os
import secrets
import tempfile
import threading
from dataclasses import dataclass, field
from pathlib import Path

from hmmrec.batch.processes import shared_recognizer, use_one_thread
from hmmrec.errors import HmmrecError, ModelError
from hmmrec.notation.vocabulary import NAMED
from hmmrec.profiles import store
from hmmrec.profiles.lessons import Lesson
from hmmrec.recognizer import Recognizer
from hmmrec.storage.model_folder import MANIFEST, RECOGNIZER_KINDS, SHIPPED, ModelFolder

_unpacking = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    """Everything that makes one recognizer. Calling it, on any machine, returns that recognizer.

    model, vocabulary: a name that every installation knows, or else the content of the folder or file.
    """

    model: str | dict[str, bytes] | None = field(compare=False, repr=False)
    vocabulary: str | bytes = field(compare=False, repr=False)
    examples: list[store.Example] | None = field(compare=False, repr=False)
    lessons: list[Lesson] = field(compare=False, repr=False)
    checksum: str
    key: str = field(default_factory=lambda: secrets.token_hex(8))

    def __call__(self) -> Recognizer:
        with _unpacking:
            return _unpack(self)


def pack(model: str | None, vocabulary: str, profile: str | None) -> Parcel:
    """Return the parcel of the recognizer that these options give here. Raises `HmmrecError` if they give none."""
    checksum = _checksum(shared_recognizer(model, vocabulary, profile), profile)
    files = None
    try:
        if model is not None and model not in RECOGNIZER_KINDS:
            folder = ModelFolder.find(model)
            files = {Path(name).name: folder.read(name) for name in folder.digests}
            files[MANIFEST] = json.dumps(folder.manifest).encode()
        symbols = vocabulary if vocabulary in NAMED else Path(vocabulary).read_bytes()
    except OSError as error:
        raise HmmrecError(f"{error.filename}: cannot be read: {error.strerror}") from None
    examples, lessons = (store.load_examples(profile), store.load_lessons(profile)) if profile else (None, [])
    return Parcel(files or model, symbols, examples, lessons, checksum)


def _checksum(recognizer: Recognizer, profile: str | None) -> str:
    """Return a digest of every model that a recognizer reads with."""
    helpers = [ModelFolder(SHIPPED / kind, (kind,)) for kind in (("hands", "lookup") if profile else ("hands",))]
    return recognizer.checksum + "".join(folder.checksum for folder in helpers)


@functools.cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    """Return a folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory(prefix="hmmrec-")


@functools.lru_cache(maxsize=2)
def _unpack(parcel: Parcel) -> Recognizer:
    use_one_thread()
    model, vocabulary, profile = parcel.model, parcel.vocabulary, None
    with tempfile.TemporaryDirectory(dir=_scratch().name) as folder:
        if isinstance(model, dict):
            Path(folder, "model").mkdir()
            for name, content in model.items():
                Path(folder, "model", name).write_bytes(content)
            model = os.path.join(folder, "model")
        if isinstance(vocabulary, bytes):
            Path(folder, "vocabulary.txt").write_bytes(vocabulary)
            vocabulary = os.path.join(folder, "vocabulary.txt")
        if parcel.examples is not None:
            os.environ["HMMREC_HOME"] = _scratch().name  # so that the worker's own profiles are left alone
            store.add(profile := parcel.key, parcel.examples, parcel.lessons)
        recognizer = Recognizer(model, vocabulary, profile)
    if _checksum(recognizer, profile) != parcel.checksum:
        raise ModelError(f"a worker's {recognizer.name} model differs from this machine's; install the same hmmrec")
    return recognizer
