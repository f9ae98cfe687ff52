"""Finding the labelled inks of a corpus, in whichever form it is stored.

Nothing is kept but names: those of one folder's files, and of the files that a table or a label file has claimed.
"""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from hmmrec.errors import InkError
from hmmrec.formats.corpus_files import INKML_EXTENSIONS, CorpusFile, InkFinder, Name, preference, walk
from hmmrec.formats.corpus_sample import Labelled, Sample
from hmmrec.formats.corpus_tables import Row, Table, find_table, is_scores
from hmmrec.formats.inputs import EXTENSIONS, File, named_file
from hmmrec.formats.labelled import find_records, has_keys, holds_samples

__all__ = ["NO_LABEL", "Labelled", "Sample", "find_samples", "formula_files", "is_about_corpus"]

_LABEL_FILES = (".tex", ".txt", ".md")  # of several for one ink, the first is taken
_TABLES = (".tsv", ".csv", ".txt")
_JSON_LINES = (".jsonl", ".ndjson")
_RECORDS = (".json", *_JSON_LINES)
_ABOUT = re.compile(
    r"(?:read_?me|licen[cs]e|copying|notice|sources|authors|credits|citation|change(?:log|s)|requirements)(?![a-z])",
    re.IGNORECASE,
)
_LEVELS = 2  # how far below a table that is given alone its files are looked for
NO_LABEL = "no label: put its LaTeX in a .txt of the same stem, or name it in a .tsv in the folder that is given"


def find_samples(path: str | os.PathLike[str]) -> Iterator[Sample | InkError]:
    """Yield each labelled ink in a file or under a folder, or why it has no label. No ink is read.

    A list of formulas has no ink, and yields nothing: see `formula_files`.
    """
    path = os.fsdecode(path)
    try:
        yield from _Folder(path).samples() if os.path.isdir(path) else _file_samples(path)
    except InkError as error:
        yield error


def formula_files(path: str | os.PathLike[str]) -> list[Path]:
    """Return the ``.txt`` files at or under a path that are lists of formulas: no tables, labels or READMEs."""
    path = os.fsdecode(path)
    if os.path.isdir(path):
        return [Path(text.path) for text, kind in _Folder(path).texts() if kind is None and text.extension == ".txt"]
    if not (path.lower().endswith(".txt") and os.path.isfile(path)) or _ABOUT.match(os.path.basename(path)):
        return []
    with contextlib.suppress(InkError):
        file, finder = CorpusFile(path), InkFinder(os.path.dirname(path), _LEVELS)
        if not (_is_self_labelled(file) or _is_label_beside_ink(path) or _table(file, finder)):
            return [Path(path)]
    return []


def is_about_corpus(name: str) -> bool:
    """Tell whether a file's name is that of a README, a licence or the like."""
    return _ABOUT.match(name) is not None


def _file_samples(path: str) -> Iterator[Sample | InkError]:
    named = named_file(path)
    file, name = CorpusFile.at(named.path), str(named.name)
    label_file = _label_file(file.path)
    if holds_samples(file) or (file.extension in _JSON_LINES and not label_file):
        samples = (sample for sample in _records(file, name) if _is_chosen(sample.source, named))
        yield next(samples, None) or InkError(file.path, f"no ink has the number {named.only}")
        yield from samples
    elif file.is_inkml():
        yield Sample(
            path, name, file if named.only is None else CorpusFile(path), annotated=True, label_file=label_file
        )
    elif file.extension in EXTENSIONS:
        yield Sample(path, name, CorpusFile(path), label_file=label_file) if label_file else InkError(path, NO_LABEL)
    elif not _is_label_beside_ink(path):
        finder = InkFinder(os.path.dirname(path), _LEVELS if file.data is None else 0)
        if table := _table(file, finder):
            yield from (_row_sample(table, row, finder) for row in table.rows() if row.rank <= 1)
        elif file.extension != ".txt":
            raise InkError(
                path, "no labels: expected annotated InkML, JSON of labels and strokes, or a table of names and LaTeX"
            )


def _is_chosen(source: str, file: File) -> bool:
    number = source.removeprefix(file.path)[1:]
    return file.only is None or not number.isdecimal() or int(number) in file.only


def _records(file: CorpusFile, name: str) -> Iterator[Sample | InkError]:
    try:
        yield from (Sample(record.source, f"{name}:{record.number}", record=record) for record in find_records(file))
    except InkError as error:
        yield error


