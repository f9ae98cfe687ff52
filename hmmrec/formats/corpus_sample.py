"""One labelled ink of a corpus: where it lies, and what it holds once it is read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hmmrec.errors import InkError, NotationError
from hmmrec.formats import parse_xml, read, read_bytes
from hmmrec.formats.annotated_inkml import (
    NOT_ANNOTATED,
    has_symbols,
    has_tree,
    latex_annotation,
    parse_annotation,
    shared_strokes,
    unfit_to_learn,
)
from hmmrec.formats.corpus_files import CorpusFile
from hmmrec.formats.corpus_labels import bare, read_label
from hmmrec.formats.labelled import Record
from hmmrec.ink.ink import Ink
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout


@dataclass(frozen=True)
class Labelled:
    """An ink and its truth.

    latex: never empty, but not checked, so it may not parse.
    layout: only if the file gives a tree and each symbol's own strokes. It may leave stray strokes out.
    fields: what a JSON record has beside its label and its strokes, such as ``writer`` or ``symbols``.
    """

    ink: Ink
    latex: str
    layout: Layout | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Sample:
    """Where a labelled ink lies. It is small, so that many can be kept, or sent to other processes to be loaded.

    source: its file, or the file and the line of its record or row.
    name: what a prediction would call it, such as ``scans/a.png`` or ``set.jsonl:3``.
    file: the picture or ink file, unless it is a `record` or there is a `fault`.
    annotated: the file is InkML, and its own annotations come before `latex` and `label_file`.
    latex: the label that a table gives it.
    fault: why its row is unusable, or leads to no one file. Any `latex` can still be compared with a prediction.
    """

    source: str
    name: str
    file: CorpusFile | None = None
    record: Record | None = None
    annotated: bool = False
    latex: str | None = None
    label_file: str | None = None
    fault: str | None = None

    def load(self) -> Labelled:
        """Read the ink and its truth. Raises `InkError`."""
        if self.record:
            ink, label, fields = self.record.read()
            return Labelled(ink, label, None, fields)
        if not (self.annotated and self.file):
            latex = self.label()
            return Labelled(self.ink(), latex)
        root = parse_xml(self.file.content(), self.source)
        if not has_tree(root) and (latex := bare(latex_annotation(root)) or self._label_beside()):
            return Labelled(self.ink(), latex)
        ink = self.ink()
        if not has_symbols(root):
            raise InkError(self.source, NOT_ANNOTATED)
        try:
            layout = parse_annotation(root, [stroke.id for stroke in ink.strokes]).layout
            latex = to_latex(layout)
        except NotationError as error:
            raise InkError(self.source, str(error)) from None
        if shared_strokes(layout):  # joined writing: the file does not say where one symbol ends
            return Labelled(ink, latex)
        if reason := unfit_to_learn(ink, layout):
            raise InkError(self.source, reason)
        return Labelled(ink, latex, layout)

    def ink(self) -> Ink:
        """Read only the ink. A picture is traced. Raises `InkError`."""
        if self.record:
            return self.record.read()[0]
        if self.file is None:
            raise InkError(self.source, self.fault or "has no ink")
        try:
            ink = read(self.file.path) if self.file.data is None else next(read_bytes(self.file.data, self.source))
        except InkError as error:
            ink = error
        if isinstance(ink, InkError):
            raise InkError(self.source, ink.reason if ink.source == self.source else str(ink))
        return ink

    def label(self) -> str:
        """Read only the label of a record, a row or a label file. Raises `InkError`."""
        if latex := self.record.read()[1] if self.record else self._label_beside():
            return latex
        raise InkError(self.source, self.fault or "the formula is empty")

    def _label_beside(self) -> str:
        if self.label_file is None:
            return bare(self.latex or "")
        try:
            return read_label(self.label_file)
        except InkError as error:
            raise InkError(self.source, f"{os.path.basename(error.source)}: {error.reason}") from None
