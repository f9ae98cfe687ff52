"""Keeping cleaned corpora in files, so that a resumed run starts in seconds."""

import io
import json
import os
from pathlib import Path

import numpy as np

from hmmrec.errors import InkError
from hmmrec.ink.cleaning import POINTS
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.training.corpora.material import Material
from hmmrec.training.corpora.shelf import Shelf, record

_EXPRESSIONS = ".expressions"
_PLAIN_FIELDS = ("ends", "formulas", "written_formulas", "aligned", "unaligned")


def array_file(arrays: dict[str, np.ndarray], compress: bool = False) -> bytes:
    """Return the content of an ``.npz`` file."""
    buffer = io.BytesIO()
    (np.savez_compressed if compress else np.savez)(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def save_arrays(path: Path, arrays: dict[str, np.ndarray], compress: bool = False) -> None:
    """Write an ``.npz`` file atomically."""
    write_atomically(path, array_file(arrays, compress))


def save_material(path: Path, material: Material) -> None:
    """Write a material to `path`, and its expressions to a file beside it, which is whole once `path` exists."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(_EXPRESSIONS).open("wb") as stream:
        stream.writelines(map(record, material.expressions))
        stream.flush()
        os.fsync(stream.fileno())
    pieces = [glyph for source in material.glyphs for glyphs in source.values() for glyph in glyphs]
    index = {
        **{name: getattr(material, name) for name in _PLAIN_FIELDS},
        "glyphs": [{label: len(glyphs) for label, glyphs in source.items()} for source in material.glyphs],
        "skipped": [[error.source, error.reason] for error in material.skipped],
    }
    paths = np.concatenate([np.zeros((0, POINTS, 2), np.float32), *pieces])
    text = np.frombuffer(json.dumps(index).encode(), np.uint8)
    save_arrays(path, {"paths": paths, "counts": np.array([*map(len, pieces)], int), "index": text})


def load_material(path: Path) -> Material:
    """Read what `save_material` wrote."""
    with np.load(path) as arrays:
        index = json.loads(arrays["index"].tobytes())
        pieces = iter(np.split(arrays["paths"], np.cumsum(arrays["counts"])[:-1]))
    return Material(
        Shelf(path.with_suffix(_EXPRESSIONS)),
        glyphs=[{label: [next(pieces) for _ in range(n)] for label, n in own.items()} for own in index["glyphs"]],
        skipped=[InkError(*error) for error in index["skipped"]],
        **{name: index[name] for name in _PLAIN_FIELDS},
    )