def _is_self_labelled(file: CorpusFile) -> bool:
    return file.is_inkml() or holds_samples(file)


def _table(file: CorpusFile, finder: InkFinder) -> Table | None:
    return find_table(file, lambda name: bool(finder.find(name, os.path.dirname(file.path))))


def _row_sample(table: Table, row: Row, finder: InkFinder) -> Sample:
    source = f"{table.file.path}:{row.line}"
    if row.fault:
        return Sample(source, row.name, fault=row.fault)
    paths = finder.find(row.name, os.path.dirname(table.file.path))
    if len(paths) == 1:
        return Sample(source, row.name, CorpusFile(paths[0]), latex=row.latex)
    fault = f"may be {' or '.join(paths[:2])}: give its folder too" if paths else "is no picture or ink file here"
    return Sample(source, row.name, latex=row.latex, fault=f"{row.name[:200]!r} {fault}")


def _label_names(name: str) -> list[str]:
    """Return the names that an ink's label file may have: ``a.txt`` or ``a.png.txt`` for ``a.png``."""
    stems = (os.path.splitext(name)[0], name)
    return [stem + case for extension in _LABEL_FILES for stem in stems for case in (extension, extension.upper())]


def _label_file(path: str) -> str | None:
    return next((label for label in _label_names(path) if label != path and os.path.isfile(label)), None)


def _is_label_beside_ink(path: str) -> bool:
    stem, extension = os.path.splitext(path)
    inks = [stem + case for known in ("", *EXTENSIONS) for case in (known, known.upper())]
    return extension.lower() in _LABEL_FILES and any(
        Name.of(ink).extension and os.path.isfile(ink) and not _holds_samples(ink) for ink in inks
    )


def _holds_samples(path: str) -> bool:
    return path.lower().endswith(_RECORDS) and holds_samples(CorpusFile(path))


def _stem(name: str) -> str:
    return os.path.splitext(name)[0]


