"""The priors' training text, and the neural prior: an LSTM over tree tokens."""

import random
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from hmmrec.language.tokens import CROHME_STYLE, END, FIRST_LABEL
from hmmrec.notation.latex_writer import to_latex
from hmmrec.notation.vocabulary import CROHME
from hmmrec.training.corpora.examples import Example
from hmmrec.training.networks.fitting import to_tensors
from hmmrec.training.synthesis.formulas import Formulas
from hmmrec.training.synthesis.prior_text import PRIOR_RENAMING, grid_tokens, tree_tokens
from hmmrec.training.synthesis.stream import Stream

_POOL = 2000
_BATCH = 125
_IN_CROHME_STYLE = 0.2  # of the formulas
_CROHME_SOURCE = 0.45  # of those, from corpora that keep to CROHME's symbols


class LanguageNetwork(nn.Module):
    """From tokens (batch, 1 + n), to the log probability (batch, n) of each but the first, which is the style."""

    INPUTS = ("tokens",)
    OUTPUTS = ("scores",)
    BY_LABEL: ClassVar = {"embedding": 0, "head": 0}

    def __init__(self, labels: int, width: int = 224) -> None:
        super().__init__()
        self.embedding = nn.Embedding(FIRST_LABEL + labels, 64)
        self.lstm = nn.LSTM(64, width, batch_first=True)
        self.head = nn.Linear(width, FIRST_LABEL + labels)
        self.repeat_head = nn.Linear(width, 2)

    def forward(self, tokens: Tensor) -> Tensor:
        states = self.lstm(self.embedding(tokens[:, :-1]))[0]
        # A formula uses its letters again, which a small LSTM is poor at remembering: tell it which have been seen.
        classes = torch.arange(self.head.out_features, device=tokens.device)
        seen = (tokens[:, :-1, None] == classes).float().cumsum(1).clamp(max=1)
        gains = self.repeat_head(states).float()
        logits = self.head(states).float() + seen * (gains[..., :1] + gains[..., 1:] * self.embedding.weight[:, 0])
        return logits.log_softmax(-1).gather(2, tokens[:, 1:, None])[..., 0]


def _batch(sequences: Sequence[Sequence[int]]) -> dict[str, np.ndarray]:
    """Return sequences, each of which starts with its style, as one padded array."""
    longest = max(map(len, sequences))
    tokens = np.array([(*own, *(END,) * (longest - len(own))) for own in sequences])
    return {"tokens": tokens, "counted": np.arange(1, longest) < np.array([[len(own)] for own in sequences])}


class LanguageTask:
    """Predicting each token of a formula from those before it, for formulas in general and for CROHME's kind."""

    def __init__(self, stream: Stream, labels: Sequence[str], tune: Sequence[Example]) -> None:
        self.formulas, material = stream.formulas, stream.material
        self.number = {label: index for index, label in enumerate(labels)}
        self.tune = [tree_tokens(example.labels, example.tree, self.number) for example in tune]
        own = [
            to_latex(example.layout())
            for example in material.expressions[:: 1 + len(material.expressions) // 20000]
            if example.coarse
        ]
        self.crohme = None
        if own and CROHME.issubset(stream.labels):
            sources = [sorted(set(own)), *material.formulas]
            others = [(1 - _CROHME_SOURCE) / len(material.formulas) for _ in material.formulas]
            self.crohme = Formulas(sources, sorted(CROHME), self.formulas.rng, [_CROHME_SOURCE, *others])

    def sample(self) -> dict[str, np.ndarray]:
        """Return a small batch, for the export to trace."""
        return _batch([self._draw(), self._draw()])

    def _draw(self) -> tuple[int, ...]:
        if self.crohme and self.formulas.rng.random() < _IN_CROHME_STYLE:
            return (CROHME_STYLE, *grid_tokens(self.crohme.draw(2 * PRIOR_RENAMING), self.number))
        return (END, *grid_tokens(self.formulas.draw(PRIOR_RENAMING), self.number))

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.formulas.rng.seed(seed)
        while True:
            pool = sorted((self._draw() for _ in range(_POOL)), key=len)
            starts = list(range(0, _POOL, _BATCH))
            random.Random(self.formulas.rng.random()).shuffle(starts)
            yield from (_batch(pool[start : start + _BATCH]) for start in starts)

    def loss(self, network: LanguageNetwork, batch: dict[str, Tensor]) -> Tensor:
        return -(network(batch["tokens"]) * batch["counted"]).sum() / (20 * _BATCH)

    def report(self, network: LanguageNetwork) -> str:
        """Return the perplexity of the tuning formulas."""
        batch = to_tensors(_batch([(END, *tokens) for tokens in self.tune]), network)
        return f"perplexity {torch.exp(-network(batch['tokens'])[batch['counted']].mean()).item():.2f}"
