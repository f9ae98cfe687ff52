"""Forced alignment on photographs: finding the place of each symbol of a known formula."""

import contextlib
import hashlib
import json
import math
import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from hmmrec.decoder.alignment import against_the_best, assign
from hmmrec.errors import InkError, NotationError
from hmmrec.formats.corpus import Sample, find_samples
from hmmrec.ink.arrays import Ints
from hmmrec.ink.cleaning import POINTS, normalise, resample
from hmmrec.layout.edges import edges
from hmmrec.model.pictures import JUDGE, PictureModel
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.pictures.contrast import dark_on_light, grey_of
from hmmrec.pictures.decoding import decode
from hmmrec.pictures.detection import DETECTOR, MASK_ZOOM, resized
from hmmrec.pictures.peaks import UNIT, owners, unit_of
from hmmrec.pictures.tracing import TooIntricate, trace
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.training.corpora.cache import DAMAGED, cache_folder, key_of, networks_key
from hmmrec.training.corpora.compiled import load_material, save_material
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material, is_picture
from hmmrec.training.synthesis.formulas import usable
from hmmrec.training.synthesis.photos.crops import Crop
from hmmrec.training.synthesis.typesetting import typeset

_MOST_PIXELS = 150_000  # of a formula that is kept in memory
_LEAST_PEAK = 0.025
_WORST_LABEL = -6.0
_LEAST_MEAN, _LEAST_RELATION, _LEAST_ODDS = -1.4, -8.0, -6.0
_LEAST_SYMBOL = -10.5  # of one symbol's label, relation and odds together
_SURE = -0.4  # a mean that no other scale need be tried against
_TRACED_UNIT = 17  # pixels; smaller writing has lost the shape of its strokes
_PLAIN_GLYPH = np.array([[[0, 0], [0.2, 1], [0.3, 0], [0.8, 0]]], np.float32)


@dataclass
class Photograph:
    """A picture of dark writing and its formula. unit: the height of its digits, once an alignment has found it."""

    grey: Ints
    latex: str
    unit: float | None = None


def load_photographs(corpora: Iterable[str]) -> tuple[list[Photograph], list[InkError]]:
    """Return the labelled pictures of some corpora, and why any could not be read."""
    photographs, skipped = [], []
    for sample in (sample for corpus in corpora for sample in find_samples(corpus)):
        if isinstance(sample, Sample) and sample.file and is_picture(sample):
            try:
                grey = grey_of(np.asarray(decode(sample.file.content(), sample.source).pixels))
                scale = min(math.sqrt(_MOST_PIXELS / grey.size), 1)
                photographs.append(Photograph(dark_on_light(resized(grey, scale)), sample.label()))
            except InkError as error:
                skipped.append(
                    InkError(
                        sample.source,
                        error.reason if sample.name in sample.source else f"{sample.name}: {error.reason}",
                    )
                )
    return photographs, skipped


def align_photographs(model: PictureModel, photographs: Sequence[Photograph]) -> list[Crop]:
    """Return those of a corpus's photographs that align. Each set of networks aligns a corpus once."""
    path = _cached(
        model, "photographs", [own.grey for own in photographs], [own.latex for own in photographs]
    ).with_suffix(".json")
    with contextlib.suppress(*DAMAGED, TypeError, IndexError):
        return [
            Crop(photographs[number].grey, np.array(places, np.float32), tuple(labels), tuple(map(tuple, tree)))
            for number, places, labels, tree in json.loads(path.read_bytes())
        ]
    found = enumerate(aligned(model, own) for own in tqdm(photographs, "aligning", leave=False, disable=None))
    crops = {number: crop for number, crop in found if crop}
    write_atomically(
        path, json.dumps([(number, crop.places.tolist(), crop.labels, crop.tree) for number, crop in crops.items()])
    )
    return list(crops.values())


def traced_all(model: PictureModel, crops: Sequence[Crop]) -> list[Example]:
    """Return those of some aligned crops that can be traced, as ink."""
    path = _cached(
        model, "traced", [crop.grey for crop in crops], [(crop.labels, crop.places.tolist()) for crop in crops]
    ).with_suffix(".npz")
    with contextlib.suppress(*DAMAGED):
        return list(load_material(path).expressions)
    examples = [example for crop in crops if (example := traced(model, crop)) and example.grammatical()]
    save_material(path, Material(examples, [len(examples)]))
    return examples


def _cached(model: PictureModel, kind: str, pictures: Sequence[Ints], truths: object) -> Path:
    digests = [(grey.shape, hashlib.sha256(grey.tobytes()).hexdigest()) for grey in pictures]
    return cache_folder() / kind / key_of(digests, truths, networks_key(model.folder, DETECTOR, JUDGE))


