"""Telling a corpus of pages from one of formulas, and finding the Markdown of its truths and predictions."""

import os
from dataclasses import replace
from pathlib import Path

from hmmrec.errors import InkError
from hmmrec.evaluation.entries import INKML, MARKDOWN, Entry, key_of_file
from hmmrec.evaluation.finding import find_markdown, find_truths
from hmmrec.evaluation.pages.pieces import Kind, read_pieces
from hmmrec.formats.corpus import NO_LABEL, Sample
from hmmrec.formats.corpus_files import CorpusFile, preference
from hmmrec.formats.corpus_labels import is_page
from hmmrec.formats.inputs import EXTENSIONS


def find_corpus(path: str, pages: bool) -> tuple[list[Entry], bool]:
    """Return the truths at a path, and whether they are scored as pages. Raises `InkError`.

    pages: they are. Otherwise that is so if most of them are transcriptions, or if there is only Markdown.
    """
    if path.lower().endswith(".md"):
        try:
            entries = [] if pages else find_truths(path)  # it may be a table
        except InkError:
            entries = []
    else:
        entries = find_truths(path)
    usable = [entry for entry in entries if not entry.fault]
    if not usable and (alone := find_markdown(path)):
        return [replace(entry, sample=_ink_beside(entry.source)) for entry in alone], True
    if pages or 2 * sum(map(_is_transcribed, usable)) > len(usable):
        return list(map(_as_page, entries)), True
    return entries, False


def pages_with_markdown(path: str) -> list[Entry]:
    """Return the transcriptions at a path, if it is a corpus of pages with their writing, and otherwise none."""
    files = Path(path).rglob("*") if os.path.isdir(path) else [Path(path)] if os.path.isfile(path) else []
    if not any(file.with_suffix(suffix).is_file() for file in files for suffix in (".md", ".MD")):
        return []
    try:
        entries, are_pages = find_corpus(path, False)
    except InkError:
        return []
    if not are_pages and 2 * sum(map(_has_several_formulas, entries)) > len(entries):
        entries, are_pages = list(map(_as_page, entries)), True
    return entries if are_pages and any(entry.has_ink for entry in entries) else []


def writer_of(path: str | os.PathLike[str]) -> str:
    """Files in one folder whose names agree up to the last hyphen, as ``ann-1`` and ``ann-2`` do, share a hand."""
    stem = os.path.splitext(os.path.basename(path))[0]
    return os.path.join(os.path.dirname(path), stem.rpartition("-")[0] or stem)


def _is_transcribed(entry: Entry) -> bool:
    label = entry.sample and entry.sample.label_file
    if not (label and is_page(label)):
        return False
    try:  # the notes beside an InkML file do not displace its own annotation
        return entry.form != INKML or not replace(entry, sample=Sample(entry.source, "")).readings()
    except InkError:
        return True


def _has_several_formulas(entry: Entry) -> bool:
    """A page of working may have no word at all."""
    try:
        page = _as_page(entry)
        return page.form == MARKDOWN and sum(own.kind == Kind.FORMULA for own in read_pieces(page.markdown())) > 1
    except InkError:
        return False


def _as_page(entry: Entry) -> Entry:
    """Return the entry with its Markdown for a truth. One that has none keeps its formula, as a page of its own."""
    if entry.fault == NO_LABEL:
        return replace(entry, fault="no transcription: put it in a .md of the same stem")
    if not (entry.sample and entry.sample.label_file):
        return entry
    stem = os.path.splitext(entry.sample.label_file)[0]
    markdown = next(filter(os.path.isfile, (stem + ".md", stem + ".MD")), None)
    return Entry(entry.key, markdown, MARKDOWN, sample=entry.sample) if markdown else entry


def _ink_beside(markdown: str) -> Sample | None:
    stem = os.path.splitext(markdown)[0]
    paths = (stem + case for known in ("", *EXTENSIONS) for case in (known, known.upper()))
    path = min(filter(os.path.isfile, paths), key=preference, default=None)
    return Sample(path, "/".join(key_of_file(path)), CorpusFile(path)) if path else None
