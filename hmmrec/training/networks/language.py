"""The priors' training text, and the neural prior: an LSTM over tree tokens."""

import random
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from hmmrec.language.tokens import END, FIRST_LABEL
from hmmrec.training.corpora.examples import Example
from hmmrec.training.networks.fitting import to_tensors
from hmmrec.training.synthesis.prior_text import PRIOR_RENAMING, grid_tokens, tree_tokens
from hmmrec.training.synthesis.stream import Stream

_POOL = 2000
_BATCH = 125


class LanguageNetwork(nn.Module):
    """From tokens (batch, 1 + n), which begin with `END`, to the log probability (batch, n) of each later one."""

    INPUTS = ("tokens",)
    OUTPUTS = ("scores",)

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
    longest = max(map(len, sequences))
    tokens = np.array([(END, *own, *(END,) * (longest - len(own))) for own in sequences])
    return {"tokens": tokens, "counted": np.arange(longest) < np.array([[len(own)] for own in sequences])}


class LanguageTask:
    """Predicting each token of a formula from those before it."""

    def __init__(self, stream: Stream, labels: Sequence[str], tune: Sequence[Example]) -> None:
        self.formulas = stream.formulas
        self.number = {label: index for index, label in enumerate(labels)}
        self.tune = tune

    def batch(self, examples: Sequence[Example], rng: random.Random | None) -> dict[str, np.ndarray]:
        """Return the formulas of some expressions as a batch."""
        return _batch([tree_tokens(example.labels, example.tree, self.number) for example in examples])

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        self.formulas.rng.seed(seed)
        while True:
            pool = sorted((grid_tokens(self.formulas.draw(PRIOR_RENAMING), self.number) for _ in range(_POOL)), key=len)
            starts = list(range(0, _POOL, _BATCH))
            random.Random(self.formulas.rng.random()).shuffle(starts)
            yield from (_batch(pool[start : start + _BATCH]) for start in starts)

    def loss(self, network: LanguageNetwork, batch: dict[str, Tensor]) -> Tensor:
        return -(network(batch["tokens"]) * batch["counted"]).sum() / (20 * _BATCH)

    def report(self, network: LanguageNetwork) -> str:
        """Return the perplexity of the tuning formulas."""
        batch = to_tensors(self.batch(self.tune, None), network)
        return f"perplexity {torch.exp(-network(batch['tokens'])[batch['counted']].mean()).item():.2f}"
