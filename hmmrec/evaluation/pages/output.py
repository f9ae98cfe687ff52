"""A system's output for a page as one row of tokens, each of which at most one piece of the truth may claim."""

from typing import NamedTuple

import numpy as np

from hmmrec.evaluation.pages.pieces import STOPS, Kind, Piece, word_key

_EDIT, _RAGGED = 3, 1  # an edit costs more than two ragged ends, so those only decide between equals
_IN_PROSE = "\0"  # stands for a letter of a word outside the formulas


class Stretch(NamedTuple):
    """Tokens of the output, and the edits that part them from a formula."""

    start: int
    end: int
    errors: int


class Item(NamedTuple):
    """What counts once as surplus: a word, or a token that is in no word. key: what is compared of it."""

    start: int
    end: int
    key: str
    kind: Kind


class Output:
    """tokens: those of all pieces, words letter by letter. free: which are still unclaimed."""

    def __init__(self, pieces: list[Piece]) -> None:
        self.tokens: list[str] = []
        self.items: list[Item] = []
        self._maths: list[str] = []
        self._breaks = {0}
        for piece in pieces:
            start, count = len(self.tokens), len(piece.tokens)
            self.tokens += piece.tokens
            is_prose = piece.kind == Kind.WORD and count > 1 and not piece.text[0].isdecimal()
            self._maths += [_IN_PROSE] * count if is_prose else piece.tokens
            self._breaks.update([start + count], (start + at for span in piece.texts for at in span))
            self.items += [item._replace(start=start + item.start, end=start + item.end) for item in items(piece)]
        self.free = np.ones(len(self.tokens), bool)
        self._edges = np.zeros(len(self.tokens) + 1, bool)
        self._edges[list(self._breaks)] = True
        self._numbers = {token: number for number, token in enumerate({*self.tokens, _IN_PROSE})}
        self._codes = [np.array([self._numbers[t] for t in row], int) for row in (self._maths, self.tokens)]

    def seen_by(self, formula: Piece, start: int, end: int) -> list[str]:
        """Return tokens to compare with a formula. The word "ax" is not the product, but "if" is ``\\text{if}``."""
        return (self.tokens if formula.texts or formula.names else self._maths)[start:end]

    def is_free(self, start: int, end: int) -> bool:
        return bool(self.free[start:end].all())

    def is_edge(self, place: int) -> bool:
        """Tell whether the writing is parted before a token: a piece, a word or a claimed stretch ends or begins."""
        return bool(self._edges[place])

    def is_attached(self, index: int, step: int) -> bool:
        """Tell whether a free token runs on from the stretch before it (step 1) or into the one after it (-1)."""
        near, far = (index, index + 1)[::step]
        if not 0 <= index < len(self.tokens) or not self.free[index] or near in self._breaks:
            return False
        return not (self.tokens[index] in STOPS and self.is_edge(far))

    def ends_a_claim(self, index: int) -> bool:
        """Tell whether a token is only a comma or a stop after a claimed stretch of its formula."""
        follows = index not in self._breaks and not self.free[index - 1]
        return follows and self.tokens[index] in STOPS and self.is_edge(index + 1)

    def claim(self, start: int, end: int) -> None:
        self.free[start:end] = False
        self._edges[[start, end]] = True

    def best_stretch(self, formula: Piece) -> Stretch:
        """Return the run of free tokens that is the fewest edits from a formula (Sellers' algorithm).

        Of equal ones it takes one that begins and ends at edges, and then the first and shortest.
        """
        kept = np.flatnonzero(self.free | np.concatenate([[True], self.free])[:-1])  # one token of a claim bars the way
        if not len(kept):
            return Stretch(0, 0, len(formula.tokens))
        codes, places = self._codes[bool(formula.texts or formula.names)][kept], np.append(kept, kept[-1] + 1)
        unit = len(places)  # a cell is its cost in these units, plus a remainder that tells where its stretch starts
        edit, ragged = _EDIT * unit, _RAGGED * unit * ~self._edges[places]
        wrong = np.where(self.free[kept], edit, edit * (len(formula.tokens) + 2))
        inserted = np.concatenate([[0], np.cumsum(wrong)])
        row = ragged + np.arange(unit)[::-1]
        codes = np.where(self.free[kept], codes, -1)
        for token in formula.tokens:
            replaced = row[:-1] + wrong * (codes != self._numbers.get(token, -2))
            row = row + edit
            np.minimum(row[1:], replaced, out=row[1:])
            row = np.minimum.accumulate(row - inserted) + inserted
        last = int(np.argmin((row + ragged) // unit))
        cost, remainder = divmod(int(row[last]), unit)
        return Stretch(int(places[unit - 1 - remainder]), int(places[last]), cost // _EDIT)


def items(piece: Piece) -> list[Item]:
    """Return the items of one piece, placed among its own tokens."""
    tokens = piece.tokens
    if piece.kind != Kind.FORMULA:
        key = word_key(tokens) if piece.kind == Kind.WORD else piece.text
        return [Item(0, len(tokens), key, piece.kind)] if tokens else []
    words = [Item(start, end, word_key(tokens[start:end]), Kind.WORD) for start, end in piece.texts + piece.names]
    in_words = {at for word in words for at in range(word.start, word.end)}
    return sorted(words + [Item(at, at + 1, t, Kind.FORMULA) for at, t in enumerate(tokens) if at not in in_words])
