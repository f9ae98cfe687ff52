"""Telling apart, by where they stand, what CROHME's truth does not: the two dots, and a wide gap in a line."""

from dataclasses import replace

import numpy as np

from hmmrec.features.geometry import group_boxes
from hmmrec.layout.edges import on_main_line
from hmmrec.notation.layout import KINDS, NEXT_CELL, RIGHT
from hmmrec.notation.symbols import Role, Shape, describe
from hmmrec.training.corpora.examples import Example

_RAISED = {".": r"\cdot", r"\ldots": r"\cdots"}
_ON_THE_LINE = {Shape.ASCENDER: 1.0, Shape.CENTRED: 1.5}  # and a digit's height over theirs
_LOW = 0.27  # of a digit's height; a dot above this is centred
_WIDE = 1.9  # typical symbol sizes
_WIDER = 2.7  # times the line's usual gap
_BINDING = (Role.BINARY, Role.RELATION, Role.BAR, Role.BIG, Role.FUNCTION)
_RIGHT, _NEXT_CELL = KINDS.index(RIGHT), KINDS.index(NEXT_CELL)


def refined(example: Example) -> Example:
    """Return an example in the model's own labels and relations."""
    if not example.coarse:
        return example
    box = group_boxes(example.paths, example.groups()).tolist()
    pairs = [(parent, child) for parent, child, kind in example.tree if kind == _RIGHT and parent != child]
    labels, tree = list(example.labels), list(example.tree)
    for dot, label in enumerate(example.labels):
        if label in _RAISED:
            heights = [
                (box[near][3] - (box[dot][1] + box[dot][3]) / 2) / (scale * (box[near][3] - box[near][1]) + 1e-3)
                for near in (sum(pair) - dot for pair in pairs if dot in pair)
                if (scale := _ON_THE_LINE.get(describe(example.labels[near]).shape))
            ]
            between_signs = sum(dot in pair for pair in pairs) == 2 and "," not in example.labels
            if np.mean(heights) > _LOW if heights else between_signs:
                labels[dot] = _RAISED[label]
    if max((box[child][0] - box[parent][2] for parent, child in pairs), default=0) > _WIDE:
        gaps = [box[c][0] - max((own[2] for own in box if own[0] < box[c][0]), default=np.inf) for _, c in pairs]
        least = max(_WIDE, _WIDER * float(np.median(gaps)))
        for (parent, child), gap in zip(pairs, gaps, strict=True):
            bound = any(describe(labels[end]).role in _BINDING for end in (parent, child))
            if gap > least and not bound and on_main_line(example.tree, parent):
                tree[child] = (parent, child, _NEXT_CELL)
    return replace(example, labels=tuple(labels), tree=tuple(tree), coarse=False)
