"""The sets of symbols that a reading may be limited to."""

import os
import string
from collections.abc import Iterable
from pathlib import Path

from hmmrec.errors import HmmrecError
from hmmrec.notation.symbols import FUNCTION_NAMES, SYMBOLS, canonical

CROHME = frozenset(
    [
        *string.digits,
        *string.ascii_lowercase,
        *"ABCEFGHILMNPRSTVXY!()+,-./=[]|<>",
        *r"""\Delta \alpha \beta \gamma \lambda \mu \phi \pi \sigma \theta \sin \cos \tan \log \lim \sum \int \sqrt
        \div \times \pm \leq \geq \neq \in \exists \forall \infty \ldots \prime \rightarrow \{ \}""".split(),
    ]
)
ARITHMETIC = frozenset([*string.digits, *"+-=().,/<>", r"\times", r"\div", r"\cdot", r"\sqrt", r"\%"])
SCHOOL = CROHME.union(
    ARITHMETIC,
    string.ascii_uppercase,
    r""": ; \approx \equiv \sim \cong \mp \circ \angle \perp \parallel \therefore \because \cdots \vdots \ddots \cup
    \cap \subset \subseteq \notin \emptyset \Rightarrow \Leftrightarrow \delta \epsilon \rho \omega \varphi \Omega
    \prod \bar \vec \hat \mathbb{R} \mathbb{N} \mathbb{Z} \mathbb{Q} \mathbb{C} \triangle \square \checkmark \$
    \underbrace \overbrace \hline \longdiv""".split(),
    [label for label in SYMBOLS if label.startswith(r"\textcircled")],
)
NAMED = {"crohme": CROHME, "arithmetic": ARITHMETIC, "school": SCHOOL, "all": None}

STAND_INS = {
    r"\cdot": ".",
    r"\cdots": r"\ldots",
    r"\varphi": r"\phi",
    r"\vartheta": r"\theta",
    r"\varepsilon": r"\epsilon",
    r"\epsilon": r"\in",
    r"\ell": "l",
    r"\Sigma": r"\sum",
    r"\Pi": r"\pi",
    r"\bar": "-",
    r"\vec": r"\rightarrow",
    r"\langle": "<",
    r"\rangle": ">",
    r"\triangle": r"\Delta",
    r"\hline": "-",
    r"\top": "T",
    "O": "0",
    "Z": "z",
    "U": "u",
    "W": "w",
    "K": "k",
    "J": "j",
}
"""For a symbol that a vocabulary lacks, the one that is drawn much like it and takes its probability."""


def vocabulary_names(vocabulary: str | os.PathLike[str] | None) -> frozenset[str] | None:
    r"""Return a named vocabulary or a file's lines, or None for no limit.

    The lines stay as they are spelt: to expressions ``\varnothing`` is ``\emptyset``, but to look-up they are two.
    """
    if vocabulary is None or (isinstance(vocabulary, str) and vocabulary in NAMED):
        return NAMED[vocabulary or "all"]
    try:
        data = Path(vocabulary).read_bytes()
        lines = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").split()
    except OSError as error:
        raise HmmrecError(
            f"{vocabulary}: {error.strerror}; a vocabulary is {', '.join(NAMED)} or a file with a symbol on each line"
        ) from None
    except UnicodeDecodeError:
        raise HmmrecError(f"{vocabulary}: a vocabulary file must be UTF-8 or UTF-16 text") from None
    if not lines:
        raise HmmrecError(f"{vocabulary}: the vocabulary is empty")
    return frozenset(lines)


def load_vocabulary(vocabulary: str | os.PathLike[str] | None) -> frozenset[str] | None:
    """Return the labels that expressions may use under a vocabulary, or None for no limit."""
    return None if (names := vocabulary_names(vocabulary)) is None else labels_of(names)


def labels_of(names: Iterable[str]) -> frozenset[str]:
    """Return the labels by which some symbols and function names are read."""
    labels: set[str] = set()
    for name in names:
        spelt = name[1:] in FUNCTION_NAMES and name not in SYMBOLS
        labels.update(name[1:] if spelt else ["-" if name == r"\frac" else canonical(name)])
    return frozenset(labels)
