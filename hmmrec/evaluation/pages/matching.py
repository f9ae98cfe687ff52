"""Finding each piece of a page's truth in a system's output, and counting what is right, wrong and left over."""

import heapq
from bisect import bisect_left
from dataclasses import astuple, dataclass
from operator import add
from statistics import median_low

from rapidfuzz.distance import Indel, Levenshtein

from hmmrec.evaluation.pages.output import Item, Output, Stretch, items
from hmmrec.evaluation.pages.pieces import ILLEGIBLE, Kind, Piece, read_pieces, word_key

SHORTEST = 5
"""A formula of fewer tokens is not scored, though what matches it is no surplus."""
_SURE = 3  # fewer right tokens than these turn up in any junk
_TELLING = 4  # letters; a shorter word may be found in any line


@dataclass(frozen=True)
class PageScore:
    """The counts of one page, or the sum of several: ``sum(scores, PageScore())``.

    formulas, whole: the truth's formulas of five tokens or more, and those of them that were found without an error.
    tokens, errors: the tokens of those formulas, and the edits that they need.
    words, read: the truth's words and numbers outside its formulas, and those of them that were read.
    size, surplus: all the truth's tokens and words, and those of the output that match none of them.
    lines, in_order: the truth's lines of which something was found, and the most of them that are in its order.
    """

    formulas: int = 0
    whole: int = 0
    tokens: int = 0
    errors: int = 0
    words: int = 0
    read: int = 0
    size: int = 0
    surplus: int = 0
    lines: int = 0
    in_order: int = 0

    def __add__(self, other: "PageScore") -> "PageScore":
        return PageScore(*map(add, astuple(self), astuple(other)))


def score_page(truth_markdown: str, output_markdown: str) -> PageScore:
    """Return the counts of a page. Any two texts can be compared."""
    return Matching(truth_markdown, output_markdown).score()


def is_scored(piece: Piece) -> bool:
    if piece.kind == Kind.FORMULA:
        return len(piece.tokens) >= SHORTEST and ILLEGIBLE not in piece.tokens
    return piece.kind == Kind.WORD


def _longest_rising(numbers: list[int]) -> int:
    ends: list[int] = []  # the least that a rising sequence of each length can end with
    for number in numbers:
        ends[bisect_left(ends, number) : bisect_left(ends, number) + 1] = [number]
    return len(ends)


