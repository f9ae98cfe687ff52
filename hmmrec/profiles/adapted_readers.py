"""The readers of pictures and of words, as a profile's lessons adapt them."""

from collections.abc import Sequence

import numpy as np

from hmmrec.decoder.hand import GIVEN, Sample, Taught
from hmmrec.ink.arrays import Floats
from hmmrec.language.context import latest_tokens
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Model
from hmmrec.pictures.contrast import inkiness
from hmmrec.pictures.detection import resized
from hmmrec.profiles.lessons import PIXELS, Lesson
from hmmrec.profiles.mistakes import Kernel, Mistakes
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.words.frames import BAND_HEIGHT, BAND_UNIT, BAND_ZOOM, PEN_ZOOM, left_to_right
from hmmrec.words.reader import Scores, WordReader

GLYPHS, LETTERS = Kernel(5.0, 0.6, 12.0), Kernel(5.0, 1.0, 4.0)  # for a model that has none
KERNEL = "profile_kernel"  # of a manifest
_MOST_FORMULAS, _MOST_WORDS = 120, 250  # the latest
_SAME_BOX = 0.6  # of a digit's height: by so much may the sides of a peak and of its symbol differ, on average

Seen = tuple[Floats, Floats, Floats]
"""The features, scores and truths that `Mistakes` learns from."""


def kernel_of(folder: ModelFolder, otherwise: Kernel) -> Kernel:
    """Raises `ModelError`."""
    numbers = folder.manifest.get(KERNEL, {})
    return folder.checked(lambda _: otherwise._replace(**{name: float(value) for name, value in dict(numbers).items()}))


def adapted_pictures(
    ink: Model, lessons: Sequence[Lesson], kernel: Kernel | None = None
) -> tuple[PictureModel, Taught]:
    model = PictureModel(ink)
    formulas = [lesson for lesson in lessons if lesson.symbols][-_MOST_FORMULAS:]
    seen = [glyphs_of(model, lesson) for lesson in formulas]
    samples = [
        Sample(model.labels[truth.argmax()], shape / np.linalg.norm(shape), GIVEN)
        for shapes, _, truths in filter(None, seen)
        for shape, truth in zip(shapes, truths, strict=True)
    ]
    mistakes = _learnt(seen, kernel or kernel_of(model.folder, GLYPHS))
    taught = Taught(samples, latest_tokens((lesson.text for lesson in formulas), ink.folder.labels))
    return model.mended_by(mistakes.mended) if mistakes else model, taught


def adapted_words(reader: WordReader, lessons: Sequence[Lesson], kernel: Kernel | None = None) -> WordReader:
    words, kernel = [lesson for lesson in lessons if not lesson.symbols], kernel or kernel_of(reader.folder, LETTERS)
    pen, pixels = (
        _learnt([letters_of(reader, word) for word in kind[-_MOST_WORDS:]], kernel)
        for kind in ([word for word in words if word.strokes], [word for word in words if not word.strokes])
    )
    return reader.mended_by(pen.mended if pen else None, pixels.mended if pixels else None)


def _learnt(seen: Sequence[Seen | None], kernel: Kernel) -> Mistakes | None:
    parts = [np.concatenate(part) for part in zip(*filter(None, seen), strict=True)]
    return Mistakes(parts[0], parts[1], parts[2], kernel) if parts else None


def glyphs_of(model: PictureModel, formula: Lesson) -> Seen | None:
    """Return what the judge makes of the peak at each of a formula's symbols."""
    assert formula.grey is not None
    sighting = model.detector.sight(formula.grey, PIXELS)
    if not len(sighting.odds) or (judged := model.judge(sighting)).shapes is None:
        return None
    peaks, labels = [], []
    for label, box in formula.symbols:
        apart = np.abs(sighting.places[:, 2:] - box).mean(axis=1) / PIXELS
        if label in model.labels and apart.min() < _SAME_BOX:
            peaks.append(int((apart + 0.2 * np.exp(judged.labels[:, -1])).argmin()))
            labels.append(model.labels.index(label))
    truths = np.eye(judged.labels.shape[1], dtype=np.float32)[labels]
    return (judged.shapes[peaks], judged.labels[peaks], truths) if peaks else None


def letters_of(reader: WordReader, word: Lesson) -> Seen | None:
    """Return what the word network makes of each frame of a word, and what the frame is if the word is as taught."""
    scores = _scored(reader, word)
    if scores.states is None or not {*word.text} <= {*reader.folder.labels}:
        return None
    truths = frame_truths(scores.letters, reader.speller.columns(word.text))
    if truths is None:
        return None
    telling = np.minimum(truths[:, 0], np.exp(scores.letters[:, 0])) < 0.98  # frames that are plainly blank are many
    return scores.states[telling], scores.letters[telling], truths[telling]


def _scored(reader: WordReader, word: Lesson) -> Scores:
    if word.grey is None:
        return reader.from_strokes([PEN_ZOOM * word.strokes[n] for n in left_to_right(word.strokes)])[0]
    ink = np.pad(inkiness(resized(word.grey, BAND_UNIT * BAND_ZOOM / PIXELS), BAND_UNIT), ((BAND_HEIGHT,) * 2, (0, 0)))
    return reader.from_pixels(ink[(len(ink) - BAND_HEIGHT) // 2 :][:BAND_HEIGHT])


def frame_truths(letters: Floats, columns: Sequence[int]) -> Floats | None:
    """Return each frame's probabilities, given that the frames spell some columns: CTC's forward-backward pass."""
    states = np.zeros(2 * len(columns) + 1, int)
    states[1::2] = columns
    emitted, passes = np.exp(letters[:, states].astype(np.float64)) + 1e-12, []
    for step in (1, -1):
        may_skip, rows = states[::step][2:] != states[::step][:-2], []
        before = np.eye(1, len(states))[0]
        for chances in emitted[::step, ::step]:
            moved = before + np.concatenate([[0], before[:-1]]) + np.concatenate([[0, 0], before[:-2] * may_skip])
            rows.append(before := moved * chances / (moved * chances).sum())
        passes.append(np.array(rows)[::step, ::step])
    shares = passes[0] * passes[1] / emitted
    if not (shares.sum(axis=1) > 0).all():  # there are too few frames
        return None
    return (shares / shares.sum(axis=1, keepdims=True) @ np.eye(letters.shape[1])[states]).astype(np.float32)
