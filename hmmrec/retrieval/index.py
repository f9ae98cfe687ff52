"""A page's index: the tokens that may stand at each place of its lines, and what each costs."""

import contextlib
import json
import math
import zlib
from collections.abc import Iterator, Sequence

from hmmrec.errors import NotationError
from hmmrec.notation.document import Box, Span
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.pages.seen import SeenPage
from hmmrec.retrieval.slots import BARRIER, WHOLE, Slot, packed, unpacked
from hmmrec.retrieval.tokens import is_structure, label_tokens, layout_of, steps_of, word_tokens

_OTHER_LABELS = 3
_RIVAL, _PER_NAT, _MOST = 10, 12, 70  # the cost of another label: at least; for its lower log probability; at most
_OTHER_CASE, _STRUCTURE, _DOUBTED = 45, 40, 60
_UNCHOSEN = 8  # of each token of a reading that lost
_END = Slot((), BARRIER, True)


def index_of(page: SeenPage) -> bytes:
    """Return the index of the lines that were chosen or typed and of the other readings, with `texts_of` after it."""
    passages = [passage for part in (*page.sections, page.remarks) for passage in part.passages]
    lines = [line for passage in passages for line in (passage.block.lines if passage.block else [passage.spans])]
    unchosen = [span for passage in passages for span in passage.unchosen]
    texts = [[(_spelt(span), *map(float, span.box)) for span in line] for line in (*lines, *zip(unchosen))]
    return index_of_lines(lines, unchosen) + zlib.compress(json.dumps(texts, separators=(",", ":")).encode())


def texts_of(index: bytes) -> list[list[tuple[str, Box]]]:
    """Return the text and the box of each span of each line, from what `index_of` gave."""
    return [[(text, tuple(box)) for text, *box in line] for line in json.loads(zlib.decompress(unpacked(index)[1]))]


def index_of_lines(lines: Sequence[Sequence[Span]], unchosen: Sequence[Span] = ()) -> bytes:
    """unchosen: readings that lost. Each counts as a further line."""
    slots, others = [_END], list[Slot]()
    for number, line in enumerate((*lines, *zip(unchosen))):
        cost = _UNCHOSEN * (number >= len(lines))
        for place, span in enumerate(line):
            own = _formula(span.layout, cost) if span.layout else _words(span.text, cost)
            slots += [Slot(*slot[:3], number, place) for slot in own]
            for rival in () if cost else _rivals(span):
                others += [*(Slot(*slot[:3], number, place) for slot in rival), _END]
        slots.append(_END)
    return packed(slots + others)


def _spelt(span: Span) -> str:
    return f"${span.text}$" if span.layout else span.text


def _words(text: str, cost: int) -> list[Slot]:
    words = map(word_tokens, text.replace("-", " ").replace("'", " ").split())
    return [Slot([(token, cost)], WHOLE, not at) for word in words for at, token in enumerate(word)]


def _formula(layout: Layout, cost: int) -> list[Slot]:
    slots: list[Slot] = []
    for step in steps_of(layout):
        if step >= 0:
            slots.append(Slot([(step, cost)], _STRUCTURE, False))
            continue
        symbol = layout.symbols[~step]
        first, *rest = label_tokens(symbol.label)
        wrong = round(_DOUBTED + (WHOLE - _DOUBTED) * symbol.probability)
        slots.append(Slot([(first, cost), *_other_labels(symbol, cost)], wrong, not slots))
        slots += [Slot([(token, cost)], wrong, False) for token in rest]
    return slots


def _other_labels(symbol: Symbol, cost: int) -> Iterator[tuple[int, int]]:
    for label, chance in symbol.alternatives[:_OTHER_LABELS]:
        lost = max(math.log((symbol.probability + 1e-4) / (chance + 1e-4)), 0)
        yield label_tokens(label)[0], cost + round(min(_RIVAL + _PER_NAT * lost, _MOST))
    if len(symbol.label) == 1 and len(other := symbol.label.swapcase()) == 1:
        yield label_tokens(other)[0], cost + _OTHER_CASE


def _rivals(span: Span) -> Iterator[list[Slot]]:
    """Yield a word's other readings, and those of a formula that have another tree."""
    for text, _ in span.alternatives:
        if span.layout is None:
            yield _words(text, _UNCHOSEN)
            continue
        with contextlib.suppress(NotationError):
            layout = layout_of(text)
            if len({sum(is_structure(step) for step in steps_of(own)) for own in (span.layout, layout)}) > 1:
                yield _formula(layout, _UNCHOSEN)
