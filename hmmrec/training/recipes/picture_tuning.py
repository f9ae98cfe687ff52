"""Tuning the weights, the calibration and the blend of pixels with traced strokes, on held-out pictures."""

import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.interpretations import interpret
from hmmrec.decoder.picture_readings import interpret_view, tracing_signs
from hmmrec.decoder.pictured import PicturedBelief, peak_paths, ranked
from hmmrec.decoder.ranking import ranked_readings
from hmmrec.layout.edges import relations
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Calibration, Evidence, Model
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.pictures.detection import shipped_folder
from hmmrec.pictures.frames import Frame
from hmmrec.pictures.peaks import unit_of
from hmmrec.pictures.tracing import TooIntricate
from hmmrec.pictures.views import View, formula_views
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.aligning.photographs import Photograph
from hmmrec.training.recipes.page_tuning import read_open, tune_page
from hmmrec.training.recipes.pictures import START, Pictures
from hmmrec.training.recipes.ranking import Choice, fit_weights, spelling
from hmmrec.training.recipes.tuning import FEWEST, LEAST_WEIGHTS, Trial, fit_first_reading, logistic, spells
from hmmrec.training.synthesis.photos.crops import Crop

_MOST_FROM_PAGES = 400  # formulas
_Held = tuple[View, tuple[str, ...]]


def tune_pictures(model: Model, folder: ModelFolder, pictures: Pictures, jobs: int) -> dict:
    """Return a manifest's section for the picture networks, with numbers that make the truths likeliest.

    Each corpus counts the same, whatever its size.
    """
    pixels, held = PictureModel(model, folder), [own for corpus in pictures.photographs if (own := _viewed(corpus))]
    on_pages = [
        crop
        for own in Pictures((), pictures.pages).aligned(model, shipped_folder(), jobs)[1]
        for crop in own
        if len(crop.labels) > 2
    ]
    held += [[_cropped(crop) for crop in on_pages[:: 1 + len(on_pages) // _MOST_FROM_PAGES]]] if on_pages else []
    if sum(map(len, held)) >= FEWEST:
        alphabet = Alphabet(model, None)
        trials = _trials(pixels, alphabet, held, pixels.tuning.limits.beam)
        choices = [Choice(np.array([c.evidence() for c in own.candidates]), own.right, own.weight) for own in trials]
        pixels.tuning = replace(pixels.tuning, weights=Evidence(*fit_weights(choices, START.weights, LEAST_WEIGHTS)))
        trials = _trials(pixels, alphabet, held, pixels.tuning.limits.first_beam)
        miss, per_doubt, per_size, sharpness = fit_first_reading(trials, pixels.tuning)
        pixels.tuning = replace(pixels.tuning, calibration=Calibration(miss, per_doubt, per_size, 0.85, 0, sharpness))
        print(f"tuning pictures: {np.mean([own.right[0] for own in trials]):.1%} right at one scale", file=sys.stderr)
        if len(held) > 1:  # one kind of picture cannot show where tracing does better
            pixels.blend = _blend(model, pixels, alphabet, [own for corpus in held for own in corpus[::2]])
    before = pixels.tuning
    pixels.tuning = replace(before, page=tune_page(read_open(pictures.pages, model, pixels), pixels) or before.page)
    tuned = pixels.tuning.to_manifest()
    return {
        "labels": pixels.labels,
        **{name: tuned[name] for name in ("weights", "limits", "calibration", "profile", "page") if name in tuned},
        "blend": pixels.blend,
    }


def _viewed(photographs: Sequence[Photograph]) -> list[_Held]:
    views = ((formula_views(own.grey), own.latex) for own in tqdm(photographs, "tuning", leave=False, disable=None))
    return [(own[0], spelling(latex, False)) for own, latex in views if len(own) == 1]


def _cropped(crop: Crop) -> _Held:
    view = View(crop.grey, Frame(0, (0, 0), 1, crop.grey.shape[::-1]), unit_of(crop.places[:, 2:], crop.labels))
    return view, spelling(to_latex(Layout(tuple(map(Symbol, crop.labels)), tuple(relations(crop.tree)))), False)


def _trials(pixels: PictureModel, alphabet: Alphabet, held: Sequence[Sequence[_Held]], beam: float) -> list[Trial]:
    typical, trials = np.exp(np.mean([np.log(len(own)) for own in held])), []
    for corpus in held:
        for view, truth in corpus:
            sighting = view.sighting if pixels.is_shipped else pixels.detector.sight(view.grey, view.unit)
            if len(sighting.odds):
                candidates = ranked(pixels, alphabet, sighting, peak_paths(pixels, alphabet, sighting, {}), beam)
                right = np.array([spells(candidate, alphabet, False) == truth for candidate in candidates])
                trials.append(Trial(candidates, right, float(typical / max(len(corpus), FEWEST)), frozenset()))
    return trials


def _blend(model: Model, pixels: PictureModel, alphabet: Alphabet, held: Sequence[_Held]) -> dict[str, float]:
    """Fit the log odds that the traced strokes are right, where just one of the two ways is."""
    pixels.blend, rows, signs = {"offset": -100.0}, [], {}
    for view, truth in held:
        try:
            ways = [interpret_view(model, pixels, alphabet, view, {})]
            ways += [interpret(model, alphabet, view.strokes, {})] if view.strokes else []
        except TooIntricate:
            continue
        if len(ways) == 2 and isinstance(belief := ways[0][0].pieces[0].belief, PicturedBelief):
            seen, traced = (ranked_readings(way, 1)[0] for way in ways)
            if (won := spelling(traced.latex, False) == truth) != (spelling(seen.latex, False) == truth):
                signs = tracing_signs(view, belief)
                rows.append((*signs.values(), np.log((traced.probability + 1e-3) / (seen.probability + 1e-3)), won))
    if not rows:
        return {}
    table = np.array(rows, float)
    *weights, per_lead = logistic(table[:, :-1], table[:, -1] > 0)
    return {name: round(weight / max(per_lead, 0.7), 3) for name, weight in zip(signs, weights, strict=True)}
