"""The parts of typeset formulas that stand over one another: accents, fractions, roots, limits and matrices."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from hmmrec.formats.readers.pdf.rules import Rule
from hmmrec.formats.readers.pdf.typed.atoms import Atom, compound
from hmmrec.formats.readers.pdf.typed.spelling import latex_of
from hmmrec.notation.document import union

_ACCENTS = {
    sign: command
    for command, signs in {
        r"\hat": "ˆ^\u0302",
        r"\bar": "¯ˉ\u0304\u0305",
        r"\tilde": "˜\u0303",
        r"\dot": "˙\u0307",
        r"\ddot": "¨\u0308",
        r"\vec": "\u20d7",
    }.items()
    for sign in signs
}
_BIG = frozenset("∑∏∫∮⋃⋂⨁⨂")
_WITH_LIMITS = ("lim", "max", "min", "sup", "inf")
_MATRICES = {"(": (")", "pmatrix"), "[": ("]", "bmatrix"), "|": ("|", "vmatrix"), "{": ("}", "cases")}
_BRACKETS = frozenset("()[]{}|‖⟨⟩⌊⌋⌈⌉")
_NEIGHBOURS = 150  # characters before and after one, in the order painted, among which the rest of its stack lies


class Stacks:
    """A page's characters in the order painted, with each stack as one atom. used: the rules that belong to those."""

    def __init__(self, atoms: list[Atom], rules: list[Rule]) -> None:
        self.atoms, self.used = _whole_brackets(atoms), list[Rule]()
        for accent in [atom for atom in self.atoms if atom.text in _ACCENTS]:
            self._accent(accent)
        for rule in sorted(rules, key=lambda own: own.length):  # the innermost first
            if self._bar(rule):
                self.used.append(rule)
        for sign in [atom for atom in self.atoms if atom.text in _BIG]:
            self._limits([sign], sign.text)
        texts = "".join(atom.text[:1] or " " for atom in self.atoms)
        starts = [at for at in range(len(texts)) if texts.startswith(_WITH_LIMITS, at)]
        for letters in [self.atoms[at : at + 3] for at in starts]:
            self._limits(letters, "\\" + "".join(atom.text for atom in letters))
        for bracket in [atom for atom in self.atoms if atom.text in _MATRICES and atom.is_tall][::-1]:
            self._matrix(bracket)

    def _near(self, atom: Atom) -> list[Atom]:
        """Return the atoms that are painted about when one is; none if it has become part of another."""
        if atom not in self.atoms:
            return []
        at = self.atoms.index(atom)
        return [own for own in self.atoms[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS] if own is not atom]

    def _merge(self, parts: list[Atom], whole: Atom) -> None:
        gone = set(parts)
        first = next(at for at, atom in enumerate(self.atoms) if atom in gone)
        self.atoms[first:] = [whole, *(atom for atom in self.atoms[first:] if atom not in gone)]

    def _accent(self, accent: Atom) -> None:
        under = [own for own in self._near(accent) if -0.3 * own.size < own.box[1] - accent.box[3] < 0.4 * own.size]
        base = min(under, key=lambda own: abs(own.middle - accent.middle), default=None)
        if base and base.is_maths and abs(base.middle - accent.middle) < 0.5 * base.size:
            latex = f"{_ACCENTS[accent.text]}{{{latex_of([base])}}}"
            box, is_spaced = union([base.box, accent.box]), base.is_spaced or accent.is_spaced
            self._merge([accent, base], replace(base, text="", latex=latex, box=box, is_spaced=is_spaced))

    def _bar(self, rule: Rule) -> bool:
        """Make the root, the fraction or the overline that a rule belongs to, if any."""
        near = [own for own in self.atoms if own.box[1] - 4 * own.size < rule.at < own.box[3] + 4 * own.size]
        within = [own for own in near if rule.start < own.middle < rule.end]
        above = _row([own for own in within if own.level < rule.at], lambda own: rule.at - own.box[3])
        below = _row([own for own in within if own.level > rule.at], lambda own: own.box[1] - rule.at)
        if not below:
            return False
        size, bar = max(own.size for own in below), (rule.start, rule.at, rule.end, rule.at)
        axis = max(below, key=lambda own: own.size).axis
        for sign in (own for own in near if own.text == "√"):
            if abs(sign.box[2] - rule.start) < 0.3 * size and abs(sign.box[1] - rule.at) < 0.3 * size:
                below = [own for own in within if rule.at < own.level < sign.box[3]] or below
                index = [
                    own
                    for own in near
                    if own.size < 0.75 * size and sign.box[0] < own.box[2] < sign.box[2] and own is not sign
                    if sign.box[1] - 0.3 * size < own.level < sign.level + 0.1 * size
                ]
                latex = r"\sqrt" + f"[{latex_of(index)}]" * bool(index) + f"{{{latex_of(below)}}}"
                self._merge(parts := [sign, *index, *below], compound(latex, parts, axis, size, bar))
                return True
        if above and _is_fraction(rule, above, below, near):
            latex, parts = rf"\frac{{{latex_of(above)}}}{{{latex_of(below)}}}", [*above, *below]
            beside = [own for own in near if own not in parts and abs(own.axis - rule.at) < 0.12 * size]
            size = max(own.size for own in (*parts, *(own for own in beside if _gap(own, rule) < own.size)))
            self._merge(parts, compound(latex, parts, rule.at, size, bar))
            return True
        left, top, right, _ = union(own.box for own in below)
        if (
            all(own.is_maths for own in below)
            and top - rule.at < 0.3 * size
            and rule.length < right - left + 0.5 * size
        ):
            self._merge(below, compound(rf"\bar{{{latex_of(below)}}}", below, axis, size, bar))
            return True
        return False

    def _limits(self, sign: list[Atom], latex: str) -> None:
        """Make one atom of a big operator and what is set in small type over it and under it."""
        (left, top, right, bottom), size = union(own.box for own in sign), sign[0].size
        small = [own for own in self._near(sign[0]) if own.size < 0.9 * size and own not in sign]
        limits = {
            "_": _centred([own for own in small if -0.1 * size < own.box[1] - bottom < 0.8 * size], left, right),
            "^": _centred([own for own in small if -0.1 * size < top - own.box[3] < 0.8 * size], left, right),
        }
        if any(limits.values()):
            latex += "".join(f"{mark}{{{latex_of(row)}}}" for mark, row in limits.items() if row)
            parts = [*sign, *limits["_"], *limits["^"]]
            self._merge(parts, compound(latex, parts, sign[0].axis, size))

    def _matrix(self, opening: Atom) -> None:
        """Make a matrix or a list of cases of what a tall bracket holds, if that is several rows."""
        (_, top, left, bottom), (partner, name) = opening.box, _MATRICES[opening.text]
        beside = [own for own in self._near(opening) if top < own.level < bottom and own.middle > left]
        closings = [own for own in beside if own.text == partner and abs(own.box[1] - top) < 0.2 * opening.size]
        closing = min((own for own in closings if own.is_tall), key=lambda own: own.start, default=None)
        if closing is None and name != "cases":
            return
        inside = [own for own in beside if closing is None or own.middle < closing.box[0]]
        if closing is None:
            inside = _chain(inside, left, 3 * opening.size)
        if len(rows := _rows(inside)) < 2:
            return
        size, ordered = max(own.size for own in inside), sorted(inside, key=lambda own: own.start)
        cuts, end = [-float("inf")], ordered[0].end
        for atom in ordered:
            cuts += [atom.start] * (atom.start - end > 0.45 * size)
            end = max(end, atom.end)
        cells = (
            " & ".join(latex_of([own for own in row if a <= own.start < b]) for a, b in pairwise([*cuts, float("inf")]))
            for row in rows
        )
        latex = rf"\begin{{{name}}}" + r" \\ ".join(cells) + rf"\end{{{name}}}"
        parts = [opening, *inside, *filter(None, [closing])]
        self._merge(parts, compound(latex, parts, opening.axis, size))


