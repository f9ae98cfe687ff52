"""The look-up's table of commands: how common each is, and its character, package and mode."""

import re
import string
from collections import Counter
from collections.abc import Iterable, Sequence

from hmmrec.lookup.catalogue import DIGITS, RENAMED
from hmmrec.training.corpora.lookup_characters import characters
from hmmrec.training.corpora.lookup_glyphs import Detexify

_TOKEN = re.compile(r"\\not ?\\[A-Za-z]+|\\math(?:cal|scr|frak|bb|ds) ?\{ ?\w ?\}|\\[A-Za-z]+|\\.|\S")
_FREQUENCY_WEIGHT = 2  # a command weighs its samples in Detexify, and this times the fourth root of its formula count
_PLAIN_WEIGHT = 20  # of a character that Detexify lacks: it is common in formulas, but seldom looked up
_DIGIT_WEIGHT = 400  # or Detexify's ², ȝ and ◯ would come before a plain 2, 3 and 0
_MATH_ONLY = "<>|"  # in text, LaTeX's default encoding prints other characters for these


def formula_counts(formulas: Iterable[str]) -> Counter[str]:
    """Count the commands and characters in formulas, under the look-up's labels."""
    counts: Counter[str] = Counter()
    for formula in formulas:
        formula = re.sub(r"\\cal (?:\{ )?([A-Z])", r"\\mathcal{\1}", formula)
        counts.update(token.replace(" ", "") for token in _TOKEN.findall(formula))
    counts[RENAMED[r"\sqrt"]] = counts[r"\sqrt"]
    return counts


def command_columns(
    shapes: dict[str, int], detexify: Detexify, lookalikes: Sequence[Sequence[str]], formulas: Iterable[str]
) -> dict[str, list]:
    """Return the columns of the manifest that `hmmrec.lookup.catalogue` reads, the commonest command first."""
    counts = formula_counts(formulas)
    samples = {label: len(detexify.training.get(label, ())) for label in shapes}
    homes = {label: _home(label, detexify.homes.get(label, [])) for label in shapes}
    labels = sorted(shapes, key=lambda label: (-counts[label], -samples[label], label))
    weights = {label: n + round(_FREQUENCY_WEIGHT * counts[label] ** 0.25) for label, n in samples.items() if n}
    weights |= dict.fromkeys(DIGITS, _DIGIT_WEIGHT)
    rows = [(label, shapes[label], weights.get(label, _PLAIN_WEIGHT)) for label in labels]
    # Detexify has blackboard bold only as dsfont's; most documents take it from amssymb.
    for letter in string.ascii_uppercase:
        label, lender = rf"\mathbb{{{letter}}}", rf"\mathds{{{letter}}}"
        if lender in shapes and label not in shapes:
            rows.append((label, shapes[lender], 1))
            homes[label] = "amssymb", "math"
    labels = [label for label, _, _ in rows]
    unicode = characters(labels, lookalikes)
    return {
        "labels": labels,
        "shapes": [shape for _, shape, _ in rows],
        "weights": [weight for _, _, weight in rows],
        "unicode": [unicode.get(label) for label in labels],
        "packages": [homes[label][0] for label in labels],
        "modes": [homes[label][1] for label in labels],
    }


def _home(label: str, listed: Sequence[tuple[str | None, str]]) -> tuple[str | None, str]:
    """Return a command's package and mode: no package if it can do without, or else the first listed."""
    if not listed:
        return None, "both" if len(label) == 1 and label not in _MATH_ONLY else "math"
    if label.startswith(r"\mathcal") or label in (r"\leq", r"\geq", r"\neq", r"\ll", r"\gg", r"\c{c}"):
        return None, listed[0][1]  # Detexify names a package for these, but LaTeX itself defines them
    return min(listed, key=lambda home: home[0] is not None)
