"""Tuning how the formulas of a page are decided together, on transcribed pages as `convert` finds their formulas."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein
from tqdm import tqdm

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.rivals import Rivals
from hmmrec.errors import InkError, NotationError
from hmmrec.evaluation.pages.blame import wrong_tokens
from hmmrec.evaluation.pages.pieces import STOPS, Kind, read_pieces
from hmmrec.formats.pages import split_pages
from hmmrec.formats.parts import Picture
from hmmrec.ink.ink import Ink
from hmmrec.language.revising import bare
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model, PageEvidence, PageTuning, Ranker
from hmmrec.notation.document import Span
from hmmrec.pages.finding.ink import InkPage
from hmmrec.pages.finding.picture import PicturedPage
from hmmrec.pages.lattice.choosing import CoverTuning, choose, shipped_tuning
from hmmrec.pages.lattice.cover import Proposal
from hmmrec.pages.lattice.open_spans import OpenSpan
from hmmrec.pages.lattice.revision import revise, reworded
from hmmrec.pages.lattice.settling import Deliberation, Labelled
from hmmrec.pages.parts import Readers
from hmmrec.pages.writing import Writing, lattice_of
from hmmrec.pictures.decoding import decode
from hmmrec.training.corpora.transcribed import Transcribed
from hmmrec.training.recipes.ranking import Choice, fit_weights, spelling
from hmmrec.training.recipes.tuning import FEWEST, logistic

_MOST_WRONG = 0.45  # of a formula's tokens; a reading that is further from every truth has none
_HANDS = ((3.0, 0.4, 1.0), (4.0, 0.4, 1.0), (4.0, 0.55, 0.3), (6.0, 0.5, 0.3), (6.0, 0.3, 3.0))
_LEAST = (0.1, 0.1, 0.0, None, 0.0, None, None, 0.01)
_WORD_WEIGHTS = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)


class TuningPage(NamedTuple):
    """The formulas that were found on a page, and the tokens of those that its transcription has.

    words: those with several readings, each with what the reviser says. spelt: the transcription's words.
    spans: all that was found, in order.
    """

    formulas: list[Rivals]
    truths: list[tuple[str, ...]]
    words: list[tuple[Span, Sequence[float]]]
    spelt: frozenset[str]
    spans: list[Span]
    markdown: str


def written_pages(files: Sequence[Transcribed], readers: Readers, pictures: bool) -> Iterator[tuple[Writing, str]]:
    """Yield the pages of pictures, or those of ink, with their lines found. Each comes with its file's Markdown."""
    for file in tqdm(files, "tuning pages", leave=False, disable=None):
        for content in (raw.content for raw in split_pages(file.path.read_bytes(), str(file.path))):
            with contextlib.suppress(InkError):  # aligning it has said why
                if isinstance(content, Picture) and pictures:
                    yield PicturedPage(readers, np.asarray(decode(content.data, str(file.path)).pixels)), file.markdown
                elif isinstance(content, Ink) and not pictures:
                    strokes = {number: stroke.points for number, stroke in enumerate(content.strokes)}
                    yield InkPage(readers, strokes, {}, True, None), file.markdown


def read_open(files: Sequence[Transcribed], model: Model, pixels: PictureModel | None) -> list[TuningPage]:
    """Read the pages of pictures with `pixels`, and otherwise those of ink."""
    pages = written_pages(files, Readers(model, Alphabet(model, None), pixels), bool(pixels))
    return [tuning_page(lattice_of(page)[0], shipped_tuning(page.section), markdown) for page, markdown in pages]


def tuning_page(proposals: Sequence[Proposal], cover: CoverTuning, markdown: str) -> TuningPage:
    lines, pieces = [choice.spans for choice in choose(proposals, cover)], read_pieces(markdown)
    revision = revise(lines)
    return TuningPage(
        [*revision.formulas.values()],
        [piece.tokens for piece in pieces if piece.kind == Kind.FORMULA],
        [(span, revision.words[id(span)]) for line in lines for span in line if id(span) in revision.words],
        frozenset(bare("".join(piece.tokens)) for piece in pieces if piece.kind == Kind.WORD),
        [span for line in lines for span in line],
        markdown,
    )


