"""Keeping cleaned corpora in one array file, so that a resumed run starts in seconds."""

import io
import json
from pathlib import Path

import numpy as np

from hmmrec.errors import InkError
from hmmrec.formats.atomic_writes import write_atomically
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material


def array_file(arrays: dict[str, np.ndarray], compress: bool = False) -> bytes:
    """Return the content of an ``.npz`` file."""
    buffer = io.BytesIO()
    (np.savez_compressed if compress else np.savez)(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def save_arrays(path: Path, arrays: dict[str, np.ndarray], compress: bool = False) -> None:
    """Write an ``.npz`` file atomically."""
    write_atomically(path, array_file(arrays, compress))


def save_material(path: Path, material: Material) -> None:
    """Write a material to `path`."""
    pieces = [example.paths for example in material.expressions]
    pieces += [glyph for source in material.glyphs for glyphs in source.values() for glyph in glyphs]
    index = {
        "expressions": [[e.owner.tolist(), e.labels, e.tree, e.coarse] for e in material.expressions],
        "glyphs": [{label: len(glyphs) for label, glyphs in source.items()} for source in material.glyphs],
        "formulas": material.formulas,
        "skipped": [[error.source, error.reason] for error in material.skipped],
    }
    text = np.frombuffer(json.dumps(index).encode(), np.uint8)
    save_arrays(path, {"paths": np.concatenate(pieces), "counts": np.array([*map(len, pieces)]), "index": text})


def load_material(path: Path) -> Material:
    """Read what `save_material` wrote."""
    with np.load(path) as arrays:
        index = json.loads(arrays["index"].tobytes())
        pieces = iter(np.split(arrays["paths"], np.cumsum(arrays["counts"])[:-1]))
    return Material(
        [
            Example(next(pieces), np.array(owner), tuple(labels), tuple(map(tuple, tree)), coarse)
            for owner, labels, tree, coarse in index["expressions"]
        ],
        [{label: [next(pieces) for _ in range(n)] for label, n in source.items()} for source in index["glyphs"]],
        index["formulas"],
        [InkError(*error) for error in index["skipped"]],
    )
