"""Finding truths and predictions. Truths are a labelled corpus, or label graphs and formulas without their ink."""

import os
import re
from collections.abc import Container, Iterator
from dataclasses import replace

from hmmrec.errors import InkError
from hmmrec.evaluation.decoded import decoded_entries, is_decoded
from hmmrec.evaluation.entries import (
    DECODED,
    INKML,
    LG,
    MARKDOWN,
    RECORD,
    ROW,
    TEX,
    Entry,
    entry_of,
    key_of,
    key_of_file,
)
from hmmrec.formats.corpus import NO_LABEL, Sample, find_samples, is_about_corpus
from hmmrec.formats.corpus_files import INKML_EXTENSIONS, CorpusFile, walk
from hmmrec.formats.corpus_tables import Table, find_table, is_scores
from hmmrec.formats.inputs import EXTENSIONS
from hmmrec.formats.labelled import find_records, holds_samples

_FORMS = {**dict.fromkeys(INKML_EXTENSIONS, INKML), ".lg": LG, ".tex": TEX}
_BETTER = {LG: (INKML,), TEX: (INKML, LG)}  # of files that differ only in their extension
_LG_LINE = re.compile(rb"^\s*[NO]\s*,", re.MULTILINE)
_EXPECTED = "expected InkML, a label graph, a table of names and LaTeX, or JSON from 'hmmrec decode'"


def find_truths(path: str) -> list[Entry]:
    """Return the truths of a file, or of all files under a folder. Raises `InkError`."""
    if not os.path.isdir(path):
        if os.path.isfile(path) and (form := _notation(CorpusFile(path))):
            return [Entry(key_of_file(os.path.basename(path)), path, form)]
        found = list(find_samples(path))
        if found and isinstance(found[-1], InkError):
            raise found[-1]
        return [entry_of(sample) for sample in found if isinstance(sample, Sample)]
    entries = [entry_of(item) if isinstance(item, Sample) else _refused(item, path) for item in find_samples(path)]
    used = {file for entry in entries for file in entry.files}
    inkless = [
        Entry(key_of_file(os.path.relpath(file.path, path)), file.path, form)
        for file, form in _files(path, used, notations_only=True)
        if form in (LG, TEX)
    ]
    if inkless and all(entry.fault == NO_LABEL for entry in entries):
        return inkless  # the pictures beside them are only renderings
    return entries + inkless


def find_markdown(path: str) -> list[Entry]:
    """Return the Markdown file at a path, or those under a folder but for READMEs and the like. Raises `InkError`."""
    if not os.path.isdir(path):
        is_markdown = path.lower().endswith(".md") and os.path.isfile(path)
        return [Entry(key_of_file(os.path.basename(path)), path, MARKDOWN)] if is_markdown else []
    paths = []
    for listing in walk(path):
        if isinstance(listing, InkError):
            raise listing
        folder, names = listing
        paths += [os.path.join(folder, n) for n in names if n.lower().endswith(".md") and not is_about_corpus(n)]
    return [Entry(key_of_file(os.path.relpath(own, path)), own, MARKDOWN) for own in paths]


def find_predictions(path: str, pages: bool = False) -> list[Entry]:
    """Return the predictions of a file, or of all files under a folder. Raises `InkError`.

    Markdown is the first choice for `pages`, and the last for formulas.
    """
    markdown = find_markdown(path)
    if markdown and (pages or not (os.path.isdir(path) or _form(CorpusFile(path)))):
        return markdown
    return _formula_predictions(path) or markdown


def _formula_predictions(path: str) -> list[Entry]:
    if not os.path.isdir(path):
        file = CorpusFile.at(path)
        return list(_predictions(file, os.path.basename(path), _form(file) or ROW, alone=True))
    entries: list[Entry] = []
    for file, form in _files(path):
        try:
            entries += _predictions(file, os.path.relpath(file.path, path), form, alone=file.extension == ".tsv")
        except InkError as error:
            entries.append(_refused(error, path))
    return entries


def _refused(error: InkError, root: str) -> Entry:
    return Entry(key_of_file(os.path.relpath(error.source, root)), error.source, ROW, fault=error.reason)


def _files(root: str, used: Container[str] = (), notations_only: bool = False) -> Iterator[tuple[CorpusFile, str]]:
    """Yield each file that has a form, but for those that are used already or stand beside a better one."""
    for listing in walk(root):
        if isinstance(listing, InkError):
            raise listing
        files = (CorpusFile(os.path.join(listing[0], name)) for name in listing[1])
        judge = _notation if notations_only else _form
        found = [(file, _FORMS.get(file.extension) or (file.path not in used and judge(file))) for file in files]
        present = {(os.path.splitext(file.path)[0], form) for file, form in found}
        for file, form in found:
            stem = os.path.splitext(file.path)[0]
            if form and file.path not in used and present.isdisjoint((stem, kind) for kind in _BETTER.get(form, ())):
                yield file, form


def _notation(file: CorpusFile) -> str | None:
    """Return the form of a file that is a label graph or one formula."""
    if file.extension in (".lg", ".tex"):
        return _FORMS[file.extension]
    if file.extension in (*EXTENSIONS, ".tsv", ".csv"):
        return None
    return LG if _LG_LINE.search(head := file.head()) and b"\0" not in head and not head.startswith(b"<") else None


def _form(file: CorpusFile) -> str | None:
    if file.is_inkml():
        return INKML
    if is_decoded(file):
        return DECODED
    if file.extension in (".jsonl", ".ndjson") or holds_samples(file):
        return RECORD
    is_tabbed = b"\t" in (head := file.head()).partition(b"\n")[0] and b"\0" not in head
    is_table = file.extension in (".tsv", ".csv", ".txt") or (is_tabbed and file.extension not in EXTENSIONS)
    return _notation(file) or (ROW if is_table and not is_scores(file) else None)


def _predictions(file: CorpusFile, name: str, form: str, alone: bool) -> Iterator[Entry]:
    """alone: the file is surely meant as predictions, so that it is an error if it holds none."""
    if form == DECODED:
        yield from decoded_entries(file, name)
    elif form == RECORD:
        yield from (entry_of(Sample(r.source, f"{name}:{r.number}", record=r)) for r in find_records(file))
    elif form != ROW:
        sample = Sample(file.path, name, file, annotated=form == INKML)
        yield Entry(key_of_file(name), file.path, form, sample=sample if form == INKML or file.data else None)
    elif table := find_table(file):
        yield from _rows(table) if alone or table.is_sure else ()
    elif alone and file.head():
        raise InkError(file.path, f"no line has a name and LaTeX: {_EXPECTED}")


def _rows(table: Table) -> list[Entry]:
    """Return an entry for each row, or for each run of the rows that ``decode --nbest`` prints."""
    entries: list[Entry] = []
    for row in table.rows():
        latex = () if row.fault else ((row.latex, row.probability),)
        entry = Entry(key_of(row.name), f"{table.file.path}:{row.line}", ROW, latex, fault=row.fault)
        if row.rank > 1 and entries and entries[-1].key == entry.key:
            entry = replace(entries[-1], latex=entries.pop().latex + entry.latex)
        entries.append(entry)
    return entries
