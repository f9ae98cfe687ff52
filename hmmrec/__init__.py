"""Handwritten mathematics to LaTeX.

The names in ``__all__`` are the public interface. Every module and subpackage is private, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hmmrec._version import __version__

if TYPE_CHECKING:
    from hmmrec.calculator.calculation import calculate
    from hmmrec.conversion.document import Document, convert
    from hmmrec.decoder.hypothesis import Hypothesis, Pin
    from hmmrec.errors import HmmrecError, InkError, ModelError
    from hmmrec.evaluation import evaluate
    from hmmrec.formats import read
    from hmmrec.ink.ink import Ink, Stroke
    from hmmrec.lookup.classifier import Classifier, Match
    from hmmrec.notation.layout import Layout, Relation, Symbol
    from hmmrec.recognizer import Recognizer, recognize
    from hmmrec.retrieval.hits import Hit, search

__all__ = [
    "Classifier",
    "Document",
    "Hit",
    "HmmrecError",
    "Hypothesis",
    "Ink",
    "InkError",
    "Layout",
    "Match",
    "ModelError",
    "Pin",
    "Recognizer",
    "Relation",
    "Stroke",
    "Symbol",
    "__version__",
    "calculate",
    "convert",
    "evaluate",
    "read",
    "recognize",
    "search",
]

# Imported on first use, so that the command line starts quickly and can set up NumPy's threads first.
_HOMES = {
    "calculator.calculation": ("calculate",),
    "conversion.document": ("Document", "convert"),
    "errors": ("HmmrecError", "InkError", "ModelError"),
    "evaluation": ("evaluate",),
    "retrieval.hits": ("Hit", "search"),
    "decoder.hypothesis": ("Hypothesis", "Pin"),
    "ink.ink": ("Ink", "Stroke"),
    "formats": ("read",),
    "notation.layout": ("Layout", "Relation", "Symbol"),
    "recognizer": ("Recognizer", "recognize"),
    "lookup.classifier": ("Classifier", "Match"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