def _whole_brackets(atoms: list[Atom]) -> list[Atom]:
    """Join the pieces of which a tall bracket is built, and put its axis at its middle."""
    whole: list[Atom] = []
    for atom in atoms:
        last = whole[-1] if whole else None
        if last and atom.is_maths and atom.text in _BRACKETS | {"√"} and _is_piece(atom, last):
            last.box = union([last.box, atom.box])
        else:
            whole.append(atom)
    for atom in whole:
        if atom.is_tall and atom.text in _BRACKETS | _BIG:
            atom.axis = atom.level
    return whole


def _is_piece(atom: Atom, last: Atom) -> bool:
    touches = max(atom.box[1] - last.box[3], last.box[1] - atom.box[3]) < 0.05 * atom.size
    is_same = atom.text == last.text or {atom.text, last.text} == {"{", "}"}  # both braces have one straight piece
    return is_same and touches and abs(atom.start - last.start) < 0.1 * atom.size


def _gap(atom: Atom, rule: Rule) -> float:
    return max(atom.start - rule.end, rule.start - atom.end)


def _row(atoms: list[Atom], distance: Callable[[Atom], float]) -> list[Atom]:
    """Return the row of some atoms that is nearest to a rule, with its scripts; none if even that is far."""
    if not atoms or distance(nearest := min(atoms, key=distance)) > 0.8 * nearest.size:
        return []
    close = [own for own in atoms if abs(own.axis - nearest.axis) < 0.7 * own.size]
    main = min((own for own in close if own.size > 0.9 * max(other.size for other in close)), key=distance)
    return [own for own in atoms if abs(own.axis - main.axis) < (0.8 if own.is_script_of(main) else 0.3) * main.size]


