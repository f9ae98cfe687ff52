"""The LaTeX of a row of typeset characters."""

import re
import unicodedata

from hmmrec.formats.readers.pdf.typed.atoms import Atom
from hmmrec.notation.symbols import FUNCTION_NAMES, SYMBOLS, canonical

Group = tuple[Atom, list[Atom]]
"""A character and its scripts."""

_SPELLINGS = {
    **{sign: "\\" + sign for sign in "{}#%&$"},
    **{"\\": r"\setminus", "_": "-", "^": r"\wedge", "~": r"\sim", "‖": r"\|", "∣": "|", "·": r"\cdot", "–": "-"},
    **{"∆": r"\Delta", "°": r"^{\circ}", "″": r"\prime\prime", "⩽": r"\leq", "⩾": r"\geq", "\u0338": r"\not"},
    **{"⟹": r"\Rightarrow", "⟺": r"\Leftrightarrow", "⟶": r"\rightarrow", "𝜖": r"\epsilon", "𝜙": r"\phi"},
    **{"𝜗": r"\vartheta", "\u20d7": r"\rightarrow"},
}
_LIGATURES = {r"\cdot \cdot \cdot": r"\cdots", ". . .": r"\ldots", r"= \Rightarrow": r"\Rightarrow"}
_LIGATURES |= {r"\Leftarrow \Rightarrow": r"\Leftrightarrow", r"- \rightarrow": r"\rightarrow", r"\not =": r"\neq"}


def groups_of(atoms: list[Atom]) -> list[Group]:
    """Return the characters of a row from the left, each with the smaller ones that are raised or lowered after it."""
    groups: list[Group] = []
    for atom in sorted(atoms, key=lambda own: own.start):
        base, scripts = groups[-1] if groups else (None, [])
        if base and atom.is_script_of(base) and atom.start - max(own.end for own in (base, *scripts)) < 0.5 * base.size:
            scripts.append(atom)
        else:
            groups.append((atom, []))
    return groups


def is_apart(before: Group, after: Atom) -> bool:
    """Say whether a space stands between two characters."""
    gap = after.start - max(own.end for own in (before[0], *before[1]))
    return gap > (0.09 if after.is_spaced else 0.4) * min(before[0].size, after.size)


def is_letter(atom: Atom) -> bool:
    """Say whether a character is a letter of a word, as far as it alone tells. A maths font has upright ones too."""
    return atom.text.isalpha() and (not atom.is_maths or (atom.text.isascii() and not atom.is_italic))


def runs_of(groups: list[Group]) -> list[list[Group]]:
    """Gather the letters of each word. Any other character stands alone."""
    runs: list[list[Group]] = []
    for group in groups:
        last = runs[-1][-1] if runs else None
        is_joined = last and is_letter(last[0]) and is_letter(group[0]) and last[0].is_italic == group[0].is_italic
        if last and is_joined and not last[1] and not is_apart(last, group[0]):
            runs[-1].append(group)
        else:
            runs.append([group])
    return runs


def latex_of(atoms: list[Atom]) -> str:
    """Return the LaTeX of one row of a formula."""
    tokens = []
    for run in runs_of(groups_of(atoms)):
        word, (base, scripts) = "".join(atom.text for atom, _ in run), run[-1]
        if word in FUNCTION_NAMES:
            tokens.append("\\" + word)
        elif len(run) > 1 and not base.is_italic:
            tokens.append(rf"\text{{{word}}}")
        else:
            tokens += [atom.latex or _spelt(atom.text) for atom, _ in run]
        lowered = [own for own in scripts if own.axis > base.axis]
        for mark, some in (("_", lowered), ("^", [own for own in scripts if own not in lowered])):
            tokens[-1] += f"{mark}{{{latex_of(some)}}}" if some else ""
    latex = " ".join(tokens)
    for spelling, command in _LIGATURES.items():
        latex = re.sub(re.escape(spelling) + "(?![a-z])", command.replace("\\", r"\\"), latex)
    return latex


def _spelt(text: str) -> str:
    if text in _SPELLINGS:
        return _SPELLINGS[text]
    if canonical(text) in SYMBOLS:
        return canonical(text)
    plain = unicodedata.normalize("NFKC", text)  # italic and bold letters become the usual ones
    return " ".join(_SPELLINGS.get(sign) or canonical(sign) for sign in plain)
