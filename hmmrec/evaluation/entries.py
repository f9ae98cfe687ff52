"""Finding truths and predictions: annotated InkML, label graphs, ``name<TAB>latex`` tables and JSON Lines."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath

from hmmrec.errors import HmmrecError, InkError, NotationError
from hmmrec.evaluation.reading import Reading
from hmmrec.formats import parse_xml, read_labelled
from hmmrec.formats.annotated_inkml import parse_annotation
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.inputs import EXTENSIONS, load
from hmmrec.formats.limits import Refusal, check_bytes
from hmmrec.ink.ink import Ink
from hmmrec.notation.label_graph import parse_lg

INKML, LG, TEX, TABLE, SAMPLES = "InkML", "lg", "tex", "table", "samples"
# Of files that differ only in their extension, the first kind here is taken.
_FORMS = {".inkml": INKML, ".xml": INKML, ".lg": LG, ".tex": TEX, ".tsv": TABLE, ".jsonl": SAMPLES, ".ndjson": SAMPLES}
_NAME = re.compile(r"(.*?)(\.\w+)?(:\d+)?", re.DOTALL)
_RANKED = re.compile(r"(\d{1,9})\t([01](?:\.\d*)?|\d(?:\.\d*)?e-\d+)\t(.*)")
_LG_LINE = re.compile(rb"^\s*[NO]\s*,", re.MULTILINE)
_LITTER = (".", "__MACOSX")
_EXPECTED = "expected InkML, a label graph, name<TAB>latex lines or JSON Lines"
_HEAD = 2**16


@dataclass(frozen=True)
class Entry:
    """One expression's truth or prediction. A file of its own is read only when `readings` is called.

    key: the folders and the stem of its name.
    source: its file, with the line if it shares the file.
    latex: its readings with their probabilities, best first, if it shares the file.
    fault: why it is unusable, if that is known already.
    """

    key: tuple[str, ...]
    source: str
    form: str
    latex: tuple[tuple[str, float | None], ...] = ()
    ink: Ink | None = None
    fault: str | None = None

    @property
    def has_strokes(self) -> bool:
        """Tell whether its form says which strokes make each symbol."""
        return self.form in (INKML, LG)

    @property
    def is_file(self) -> bool:
        return self.form in (INKML, LG, TEX)

    @property
    def file(self) -> str:
        return self.source if self.is_file else re.sub(r":\d+$", "", self.source)

    def readings(self, ink: Ink | None = None) -> list[Reading]:
        """Return at least one reading. Stroke numbers index `ink`, if given. Raises `InkError`."""
        if self.fault:
            raise InkError(self.source, self.fault)
        try:
            if self.form == INKML:
                ids = None if ink is None else [stroke.id for stroke in ink.strokes]
                found = parse_annotation(parse_xml(load(self.source), self.source), ids)
                return [Reading.of_layout(found.ids, found.layout, found.loose)]
            if self.form == LG:
                return [Reading.of_graph(parse_lg(_text(self.source)))]
        except NotationError as error:
            raise InkError(self.source, str(error)) from None
        if self.form == TEX:
            text = _text(self.source).strip()
            is_ranked = _RANKED.fullmatch(text.partition("\n")[0].partition("\t")[2])
            return _table(self.source)[0].readings() if is_ranked else [Reading.of_latex(text)]
        return [Reading.of_latex(latex, probability) for latex, probability in self.latex]

    def digest(self) -> bytes:
        """Return a hash of its stem and content, which is the same wherever the corpus lies."""
        digest = hashlib.sha256(repr((self.key[-1], self.latex)).encode())
        for stroke in self.ink.strokes if self.ink else ():
            digest.update(stroke.points.astype("<f8").tobytes())
        try:
            digest.update(load(self.source) if self.is_file else b"")
        except InkError:
            digest.update(b"unreadable")
        return digest.digest()


def find_entries(path: str) -> list[Entry]:
    """Return the entries of a file, or of all files under a folder, in name order. Raises `HmmrecError`."""
    if not os.path.isdir(path):
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):  # a pipe can be read only once
            return list(_table(path))
        form = _FORMS.get(os.path.splitext(path)[1].lower()) or _sniff(path) or TABLE
        if not os.path.exists(path):
            raise InkError(path, "no such file or folder")
        return list(_entries(path, PurePath(path).name, form))
    entries: list[Entry] = []
    for file, form in _files(path):
        name = os.path.relpath(file, path)
        try:
            entries += _entries(file, name, form)
        except InkError as error:
            entries.append(Entry(_key(name), file, form, fault=error.reason))
    return entries


def _files(folder: str) -> Iterator[tuple[str, str]]:
    def refuse(error: OSError) -> None:
        raise HmmrecError(f"{error.filename}: cannot be read: {error.strerror}")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:  # a link may lead back up
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(_LITTER))
        found = []
        for name in sorted(name for name in names if not name.startswith(_LITTER)):
            path, (stem, extension) = os.path.join(parent, name), os.path.splitext(name)
            is_special = os.path.exists(path) and not os.path.isfile(path)
            if not is_special and (form := _FORMS.get(extension.lower()) or _sniff(path)):
                found.append((path, stem, form))
        present = {(stem, form) for _, stem, form in found}
        for path, stem, form in found:
            if not any((stem, better) in present for better in {LG: (INKML,), TEX: (INKML, LG)}.get(form, ())):
                yield path, form


def _sniff(path: str) -> str | None:
    """Return the form that a file's first bytes show, if any."""
    try:
        with open(path, "rb") as stream:
            head = to_utf8(stream.read(_HEAD)).strip()
    except (OSError, ValueError):
        return None
    first = head.partition(b"\n")[0]
    if b"\0" in head:
        return None
    if head.startswith(b"<"):
        return INKML if re.search(rb"<(\w+:)?ink\b", head) else None
    if head.startswith(b"{") and (b'"label"' in head or b'"strokes"' in first):
        return SAMPLES
    if _LG_LINE.search(head):
        return LG
    return TABLE if b"\t" in first else None


