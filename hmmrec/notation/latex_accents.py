r"""Spelling an accent in LaTeX so that amsmath accepts it, whatever other accents it covers.

amsmath counts the narrow accents (``\hat``, but not ``\widehat``) under a narrow accent, and takes them for one stack
on one letter. If they are no stack, as in ``\bar{\frac{\vec a}{\vec b}}``, it stops at an undefined macro. If they
are, it sets the letter last, so that the letter's own scripts collide with those of the stack.
"""

from itertools import pairwise

from hmmrec.notation.formula import Node, Row, function_at, walk
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, SUB, SUP
from hmmrec.notation.symbols import Role, describe

_WIDE = {r"\hat": r"\widehat", r"\bar": r"\overline", r"\vec": r"\overrightarrow", r"\tilde": r"\widetilde"}
_UNSEEN_STACK = r"\vphantom{\dot{\dot{}}}"  # defines that macro, for the accents that have no wide form


def accented(node: Node, argument: str) -> str:
    """Return an accent's LaTeX without its scripts. `argument` is what it marks, in braces."""
    if not _is_narrow(node):
        return _WIDE.get(node.label, node.label) + argument
    marked = node.parts.get(BELOW, [])
    if len(marked) == 1 and argument.startswith(r"{\wide") and _last_scripts(marked) & node.parts.keys():
        argument = argument[:-1] + "{}}"  # TeX drops the braces around a lone accent while amsmath is counting
    inner = _narrow(marked)
    is_stack = all(any(n is lower for n in _narrow(upper.parts.get(BELOW, []))) for upper, lower in pairwise(inner))
    if not is_stack or any(_narrow(row) for n in walk([[marked]]) for row in _set_repeatedly(n)):
        return _WIDE.get(node.label, _UNSEEN_STACK + node.label) + argument
    if inner and _last_scripts(inner[-1].parts.get(BELOW, [])) & node.parts.keys():
        return "{" + node.label + argument + "}"
    return node.label + argument


def _is_narrow(node: Node) -> bool:
    is_wide = node.label == r"\overbrace" or (node.label in _WIDE and len(node.parts.get(BELOW, ())) > 1)
    return describe(node.label).role == Role.ACCENT and not is_wide


def _narrow(row: Row) -> list[Node]:
    return [node for node in walk([[row]]) if _is_narrow(node)]


def _set_repeatedly(node: Node) -> list[Row]:
    """Return the parts that LaTeX typesets more than once, to measure them. amsmath counts their accents each time."""
    role, parts = describe(node.label).role, node.parts
    kinds: tuple[str, ...] = ()
    if role == Role.ACCENT and node.label in _WIDE and node.label != r"\bar" and not _is_narrow(node):
        kinds = (BELOW,)
    elif role == Role.ROOT and ABOVE in parts:
        kinds = (INSIDE,)
    elif node.label in (r"\rightarrow", r"\leftarrow") and ABOVE in parts:
        kinds = (ABOVE, BELOW)
    elif BELOW in parts and (role == Role.RELATION or (role == Role.BIG and {SUB, SUP} <= parts.keys())):
        kinds = (ABOVE,)  # an \overset within an \underset
    return [parts[kind] for kind in kinds if kind in parts]


def _last_scripts(row: Row) -> set[str]:
    """Return the kinds of script that a row's LaTeX ends with. Limits are written as scripts."""
    if not row:
        return set()
    kinds = set(row[-1].parts)
    ends_name = any((found := function_at(row, at)) and at + found[1] == len(row) for at in range(len(row)))
    if ends_name or describe(row[-1].label).role == Role.BIG:
        kinds = {{BELOW: SUB, ABOVE: SUP}.get(kind, kind) for kind in kinds}
    return kinds & {SUB, SUP}
