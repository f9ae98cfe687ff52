"""A stand-in for the user of `hmmrec review`, who answers its first questions about each writer from the truth."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from hmmrec.errors import InkError
from hmmrec.evaluation.entries import Entry
from hmmrec.evaluation.pages.output import Output
from hmmrec.evaluation.pages.pieces import Kind, read_pieces
from hmmrec.evaluation.pages.scoring import PageResult, scored, unconvertible
from hmmrec.evaluation.scoring import Skipped
from hmmrec.notation.document import Span
from hmmrec.notation.symbols import SYMBOLS
from hmmrec.pages.across.document import OneDocument
from hmmrec.pages.across.questions import SHOWN, Member, questions, with_labels
from hmmrec.pages.seen import SeenPage

if TYPE_CHECKING:
    from hmmrec.recognizer import Recognizer


def score_writer(
    entries: Sequence[Entry], load: Callable[[], "Recognizer"], answers: int
) -> list[PageResult | Skipped]:
    """Read one writer's files as one document, answer some questions, and score each file."""
    from hmmrec.conversion.document import Document
    from hmmrec.conversion.pages import in_document, see_page
    from hmmrec.formats.pages import pages_of
    from hmmrec.recognizer import page_reader

    reader = page_reader(load())
    document, files, pages, truths, failures = OneDocument(reader.readers), [], [], [], {}
    for entry in entries:
        if entry.sample is None or unconvertible(entry):
            continue
        try:
            truth, file = Output(read_pieces(entry.markdown())), entry.sample.file
            for raw in pages_of((file.data or file.path) if file else entry.sample.ink()):
                if isinstance(seen := in_document(document, reader, raw, see_page(reader, raw)), SeenPage):
                    files.append(entry)
                    pages.append(seen)
                    truths.append(truth)
                elif seen.error:
                    raise InkError(entry.source, seen.error)
        except InkError as error:
            failures[entry.source] = error
    pages = answered(pages, truths, answers)

    def markdown(entry: Entry) -> str:
        read = [page.arranged() for file, page in zip(files, pages, strict=True) if file is entry]
        if not read and entry.source in failures:
            raise failures[entry.source]
        return Document(tuple(replace(page, number=number) for number, page in enumerate(read, 1))).markdown

    return [unconvertible(entry) or scored(entry, partial(markdown, entry)) for entry in entries]


def answered(pages: Sequence[SeenPage], truths: Sequence[Output], count: int) -> list[SeenPage]:
    """Return the pages after some answers, each to the best question that is then open.

    The stand-in looks only at the members that are shown. It gives the label that most of them have, and strikes out
    the others.
    """
    pages = list(pages)
    for _ in range(count):
        for question in questions([page.spans() for page in pages], 1):
            labels = {member: _true_label(member, truths[member.page]) for member in question.members[:SHOWN]}
            (label, _), *_ = Counter(labels.values()).most_common(1)
            struck_out = [member for member in labels if labels[member] != label]
            given, denied = defaultdict[int, dict[int, str]](dict), defaultdict[int, dict[int, str]](dict)
            for changes, concerned in ((given, question.settled), (denied, question.denied)):
                for member in concerned(label, struck_out):
                    changes[id(member.span)][member.place] = label
            pages = [page.with_spans(partial(_changed, given, denied)) for page in pages]
    return pages


def _changed(given: Mapping[int, dict[int, str]], denied: Mapping[int, dict[int, str]], span: Span) -> Span:
    labels, others = given.get(id(span), {}), {at: [label] for at, label in denied.get(id(span), {}).items()}
    return with_labels(span, labels, others) if labels or others else span


def _true_label(member: Member, truth: Output) -> str:
    """Return the label that brings a glyph's formula nearest to the transcription. In doubt, it is the one it has."""

    def nearest(label: str) -> tuple[int, list[str]]:
        pieces = read_pieces(f"${with_labels(member.span, {member.place: label}).text}$")
        found = [truth.best_stretch(piece) for piece in pieces if piece.kind == Kind.FORMULA]
        return sum(own.errors for own in found), [token for own in found for token in truth.tokens[own.start : own.end]]

    symbol = member.symbol
    errors, tokens = nearest(symbol.label)
    if not errors:
        return symbol.label
    labels = [
        symbol.label,
        *(label for label, _ in symbol.alternatives),
        *(token for token in tokens if token in SYMBOLS),
    ]
    return min(dict.fromkeys(labels), key=lambda label: nearest(label)[0])
