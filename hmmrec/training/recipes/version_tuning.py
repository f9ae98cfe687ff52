"""Tuning the weights that choose among the versions of an ink, on held-out ink with and without habits."""

import random
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.interpretations import read_version, version_evidence
from hmmrec.decoder.lines import join
from hmmrec.decoder.versions import versions
from hmmrec.ink.arrays import Points
from hmmrec.model import load_model
from hmmrec.model.scores import VersionEvidence
from hmmrec.notation.latex_writer import to_latex
from hmmrec.storage.model_folder import write_model
from hmmrec.training.corpora.examples import HeldOut
from hmmrec.training.recipes.ranking import Choice, fit_weights, spelling
from hmmrec.training.synthesis.glyph_bank import GlyphBank
from hmmrec.training.synthesis.habits import Page

_HABITS = (
    *(Page.join, Page.annotate) * 2,
    *(Page.enclose, Page.underline, Page.false_start, Page.stray, Page.slope, Page.shuffle),
)
_WITH_HABITS = 0.3  # how much an ink with a habit counts, beside the same ink as it was written
_MOST_STROKES = 60
_FEWEST = 30  # inks with rival versions
_LEAST = (0.1, None, 0.0, 0.0, 0.0, None)


def tune_versions(folder: Path, corpora: Sequence[Sequence[HeldOut]], bank: GlyphBank) -> None:
    """Rewrite a model's manifest with the weights that make the versions that read rightly likeliest."""
    model = load_model(folder)
    if not model.sees_habits:
        return
    alphabet, choices = Alphabet(model, None), []
    for held, points, weight in tqdm(list(_inks(corpora, bank)), "tuning habits", leave=False, disable=None):
        found = versions(model, points, ())
        if len(found) > 1:
            read = [read_version(model, alphabet, version, {}) for version in found]
            coarse = bool(held.example and held.example.coarse)
            spelt = [to_latex(join(pieces, [piece.belief.first.candidate for piece in pieces])) for pieces in read]
            right = np.array([spelling(latex, coarse) == spelling(held.latex, coarse) for latex in spelt])
            evidence = [version_evidence(model, *own) for own in zip(found, read, strict=True)]
            choices += [Choice(np.array(evidence), right, weight)] if right.any() else []
    print(f"tuning: {len(choices)} inks have rival versions", file=sys.stderr)
    if len(choices) >= _FEWEST:
        tuning = replace(model.tuning, versions=VersionEvidence(*fit_weights(choices, VersionEvidence(), _LEAST)))
        write_model(folder, model.folder.manifest | tuning.to_manifest(), {})


def _inks(corpora: Sequence[Sequence[HeldOut]], bank: GlyphBank) -> Iterator[tuple[HeldOut, list[Points], float]]:
    rng, largest = random.Random(0), max(map(len, corpora), default=0)
    for corpus in corpora:
        weight = (largest / max(len(corpus), _FEWEST)) ** 0.5
        for held in (held for held in corpus if len(held.paths) <= _MOST_STROKES):
            yield held, list(held.paths), weight
            if held.example and rng.choice(_HABITS)(page := Page(held.example, bank, rng)):
                yield held, page.points(), _WITH_HABITS * weight