class Matching:
    """truth, pieces: those of the truth and of the output, which may be given as Markdown.

    found: by its place in `truth`, the stretch of `output` that each piece has claimed, if any.
    surplus: the items of the output that nothing has claimed.
    """

    def __init__(self, truth: str | list[Piece], output: str | list[Piece]) -> None:
        self.truth, self.pieces = (read_pieces(text) if isinstance(text, str) else text for text in (truth, output))
        self.output = Output(self.pieces)
        self.found: dict[int, Stretch] = {}
        formulas = self._missing(Kind.FORMULA)
        long = [index for index in formulas if len(self.truth[index].tokens) >= SHORTEST]
        # The surest evidence goes first, so that an "a" is not taken from the midst of a formula.
        self._find_formulas(long)
        self._find_words()
        self._find_formulas([index for index in formulas if len(self.truth[index].tokens) < SHORTEST])
        self._find_in_maths()
        self._find_misspelt()
        for index in formulas:
            if index in self.found:
                self._settle_ends(index)
        self.surplus = self._left_over()

    def score(self) -> PageScore:
        places = self._places_of_lines()
        total = PageScore(surplus=len(self.surplus), lines=len(places), in_order=_longest_rising(places))
        for index, piece in enumerate(self.truth):
            errors = self.found[index].errors if index in self.found else len(piece.tokens)
            total += PageScore(size=sum(item.kind != Kind.PUNCTUATION for item in items(piece)))
            if piece.kind == Kind.WORD:
                total += PageScore(words=1, read=int(not errors))
            elif is_scored(piece):
                total += PageScore(formulas=1, whole=int(not errors), tokens=len(piece.tokens), errors=errors)
        return total

    def _places_of_lines(self) -> list[int]:
        """Return where each line of the truth is in the output, going by its middle formula or long word."""
        starts: dict[int, list[int]] = {}
        for index, stretch in sorted(self.found.items()):
            if is_scored(piece := self.truth[index]) and len(piece.tokens) >= _TELLING:
                starts.setdefault(piece.line, []).append(stretch.start)
        return [*map(median_low, starts.values())]

    def _missing(self, *kinds: Kind) -> list[int]:
        return [at for at, piece in enumerate(self.truth) if piece.kind in kinds and at not in self.found]

    def _free(self, *kinds: Kind) -> list[Item]:
        return [item for item in self.output.items if item.kind in kinds and self.output.is_free(item.start, item.end)]

    def _claim(self, index: int, start: int, end: int, errors: int = 0) -> None:
        self.found[index] = Stretch(start, end, errors)
        self.output.claim(start, end)

    def _find_formulas(self, indices: list[int]) -> None:
        """Let formulas claim their best stretches, in the order of their right tokens less their wrong ones.

        A formula that is missing thus cannot take the place of a similar one that is there.
        """
        queue = [(-len(self.truth[index].tokens), index) for index in indices]  # each at the best that it may yet do
        heapq.heapify(queue)
        while queue:
            hoped, index = heapq.heappop(queue)
            formula = self.truth[index]
            start, end, errors = self.output.best_stretch(formula)
            rank = 2 * errors - len(formula.tokens)
            is_amid_junk = not (self.output.is_edge(start) or self.output.is_edge(end))
            if rank >= 0 or (is_amid_junk and len(formula.tokens) - errors < _SURE):
                continue
            if rank > hoped:
                heapq.heappush(queue, (rank, index))
            else:
                self._claim(index, start, end, errors)

    def _find_words(self) -> None:
        """Pair equal words and punctuation: first those in the same order, and then any."""
        indices, found = self._missing(Kind.WORD, Kind.PUNCTUATION), self._free(Kind.WORD, Kind.PUNCTUATION)
        keys = {index: "".join(item.key for item in items(self.truth[index])) for index in indices}
        for block in Indel.opcodes(list(keys.values()), [item.key for item in found]).as_matching_blocks():
            for offset in range(block.size):
                self._claim(indices[block.a + offset], *found[block.b + offset][:2])
        others: dict[str, list[Item]] = {}
        for item in reversed(self._free(Kind.WORD, Kind.PUNCTUATION)):
            others.setdefault(item.key, []).append(item)
        for index in indices:
            if index not in self.found and others.get(keys[index]):
                self._claim(index, *others[keys[index]].pop()[:2])

    def _find_in_maths(self) -> None:
        """Find the punctuation, numbers and single letters that the output has set as maths."""
        for index in self._missing(Kind.PUNCTUATION) + self._missing(Kind.WORD):
            piece = self.truth[index]
            if piece.tokens and (piece.kind == Kind.PUNCTUATION or len(piece.text) == 1 or piece.text[0].isdecimal()):
                start, end, errors = self.output.best_stretch(piece)
                edges = self.output.is_edge(start) + self.output.is_edge(end)
                if not errors and edges >= (1 if piece.kind == Kind.PUNCTUATION else 2):
                    self._claim(index, start, end)

    def _find_misspelt(self) -> None:
        """A word with half of its letters right has not been read, but is no surplus either."""
        is_edge = self.output.is_edge  # the name in a formula's sin x is no attempt at "since"
        found = [item for item in self._free(Kind.WORD) if is_edge(item.start) and is_edge(item.end)]
        pairs = []
        for index in self._missing(Kind.WORD):
            key = word_key(self.truth[index].tokens)
            distances = ((Levenshtein.normalized_distance(key, item.key), item) for item in found)
            pairs += [(distance, index, item) for distance, item in distances if distance <= 0.5]
        for _, index, item in sorted(pairs):
            if index not in self.found and self.output.is_free(item.start, item.end):
                self._claim(index, item.start, item.end, errors=1)

    def _settle_ends(self, index: int) -> None:
        """Charge a formula for what runs on from it and belongs to nothing else: ``x=12`` does not hold ``x=1``."""
        formula, (start, end, errors), run_on = self.truth[index], self.found[index], 0
        for step in (-1, 1):
            while self.output.is_attached(start - 1 if step < 0 else end, step):
                wider = (start - 1, end) if step < 0 else (start, end + 1)
                edits = Levenshtein.distance(formula.tokens, self.output.seen_by(formula, *wider))
                if edits > errors:
                    run_on += 1
                    break
                (start, end), errors = wider, edits  # it stands for a token that seemed to be missing
        self._claim(index, start, end, min(errors + run_on, len(formula.tokens)))

    def _left_over(self) -> list[Item]:
        """Return the surplus. A stop between two formulas is punctuation, and each ``[?]`` excuses a word."""
        excused, output = len(self._missing(Kind.ILLEGIBLE)), self.output
        surplus = []
        for item in self._free(Kind.WORD, Kind.FORMULA):
            if item.kind == Kind.WORD and excused:
                excused -= 1
            elif not output.ends_a_claim(item.start):
                surplus.append(item)
        return surplus
