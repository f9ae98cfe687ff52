"""Synthetic pages in the pen font, with their transcriptions."""

import json

import numpy as np

from hmmrec.ink.ink import Ink, Stroke
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.pictures import render

LINES = (r"let $y=2x+1$", r"$\frac{a+3}{4}=b^{2}$", r"$2x+3=17$ and $x=7$", r"$(a+b)=\sqrt{9}$")


def written_page(lines=LINES):
    """Return the strokes of some lines of Markdown, and the numbers of the strokes of each word and formula."""
    strokes, numbers = [], {}
    for row, line in enumerate(lines):
        x = 0.0
        for text in line.split():
            own = [stroke.points for stroke in write(text.strip("$"))[0].strokes]
            points = np.concatenate(own)
            shift = np.array([x - points[:, 0].min(), 150 * row - np.median(points[:, 1])])
            numbers[text.strip("$")] = tuple(range(len(strokes), len(strokes) + len(own)))
            strokes += [stroke + shift for stroke in own]
            x += np.ptp(points[:, 0]) + 50
    return strokes, numbers


def photographed(strokes):
    ink = Ink(tuple(Stroke(points, str(number)) for number, points in enumerate(strokes)))
    return render(ink, np.random.default_rng(2), True, 3)


def save_page(path, lines=LINES, markdown=None):
    strokes = written_page(lines)[0]
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".json":
        path.write_text(json.dumps({"strokes": [points.tolist() for points in strokes]}))
    else:
        photographed(strokes).save(path)
    path.with_suffix(".md").write_text(markdown or "\n".join(lines))
