"""Corpora, each cleaned and aligned once. They are found again by their content."""

import contextlib
import json
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hmmrec.errors import InkError
from hmmrec.ink.cleaning import POINTS
from hmmrec.model.neural import CUTS
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.corpora.cache import (
    DAMAGED,
    cache_folder,
    content_key,
    corpus_files,
    json_array,
    key_of,
    networks_key,
    save_arrays,
)
from hmmrec.training.corpora.documents import is_notes, load_notes
from hmmrec.training.corpora.material import Material, joined, load
from hmmrec.training.corpora.shelf import Shelf, record
from hmmrec.training.corpora.transcribed import transcribed_pages

INK_NETWORKS = ("strokes.onnx", "symbols.onnx", CUTS)
_EXPRESSIONS = ".expressions"
_PLAIN_FIELDS = ("ends", "formulas", "written_formulas", "aligned", "unaligned")


def compile_corpora(
    corpora: Iterable[str | os.PathLike[str]], jobs: int = 1, aligner: str | None = None, pictures: bool = True
) -> Material:
    """Return the material of some corpora, as `load` reads each. Pages are found, but not aligned."""
    return joined([_compiled(corpus, jobs, aligner, pictures) for corpus in corpora])


def _compiled(corpus: str | os.PathLike[str], jobs: int, aligner: str | None, pictures: bool) -> Material:
    skipped: list[InkError] = []
    if is_notes(corpus):
        sections = load_notes(Path(corpus), skipped)
        return Material(documents=[sections] if sections else [], skipped=skipped)
    if (pages := transcribed_pages(corpus, skipped)) is not None:
        return Material(documents=[[page.markdown for page in pages]] if pages else [], pages=pages, skipped=skipped)
    files = corpus_files([corpus])
    if Path(corpus).is_file() and files[0].suffix.lower() not in (".jsonl", ".txt"):  # it may name files outside itself
        return load(corpus, jobs, aligner, pictures)
    key = key_of(content_key(files), pictures)
    by_model = key_of(key, networks_key(ModelFolder.find(aligner), *INK_NETWORKS))
    annotated, aligned = (cache_folder() / "corpora" / f"{name}.npz" for name in (key, by_model))
    for path in (annotated, aligned):
        if path.exists():
            with contextlib.suppress(*DAMAGED):
                return load_material(path)
    material = load(corpus, jobs, aligner, pictures)
    if material.expressions or material.glyphs:  # a list of formulas is read as quickly as its copy would be
        save_material(aligned if material.aligned + material.unaligned else annotated, material)
    return material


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
    save_arrays(path, {"paths": paths, "counts": np.array([*map(len, pieces)], int), "index": json_array(index)})


def load_material(path: Path) -> Material:
    """Read what `save_material` wrote."""
    with np.load(path) as arrays:
        index = json.loads(arrays["index"].tobytes())
        pieces = iter(np.split(arrays["paths"], np.cumsum(arrays["counts"])[:-1]))
    shelf = Shelf(path.with_suffix(_EXPRESSIONS))
    if len(shelf) != max(index["ends"], default=0):
        raise ValueError(f"{path}: expressions are missing")
    return Material(
        shelf,
        glyphs=[{label: [next(pieces) for _ in range(n)] for label, n in own.items()} for own in index["glyphs"]],
        skipped=[InkError(*error) for error in index["skipped"]],
        **{name: index[name] for name in _PLAIN_FIELDS},
    )
