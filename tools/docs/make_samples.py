"""Write the synthetic samples, in the built-in pen font: formulas in corpora/samples, and corpora/sample-page.svg."""

from pathlib import Path

import numpy as np

from hmmrec.ink.arrays import Points
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.pages.finding.figures import as_svg
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.training.synthesis.pen_font import write

SAMPLES = {
    "quadratic": r"x=\frac{-b\pm\sqrt{b^2-4ac}}{2a}",
    "sum": r"\sum_{k=1}^{n}k=\frac{n(n+1)}{2}",
    "integral": r"\int_0^{\pi}\sin x dx",
    "matrix": r"\begin{pmatrix}1&2\\3&4\end{pmatrix}^2",
    "symbol": r"\infty",
}
_LETTER_GAP, _SPACE = 0.14, 0.9  # in heights of a digit, as are all lengths on the page


def page() -> list[Points]:
    """Return a page with a heading, a sentence, three lines of working, a sketch and a boxed answer."""
    answer = _line(r"$x=2\pm\sqrt{3}$", 3, 17.5)
    return [
        *_line("Roots of a parabola", 0, 0, size=1.5),
        _freehand([(0, 1.1), (23.5, 1.1)]),
        *_line("Find the roots of $y=x^2-4x+1$", 0, 4),
        *_line("$x^2-4x+4=3$", 2, 7.4),
        *_line("$(x-2)^2=3$", 2, 10.2),
        *_line(r"$x-2=\pm\sqrt{3}$", 2, 13),
        *_graph(17, 6.5),
        *answer,
        _box(answer),
    ]


def _line(text: str, x: float, baseline: float, size: float = 1.0) -> list[Points]:
    """Write words, and formulas between dollar signs."""
    strokes = []
    for word in text.split():
        for latex in [word.strip("$")] if "$" in word else word:
            own = [size * points + (x, baseline) for points in _written(latex)]
            strokes += own
            x = np.concatenate(own)[:, 0].max() + size * _LETTER_GAP
        x += size * _SPACE
    return strokes


def _written(latex: str) -> list[Points]:
    """Return ink that starts at x = 0 and stands on y = 0. A digit is written before it, to show its size and line."""
    digit, *strokes = (stroke.points for stroke in write(f"0{latex}")[0].strokes)
    corner = np.concatenate(strokes)[:, 0].min(), digit[:, 1].max()
    return [(points - corner) / np.ptp(digit[:, 1]) for points in strokes]


def _graph(left: float, top: float) -> list[Points]:
    across = np.linspace(-0.4, 4.4, 40)
    curve = np.column_stack([1.5 + 1.4 * across, 4.5 - 1.2 * (across**2 - 4 * across + 1)])
    axes = (
        [(0, 4.5), (9, 4.5)],
        [(8.5, 4.1), (9, 4.5), (8.5, 4.9)],
        [(1.5, 9), (1.5, 0)],
        [(1.1, 0.5), (1.5, 0), (1.9, 0.5)],
    )
    return [points + np.array([left, top]) for points in (*map(_freehand, axes), curve)]


def _box(strokes: list[Points]) -> Points:
    points = np.concatenate(strokes)
    (left, top), (right, bottom) = points.min(axis=0) - 0.6, points.max(axis=0) + 0.6
    return _freehand([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])


def _freehand(corners: list[tuple[float, float]]) -> Points:
    """Return a line through some corners that wavers a little."""
    along = np.linspace(0, len(corners) - 1, 20 * len(corners) - 19)
    points = np.column_stack([np.interp(along, range(len(corners)), values) for values in zip(*corners, strict=True)])
    return points + 0.05 * np.sin(0.8 * points[:, ::-1] + along[:, None])


if __name__ == "__main__":
    folder = Path(__file__).resolve().parents[2] / "corpora"
    for name, latex in SAMPLES.items():
        write_atomically(folder / "samples" / f"{name}.inkml", to_inkml(*write(latex, seed=1, mess=0.3)))
    write_atomically(folder / "sample-page.svg", as_svg(page(), unit=1).content.decode())
