"""The commands that a look-up model knows, and those of them that a vocabulary allows."""

import string
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hmmrec.notation.symbols import SYMBOLS, canonical
from hmmrec.notation.vocabulary import ARITHMETIC, CROHME, SCHOOL

RENAMED = {r"\sqrt": r"\sqrt{}", r"\hat": r"\textasciicircum"}
"""Labels of expressions, and the commands under which Detexify has their shapes."""

DIGITS = frozenset(string.digits)

_DRAWN_AS = {
    **RENAMED,
    **dict.fromkeys([r"\bar", r"\frac", r"\hline", r"\underline"], "-"),
    r"\vec": r"\rightarrow",
    r"\tilde": r"\sim",
    r"\dot": ".",
}


@dataclass(frozen=True)
class Command:
    """A LaTeX command or character.

    shape: its number among the network's scores, which look-alikes share.
    weight: its prior, in any units. mode: "math", "text" or "both".
    """

    latex: str
    shape: int
    weight: float
    unicode: str | None = None
    package: str | None = None
    mode: str | None = None


def read_commands(manifest: Mapping[str, Any]) -> list[Command]:
    """Return a model's commands, the commonest in formulas first."""
    columns = (manifest[key] for key in ("labels", "shapes", "weights", "unicode", "packages", "modes"))
    return [Command(*row) for row in zip(*columns, strict=True)]


def offered(manifest: Mapping[str, Any], names: Collection[str] | None) -> list[Command]:
    """Return the commands that `names` allows and the model has a shape for, spelt as it spells them.

    None allows all. The named vocabularies are for what people write in formulas, not for what they look up in
    Detexify, so they take their prior from CROHME.
    """
    commands = read_commands(manifest)
    if names is None:
        return commands
    known = {command.latex: command for command in commands}
    chosen = [command for command in commands if command.latex in names]
    for name in sorted(set(names) - set(known)):
        label = canonical(name)
        if lender := known.get(_DRAWN_AS.get(label, label)):
            chosen.append(respelt(lender, name))
    if names == CROHME:
        return [replace(command, weight=manifest["crohme_counts"][command.latex]) for command in chosen]
    if names in (ARITHMETIC, SCHOOL):
        return [replace(command, weight=_school_weight(manifest, command.latex)) for command in chosen]
    return chosen


def _school_weight(manifest: Mapping[str, Any], latex: str) -> float:
    """Return CROHME's count, evened out so that the symbols which CROHME lacks keep a chance."""
    prior = manifest["school_prior"]
    count = max(manifest["crohme_counts"].get(latex, 0), prior["least_count"])
    return count ** prior["power"] * (prior["digits"] if latex in DIGITS else 1)


def respelt(command: Command, latex: str) -> Command:
    """Return a command of the same shape under another name, with what the table of symbols knows of that name."""
    if info := SYMBOLS.get(canonical(latex)):
        return replace(command, latex=latex, unicode=info.unicode, package=info.package, mode="math")
    return Command(latex, command.shape, command.weight, latex if len(latex) == 1 else None)
