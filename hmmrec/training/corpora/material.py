"""Loading training corpora: expressions, isolated symbols and formulas."""

import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache, partial
from itertools import accumulate, islice
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from hmmrec.batch.processes import ordered_map
from hmmrec.decoder.alignment import align
from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.formats import read_labelled
from hmmrec.formats.corpus import Sample, find_samples, formula_files
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.ink import Ink
from hmmrec.model import load_model
from hmmrec.model.scores import Model
from hmmrec.notation.latex_writer import to_latex
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.corpora.examples import Example, HeldOut, JoinedUp, from_aligned, from_annotated
from hmmrec.training.corpora.glyph_labels import glyph_label
from hmmrec.training.corpora.shelf import Joined, Shelf
from hmmrec.training.corpora.transcribed import Transcribed

_MOST_HELD_OUT = 2000
_ONE_COMMAND = re.compile(r"\\?.|\\[A-Za-z]+")


@dataclass
class Material:
    """All that a model is trained on.

    ends: where each corpus ends among the expressions. glyphs: isolated symbols by corpus, then by label.
    formulas: those of each list of formulas. written_formulas: the distinct ones of each corpus of ink.
    aligned, unaligned: how many inks with only LaTeX as their truth were matched with it, and how many were not.
    documents: the Markdown of each corpus of typed notes or of pages. pages: those that are yet to be aligned.
    writers: the formulas of aligned pages, by their writer. joined: those with joined symbols, as they were written.
    skipped: what could not be used, and why.
    """

    expressions: Sequence[Example] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)
    glyphs: list[dict[str, list[Paths]]] = field(default_factory=list)
    formulas: list[list[str]] = field(default_factory=list)
    written_formulas: list[list[str]] = field(default_factory=list)
    documents: list[list[str]] = field(default_factory=list)
    pages: list[Transcribed] = field(default_factory=list)
    writers: list[list[Example]] = field(default_factory=list)
    joined: list[JoinedUp] = field(default_factory=list)
    aligned: int = 0
    unaligned: int = 0
    skipped: list[InkError] = field(default_factory=list)

    def corpora(self) -> list[range]:
        """Return the numbers of each corpus's expressions."""
        return [range(start, end) for start, end in zip([0, *self.ends], self.ends, strict=False) if start < end]


class _Glyph(NamedTuple):
    command: str
    paths: Paths | None  # None if no label is drawn so
    from_detexify: bool


class _Expression(NamedTuple):
    latex: str
    example: Example | InkError
    needed_aligning: bool
    paths: Paths


def load(corpus: str | os.PathLike[str], jobs: int = 1, aligner: str | None = None, pictures: bool = True) -> Material:
    """Read labelled inks and lists of formulas. `aligner` is the model that finds the symbols of LaTeX-only truths.

    pictures: trace any pictures and take them as ink, rather than pass over them.
    """
    if not os.path.exists(corpus):
        raise HmmrecError(f"{corpus}: no such file or folder")
    material, lists = Material(shelf := Shelf()), formula_files(corpus)
    for path in lists:
        lines = path.read_text("utf-8-sig", "replace").splitlines()
        material.formulas.append([line for line in lines if line.strip()])
    if Path(corpus) not in lists:
        results = ordered_map(_reader(aligner), _samples(corpus, pictures), jobs)
        _take(tqdm(results, Path(corpus).name, unit=" inks", leave=False, disable=None), material, shelf)
    return material


def joined(parts: Sequence[Material]) -> Material:
    """Return the material of several corpora."""
    whole = Material(Joined([part.expressions for part in parts]))
    for part, start in zip(parts, accumulate((len(part.expressions) for part in parts), initial=0), strict=False):
        whole.ends += [start + end for end in part.ends]
        for name in (own.name for own in fields(Material) if own.name not in ("expressions", "ends")):
            setattr(whole, name, getattr(whole, name) + getattr(part, name))
    return whole


def load_held_out(
    corpus: str, jobs: int = 1, aligner: str | None = None, pictures: bool = True
) -> tuple[list[HeldOut], list[InkError]]:
    """Return the first inks of a corpus to tune on, aligned or not, and what could not be read."""
    if not os.path.exists(corpus):
        raise HmmrecError(f"{corpus}: no such file or folder")
    results = list(ordered_map(_reader(aligner), islice(_samples(corpus, pictures), _MOST_HELD_OUT), jobs))
    held = [
        HeldOut(own.paths, own.latex, own.example if isinstance(own.example, Example) else None)
        for own in results
        if isinstance(own, _Expression)
    ]
    return held, [result for result in results if isinstance(result, InkError)]


