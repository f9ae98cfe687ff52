"""A recognizer for each writer and vocabulary that requests name."""

from collections.abc import Sequence
from functools import lru_cache, partial

from hmmrec.notation.labels import checked_label
from hmmrec.notation.vocabulary import NAMED, labels_of
from hmmrec.recognizer import Recognizer, limited_to
from hmmrec.server.per_profile import PerProfile

Vocabulary = str | Sequence[str] | None
"""The name of one, its symbols, or None for the server's own. A request never names a file."""

_LISTS_KEPT = 32


class Recognizers:
    """Threads may share it."""

    def __init__(self, model: str | None, vocabulary: str) -> None:
        self._own = PerProfile(partial(Recognizer, model, vocabulary))
        self._named = {name: PerProfile(partial(Recognizer, model, name)) for name in NAMED} | {vocabulary: self._own}
        self._limited = lru_cache(_LISTS_KEPT)(limited_to)

    def __call__(self, profile: str | None, vocabulary: Vocabulary = None) -> Recognizer:
        """Raises `HmmrecError`."""
        if vocabulary is None or isinstance(vocabulary, str):
            return (self._own if vocabulary is None else self._named[vocabulary])(profile)
        return self._limited(self._named["all"](profile), frozenset(map(checked_label, labels_of(vocabulary))))
