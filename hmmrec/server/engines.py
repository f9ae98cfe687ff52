"""The recognizers, classifiers and calculator that requests share."""

import contextlib
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

import hmmrec
from hmmrec.calculator.process import Calculator
from hmmrec.errors import HmmrecError
from hmmrec.profiles import store

Engine = TypeVar("Engine")

_PROFILES_KEPT = 4


class _PerProfile(Generic[Engine]):
    """Makes an engine for each profile when it is first wanted, and again when the profile has changed."""

    def __init__(self, make: Callable[[str | None], Engine]) -> None:
        self._make = make
        self._guest: Engine | None = None
        self._made: OrderedDict[str, tuple[str, Engine]] = OrderedDict()
        self._guest_lock, self._making_lock, self._table_lock = (threading.Lock() for _ in range(3))

    def __call__(self, profile: str | None) -> Engine:
        if profile is None or not store.label_counts(profile):
            with self._guest_lock:
                if self._guest is None:
                    self._guest = self._make(None)
                return self._guest
        if (engine := self._current(profile)) is not None:
            return engine
        with self._making_lock:  # writers whose engines are ready do not wait here
            if (engine := self._current(profile)) is None:
                revision = store.revision(profile)
                engine = self._make(profile)
                with self._table_lock:
                    self._made[profile] = revision, engine
                    while len(self._made) > _PROFILES_KEPT:
                        self._made.popitem(last=False)
            return engine

    def _current(self, profile: str) -> Engine | None:
        revision = store.revision(profile)
        with self._table_lock:
            if profile not in self._made or self._made[profile][0] != revision:
                return None
            self._made.move_to_end(profile)
            return self._made[profile][1]


class Engines:
    """All that is slow to make. The guest's recognizer is loaded at once, so that a bad model stops the start."""

    def __init__(self, model: str | None = None, vocabulary: str = "all") -> None:
        self.recognizer = _PerProfile(lambda profile: hmmrec.Recognizer(model, vocabulary, profile))
        self.classifier = _PerProfile(lambda profile: hmmrec.Classifier(profile=profile))
        self.recognizer(None).recognize([[(0, 0), (0, 1)]])  # the first reading is the slowest
        self.calculator: Calculator | None = None
        with contextlib.suppress(HmmrecError):  # the pad works without the calc extra
            self.calculator = Calculator()

    def prepare(self, profile: str) -> None:
        """Make a profile's recognizer ahead of the writer's next stroke."""
        with contextlib.suppress(HmmrecError):  # the next request will report it
            self.recognizer(profile)
