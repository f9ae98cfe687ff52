"""A page's index: a row of slots, each with the tokens that may stand there and what each costs."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from hmmrec.errors import NotationError
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.pages.seen import SeenPage
from hmmrec.retrieval.tokens import is_structure, label_tokens, layout_of, steps_of, word_tokens

OPTIONS, WHOLE = 5, 100  # of a slot; the cost of a wrong token
BARRIER, NO_TOKEN = 255, 65535  # the cost of passing from one line to the next
SLOT = np.dtype(
    [("tokens", "<u2", OPTIONS), ("costs", "u1", OPTIONS), ("wrong", "u1"), ("is_start", "?"), ("span", "<u4")]
)
"""wrong: the cost of any other token there, or of passing it over. is_start: a word or a formula begins with it."""

_RIVAL, _PER_NAT, _MOST = 10, 12, 70  # the cost of another label: at least; for its lower log probability; at most
_OTHER_CASE, _STRUCTURE, _DOUBTED = 45, 40, 60
_UNCHOSEN = 8  # of each token of a reading that lost

_Slot = tuple[list[int], list[int], int, bool, int]


def spans_of(page: SeenPage) -> list[list[Span]]:
    """Return the lines that are searched: those that were chosen or typed, and then the other readings."""
    passages = [passage for part in (*page.sections, page.remarks) for passage in part.passages]
    lines = [line for passage in passages for line in (passage.block.lines if passage.block else [passage.spans])]
    return [*map(list, lines), *([span] for passage in passages for span in passage.unchosen)]


def index_of(page: SeenPage) -> bytes:
    chosen, slots, others, count = {id(span) for span in page.spans()}, [_barrier()], [], 0
    unchosen = {id(span) for part in page.sections for line in part.passages for span in line.unchosen} - chosen
    for line in spans_of(page):
        for number, span in enumerate(line, count):
            cost = _UNCHOSEN * (id(span) in unchosen)
            slots += _formula(span.layout, number, cost) if span.layout else _words(span.text, number, cost)
            for rival in () if cost else _rivals(span, number):
                others += [*rival, _barrier()]
        slots.append(_barrier())
        count += len(line)
    return np.array(slots + others, SLOT).tobytes()


def _barrier() -> _Slot:
    return [NO_TOKEN] * OPTIONS, [BARRIER] * OPTIONS, BARRIER, True, 0


def _slot(options: Sequence[tuple[int, int]], wrong: int, is_start: bool, span: int) -> _Slot:
    tokens, costs = zip(*[*options, *[(NO_TOKEN, wrong)] * OPTIONS][:OPTIONS], strict=True)
    return list(tokens), list(costs), wrong, is_start, span


def _words(text: str, span: int, cost: int) -> list[_Slot]:
    words = map(word_tokens, text.replace("-", " ").replace("'", " ").split())
    return [_slot([(token, cost)], WHOLE, not at, span) for word in words for at, token in enumerate(word)]


def _formula(layout: Layout, span: int, cost: int) -> list[_Slot]:
    slots: list[_Slot] = []
    for step in steps_of(layout):
        if step >= 0:
            slots.append(_slot([(step, cost)], _STRUCTURE, False, span))
            continue
        symbol = layout.symbols[~step]
        first, *rest = label_tokens(symbol.label)
        wrong = round(_DOUBTED + (WHOLE - _DOUBTED) * symbol.probability)
        slots.append(_slot([(first, cost), *_other_labels(symbol, cost)], wrong, not slots, span))
        slots += [_slot([(token, cost)], wrong, False, span) for token in rest]
    return slots


def _other_labels(symbol: Symbol, cost: int) -> Iterator[tuple[int, int]]:
    for label, chance in symbol.alternatives[: OPTIONS - 2]:
        lost = max(math.log((symbol.probability + 1e-4) / (chance + 1e-4)), 0)
        yield label_tokens(label)[0], cost + round(min(_RIVAL + _PER_NAT * lost, _MOST))
    if len(symbol.label) == 1 and len(other := symbol.label.swapcase()) == 1:
        yield label_tokens(other)[0], cost + _OTHER_CASE


def _rivals(span: Span, number: int) -> Iterator[list[_Slot]]:
    """Yield a word's other readings, and those of a formula that have another tree."""
    for text, _ in span.alternatives:
        if span.layout is None:
            yield _words(text, number, _UNCHOSEN)
            continue
        with contextlib.suppress(NotationError):
            shapes = [[step for step in steps_of(own) if is_structure(step)] for own in (span.layout, layout_of(text))]
            if len(shapes[0]) != len(shapes[1]):
                yield _formula(layout_of(text), number, _UNCHOSEN)
