"""The reviser: a transformer over a page's doubtful tokens, and how it learns from typed notes and transcriptions."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from hmmrec.ink.arrays import Ints
from hmmrec.language.revising import LONGEST, NO_OPTION, Tokens
from hmmrec.language.tokens import FIRST_LABEL
from hmmrec.training.networks.loop.device import training_device
from hmmrec.training.networks.loop.feeding import to_tensors
from hmmrec.training.networks.loop.fitting import Score
from hmmrec.training.networks.recognition import dropped
from hmmrec.training.networks.recognition_tasks import IGNORED, pick_loss
from hmmrec.training.synthesis.doubts import Doubts

_WIDTH, _HEADS, _HEAD, _HIDDEN, _DEPTH, _NEAR = 256, 4, 32, 768, 6, 7
_TOKENS = 8192  # in a batch
_LENGTHS = (32, 128, 256, 512, 512, 512, LONGEST, LONGEST)
_WRITTEN = 0.05  # of the pages are transcriptions, which are few
_MASKED, _MASKED_WEIGHT = 0.1, 0.35  # hidden places teach the language far faster than doubtful ones do
_LOST, _STRAY, _SLIPS = 0.03, 0.03, 0.015  # of the tokens, the first two at most; of the digits, and fewer of the rest
_STRAYS = ". . . , , - - 1 \\cdot \\prime ( ) | i".split()
_RENAMED, _SWAPS = 0.4, 6  # of the pages have so many pairs of letters swapped, so that only the page can tell them


class _Layer(nn.Module):
    """Mixes each place with its neighbours, and then attends to the whole page."""

    def __init__(self) -> None:
        super().__init__()
        self.norms = nn.ModuleList(nn.LayerNorm(_WIDTH) for _ in range(2))
        self.near = nn.Conv2d(_WIDTH, _WIDTH, (1, _NEAR), padding=(0, _NEAR // 2), groups=_WIDTH, bias=False)
        self.query, self.key, self.value = (nn.Linear(_WIDTH, _HEADS * _HEAD, bias=False) for _ in range(3))
        self.out = nn.Linear(_HEADS * _HEAD, _WIDTH)
        self.feed = nn.Sequential(nn.Linear(_WIDTH, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, _WIDTH))

    def forward(self, states: Tensor, cosines: Tensor, sines: Tensor) -> Tensor:
        normed = self.norms[0](states)
        near = self.near(normed[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)[:, 0]
        normed = normed + near
        query, key, value = (
            layer(normed).view(*states.shape[:2], _HEADS, _HEAD).transpose(1, 2)
            for layer in (self.query, self.key, self.value)
        )
        query, key = (own * cosines + own.roll(_HEAD // 2, -1) * sines for own in (query, key))
        read = functional.scaled_dot_product_attention(query.to(value.dtype), key.to(value.dtype), value)
        states = states + dropped(self, 0.5 * near + self.out(read.transpose(1, 2).flatten(2)))
        return states + dropped(self, self.feed(self.norms[1](states)))


class ReviserNetwork(nn.Module):
    """From each place's options and their log probabilities (pages, n, OPTIONS), to better log probabilities."""

    INPUTS = ("options", "scores")
    OUTPUTS = ("revised",)

    def __init__(self, tokens: int) -> None:
        super().__init__()
        self.embedding, self.usual_embedding = nn.Embedding(tokens, _WIDTH), nn.Embedding(tokens, 1)
        nn.init.normal_(self.embedding.weight, std=0.25)
        nn.init.zeros_(self.usual_embedding.weight)
        self.inward = nn.Linear(2 * _WIDTH + 1, _WIDTH)
        self.layers, self.norm = nn.ModuleList(_Layer() for _ in range(_DEPTH)), nn.LayerNorm(_WIDTH)
        self.outward, self.trust_head = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, 1)

    def read(self, options: Tensor, scores: Tensor) -> tuple[Tensor, Tensor]:
        """Return the revised log probabilities, and the states from which any token's may be had."""
        vectors, chances = self.embedding(options), scores.exp()
        weights = torch.stack([chances, (1 + scores / 8).clamp(min=0) - chances], 2)
        doubt = -(chances * scores).sum(-1, keepdim=True)
        states = 4 * self.inward(torch.cat([(weights @ vectors).flatten(2), doubt], -1)).float()
        # Rotary positions (Su and others, 2021). The slowest turn so little that a match is found at any distance.
        places = torch.ones_like(scores[0, :, :1]).cumsum(0)
        angles = places * 0.4 ** torch.arange(_HEAD // 2, device=scores.device)
        cosines, sines = torch.cat([angles.cos()] * 2, 1), torch.cat([-angles.sin(), angles.sin()], 1)
        for layer in self.layers:
            states = layer(states, cosines, sines)
        states = self.norm(states)
        wanted = self.outward(states) / 4
        fits = (vectors @ wanted[..., None] + self.usual_embedding(options))[..., 0].float()
        logits = fits + (1 + 0.3 * self.trust_head(states).float()) * scores
        return torch.where(scores > NO_OPTION, logits, -1e4).log_softmax(-1), wanted

    def forward(self, options: Tensor, scores: Tensor) -> Tensor:
        return self.read(options, scores)[0]


class ReviserTask:
    """typed, written, tune: the tokens of typed notes, and of transcribed pages."""

    def __init__(self, tokens: Tokens, doubts: Doubts, typed: Ints, written: Ints, tune: Ints) -> None:
        self.tokens, self.doubts, self.typed, self.written = tokens, doubts, typed, written
        self._size = _TOKENS * training_device().scale
        self._digits, self._strays = self._numbers("0123456789"), self._numbers(_STRAYS)
        self._alphabets = [
            self._numbers(filter(test, "".join(map(chr, range(65, 123))))) for test in (str.islower, str.isupper)
        ]
        self._alphabets[0] += self._numbers(
            rf"\{name}" for name in "alpha beta gamma lambda mu omega phi rho sigma tau theta".split()
        )
        rng, pages = np.random.default_rng(0), tune[: len(tune) // 512 * 512].reshape(-1, 512).astype(int)
        self.tune = [self._batch(pages, pages, rng) for _ in range(3 * bool(len(pages)))]

    def _numbers(self, labels: Sequence[str] | Iterator[str]) -> list[int]:
        return [self.tokens.of_label(label) for label in labels]

    def sample(self) -> dict[str, np.ndarray]:
        return next(self.batches(0))

    def batches(self, seed: int) -> Iterator[dict[str, np.ndarray]]:
        rng = np.random.default_rng(seed)
        while True:
            length = rng.choice(_LENGTHS)
            pages = np.stack([self._page(length, rng) for _ in range(max(self._size // length, 1))])
            strays = rng.random(pages.shape) < rng.uniform(0, _STRAY, (len(pages), 1))
            seen = np.where(strays, rng.choice(self._strays, pages.shape), pages)
            for row in np.flatnonzero(strays.any(axis=1)):  # a stray token comes between the others
                seen[row, ~strays[row]] = pages[row, : length - strays[row].sum()]
            batch = self._batch(seen, np.where(strays, IGNORED, seen), rng)
            masked = (rng.random(seen.shape) < _MASKED * (rng.random((len(pages), 1)) < 0.8) / 0.8) & ~strays
            batch["options"][masked], batch["answers"][masked] = self.tokens.hidden, IGNORED
            batch["scores"][masked] = [0] + [NO_OPTION] * (batch["scores"].shape[2] - 1)
            yield batch | {"masked": np.where(masked, seen, IGNORED)}

    def _page(self, length: int, rng: np.random.Generator) -> Ints:
        """Return a stretch of tokens, of which a reader has lost a few. Of two, it is the one with fewer words."""
        source = self.written if rng.random() < _WRITTEN and len(self.written) else self.typed
        starts = rng.integers(0, max(len(source) - 2 * length, 1), 2)
        page = min((np.resize(source[start : start + 2 * length], 2 * length) for start in starts), key=self._words)
        page = page[rng.random(len(page)) > rng.uniform(0, _LOST)][:length].astype(int)
        slips = np.isin(page, self._digits) & (rng.random(length) < _SLIPS)
        page[slips] = rng.choice(self._digits, slips.sum())
        symbols = np.flatnonzero((page >= FIRST_LABEL) & (page < self.tokens.line))
        miscopied = symbols[rng.random(len(symbols)) < _SLIPS / 4]
        page[miscopied] = page[rng.choice(symbols, len(miscopied))] if len(miscopied) else 0
        if rng.random() < _RENAMED:
            renamed = np.arange(len(self.tokens))
            for letters in (self._alphabets[swap % 3 // 2] for swap in range(_SWAPS)):
                pair = [letters[at] for at in rng.integers(0, len(letters), 2)]
                renamed[pair] = renamed[pair[::-1]]
            page = renamed[page]
        return page

    def _words(self, page: Ints) -> int:
        return int((page >= self.tokens.rare_word).sum())

    def _batch(self, seen: Ints, truths: Ints, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """answers: which option is the truth, if one is."""
        options, scores = self.doubts.drawn(seen, rng)
        is_right = (options == truths[..., None]) & (scores > NO_OPTION)
        answers = np.where(is_right.any(axis=2) & (truths >= FIRST_LABEL), is_right.argmax(axis=2), IGNORED)
        return {"options": options, "scores": scores, "answers": answers}

    def loss(self, network: ReviserNetwork, batch: dict[str, Tensor]) -> Tensor:
        revised, wanted = network.read(batch["options"], batch["scores"])
        rows = batch["masked"].flatten().topk(round(1.3 * _MASKED * batch["masked"].numel()), sorted=False).indices
        logits = functional.linear(wanted.flatten(0, 1)[rows], network.embedding.weight)
        guessed = pick_loss(logits.float().log_softmax(-1), batch["masked"].flatten()[rows])
        return 10 * (pick_loss(revised, batch["answers"]) + _MASKED_WEIGHT * guessed) / self._size

    def report(self, network: ReviserNetwork) -> Score:
        """Count, per hundred, the symbols and words whose first option is wrong, though another is right."""
        wrong: dict[str, list[Tensor]] = {}
        for arrays in self.tune:
            batch = to_tensors(arrays, network)
            revised, is_word = network(batch["options"], batch["scores"]), batch["options"][..., 0] > self.tokens.hidden
            known = (batch["answers"] != IGNORED) & (batch["options"][..., 0] != self.tokens.line)
            for kind, counted in (("symbols", known & ~is_word), ("words", known & is_word)):
                for name, scores in ((kind, revised), (f"{kind} before", batch["scores"])):
                    wrong.setdefault(name, []).append((scores.argmax(-1) != batch["answers"])[counted])
        rates = {name: 100 * torch.cat(own).float().mean().item() for name, own in wrong.items()}
        return Score(rates["symbols"], ", ".join(f"{name} {rate:.2f}" for name, rate in rates.items()))
