"""Corpora sorted by who wrote them."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from hmmrec.errors import InkError
from hmmrec.formats import parse_xml
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.notation.symbols import canonical
from hmmrec.training.corpora.cache import corpus_files
from hmmrec.training.corpora.examples import Example, from_annotated
from hmmrec.training.corpora.material import isolated_symbols


def _writer(path: Path) -> str | None:
    if path.parent.name == "MathBrush":  # its files name no writer, but their names begin with the sitting
        return path.stem.rpartition("-")[0]
    writer = parse_xml(path.read_bytes(), str(path)).findtext("{*}annotation[@type='writer']")
    return None if writer == "Unknown" else writer


def expressions_by_writer(corpus: Path, skipped: list[InkError]) -> Iterator[list[Example]]:
    """Yield each known writer's expressions, in the order of their files' names."""
    found = defaultdict(list)
    for path in corpus_files([corpus]):
        try:
            if path.suffix == ".inkml" and (writer := _writer(path)):
                found[writer].append(from_annotated(*read_annotated(path)))
        except InkError as error:
            skipped.append(error)
        except ValueError as error:
            skipped.append(InkError(str(path), str(error)))
    yield from found.values()


def glyphs_by_writer(path: Path, skipped: list[InkError]) -> dict[str, dict[str, list[Paths]]]:
    """Return the isolated symbols of a JSON Lines file by writer, then by label."""
    found: dict[str, dict[str, list[Paths]]] = {}
    for ink, fields, _ in isolated_symbols(path, skipped):
        own = found.setdefault(fields["writer"], {}).setdefault(canonical(fields["label"]), [])
        own.append(clean([stroke.points for stroke in ink.strokes]))
    return found
