"""One expression's truth or prediction: where it lies, and how its readings are got."""

import contextlib
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hmmrec.errors import InkError, NotationError
from hmmrec.evaluation.reading import Reading
from hmmrec.formats import parse_xml
from hmmrec.formats.annotated_inkml import NOT_ANNOTATED, has_symbols, has_tree, latex_annotation, parse_annotation
from hmmrec.formats.corpus import Sample
from hmmrec.formats.corpus_files import CorpusFile, Name
from hmmrec.formats.corpus_labels import bare, read_label, read_transcription
from hmmrec.formats.corpus_tables import find_table
from hmmrec.formats.encoding import to_utf8
from hmmrec.ink.ink import Ink
from hmmrec.notation.label_graph import parse_lg
from hmmrec.notation.layout import Layout

INKML, LG, TEX, LABEL_FILE, ROW, RECORD, DECODED = "InkML", "lg", "tex", "label file", "row", "record", "decoded"
MARKDOWN = "Markdown"
_NOTATION = re.compile(r"\.(?:lg|tex|tsv)(?=(?::\d+)?$)", re.IGNORECASE)
_RANKED = re.compile(r"[^\t\n]*\t\d+\t")


@dataclass(frozen=True, slots=True)
class Entry:
    """One expression's truth or prediction. Its file is read only when `readings` is called.

    key: the folders and the stem of its name.
    source: its file, with the line if it shares the file.
    latex: its readings with their probabilities, best first, if they have been read with its name.
    layouts: those of the same readings, if their stroke numbers count the traces of an InkML file.
    sample: what leads to its ink, if it has any.
    fault: why it is unusable, if that is known already.
    """

    key: tuple[str, ...]
    source: str
    form: str
    latex: tuple[tuple[str, float | None], ...] = ()
    layouts: tuple[Layout, ...] = ()
    sample: Sample | None = None
    fault: str | None = None

    @property
    def has_ink(self) -> bool:
        return bool(self.sample and (self.sample.file or self.sample.record))

    @property
    def files(self) -> list[str]:
        """The paths that it may be read from."""
        sample = self.sample
        paths = [self.source, sample and sample.label_file, sample and sample.file and sample.file.path]
        return [file for path in paths if path for file in {path, re.sub(r":\d+$", "", path)}]

    def readings(self, ink: Ink | None = None, traces: Sequence[str] = ()) -> list[Reading]:
        """Return at least one reading. Raises `InkError`.

        ink: its own, if that has been read. traces: the ids of those that the stroke numbers of `layouts` count.
        """
        if self.fault:
            raise InkError(self.source, self.fault)
        try:
            if self.form == INKML:
                return [self._annotated(ink)]
            if self.form == LG:
                return [Reading.of_graph(parse_lg(self._text()))]
            if self.layouts and traces:
                return [
                    replace(Reading.of_layout(traces, layout), latex=latex, probability=probability)
                    for layout, (latex, probability) in zip(self.layouts, self.latex, strict=True)
                ]
        except NotationError as error:
            raise InkError(self.source, str(error)) from None
        if self.form == MARKDOWN:
            try:
                return [Reading.of_latex(read_label(self.source))]
            except InkError:  # any words are a wrong reading, and not a damaged file
                return [Reading.of_latex(self.markdown().strip())]
        if self.form == TEX:
            text = self._text().strip()
            if _RANKED.match(text) and (table := find_table(CorpusFile(self.source))):  # from 'decode --nbest --out'
                return [Reading.of_latex(row.latex, row.probability) for row in table.rows()]
            return [Reading.of_latex(text)]
        if self.sample and self.form in (LABEL_FILE, RECORD):
            return [Reading.of_latex(self.sample.label())]
        return [Reading.of_latex(latex, probability) for latex, probability in self.latex]

    def markdown(self) -> str:
        """Return it as a page. Raises `InkError`."""
        if self.form == MARKDOWN and not self.fault:
            return read_transcription(self.source)
        latex = bare(self.readings()[0].latex)
        return f"$$\n{latex}\n$$" if latex else ""

    def digest(self) -> bytes:
        """Return a hash of its stem and content, which is the same wherever the corpus lies."""
        latex, content = self.latex, []
        with contextlib.suppress(InkError):
            if self.sample and self.sample.record:
                ink, label, _ = self.sample.record.read()
                latex, content = ((label, None),), [stroke.points.astype("<f8").tobytes() for stroke in ink.strokes]
            elif self.form in (INKML, LG, TEX):
                content = [b"unreadable"]
                content = [self._file().content()]
            if self.form == MARKDOWN:
                content = [CorpusFile(self.source).content()]
            elif self.sample and self.sample.label_file:
                content.append(CorpusFile(self.sample.label_file).content())
        return hashlib.sha256(b"".join([repr((self.key[-1], latex)).encode(), *content])).digest()

    def _annotated(self, ink: Ink | None) -> Reading:
        root = parse_xml(self._file().content(), self.source)
        if not has_tree(root):
            latex = bare(latex_annotation(root))
            if not latex and self.sample and (self.sample.latex or self.sample.label_file):
                latex = self.sample.label()
            if latex:
                return replace(Reading.of_latex(latex), lacks="no MathML" if has_symbols(root) else None)
            if not has_symbols(root):
                raise NotationError(NOT_ANNOTATED)
        found = parse_annotation(root, None if ink is None else [stroke.id for stroke in ink.strokes])
        return replace(Reading.of_layout(found.ids, found.layout, found.loose), traces=found.ids)

    def _file(self) -> CorpusFile:
        return (self.sample and self.sample.file) or CorpusFile(self.source)

    def _text(self) -> str:
        if b"\0" in (data := to_utf8(self._file().content())):
            raise InkError(self.source, "not text")
        return data.decode()


def key_of(text: str) -> tuple[str, ...]:
    """Return the folders and stem of a name as a table gives it: ``a/b.jsonl:3`` has the stem ``b:3``."""
    name = Name.of(_NOTATION.sub(".inkml", text))
    return (*name.folders, name.stem + name.number)


def key_of_file(path: str) -> tuple[str, ...]:
    """Return the key of a file, which has lost its extension whatever that is."""
    return key_of(re.sub(r"(?<=[^/\\])(?:\.\w+)?(:\d+)?$", r".inkml\1", path, count=1))


def entry_of(sample: Sample) -> Entry:
    """Return the entry of a labelled ink."""
    if sample.latex is not None and not sample.annotated:
        return Entry(key_of(sample.name), sample.source, ROW, ((sample.latex, None),), sample=sample)
    if sample.fault:
        return Entry(key_of(sample.name), sample.source, ROW, fault=sample.fault)
    form = RECORD if sample.record else INKML if sample.annotated else LABEL_FILE
    return Entry(key_of_file(sample.name), sample.source, form, sample=sample)
