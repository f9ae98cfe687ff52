"""Taking away what changes no value: underlines, braces with labels, ticks, and remarks over a sign."""

from dataclasses import replace
from itertools import pairwise

from hmmrec.calculator.writing.rows import GAP, SYSTEM, depths, has_relation, is_fraction, letters
from hmmrec.notation.formula import CASES_BRACE, Node, Row, spelt_out
from hmmrec.notation.layout import ABOVE, BELOW, SUB, SUP
from hmmrec.notation.symbols import Role, describe

# Where each mark has what it marks, and where its label.
_MARKS = {
    r"\underline": (ABOVE, ()),
    r"\underbrace": (ABOVE, (SUB, BELOW)),
    r"\overbrace": (BELOW, (SUP, ABOVE)),
}
_NEEDS_MORE = (Role.BINARY, Role.RELATION, Role.BIG, Role.FUNCTION)


def unmarked(row: Row) -> Row:
    """Return a copy of a row without its marks, and with its words in letters. A bare underline is a blank."""
    result: Row = []
    for before, original in pairwise([Node(""), *spelt_out(row)]):
        if original.label == r"\checkmark":
            continue
        parts = {kind: unmarked(part) for kind, part in original.parts.items()}
        cells = original.cells and [[unmarked(cell) for cell in line] for line in original.cells]
        node = replace(original, parts=parts, cells=cells, apart=original.apart or before.label == r"\checkmark")
        if node.label in _MARKS:
            content_kind, label_kinds = _MARKS[node.label]
            content = parts.pop(content_kind, []) or [Node(r"\square", node.symbol)]
            content[0].apart = node.apart
            result += content
            _attach(result, {kind: part for kind, part in parts.items() if kind not in label_kinds})
        elif node.label == r"\circ" and not parts and result and result[-1].label.isdecimal():
            _attach(result, {SUP: [node]})
        elif not node.label and cells is None and letters(parts.get(SUP, [])) == "∘" and result:
            _attach(result, parts)
        elif describe(node.label).role == Role.RELATION and letters(parts.get(ABOVE, [])) != "?":
            result.append(replace(node, parts={kind: parts[kind] for kind in (SUB, SUP) if kind in parts}))
        else:
            result.append(node)
    return result


def _attach(row: Row, scripts: dict[str, Row]) -> None:
    if scripts.keys() & row[-1].parts.keys():
        row.append(Node(""))
    row[-1].parts.update(scripts)


def laid_flat(row: Row) -> Row:
    """Return a line with a node for each gap that parts two things, and its braced systems as one row."""
    flat: Row = []
    for index, (node, depth) in enumerate(zip(row, depths(row), strict=True)):
        if node.label == r"\}" and index and _is_system(row[index - 1], row[: index - 1]):
            continue
        if node.apart and not depth and flat and _parts_two(flat[-1], row[index:]):
            flat.append(Node(GAP))
        if not _is_system(node, row[:index]):
            flat.append(replace(node, apart=False))
            continue
        lines = [_with_gaps(line) for line in node.cells or ()]
        if len(lines) > 1 and all(letters(line).endswith(f"({number})") for number, line in enumerate(lines, 1)):
            lines = [line[:-3] for line in lines]
        for line in lines:
            flat += [Node(SYSTEM), *laid_flat(line)]
    return flat


def _with_gaps(cells: list[Row]) -> Row:
    return [replace(node, apart=node.apart or not at) for cell in cells for at, node in enumerate(cell)]


def _is_system(node: Node, before: Row) -> bool:
    """Tell a braced system from a definition by cases, which follows a sign."""
    if node.label not in (CASES_BRACE, "") or not node.cells or node.parts:
        return False
    if before and (letters(before[-1:]) in "=+-×⋅(" or is_fraction(before[-1])):
        return False
    return all(has_relation([inner for cell in line for inner in cell]) for line in node.cells)


def _parts_two(last: Node, rest: Row) -> bool:
    """Tell a gap between two things from one within a formula, as in ``2 +   3`` or before ``dx``."""
    if describe(last.label).role in _NEEDS_MORE or letters([last]) == "-":
        return False
    ahead = letters(rest[:3])
    is_differential = ahead[:1] == "d" and ahead[1:2].isalpha() and ahead[2:] != "="
    return not (is_differential or describe(rest[0].label).role == Role.RELATION or ahead[0] in "%!)]")
