"""Teaching a profile the words and formulas of a page that its writer has corrected or confirmed."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hmmrec.decoder.alignment import align
from hmmrec.errors import NotationError
from hmmrec.formats.parts import Picture, RawPage
from hmmrec.ink.arrays import Ints, Points
from hmmrec.ink.cleaning import clean
from hmmrec.ink.ink import Ink
from hmmrec.model import load_model
from hmmrec.notation.document import Box, Span
from hmmrec.notation.labels import symbol_label
from hmmrec.notation.layout import Symbol
from hmmrec.pictures.contrast import dark_on_light, grey_of, inkiness
from hmmrec.pictures.decoding import decode
from hmmrec.pictures.frames import Frame, box_of, corners_of
from hmmrec.pictures.survey import survey_picture
from hmmrec.profiles import store
from hmmrec.profiles.lessons import PIXELS, Lesson
from hmmrec.words.frames import measure_line

_MARGIN = 0.5  # units


def teach(profile: str, page: RawPage, spans: Iterable[Span]) -> int:
    """Store what some spans of a page show, making the profile if need be. Return how many of them taught anything.

    All of a span is taken as true if its probability is 1, and otherwise only its symbols whose probability is.
    """
    spans = [span for span in spans if span.text.strip()]
    examples, lessons = [], []
    strokes = [stroke.points for stroke in page.content.strokes] if isinstance(page.content, Ink) else []
    for span in (span for span in spans if span.strokes and max(span.strokes) < len(strokes)):
        if span.layout:
            examples += _inked_formula(span, strokes)
        elif span.probability == 1:
            lessons.append(_inked_word(span, strokes))
    pictured = [span for span in spans if not span.strokes]
    for grey, corner, scale in pictures_of(page) if pictured else ():
        lessons += _cut_out(grey, corner, scale, pictured)
    store.add(profile, examples, lessons)
    return len(examples) + len(lessons)


def pictures_of(page: RawPage) -> Iterator[tuple[Ints, Points, float]]:
    """Yield each picture that may hold a page's writing, with its corner on the page and the size of its pixels."""
    if isinstance(page.content, Picture):
        decoded = decode(page.content.data, page.content.source)
        yield grey_of(np.asarray(decoded.pixels)), np.zeros(2), decoded.reduction
    for pasted in (pasted for pasted in page.pasted if pasted.role in ("open", "writing")):
        grey = grey_of(np.asarray(decode(pasted.picture.data, pasted.picture.source).pixels))
        sides, size = np.subtract(pasted.box[2:], pasted.box[:2]), np.array(grey.shape[::-1])
        if (scale := float((sides / size).min())) > 0:
            yield grey, pasted.box[:2] + (sides - size * scale) / 2, scale


def _known(span: Span) -> list[Symbol]:
    symbols = span.layout.symbols if span.layout else ()
    return [symbol for symbol in symbols if 1 in (span.probability, symbol.probability) and symbol_label(symbol.label)]


def _inked_formula(span: Span, strokes: Sequence[Points]) -> list[store.Example]:
    points, place = tuple(strokes[n] for n in span.strokes), {n: at for at, n in enumerate(span.strokes)}
    symbols = [Symbol(known.label, tuple(place[n] for n in known.strokes)) for known in _known(span) if known.strokes]
    if not symbols and span.probability == 1:  # it was typed
        with contextlib.suppress(NotationError):
            symbols = [*align(load_model(None), clean(points), span.text).symbols]
    return [store.Example(points, tuple(symbols), span.text if span.probability == 1 else None)] if symbols else []


def _inked_word(span: Span, strokes: Sequence[Points]) -> Lesson:
    own = [strokes[n] for n in span.strokes]
    paths, points = clean(own), np.concatenate(own)
    lengths = np.hypot(*np.diff(paths, axis=1).T).sum(axis=0)
    spread = np.repeat(paths, np.ceil(8 * lengths / (lengths.max() + 1e-9) + 1e-9).astype(int), axis=0).reshape(-1, 2)
    unit = max(measure_line(spread, span.text)[0], 0.02 * float(paths.max()))
    unit *= float(np.ptp(points, axis=0).max()) / max(float(paths.max()), 1e-6) or 1
    return Lesson(span.text, tuple((stroke - points.min(axis=0)) / unit for stroke in own))


def _cut_out(grey: Ints, corner: Points, scale: float, spans: Sequence[Span]) -> Iterator[Lesson]:
    def corners(box: Box) -> Points:
        return (corners_of(*box) - corner) / scale

    inside = [
        span for span in spans if (((middle := corners(span.box).mean(axis=0)) > 0) & (middle < grey.shape[::-1])).all()
    ]
    if not inside:
        return
    survey = survey_picture(grey)
    angle, unit = survey.frame.angle, survey.unit
    for span in inside:
        frame = Frame.around(corners(span.box), angle, unit / PIXELS, _MARGIN * unit)
        cut = dark_on_light(frame.cut(grey))
        if span.layout:
            symbols = tuple((s.label, box_of(frame.inward(corners(s._look.box)))) for s in _known(span) if s._look)
            if symbols := symbols or (_matched(cut, span) if span.probability == 1 else ()):
                yield Lesson(span.text, (), cut, symbols)
        elif span.probability == 1:
            rows = inkiness(cut, PIXELS).clip(0).sum(axis=1).cumsum()
            above = int(np.searchsorted(rows, rows[-1] / 2))
            padding = max(len(cut) - 2 * above, 0), max(2 * above - len(cut), 0)
            yield Lesson(span.text, (), np.pad(cut, (padding, (0, 0)), constant_values=int(np.median(cut))))


def _matched(grey: Ints, typed: Span) -> tuple[tuple[str, Box], ...]:
    """Return the symbols of a formula that was typed over a picture, if some reading of that has the same tree."""
    from hmmrec.decoder.alphabet import Alphabet
    from hmmrec.decoder.pictured import believe_pixels
    from hmmrec.language.tokens import outline
    from hmmrec.layout.edges import edges
    from hmmrec.model.pictures import PictureModel

    assert typed.layout
    if len(typed.layout.relations) != len(typed.layout.symbols) - 1:
        return ()
    model = load_model(None)
    pixels, wanted = PictureModel(model), outline(edges(typed.layout), [False] * len(typed.layout.symbols))
    belief = believe_pixels(pixels, Alphabet(model, None), pixels.detector.sight(grey, PIXELS), (), {})
    for candidate in (reading.candidate for reading in belief.readings) if belief else ():
        found = outline(candidate.tree, [False] * len(candidate.tree))
        if belief and [max(token, -1) for token in found] == [max(token, -1) for token in wanted]:
            pairs = ((typed.layout.symbols[~a].label, ~b) for a, b in zip(wanted, found, strict=True) if a < 0)
            return tuple((label, belief.place(candidate.path.groups[at])) for label, at in pairs if symbol_label(label))
    return ()
