"""The neural prior: an LSTM over tree tokens, which can copy from the formula so far and from the rest of its page."""

import random
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from hmmrec.errors import NotationError
from hmmrec.language.repeats import REPEATS, Context, repeat_inputs
from hmmrec.language.tokens import CROHME_STYLE, END, FIRST_LABEL, grid_tokens, tree_tokens
from hmmrec.notation.handwritten import as_handwritten
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.vocabulary import CROHME
from hmmrec.training.corpora.documents import formulas_in
from hmmrec.training.corpora.examples import TuningSet
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.synthesis.formulas import PRIOR_RENAMING, Formulas
from hmmrec.training.synthesis.stream import Stream

_POOL = 2000  # formulas that are sorted by length before they are cut into batches
_TOKENS = 2000  # in a batch
_ALONE = 0.3  # of the formulas come from the stream, without a page
_IN_CROHME_STYLE = 0.4  # of those
_CROHME_SOURCE = 0.45  # of those, from corpora that keep to CROHME's symbols
_LONGEST, _MOST_ON_A_PAGE = 90, 40  # tokens; formulas
_SHORT, _SHORT_KEPT = 4, 0.35  # typed notes are full of lone letters, which cost as much to prepare as any formula
_MISREAD = 0.06  # of a context's symbols
_DRAWN_AS = {r"\top": "T"}  # print's habits that a hand lacks


class LanguageNetwork(nn.Module):
    """From tokens (batch, 1 + n), to the log probability (batch, n) of each but the first, which is the style.

    seen, repeats: as `repeat_inputs` gives them, but with a row of `seen` for each formula.
    """

    INPUTS = ("tokens", "seen", "repeats")
    OUTPUTS = ("scores",)
    BY_LABEL: ClassVar = {"embedding": 0, "head": 0, "readiness_embedding": 0}
    LATER_PARTS = ("gate", "gate_head", "readiness_embedding")  # which formats 1 and 2 lack

    def __init__(self, labels: int, width: int = 224) -> None:
        super().__init__()
        self.embedding = nn.Embedding(FIRST_LABEL + labels, 64)
        self.lstm = nn.LSTM(64, width, batch_first=True)
        self.head = nn.Linear(width, FIRST_LABEL + labels)
        self.gate = nn.Sequential(nn.Linear(width + REPEATS, 64), nn.ReLU())
        self.gate_head = nn.Linear(64, 2 * REPEATS)
        self.readiness_embedding = nn.Embedding(FIRST_LABEL + labels, REPEATS)  # a letter recurs more than a sign
        nn.init.zeros_(self.readiness_embedding.weight)
        nn.init.constant_(self.gate_head.bias, 0.25)

    def forward(self, tokens: Tensor, seen: Tensor, repeats: Tensor) -> Tensor:
        states = self.lstm(self.embedding(tokens[:, :-1]))[0]
        gains = self.gate_head(self.gate(torch.cat([states, (1 + repeats.sum(2)).log() - 1], -1))).float()[:, :, None]
        amount, presence = (1 + repeats).log(), repeats / (repeats + 0.3)
        gained = amount * gains[..., :REPEATS] + presence * (
            gains[..., REPEATS:] + 4 * self.readiness_embedding(seen)[:, None]
        )
        columns = (seen[..., None] == torch.arange(self.head.out_features, device=tokens.device)).float()
        logits = self.head(states).float() + gained.sum(-1) @ columns
        return logits.float().log_softmax(-1).gather(2, tokens[:, 1:, None])[..., 0]


class _Formula(NamedTuple):
    tokens: Sequence[int]
    context: Context | None = None
    style: int = END


def _batch(formulas: Sequence[_Formula]) -> dict[str, np.ndarray]:
    found = [repeat_inputs(np.array([formula.tokens]), formula.context) for formula in formulas]
    lengths, widest = np.array([len(formula.tokens) for formula in formulas]), max(len(seen) for seen, _ in found)
    tokens, seen = np.full((len(formulas), 1 + lengths.max()), END), np.zeros((len(formulas), widest), np.int64)
    repeats = np.zeros((len(formulas), lengths.max(), widest, REPEATS), np.float32)
    for row, (formula, (columns, counts)) in enumerate(zip(formulas, found, strict=True)):
        tokens[row, : 1 + lengths[row]] = formula.style, *formula.tokens
        seen[row, : len(columns)], repeats[row, : lengths[row], : len(columns)] = columns, counts[0]
    return {"tokens": tokens, "seen": seen, "repeats": repeats, "counted": np.arange(lengths.max()) < lengths[:, None]}


def _cut(formulas: Sequence[_Formula]) -> list[list[_Formula]]:
    batches: list[list[_Formula]] = [[]]
    for formula in sorted(formulas, key=lambda formula: len(formula.tokens)):
        batches += [[]] if (len(batches[-1]) + 1) * len(formula.tokens) > _TOKENS else []
        batches[-1].append(formula)
    return [batch for batch in batches if batch]


