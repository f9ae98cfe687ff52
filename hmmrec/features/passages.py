"""What the network that puts a page in reading order sees of its passages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hmmrec.features.geometry import pair_features, size_features

PASSAGE_FACTS = 12
_CONTINUING = (
    "=",
    "+",
    "-",
    "<",
    ">",
    r"\Rightarrow",
    r"\rightarrow",
    r"\Leftrightarrow",
    r"\approx",
    r"\leq",
    r"\geq",
)
_SCALE = 2.0  # units


class Placed(NamedTuple):
    """A line or a block, in units on the upright page.

    text: its words and LaTeX, which is empty for a block. words: the share of its spans that are words.
    """

    box: tuple[float, float, float, float]
    level: float
    text: str = ""
    words: float = 0.0
    is_label: bool = False


class Ordered(NamedTuple):
    """A passage whose place in the order is known. line: that of its transcription. time: when it was written."""

    placed: Placed
    line: int
    time: float | None


def passage_inputs(pages: Sequence[Sequence[Placed]], timed: Sequence[bool]) -> dict[str, np.ndarray]:
    """Return a batch. A page's passages are in the order of writing if it is `timed`, and otherwise from the top."""
    counts = np.array([len(page) for page in pages])
    present = np.arange(counts.max()) < counts[:, None]
    box, levels = np.zeros((*present.shape, 4), np.float32), np.zeros(present.shape, np.float32)
    facts = np.zeros((*present.shape, PASSAGE_FACTS), np.float32)
    for number, (page, is_timed) in enumerate(zip(pages, timed, strict=True)):
        boxes = np.array([placed.box for placed in page])
        corner, sides = boxes[:, :2].min(axis=0), np.ptp(boxes.reshape(-1, 2), axis=0) + 1
        box[number, : len(page)] = ((boxes - np.tile(corner, 2)) / _SCALE).clip(max=1e4)
        levels[number, : len(page)] = ((np.array([placed.level for placed in page]) - corner[1]) / _SCALE).clip(0, 1e4)
        facts[number, : len(page), :4] = (boxes - np.tile(corner, 2)) / np.tile(sides, 2)
        facts[number, : len(page), 4:] = [(is_timed, *_facts(placed)) for placed in page]
    gaps = np.maximum(box[:, None, :, :2] - box[:, :, None, 2:], box[:, :, None, :2] - box[:, None, :, 2:]).clip(0)
    centres = np.stack([(box[..., 0] + box[..., 2]) / 2, levels], axis=-1)
    pairs = pair_features(box, centres, np.hypot(gaps[..., 0], gaps[..., 1]), present)
    return {"sizes": size_features(box).astype(np.float32), "facts": facts, "present": present, "pairs": pairs}


def _facts(placed: Placed) -> tuple[float, ...]:
    text = placed.text.strip()
    begins, ends = text.startswith(_CONTINUING), text.endswith((*_CONTINUING, ":", ","))
    return not text, placed.words, placed.is_label, begins, ends, "=" in text, placed.words > 0 and text[:1].isupper()
