"""Keeping a recognizer or a classifier for each writer."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

from hmmrec.profiles import store

Engine = TypeVar("Engine")

_PROFILES_KEPT = 4


class PerProfile(Generic[Engine]):
    """Makes an engine for each profile when it is first wanted, and again when the profile has changed."""

    def __init__(self, make: Callable[[str | None], Engine]) -> None:
        self._make = make
        self._guest: Engine | None = None
        self._made: OrderedDict[str, tuple[str, Engine]] = OrderedDict()
        self._guest_lock, self._making_lock, self._table_lock = (threading.Lock() for _ in range(3))

    def __call__(self, profile: str | None) -> Engine:
        if profile is None or store.is_empty(profile):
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