class LanguageTask:
    """Predicting each token of a formula: on its page, alone, and as one of CROHME's kind."""

    def __init__(self, stream: Stream, labels: Sequence[str], tune: TuningSet) -> None:
        self.formulas, self.documents, material = stream.formulas, stream.material.documents, stream.material
        self.number = {label: index for index, label in enumerate(labels)}
        self._tokens = lru_cache(2**16)(self._parsed)
        alone = [_Formula(tree_tokens(example.labels, example.tree, self.number)) for example in tune.examples]
        on_pages = [formula for text in tune.documents for formula in _on_page(self._page(text))]
        self.tune = {
            name: [*map(_batch, _cut(formulas))]
            for name, formulas in (("alone", alone), ("on their pages", on_pages))
            if formulas
        }
        coarse = [
            to_latex(example.layout())
            for example in material.expressions[:: 1 + len(material.expressions) // 20000]
            if example.coarse
        ]
        self.crohme = None
        if coarse and CROHME.issubset(stream.labels):
            sources = [sorted(set(coarse)), *material.formulas]
            others = [(1 - _CROHME_SOURCE) / len(material.formulas) for _ in material.formulas]
            self.crohme = Formulas(sources, sorted(CROHME), self.formulas.rng, [_CROHME_SOURCE, *others])

    def sample(self) -> dict[str, np.ndarray]:
        """Return a small batch, for the export to trace."""
        return _batch([self._alone(), self._alone()])

    def _parsed(self, latex: str) -> tuple[int, ...]:
        try:
            for printed, drawn in _DRAWN_AS.items():
                latex = latex.replace(printed + "}", f" {drawn}}}")
            tokens = grid_tokens(as_handwritten(parse_latex(latex)), self.number)
        except NotationError:
            return ()
        return tokens if 1 < len(tokens) <= _LONGEST else ()

    def _page(self, markdown: str, rng: random.Random | None = None) -> list[tuple[int, ...]]:
        formulas = formulas_in(markdown)
        start = rng.randint(0, max(len(formulas) - _MOST_ON_A_PAGE, 0)) if rng else 0
        return [tokens for latex in formulas[start : start + _MOST_ON_A_PAGE] if (tokens := self._tokens(latex))]

    def _alone(self) -> _Formula:
        if self.crohme and self.formulas.rng.random() < _IN_CROHME_STYLE:
            return _Formula(grid_tokens(self.crohme.draw(2 * PRIOR_RENAMING), self.number), style=CROHME_STYLE)
        return _Formula(grid_tokens(self.formulas.draw(PRIOR_RENAMING), self.number))

    def _drawn_page(self, rng: random.Random) -> list[_Formula]:
        """Return a page's formulas, each with the others as a reader might have them: not all, and not all right."""
        (corpus,) = rng.choices(self.documents, [len(corpus) ** 0.4 for corpus in self.documents])
        page = self._page(rng.choice(corpus), rng)
        symbols = [token for tokens in page for token in tokens if token >= FIRST_LABEL]
        kept = rng.choice((0, 0.3, 1, 1, 1, 1))

        def misread(token: int) -> int:
            if token < FIRST_LABEL or rng.random() > _MISREAD:
                return token
            return rng.choice(symbols) if rng.random() < 0.6 else FIRST_LABEL + rng.randrange(len(self.number))

        beliefs = [rng.uniform(0.6, 1) * (rng.random() < kept) for _ in page]
        context = Context([[*map(misread, tokens)] for tokens in page], np.repeat(beliefs, [*map(len, page)]))
        return [
            _Formula(tokens, context.without(place) if kept else None)
            for place, tokens in enumerate(page)
            if len(tokens) > _SHORT or rng.random() < _SHORT_KEPT
        ]

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        rng = self.formulas.rng
        rng.seed(seed)
        while True:
            pool: list[_Formula] = []
            for _ in range(_POOL if self.documents else 0):
                pool += self._drawn_page(rng) if len(pool) < (1 - _ALONE) * _POOL else []
            cut = _cut(pool + [self._alone() for _ in range(_POOL - len(pool))])
            rng.shuffle(cut)
            yield from map(_batch, cut)

    def loss(self, network: LanguageNetwork, batch: dict[str, Tensor]) -> Tensor:
        return -(network(*(batch[name] for name in network.INPUTS)) * batch["counted"]).sum() / _TOKENS

    def report(self, network: LanguageNetwork) -> Score:
        """Return the mean of the perplexities of the tuning formulas alone and on their pages."""
        found = {}
        for name, batches in self.tune.items():
            total = sum(_TOKENS * self.loss(network, to_tensors(batch, network)).item() for batch in batches)
            found[name] = float(np.exp(total / sum(batch["counted"].sum() for batch in batches)))
        details = ", ".join(f"{perplexity:.2f} {name}" for name, perplexity in found.items())
        return Score(sum(found.values()) / max(len(found), 1), f"perplexity {details}")


def _on_page(formulas: Sequence[Sequence[int]]) -> list[_Formula]:
    context = Context(formulas)
    return [_Formula(tokens, context.without(place)) for place, tokens in enumerate(formulas)]
