"""Reading the ink around a profile's corrections, which shows the writer's hand as well as they do."""

from collections.abc import Sequence

from hmmrec.decoder.alphabet import Alphabet
from hmmrec.decoder.lines import join, search_page
from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.model.scores import Model
from hmmrec.notation.layout import Symbol
from hmmrec.profiles.store import Example, separate

_SURE = 0.9  # the least probability of a symbol that is taken as a sample
_STROKES_READ = 600  # of the latest inks, since the pad waits for this after each correction


def surrounding_symbols(model: Model, examples: Sequence[Example]) -> list[list[Symbol]]:
    """Return, for each example, the symbols without a label that the model is sure of.

    A sheet is stored anew as it grows, so strokes count once, and not at all if they have a label in another copy.
    No symbol gets a label that the model mistakes a labelled one for: it may be the same mistake, left uncorrected.
    Symbols that share a stroke are never returned.
    """
    alphabet, room = Alphabet(model, None), _STROKES_READ
    given = {
        example.strokes[stroke].tobytes(): symbol.label
        for example in examples
        for symbol in example.separate_symbols
        for stroke in symbol.strokes
    }
    seen = {e.strokes[stroke].tobytes() for e in examples for symbol in e.symbols for stroke in symbol.strokes}
    mistaken: set[str] = set()
    found: list[list[Symbol]] = [[] for _ in examples]
    for example, own in zip(reversed(examples), reversed(found), strict=True):
        keys = [points.tobytes() for points in example.strokes]
        new = {stroke for stroke, key in enumerate(keys) if key not in seen}
        groups = [tuple(sorted(symbol.strokes)) for symbol in example.separate_symbols]
        if not new or len(keys) > room or any(len(group) > MOST_STROKES for group in groups):
            continue
        room -= len(keys)
        seen.update(keys)
        pieces = search_page(model, alphabet, example.strokes, dict.fromkeys(groups))
        read = separate(join(pieces, [piece.belief.first.candidate for piece in pieces]).symbols)
        mistaken.update(s.label for s in read for stroke in s.strokes if given.get(keys[stroke], s.label) != s.label)
        own += [symbol for symbol in read if new.issuperset(symbol.strokes) and symbol.probability > _SURE]
    return [[symbol for symbol in own if symbol.label not in mistaken] for own in found]
