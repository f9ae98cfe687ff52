"""Telling the language of some handwriting, from its letters as they look."""

import unicodedata
from collections.abc import Mapping
from functools import lru_cache

AUTO, ENGLISH, UNKNOWN = "auto", "en", "unknown"
LANGUAGES = (ENGLISH, "de", "es", "fr", "it", "pt")
# In log likelihoods:
_HEAD_STARTS = {ENGLISH: 7.0, UNKNOWN: -25.0}  # no other language leads by so much on an English tuning page
SURE = 25.0  # a language that leads by less on one page gives way to that of its document

Fits = dict[str, float]
"""For each language, the log of how much likelier some words are in it than as mere letters. Those of pages add up."""


def likeliest(fits: Mapping[str, float]) -> str:
    """Return one of `LANGUAGES`, or `UNKNOWN` if the words fit none."""
    return _ranked(fits)[0][1]


def lead(fits: Mapping[str, float]) -> float:
    """Return by how much the likeliest language is ahead."""
    (first, _), (second, _), *_ = _ranked(fits)
    return first - second


def _ranked(fits: Mapping[str, float]) -> list[tuple[float, str]]:
    scores = ((fits.get(name, 0.0) + _HEAD_STARTS.get(name, 0.0), name) for name in (*LANGUAGES, UNKNOWN))
    return sorted(scores, reverse=True)


def added(fits: Mapping[str, float], more: Mapping[str, float]) -> Fits:
    return {name: fits.get(name, 0.0) + more.get(name, 0.0) for name in {**fits, **more}}


@lru_cache(maxsize=2**14)
def plain(text: str) -> str:
    """Return a text in lower case and without its accents, letter for letter."""
    return text.lower() if text.isascii() else "".join(unicodedata.normalize("NFD", c.lower())[0] for c in text)
