r"""Teach a profile how one writer draws symbols and words, from labelled ink or corrected pages.
examples:
  hmmrec adapt ann week1.pdf              pages, with their corrected text in week1.md
  hmmrec adapt ann ann-inkml/             annotated InkML, as in CROHME
  hmmrec adapt ann samples.jsonl          lines of {"label": "\\aleph", "strokes": [[[x, y], ...], ...]}
  hmmrec adapt ann labels.tsv             ink files with their LaTeX, or any other labelled corpus
  hmmrec adapt ann exported.jsonl         a file from 'hmmrec profiles export'
  hmmrec decode --profile ann new.inkml   read with what it has learned

The profile is made if it does not exist. A label is one symbol: a character, or a LaTeX command that draws one,
even if the model lacks it. Giving the same ink again changes nothing but its label.
"""

import argparse
from typing import TYPE_CHECKING

from hmmrec.batch import processes
from hmmrec.cli import options
from hmmrec.errors import InkError

if TYPE_CHECKING:
    from hmmrec.evaluation.entries import Entry


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("profile", metavar="PROFILE", help="the profile's name")
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a file, a folder, or - for standard input")


def run(arguments: argparse.Namespace) -> int:
    processes.use_one_thread()
    from hmmrec.evaluation.pages.finding import pages_with_markdown
    from hmmrec.ink.ink import Ink
    from hmmrec.notation.layout import Layout
    from hmmrec.profiles import store
    from hmmrec.profiles.labelled_files import read_examples
    from hmmrec.profiles.lessons import Lesson

    name = arguments.profile
    store.check_name(name)
    before = sum(store.label_counts(name).values()) if name in store.names() else 0

    def align(ink: Ink, latex: str) -> Layout:
        return processes.shared_recognizer(None, "all", name if before else None)._align(ink, latex)

    transcribed = {path: pages_with_markdown(path) for path in arguments.paths}
    examples, lessons, refused = [], [], 0
    for result in options.progress(read_examples([path for path in transcribed if not transcribed[path]], align)):
        if isinstance(result, InkError):
            options.print_error(result)
            refused += 1
        elif isinstance(result, Lesson):
            lessons.append(result)
        else:
            examples.append(result)
    if examples or lessons:
        learned = len(set(store.add(name, examples, lessons)))
        counts = store.label_counts(name)
        options.print_result(
            f"{name}: learned {_counted(learned, 'sample')} from {_counted(len(examples), 'ink')}"
            f"{f', and {len(lessons)} words and pictures' if lessons else ''}"
            f"{f', refused {refused}' if refused else ''}; "
            f"it now holds {_counted(sum(counts.values()), 'sample')} of {_counted(len(counts), 'symbol')}\n"
        )
    for entry in (entry for entries in transcribed.values() for entry in entries):
        try:
            options.print_result(f"{name}: learned {_learn_pages(name, entry)} from {entry.source}\n")
        except InkError as error:
            options.print_error(error)
            refused += 1
    return 1 if refused else 0


def _learn_pages(profile: str, entry: "Entry") -> str:
    """Return what was learnt. Raises `InkError` if nothing was."""
    from hmmrec.aligning.spans import aligned_spans
    from hmmrec.aligning.transcription import read_transcription, texts_by_page
    from hmmrec.formats.inputs import named_file
    from hmmrec.formats.pages import file_pages
    from hmmrec.model import load_model
    from hmmrec.profiles.from_pages import teach

    if not (entry.has_ink and entry.sample and entry.sample.file):
        raise InkError(entry.source, entry.fault or "has no picture or ink file beside it")
    model, markdown, path = load_model(None), entry.markdown(), entry.sample.file.path
    texts, lines, formulas, words = texts_by_page(markdown), read_transcription(markdown), 0, 0
    for page in file_pages(named_file(path)):
        if page.error:
            options.print_error(f"{path}:{page.number}: {page.error}")
            continue
        lines = read_transcription(texts.get(page.number, "")) if texts else lines
        spans, held = aligned_spans(model, page, lines) if lines else ([], set())
        lines = [line for number, line in enumerate(lines) if number not in held]
        if spans:
            teach(profile, page, spans)
        formulas, words = formulas + sum(bool(s.layout) for s in spans), words + sum(not s.layout for s in spans)
    if not formulas + words:
        raise InkError(path, f"the writing does not look like {entry.source}")
    return f"{_counted(formulas, 'formula')} and {_counted(words, 'word')}"


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
