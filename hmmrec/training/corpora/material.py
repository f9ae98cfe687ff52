"""Loading training corpora: annotated expressions, isolated symbols and formulas."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from joblib import Parallel, delayed

from hmmrec.errors import HmmrecError, InkError
from hmmrec.formats import read_labelled
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.ink import Ink
from hmmrec.notation.symbols import SYMBOLS, canonical
from hmmrec.training.corpora.examples import Example, from_annotated


@dataclass
class Material:
    """All that a model is trained on.

    glyphs: isolated symbols by file, then by label. skipped: what could not be used, and why.
    """

    expressions: list[Example] = field(default_factory=list)
    glyphs: list[dict[str, list[Paths]]] = field(default_factory=list)
    formulas: list[list[str]] = field(default_factory=list)
    skipped: list[InkError] = field(default_factory=list)


def corpus_files(corpora: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Return the files that some files and folders hold, in name order."""
    files: list[Path] = []
    for corpus in map(Path, corpora):
        if not corpus.exists():
            raise HmmrecError(f"{corpus}: no such file or folder")
        files += sorted(path for path in corpus.rglob("*") if path.is_file()) if corpus.is_dir() else [corpus]
    return files


def load(corpora: Iterable[str | os.PathLike[str]], jobs: int = 1) -> Material:
    """Read ``.inkml`` expressions, ``.jsonl`` isolated symbols and ``.txt`` formulas from files and folders."""
    files, material = corpus_files(corpora), Material()
    inkml = [path for path in files if path.suffix.lower() == ".inkml"]
    for result in Parallel(jobs if len(inkml) > 200 else 1)(delayed(_expression)(path) for path in inkml):
        if isinstance(result, InkError):
            material.skipped.append(result)
        else:
            material.expressions.append(result)
    for path in files:
        if path.suffix.lower() == ".jsonl":
            material.glyphs.append(_glyphs(path, material.skipped))
        elif path.suffix.lower() == ".txt" and not path.stem.upper().startswith(("README", "LICEN")):
            lines = path.read_text("utf-8-sig", "replace").splitlines()
            material.formulas.append([line for line in lines if line.strip()])
    return material


def _expression(path: Path) -> Example | InkError:
    try:
        return from_annotated(*read_annotated(path))
    except InkError as error:
        return error
    except ValueError as error:
        return InkError(str(path), str(error))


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
            yield ink, fields, "package" in fields and seen[fields["label"]] % 5 == 0


def _glyphs(path: Path, skipped: list[InkError]) -> dict[str, list[Paths]]:
    glyphs: dict[str, list[Paths]] = {}
    for ink, fields, held_out in isolated_symbols(path, skipped):
        label = canonical(fields["label"].replace(r"\mathds", r"\mathbb"))
        if label in SYMBOLS and not held_out:
            glyphs.setdefault(label, []).append(clean([stroke.points for stroke in ink.strokes]))
    return glyphs


def skipped_summary(skipped: list[InkError]) -> list[str]:
    """Return a line for each kind of reason, with its count and its first few files."""
    by_reason: dict[str, list[InkError]] = {}
    for error in skipped:
        by_reason.setdefault(re.sub(r"""\S*\d\S*|'[^']*'|"[^"]*\"""", "", error.reason), []).append(error)
    lines = [f"skipped {len(skipped)} broken input{'s' * (len(skipped) != 1)}"] if skipped else []
    for errors in sorted(by_reason.values(), key=len, reverse=True):
        lines.append(f"  {len(errors)} like {errors[0]}" if len(errors) > 1 else f"  {errors[0]}")
    return lines