def tune_page(pages: Sequence[TuningPage], ranker: Ranker) -> PageTuning | None:
    """Return the numbers that make each formula's least wrong reading likeliest, or None if there are too few."""
    tuning = PageTuning(start := PageEvidence(revision=0.3))
    judged = _judged(pages, ranker, tuning)
    if len(judged) < FEWEST:
        return None
    fits = [_fitted(judged, start, tuning._replace(sharpness=a, alike=b, novelty=c)) for a, b, c in _HANDS]
    tuning = min(fits, key=lambda fit: fit[0])[1]
    return tuning._replace(calibration=calibration(pages, ranker, tuning), words=_word_weight(pages))


def calibration(pages: Sequence[TuningPage], ranker: Ranker, tuning: PageTuning) -> list[float]:
    """Return the weights of the signs that a formula is right. One that is cut short, or is no formula, is wrong."""
    signs, right = [], []
    for page in pages:
        deliberation, spans = Deliberation(page.formulas, ranker, tuning), list(page.spans)
        if not deliberation.deliberate():
            continue
        formulas = [(at, span) for at, span in enumerate(spans) if isinstance(span, OpenSpan) and span.rivals]
        for number, (at, span) in enumerate(formulas):
            spans[at] = deliberation.span(span, number)
        wrong = wrong_tokens(spans, page.markdown)
        for number, (at, _) in enumerate(formulas):
            for _, share, best in deliberation.shares(number)[:1]:
                signs.append(deliberation.signs(number, share, best))
                right.append(not wrong[at])
    print(f"tuning pages: {np.mean(right):.1%} right of the {len(right)} formulas that were found", file=sys.stderr)
    return logistic(np.array(signs), np.array(right))


def _word_weight(pages: Sequence[TuningPage]) -> float:
    """Return the weight under which most words are among their transcription's."""
    counts = [
        sum(bare(reworded(*word, weight).text) in page.spelt for page in pages for word in page.words)
        for weight in _WORD_WEIGHTS
    ]
    print(f"tuning pages: {max(counts) - counts[0]} more words are right when revised", file=sys.stderr)
    return _WORD_WEIGHTS[int(np.argmax(counts))]


_Judged = tuple[Deliberation, int, tuple[str, ...]]


def _judged(pages: Sequence[TuningPage], ranker: Ranker, tuning: PageTuning) -> list[_Judged]:
    """Return each formula that has a truth, with the deliberation of its page."""
    judged = []
    for formulas, truths, *_ in pages:
        page = Deliberation(formulas, ranker, tuning)
        for number, readings in enumerate(page.readings if page.deliberate() and truths else ()):
            distance = partial(Levenshtein.normalized_distance, _tokens(readings[0]))
            if len(truth := min(truths, key=distance)) > 2 and distance(truth) < _MOST_WRONG:
                judged.append((page, number, truth))
    return judged


def _fitted(judged: Sequence[_Judged], start: PageEvidence, tuning: PageTuning) -> tuple[float, PageTuning]:
    """Return the loss and the best weights for one way of comparing glyphs."""
    choices = []
    for page in dict.fromkeys(page for page, *_ in judged):
        page.tuning = tuning
        page.compare()
    for page, number, truth in judged:
        errors = np.array([_errors(reading, truth) for reading in page.readings[number]])
        choices.append(Choice(np.array(page.evidence(number)), errors == errors.min(), 1.0))
    weights = fit_weights(choices, start, _LEAST)
    scores = [(choice.evidence @ weights, choice.right) for choice in choices]
    loss = sum(np.logaddexp.reduce(own) - np.logaddexp.reduce(own[right]) for own, right in scores)
    return float(loss), tuning._replace(weights=PageEvidence(*weights))


def _tokens(reading: Labelled) -> tuple[str, ...]:
    try:
        tokens = spelling(reading.latex(), False)
    except NotationError:
        return ()
    return tokens[:-1] if tokens[-1:] and tokens[-1] in STOPS else tokens


def _errors(reading: Labelled, truth: tuple[str, ...]) -> int:
    return Levenshtein.distance(_tokens(reading), truth)
