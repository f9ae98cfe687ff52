"""Typed notes and transcriptions as the tokens that the reviser reads: words and formulas, line after line."""

import contextlib
import random
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

import numpy as np

from hmmrec.aligning.transcription import MATHS
from hmmrec.batch.processes import ordered_map
from hmmrec.errors import NotationError
from hmmrec.ink.arrays import Ints
from hmmrec.language.revising import Tokens, bare
from hmmrec.language.tokens import grid_tokens
from hmmrec.notation.handwritten import as_handwritten
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.training.corpora.cache import DAMAGED, cache_folder, key_of, save_arrays

_TEXT = re.compile(r"(?<![_^{])\\text\s*\{([^{}]*[A-Za-z]{2}[^{}]*)\}(?![_^])")
_PROSE_KEPT = 0.4  # of the typed lines without mathematics; a hand writes far fewer
_LONGEST, _SECTIONS = 150, 2000  # tokens of a formula; that one process takes at a time


def common_words(corpora: Sequence[Sequence[str]], count: int) -> list[str]:
    """Return the words with the largest share of some corpora of Markdown, in which each corpus counts alike."""
    shares: Counter[str] = Counter()
    for texts in corpora:
        words = (bare(word) for text in texts[:: 1 + len(texts) // 20000] for word in MATHS.sub(" ", text).split())
        counts = Counter(word for word in words if word.replace(".", "").replace("'", "").isalpha())
        total = counts.total()
        shares.update({word: (number - 2) / total for word, number in counts.items() if number > 2})
    return [word for word, _ in shares.most_common(count)]


def page_tokens(texts: Sequence[str], tokens: Tokens, is_typed: bool, jobs: int) -> Ints:
    """Return the tokens of some Markdown, one text after another."""
    path = cache_folder() / "tokens" / f"{key_of(texts, tokens.labels, tokens.words, is_typed)}.npz"
    with contextlib.suppress(*DAMAGED), np.load(path) as arrays:
        return arrays["tokens"]
    parts = [texts[start : start + _SECTIONS] for start in range(0, len(texts), _SECTIONS)]
    work = partial(_tokens_of, tokens=tokens, prose=_PROSE_KEPT if is_typed else 1)
    found = np.concatenate([*ordered_map(work, parts, jobs)])
    save_arrays(path, {"tokens": found}, compress=True)
    return found


def _tokens_of(texts: Sequence[str], tokens: Tokens, prose: float) -> Ints:
    rng, number = random.Random(0), {label: index for index, label in enumerate(tokens.labels)}

    @lru_cache(2**16)
    def formula(latex: str) -> tuple[int, ...]:
        try:
            found = grid_tokens(as_handwritten(parse_latex(latex.replace(r"\top}", " T}"))), number)
        except NotationError:
            return ()
        return found if 1 < len(found) <= _LONGEST else ()

    def words(text: str) -> Iterator[int]:
        return (tokens.of_word(word) for word in text.split() if any(map(str.isalpha, word)) and "![" not in word)

    found: list[int] = []
    for text in texts:
        for line in MATHS.sub(lambda match: match[0].replace("\n", " "), text).splitlines():
            pieces, before = MATHS.split(line), len(found)
            if len(pieces) == 1 and rng.random() > prose:
                continue
            for place, piece in enumerate(pieces):
                for inner, part in enumerate(_TEXT.split(piece) if piece and place % 3 else ["", piece or ""]):
                    found += words(part) if inner % 2 else formula(part) if part.strip() else ()
            found += [tokens.line] * (len(found) > before)
    return np.array(found, np.int16)
