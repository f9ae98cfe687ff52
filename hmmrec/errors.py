"""The errors that hmmrec raises on purpose. Each message is one line, fit to show to a user."""

import importlib.util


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


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raise an error that says how to install `extra`, unless all its `modules` are there."""
    if any(importlib.util.find_spec(module) is None for module in modules):
        raise HmmrecError(f'{purpose} needs the "{extra}" extra: pip install ".[{extra}]"')