class _Folder:
    """A corpus under one root. Tables are read first, since they may name the files of any folder."""

    def __init__(self, root: str) -> None:
        self._root, self._finder = root, InkFinder(root)
        self._claimed: dict[str, int] = {}  # a hash of the label that each file was given from afar
        self._holds_samples = lru_cache(maxsize=64)(_holds_samples)

    def samples(self) -> Iterator[Sample | InkError]:
        found, first_unlabelled = False, None
        for text, kind in self.texts():
            for item in self._labelled_by(text, kind):
                found = True
                yield item
        claimed_folders = {os.path.dirname(path) for path in self._claimed}
        for listing in walk(self._root):
            if isinstance(listing, InkError):
                yield listing
                continue
            folder, names = listing
            unlabelled: list[str] = []
            expects_labels = os.path.abspath(folder) in claimed_folders
            for item in self._inks(folder, names, unlabelled):
                found = True
                expects_labels |= isinstance(item, Sample) and bool(item.label_file) and not item.annotated
                yield item
            # Pictures in a folder where none has a label are something else, such as renderings or backgrounds.
            yield from (InkError(path, NO_LABEL) for path in unlabelled if expects_labels)
            first_unlabelled = first_unlabelled or next(iter(unlabelled), None)
        if first_unlabelled and not found:
            yield InkError(first_unlabelled, NO_LABEL)

    def texts(self) -> Iterator[tuple[CorpusFile, Table | list[str] | InkError | None]]:
        """Yield each text that labels no ink beside it, with its table, the inks that it labels, or None."""
        for listing in walk(self._root):
            if isinstance(listing, InkError):
                continue
            folder, names = listing
            texts = [name for name in names if not _has_ink_extension(name) and not _ABOUT.match(name)]
            inks = (name for name in (names if texts else ()) if _has_ink_extension(name))
            beside = {stem for n in inks if not self._holds_samples(os.path.join(folder, n)) for stem in (n, _stem(n))}
            for name in texts:
                file = CorpusFile(os.path.join(folder, name))
                if file.extension == ".lg" or (file.extension in _LABEL_FILES and _stem(name) in beside):
                    continue
                try:
                    if not _is_self_labelled(file):
                        yield file, self._kind(file, folder, has_inks=bool(beside))
                except InkError as error:
                    if file.extension in _TABLES:
                        yield file, error

    def _kind(self, file: CorpusFile, folder: str, has_inks: bool) -> Table | list[str] | None:
        if file.extension in _LABEL_FILES and not has_inks:  # as in labels/a.txt for images/a.png
            inks = self._finder.find(_stem(os.path.basename(file.path)), folder)
            if inks := [ink for ink in inks if _has_ink_extension(ink) and not self._holds_samples(ink)]:
                return inks
        is_tabbed = b"\t" in (head := file.head()).partition(b"\n")[0] and b"\0" not in head
        if (file.extension not in _TABLES and (file.extension in _LABEL_FILES or not is_tabbed)) or is_scores(file):
            return None
        table = _table(file, self._finder)
        if file.extension == ".tsv" and head and not table:
            raise InkError(file.path, "no line has a tab: expected name<TAB>latex lines")
        return table if table and table.is_sure else None

    def _labelled_by(self, text: CorpusFile, kind: Table | list[str] | InkError | None) -> Iterator[Sample | InkError]:
        items: Iterable[Sample | InkError] = [kind] if isinstance(kind, InkError) else []
        if isinstance(kind, Table):
            items = (_row_sample(kind, row, self._finder) for row in kind.rows() if row.rank <= 1)
        elif isinstance(kind, list) and len(kind) > 1:
            items = [InkError(text.path, f"may be the label of {kind[0]} or of {kind[1]}: put it beside its ink")]
        elif isinstance(kind, list):
            items = [Sample(kind[0], kind[0], CorpusFile(kind[0]), label_file=text.path)]
        try:
            yield from filter(None, map(self._claim, items))
        except InkError as error:
            yield error

    def _claim(self, item: Sample | InkError) -> Sample | InkError | None:
        """Let each ink be found once, and let its own label, or that of the file beside it, come before a table's."""
        if isinstance(item, InkError) or item.file is None:
            return item
        path, label = item.file.path, hash(item.latex or _stem(item.label_file or ""))
        whole, key = named_file(path).path, os.path.abspath(path)
        if self._holds_samples(whole) or _label_file(whole) or self._claimed.get(key) == label:
            return None
        if key in self._claimed:
            return InkError(item.source, f"{path} has been given another label already")
        self._claimed[key] = self._claimed[os.path.abspath(whole)] = label
        annotated = path.lower().endswith(INKML_EXTENSIONS)
        source, name = path if annotated else item.source, os.path.relpath(path, self._root)
        return Sample(source, name, item.file, annotated=annotated, latex=item.latex, label_file=item.label_file)

    def _inks(self, folder: str, names: list[str], unlabelled: list[str]) -> Iterator[Sample | InkError]:
        """Yield the samples of one folder that nothing has claimed, and add to the files that have no label."""
        labels = {name for name in names if name.lower().endswith(_LABEL_FILES)}
        prefix, absolute = folder.removeprefix(self._root).lstrip(os.sep), os.path.join(os.path.abspath(folder), "")
        for _, group in groupby(names, _stem):
            twins = sorted(group, key=preference)  # a picture of an ink file is not another sample
            free = [name for name in twins if absolute + name not in self._claimed]
            taken, plain = len(free) < len(twins), []
            for name in free:
                if name.lower().endswith(".lg") or (name in labels and len(twins) > 1):
                    continue
                file = CorpusFile(os.path.join(folder, name))
                own = [each for each in (_label_names(name) if labels else ()) if each in labels and each != name]
                label = os.path.join(folder, own[0]) if own else None
                sample = Sample(file.path, os.path.join(prefix, name), file, label_file=label)
                may_be_anything = file.extension not in EXTENSIONS or file.extension == ".ink"
                if (may_be_anything or file.extension in _RECORDS) and holds_samples(file):
                    yield from _records(file, sample.name)
                elif (may_be_anything or file.extension in INKML_EXTENSIONS) and file.is_inkml():
                    taken = True
                    yield replace(sample, annotated=True)
                elif file.extension in _JSON_LINES and not label:
                    if not has_keys(file.head(), "hypotheses"):  # unless it is what 'decode' has printed
                        yield InkError(file.path, 'no samples: expected "label" and "strokes" on each line')
                elif file.extension in EXTENSIONS:
                    plain.append(sample)
            for sample in plain:
                if sample.label_file and (not taken or _stem(sample.label_file) == sample.source):
                    taken = True
                    yield sample
            unlabelled += [sample.source for sample in plain[:1] if not taken]


def _has_ink_extension(name: str) -> bool:
    return os.path.splitext(name)[1].lower() in EXTENSIONS