def is_picture(sample: Sample | InkError) -> bool:
    return isinstance(sample, Sample) and sample.file is not None and sample.file.is_picture()


def _samples(corpus: str | os.PathLike[str], pictures: bool) -> Iterator[Sample | InkError]:
    return (sample for sample in find_samples(corpus) if pictures or not is_picture(sample))


def _take(results: Iterable[_Glyph | _Expression | InkError], material: Material, shelf: Shelf) -> None:
    glyphs: dict[str, list[Paths]] = {}
    formulas: set[str] = set()
    seen: Counter[str] = Counter()
    for result in results:
        if isinstance(result, InkError):
            material.skipped.append(result)
        elif isinstance(result, _Glyph):
            seen[result.command] += 1
            if result.paths is not None and not (result.from_detexify and _is_held_out(seen[result.command])):
                glyphs.setdefault(glyph_label(result.command) or "", []).append(result.paths)
        elif isinstance(result.example, InkError):
            formulas.add(result.latex)  # the prior can still learn from it
            material.unaligned += 1
            material.skipped.append(result.example)
        else:
            formulas.add(result.latex)
            material.aligned += result.needed_aligning
            shelf.append(result.example)
    material.ends.append(len(shelf))
    material.glyphs += [glyphs] if glyphs else []
    material.written_formulas += [sorted(formulas)] if formulas else []


@lru_cache(maxsize=2)
def shared_model(name: str | None, checksum: str) -> Model:
    """Return a model that a process loads once. A folder's checksum changes from one round of training to the next."""
    return load_model(name)


def _reader(aligner: str | None) -> Callable[[Sample | InkError], _Glyph | _Expression | InkError]:
    return partial(_read, aligner=(aligner, ModelFolder.find(aligner).checksum))


def _read(sample: Sample | InkError, aligner: tuple[str | None, str]) -> _Glyph | _Expression | InkError:
    try:
        if isinstance(sample, InkError):
            return sample
        labelled = sample.load()
        ink, latex, from_detexify = labelled.ink, labelled.latex.strip(), "package" in labelled.fields
        if labelled.layout is not None:
            example = from_annotated(ink, labelled.layout)
            return _Expression(to_latex(example.layout()), example, False, example.paths)
    except InkError as error:
        return error
    except (ValueError, NotationError) as error:
        return InkError(sample.source, str(error))
    points = [stroke.points for stroke in ink.strokes]
    if (known := glyph_label(latex)) or from_detexify or _ONE_COMMAND.fullmatch(latex):
        return _Glyph(latex, clean(points) if known else None, from_detexify)
    paths = clean(points)
    try:
        return _Expression(latex, from_aligned(paths, align(shared_model(*aligner), paths, latex)), True, paths)
    except NotationError as error:
        return _Expression(latex, InkError(sample.source, str(error)), True, paths)


def _is_held_out(count: int) -> bool:
    """Say whether the sample of a Detexify command with this number, from 1, is kept for tuning."""
    return count % 5 == 0


def isolated_symbols(path: Path, skipped: list[InkError]) -> Iterator[tuple[Ink, dict, bool]]:
    """Yield each sample of a JSON Lines file, its fields, and whether it is held out from training.

    Samples that name a package are Detexify's, where every fifth sample of a command is held out.
    """
    seen: Counter[str] = Counter()
    for result in read_labelled(path):
        if isinstance(result, InkError):
            skipped.append(result)
        elif "symbols" not in result[1]:  # those are whole expressions
            ink, fields = result
            seen[fields["label"]] += 1
            yield ink, fields, "package" in fields and _is_held_out(seen[fields["label"]])


def print_skipped(skipped: list[InkError]) -> None:
    for line in skipped_summary(skipped):
        print(line, file=sys.stderr)


def skipped_summary(skipped: list[InkError]) -> list[str]:
    """Return a line for each kind of reason, with its count and its first few files."""
    by_reason: dict[str, list[InkError]] = {}
    for error in skipped:
        by_reason.setdefault(re.sub(r"""\S*\d\S*|'[^']*'|"[^"]*\"""", "", error.reason), []).append(error)
    lines = [f"skipped {len(skipped)} unusable input{'s' * (len(skipped) != 1)}"] if skipped else []
    for errors in sorted(by_reason.values(), key=len, reverse=True):
        lines.append(f"  {len(errors)} like {errors[0]}" if len(errors) > 1 else f"  {errors[0]}")
    return lines
