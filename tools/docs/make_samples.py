"""Write the synthetic samples in corpora/samples, in the built-in pen font."""

from pathlib import Path

from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.training.synthesis.pen_font import write

SAMPLES = {
    "quadratic": r"x=\frac{-b\pm\sqrt{b^2-4ac}}{2a}",
    "sum": r"\sum_{k=1}^{n}k=\frac{n(n+1)}{2}",
    "integral": r"\int_0^{\pi}\sin x dx",
    "matrix": r"\begin{pmatrix}1&2\\3&4\end{pmatrix}^2",
    "symbol": r"\infty",
}

if __name__ == "__main__":
    folder = Path(__file__).resolve().parents[2] / "corpora" / "samples"
    for name, latex in SAMPLES.items():
        write_atomically(folder / f"{name}.inkml", to_inkml(*write(latex, seed=1, mess=0.3)))