def _is_fraction(rule: Rule, above: list[Atom], below: list[Atom], near: list[Atom]) -> bool:
    """Say whether two rows are centred on a rule and end with it. Under an underline, the next line runs on."""
    size, lengths = max(own.size for own in (*above, *below)), []
    for row in (above, below):
        start, end = min(own.start for own in row), max(own.end for own in row)
        main = max(row, key=lambda own: own.size)
        goes_on = any(
            abs(own.axis - main.axis) < 0.1 * size
            and own.size > 0.9 * main.size
            and own not in row
            and max(own.start - end, start - own.end) < 0.45 * size
            for own in near
        )
        if goes_on or abs(start + end - rule.start - rule.end) > 0.7 * size:
            return False
        lengths.append(end - start)
    return rule.length - max(lengths) < 0.8 * size


def _chain(atoms: list[Atom], end: float, gap: float) -> list[Atom]:
    """Return the atoms that follow one another to the right of a place, up to the first wide gap."""
    chain = []
    for atom in sorted(atoms, key=lambda own: own.start):
        if atom.start - end > gap:
            break
        chain.append(atom)
        end = max(end, atom.end)
    return chain


def _centred(atoms: list[Atom], left: float, right: float) -> list[Atom]:
    """Return the run of close atoms that is centred between two places, if there is one."""
    while atoms:
        first = min(atoms, key=lambda own: own.start)
        run = _chain(atoms, first.start, 0.5 * first.size)
        if abs(first.start + max(own.end for own in run) - left - right) < 0.6 * first.size:
            return run
        atoms = [own for own in atoms if own not in run]
    return []


def _rows(atoms: list[Atom]) -> list[list[Atom]]:
    """Return the rows of a matrix from the top, each script in that of the nearest axis."""
    size = max((own.size for own in atoms), default=0)
    axes: list[float] = []
    for axis in sorted(own.axis for own in atoms if own.size > 0.9 * size):
        axes += [axis] * (not axes or axis - axes[-1] > 0.6 * size)
    nearest = {own: min(axes, key=lambda axis: abs(axis - own.axis)) for own in atoms}
    return [[own for own in atoms if nearest[own] == axis] for axis in axes]