def aligned(model: PictureModel, photograph: Photograph) -> Crop | None:
    """Return a photograph with the places of its symbols, or None unless the alignment is confident."""
    try:
        grid = parse_latex(photograph.latex)
        if not usable(grid, frozenset(model.labels)):
            return None
    except NotationError:
        return None
    layout = to_layout(grid)
    labels, tree = tuple(symbol.label for symbol in layout.symbols), edges(layout)
    if (guess := photograph.unit) is None:
        sides = np.ptp(typeset(grid, lambda _: _PLAIN_GLYPH, random.Random(0), 0).paths, axis=(0, 1)) + 0.4
        guess = 1.1 * math.sqrt(photograph.grey.size / sides.prod())
    best: tuple[float, Crop] | None = None
    pending = [guess, 1.3 * guess, guess / 1.3]
    tried: list[float] = []
    while pending and len(tried) < 4 and not (best and best[0] > _SURE):
        tried.append(unit := pending.pop(0))
        if photograph.grey.size * (UNIT / unit) ** 2 < 2e5 and (
            found := _at(model, photograph.grey, unit, labels, tree)
        ):
            best = found if best is None or found[0] > best[0] else best
            own = unit_of(found[1].places[:, 2:], labels)
            pending = [own] * all(abs(math.log(own / other)) > 0.12 for other in tried) + pending * (
                best[0] < _LEAST_MEAN
            )
    if best is None or best[0] < _LEAST_MEAN:
        return None
    photograph.unit = unit_of(best[1].places[:, 2:], labels)
    return best[1]


def _at(
    model: PictureModel, grey: Ints, unit: float, labels: Sequence[str], tree: Sequence
) -> tuple[float, Crop] | None:
    """Return the alignment at one scale, after its mean score, which is lowered if any symbol is doubtful."""
    sighting = model.detector.sight(grey, unit, _LEAST_PEAK)
    if len(sighting.odds) < len(labels):
        return None
    judged = model.judge(sighting)
    real = np.logaddexp.reduce(judged.labels[:, :-1], axis=1)
    named = np.maximum(
        (judged.labels - real[:, None])[:, [model.labels.index(label) for label in labels]], _WORST_LABEL
    )
    odds = (real - judged.labels[:, -1] + sighting.odds).clip(-8, 6) / 2
    pairs = against_the_best(judged.relations(np.arange(len(real))))
    _, places, written = assign(named + odds[:, None], pairs, tree, labels)
    related = np.array([pairs[places[parent], places[child], kind] for parent, child, kind in written])
    left_out = np.delete(odds, places).clip(0).sum()
    each = named[places, np.arange(len(labels))] + related + odds[places].clip(None, 0)
    total = each.sum() - left_out
    doubtful = related.min() < _LEAST_RELATION or 2 * odds[places].min() < _LEAST_ODDS or each.min() < _LEAST_SYMBOL
    return float(total / len(labels) + 2 * _LEAST_MEAN * doubtful), Crop(
        grey, sighting.places[places], tuple(labels), tuple(written)
    )


def traced(model: PictureModel, crop: Crop) -> Example | None:
    """Return an aligned crop as ink, so that its glyphs and its layout can be set in new formulas."""
    unit = unit_of(crop.places[:, 2:], crop.labels)
    if unit < _TRACED_UNIT:
        return None
    sighting = model.detector.sight(crop.grey, unit / 1.25)
    try:
        strokes = [(points + 0.5) / (MASK_ZOOM * sighting.scale) for points in trace(sighting.lines > 0)]
    except TooIntricate:
        return None
    pieces = []
    for points in strokes:
        owner, distances = owners(points, crop.places, crop.labels)
        owner = np.where(distances < 0.15 * unit, owner, -1)
        counts = np.bincount(owner + 1)
        owner = np.full_like(owner, counts.argmax() - 1) if counts.max() > 0.75 * len(owner) else owner
        for run in np.split(np.arange(len(owner)), np.flatnonzero(np.diff(owner)) + 1):
            if owner[run[0]] >= 0 and len(run) >= min(len(owner), 4):
                pieces.append((int(owner[run[0]]), resample(points[run][None].astype(np.float32), POINTS)[0]))
    for symbol, place in enumerate(crop.places):
        own = [points for number, points in pieces if number == symbol]
        if not own or (np.ptp(np.concatenate(own), axis=0) < 0.75 * (place[4:] - place[2:4]) - 0.15 * unit).any():
            return None
    pieces.sort(key=lambda piece: piece[0])
    paths = normalise(np.stack([points for _, points in pieces])).astype(np.float32)
    return Example(paths, np.array([number for number, _ in pieces]), crop.labels, crop.tree)
