"""Finding the words inside a formula, such as "if" and "km", so that the search can be held to them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hmmrec.decoder.interpretations import Interpretation
from hmmrec.decoder.lines import join
from hmmrec.features.geometry import Group
from hmmrec.ink.arrays import Points
from hmmrec.ink.ordering import letter_size
from hmmrec.notation.formula import Row, to_grid, walk
from hmmrec.notation.handwritten import rows_of
from hmmrec.notation.layout import NEXT_ROW, SUP, Layout
from hmmrec.notation.symbols import FUNCTION_NAMES, word_label

# Only words that are seldom products of variables. Each needs a space beside it, and a unit a number before it.
_WORDS = "otherwise elsewhere where when then with else even odd for and all let if or so".split()
_UNITS = re.compile(r"(?<=[0-9])(?:km|cm|mm|kg|mol|mL|kN|kJ|kW|kHz|Hz|Pa|kPa)(?![A-Za-z])")
_SPELT = re.compile("|".join(_WORDS))
_SPACE = 0.35  # in heights of the writing
_SURE = 0.6  # the probability of a word that the word reader finds
_DOUBTFUL = 0.3  # a less probable reading with a run of letters may hold a word that was misread

Pins = Mapping[Group, str | None]


def word_pins(
    best: Interpretation, strokes: Sequence[Points], pins: Pins, by_pen: bool, is_split: bool
) -> tuple[dict[Group, str], float]:
    """Return the words in an ink's first reading, as pins, and their probability.

    by_pen: the strokes are a pen's, so that the word reader can be asked too. is_split: it has seen the main line.
    """
    firsts = [piece.belief.first for piece in best.pieces]
    labels = [label for piece in best.pieces for label in piece.belief.labels]
    if sum(len(label) == 1 and label.isalpha() for label in labels) < 2:
        return {}, 1.0
    letters = "".join(label if len(label) == 1 else "#" for label in labels)
    is_doubtful = by_pen and not is_split and math.prod(first.probability for first in firsts) < _DOUBTFUL
    is_doubtful = is_doubtful and bool(re.search("[A-Za-z]{3}", letters))
    if not (is_doubtful or r"\{" in labels or _SPELT.search(letters) or _UNITS.search(letters)):
        return {}, 1.0
    layout = join(best.pieces, [first.candidate for first in firsts])
    grid, unit = to_grid(layout), letter_size(list(strokes))
    found = [own for row in rows_of(grid) for own in _spelt(row, layout, strokes, unit)]
    if by_pen and (is_doubtful or any(relation.kind == NEXT_ROW for relation in layout.relations)):
        lines = [*grid, *(line for node in walk(grid) if node.label == r"\{" for line in node.cells or ())]
        found += [own for line in lines for own in _read([n for cell in line for n in cell], layout, strokes, unit)]
    taken, words, probability = {stroke for group in pins for stroke in group}, {}, 1.0
    for group, text, chance in sorted(found, key=lambda own: -len(own[0])):
        if taken.isdisjoint(group):
            taken.update(group)
            words[group], probability = word_label(text), probability * chance
    return words, probability


def _strokes(nodes: Row, layout: Layout) -> Group:
    return tuple(
        sorted({stroke for node in nodes if node.symbol is not None for stroke in layout.symbols[node.symbol].strokes})
    )


def _spelt(row: Row, layout: Layout, strokes: Sequence[Points], unit: float) -> Iterator[tuple[Group, str, float]]:
    """Yield the words that the letters of a row spell."""
    text = "".join(node.label if len(node.label) == 1 else "#" for node in row)

    def is_spaced(place: int) -> bool:
        if not 0 < place < len(row) or not text[place - 1 : place + 1].isalpha():
            return True
        before, after = (
            np.concatenate([strokes[n] for n in _strokes([row[at]], layout)])[:, 0] for at in (place - 1, place)
        )
        return bool(after.min() - before.max() > _SPACE * unit)

    for match in (*_SPELT.finditer(text), *_UNITS.finditer(text)):
        nodes, is_word = row[match.start() : match.end()], match[0] in _WORDS
        own, others = _strokes(nodes, layout), _strokes([*row[: match.start()], *row[match.end() :]], layout)
        plain = not any(node.parts for node in nodes[:-1]) and set(nodes[-1].parts) <= ({SUP} if not is_word else set())
        around = text[max(match.start() - 1, 0) : match.start()] + text[match.end() : match.end() + 1]
        in_a_sum = is_word and len(match[0]) < 3 and (any(sign in around for sign in "+=") or len(row) < 5)
        if (
            plain
            and not in_a_sum
            and is_spaced(match.start())
            and is_spaced(match.end())
            and not set(own) & set(others)
        ):
            yield own, match[0], float(np.prod([layout.symbols[node.symbol or 0].probability for node in nodes])) ** 0.5


def _read(row: Row, layout: Layout, strokes: Sequence[Points], unit: float) -> Iterator[tuple[Group, str, float]]:
    """Yield the words that the word reader is sure of in a line."""
    from hmmrec.pages.clusters import partings
    from hmmrec.pages.pen_lines import PenLine
    from hmmrec.words.lexicon import FORMULA
    from hmmrec.words.reader import shipped_word_reader
    from hmmrec.words.spelling import with_frames

    numbers = _strokes([*walk([[[replace(node, cells=None) for node in row]]])], layout)
    if len(numbers) < 2:
        return
    line = PenLine([strokes[number] / unit for number in numbers], np.zeros(len(numbers)))
    for run in (run for run in partings(line.clusters, 0)[0] if not run.is_maths):
        frames = line.clusters[run.start].first, line.clusters[run.stop - 1].end
        for word, first, end in with_frames(shipped_word_reader().speller, line.letters, *frames, FORMULA):
            text = word.text.strip(",:;")
            is_prose = word.known and text.isalpha() and (len(text) > 2 or text.lower() in _WORDS)
            is_sure = is_prose and word.probability > _SURE and text.lower() not in FUNCTION_NAMES
            if is_sure and (within := line.within(first, end)):
                yield tuple(numbers[n] for n in within), text, word.probability
