"""The errors and warnings that hmmrec raises on purpose. Each message is one line, fit to show to a user."""

import contextlib
import importlib.util
import warnings
from collections.abc import Callable, Iterator
from typing import Any


class HmmrecError(Exception):
    """The base of every error that bad input, a bad model or a missing extra causes."""


class InkError(HmmrecError):
    """An input cannot be read. Prints as ``source: reason``."""

    def __init__(self, source: str, reason: str) -> None:
        super().__init__(source, reason)
        self.source = source
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}" if self.source else self.reason


class NotationError(HmmrecError):
    """LaTeX, MathML or a label graph is malformed."""


class ModelError(HmmrecError):
    """A model folder is missing, damaged or from a newer version."""


class HmmrecWarning(UserWarning):
    """Part of what the user gave is left out, and the work goes on."""


def warn(message: str) -> None:
    """Raise a `HmmrecWarning`."""
    warnings.warn(message, HmmrecWarning, stacklevel=2)


@contextlib.contextmanager
def warnings_to(report: Callable[[str], object]) -> Iterator[None]:
    """Pass each different `HmmrecWarning` to `report`, once, in place of Python's own display. Not for threads."""
    seen: set[str] = set()
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, HmmrecWarning):
            usual(message, category, *place, **more)
        elif str(message) not in seen:
            seen.add(str(message))
            report(str(message))

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raise an error that says how to install `extra`, unless all its `modules` are there."""
    if any(importlib.util.find_spec(module) is None for module in modules):
        raise HmmrecError(f'{purpose} needs the "{extra}" extra: pip install ".[{extra}]"')
