"""A second opinion on a doubtful word. The size of writing is hard to judge, so the word is seen at several."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hmmrec.ink.arrays import Floats, softmax
from hmmrec.words.languages import plain
from hmmrec.words.spelling import ALTERNATIVES, NEVER, Speller, Word, case_options

_CANDIDATES = 6  # from every second view
_WORST = -60.0  # a view that cannot spell a candidate at all has no more say than this


def reread(speller: Speller, word: Word, views: Sequence[Floats], before: str) -> Word:
    """Return the word that fits all the views best. Each is (frames, 1 + letters), of the same ink."""
    views = [speller.without_spaces(view) for view in views if len(view)]
    if not views:
        return word
    own = (text for text in (word.text, *(other for other, _ in word.alternatives)) if " " not in text)
    found = (text for view in views[1::2] for text in speller.spellings(view, before)[:_CANDIDATES])
    texts = [text for text in dict.fromkeys(map(plain, (*own, *found))) if text]
    folded = [speller.folded_columns(text) for text in texts]
    fits = ctc_scores([speller.folded(view) for view in views], folded).clip(_WORST)
    shares = softmax(fits.mean(axis=0) + [speller.prior(text, before) for text in texts])
    order = np.argsort(-shares)[: 1 + ALTERNATIVES].tolist()
    text = texts[order[0]]
    form = word.text.lower() if plain(word.text) == text else _usual_form(speller, text)
    options = case_options(form, word.text if word.text.lower() == form else form, before)
    costs = ctc_scores(views, [speller.columns(own) for own in options]).clip(_WORST).mean(axis=0)
    cases = softmax(costs + list(options.values()))
    spelt, known = list(options)[int(cases.argmax())], speller.knows(text)
    trust = math.exp(0.25 * float(fits[:, order[0]].max())) * (1 if known else 0.5)
    others = [(_cased_like(_usual_form(speller, texts[n]), spelt), trust * float(shares[n])) for n in order[1:]]
    others += [(own, trust * float(shares.max() * share)) for own, share in zip(options, cases, strict=True)]
    others = sorted((own for own in others if own[0] != spelt), key=lambda own: -own[1])
    probability = trust * float(shares.max() * cases.max())
    kept = tuple((other, min(chance, probability)) for other, chance in others[:ALTERNATIVES])
    return replace(word, text=spelt, known=known, probability=probability, alternatives=kept)


def _usual_form(speller: Speller, text: str) -> str:
    forms = speller.forms(text)
    return max(forms, key=forms.__getitem__, default=text)


def _cased_like(text: str, other: str) -> str:
    return text.upper() if other.isupper() and len(other) > 1 else text.capitalize() if other.istitle() else text


def ctc_scores(views: Sequence[Floats], spellings: Sequence[Sequence[int]]) -> Floats:
    """Return (views, spellings): the log probability of each sequence of columns, over all its alignments."""
    frames, lengths = max(map(len, views)), np.array([len(own) for own in spellings])
    states = np.zeros((len(spellings), 2 * lengths.max() + 1), int)  # a blank before and after each letter
    for row, own in zip(states, spellings, strict=True):
        row[1 : 2 * len(own) : 2] = own
    emitted = np.tile(np.where(states == 0, 1.0, 0.0), (frames, len(views), 1, 1))  # short views end in blanks
    for number, view in enumerate(views):
        emitted[: len(view), number] = np.exp(view[:, states].astype(np.float64))
    may_skip = states[:, 2:] != states[:, :-2]
    forward = np.zeros(emitted.shape[1:])
    forward[..., 0] = 1
    for own in emitted:
        moved = forward.copy()
        moved[..., 1:] += forward[..., :-1]
        moved[..., 2:] += forward[..., :-2] * may_skip
        forward = moved * own
    rows = np.arange(len(spellings))
    total = forward[:, rows, 2 * lengths] + forward[:, rows, 2 * lengths - 1]
    return np.where(total > 0, np.log(np.maximum(total, 1e-300)), NEVER)
