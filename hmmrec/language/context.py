"""The formulas that a caller says came before, as the prior takes them."""

import contextlib
from collections import deque
from collections.abc import Iterable, Sequence

from hmmrec.errors import NotationError
from hmmrec.language.repeats import Context
from hmmrec.language.tokens import grid_tokens

_MOST_FORMULAS, _LONGEST = 60, 2000  # the latest; characters


def context_of(formulas: Iterable[str], labels: Sequence[str]) -> Context | None:
    """Return the context of some LaTeX, for a model with these labels. What is no formula is passed over."""
    sequences = latest_tokens(formulas, labels)
    return Context(sequences) if any(len(tokens) > 1 for tokens in sequences) else None


def latest_tokens(formulas: Iterable[str], labels: Sequence[str]) -> list[tuple[int, ...]]:
    if not (latest := deque(formulas, _MOST_FORMULAS)):
        return []
    from hmmrec.notation.handwritten import as_handwritten
    from hmmrec.notation.latex_parser import parse_latex

    number, sequences = {label: index for index, label in enumerate(labels)}, []
    for latex in (latex for latex in latest if len(latex) <= _LONGEST):
        with contextlib.suppress(NotationError):
            sequences.append(grid_tokens(as_handwritten(parse_latex(latex.strip().strip("$"))), number))
    return sequences