def _key(name: str) -> tuple[str, ...]:
    """Return the folders and stem of a name as a table gives it: ``a/b.jsonl:3`` has the stem ``b:3``."""
    *folders, last = re.split(r"[/\\]", name)
    match = _NAME.fullmatch(last)
    if match and match[2] and (match[2].lower() in EXTENSIONS or match[2].lower() in _FORMS):
        last = match[1] + (match[3] or "")
    return (*(folder for folder in folders if folder not in ("", ".")), last)


def _entries(path: str, name: str, form: str) -> Iterator[Entry]:
    key = (*PurePath(name).parent.parts, PurePath(name).stem)
    if form == TABLE:
        yield from _table(path)
    elif form == SAMPLES:
        for sample in read_labelled(path):
            source = sample.source if isinstance(sample, InkError) else sample[0].source
            entry = Entry((*key[:-1], key[-1] + source.removeprefix(path)), source, form)
            if isinstance(sample, InkError):
                yield replace(entry, fault=sample.reason)
            else:
                yield replace(entry, latex=((sample[1]["label"], None),), ink=sample[0])
    else:
        yield Entry(key, path, form)


def _text(path: str) -> str:
    data = load(path)
    try:
        check_bytes(len(data))
    except Refusal as refusal:
        raise InkError(path, str(refusal)) from None
    if b"\0" in (data := to_utf8(data)):
        raise InkError(path, f"not text: {_EXPECTED}")
    return data.decode()


def _table(path: str) -> list[Entry]:
    """Return an entry for each ``name<TAB>latex`` line, or each run of the lines that ``decode --nbest`` prints."""
    entries: list[Entry] = []
    text = _text(path)
    if text.strip() and "\t" not in text:
        raise InkError(path, f"no line has a tab: {_EXPECTED}")
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        line = "\t".join(map(_unquoted, line.split("\t")))
        name, tab, latex = line.partition("\t")
        is_header = not entries and line.lower().split("\t") == ["name", "latex"]
        if not line.strip() or is_header or (line.startswith("#") and not tab):
            continue
        entry = Entry(_key(name.strip()), f"{path}:{number}", TABLE, ((latex.strip(), None),))
        if not tab:
            entry = replace(entry, key=_key(name.split()[0][:200]), latex=(), fault="no tab between name and LaTeX")
        elif ranked := _RANKED.fullmatch(latex):
            entry = replace(entry, latex=((ranked[3].strip(), min(float(ranked[2]), 1.0)),))
            if int(ranked[1]) > 1 and entries and entries[-1].key == entry.key:
                entry = replace(entries[-1], latex=entries.pop().latex + entry.latex)
        elif "\t" in latex.strip():
            entry = replace(entry, latex=(), fault="more columns than name and LaTeX")
        entries.append(entry)
    return entries


def _unquoted(field: str) -> str:
    """Return a field without the quotes that a spreadsheet puts round it."""
    return field[1:-1].replace('""', '"') if len(field) > 1 and field[0] == field[-1] == '"' else field
