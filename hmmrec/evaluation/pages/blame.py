"""Charging a page's errors to the words and formulas of a reading, so that their probabilities can be judged."""

from collections import Counter
from collections.abc import Sequence

from rapidfuzz.distance import Levenshtein

from hmmrec.evaluation.pages.matching import Matching
from hmmrec.evaluation.pages.pieces import Kind, Piece, read_pieces
from hmmrec.notation.document import Span


def pieces_of(span: Span) -> list[Piece]:
    return read_pieces(f"${span.text}$" if span.layout else span.text.replace("$", ""))


def wrong_tokens(spans: Sequence[Span], truth: str) -> list[int]:
    """Return how many tokens of each span are wrong: those that `evaluate` would edit, or counts as surplus.

    A missing token is charged to the one beside it.
    """
    pieces = [*map(pieces_of, spans)]
    owners = [number for number, own in enumerate(pieces) for piece in own for _ in piece.tokens]
    matching = Matching(truth, [piece for own in pieces for piece in own])
    wrong = Counter(owners[item.start] for item in matching.surplus)
    for place, (start, end, errors) in matching.found.items():
        if (piece := matching.truth[place]).kind == Kind.FORMULA and errors:
            edits = Levenshtein.editops(piece.tokens, matching.output.seen_by(piece, start, end))
            wrong.update(owners[min(start + edit.dest_pos, end - 1)] for edit in edits)
        elif errors:
            wrong[owners[start]] += 1
    return [wrong[number] for number in range(len(spans))]
