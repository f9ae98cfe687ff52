"""The glyphs that the look-up is trained and measured on."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from hmmrec.errors import HmmrecError
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.ink import Ink
from hmmrec.notation.vocabulary import CROHME
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.training.corpora.compiled import load_material, save_material
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material, isolated_symbols

Glyphs: TypeAlias = dict[str, list[Paths]]
"""Cleaned drawings by label."""

_MANGLED = ("\\\\", r"\--", r"\---", r"\----")  # four dashes whose commands Detexify's data has lost


@dataclass(frozen=True)
class Detexify:
    """Detexify's drawings, and for each command the package (or None) and mode that it is listed under."""

    training: Glyphs
    held_out: Glyphs
    homes: dict[str, list[tuple[str | None, str]]]


def detexify_samples(data: Path) -> Iterable[tuple[Ink, dict, bool]]:
    """Yield each usable sample under the folder of corpora, its fields, and whether it is held out."""
    skipped: list = []
    yield from (s for s in isolated_symbols(data / "detexify/symbols.jsonl", skipped) if s[1]["label"] not in _MANGLED)
    if skipped:  # a lost line would shift which samples are held out
        raise skipped[0]


def load_detexify(data: Path, work: Path) -> Detexify:
    """Return Detexify, cleaned. It is kept in the folder `work` for the next call."""

    def read() -> Material:
        parts: list[Glyphs] = [{}, {}]
        homes: dict[str, list[tuple[str | None, str]]] = {}
        for ink, fields, held_out in detexify_samples(data):
            parts[held_out].setdefault(fields["label"], []).append(clean([stroke.points for stroke in ink.strokes]))
            homes.setdefault(fields["label"], []).append((fields["package"], fields["mode"]))
        write_atomically(work / "detexify.json", json.dumps({k: [*dict.fromkeys(v)] for k, v in homes.items()}))
        return Material(glyphs=parts)

    training, held_out = cached(work / "detexify.npz", read).glyphs
    homes = json.loads((work / "detexify.json").read_text())
    return Detexify(training, held_out, {label: [*map(tuple, listed)] for label, listed in homes.items()})


def cached(path: Path, read: Callable[[], Material]) -> Material:
    """Return the material in `path`, which is made with `read` if it is not there."""
    if not path.exists():
        save_material(path, read())
    return load_material(path)


def crohme_glyphs(expressions: Iterable[Example]) -> Glyphs:
    """Return the symbols of CROHME's 101 classes, cut out of expressions."""
    glyphs: Glyphs = {}
    for example in expressions:
        for label, group in zip(example.labels, example.groups(), strict=True):
            if label in CROHME:
                glyphs.setdefault(label, []).append(example.paths[list(group)])
    return glyphs


def read_lookalikes(path: Path) -> list[list[str]]:
    """Return the groups of commands that share a glyph, from a file with a group on each line."""
    try:
        return [line.split() for line in path.read_text("utf-8").splitlines() if line.strip()]
    except OSError as error:
        raise HmmrecError(f"{path}: {error.strerror}") from None
