"""Reading the truth of an InkML file: CROHME's trace groups and the MathML that relates them, or only its LaTeX.

The trace groups say what each symbol is, as they do for CROHME's converter. The MathML gives only the layout.
"""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from lxml import etree

from hmmrec.errors import InkError, NotationError
from hmmrec.formats import parse_xml, read
from hmmrec.ink.ink import Ink
from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS
from hmmrec.notation.layout import ABOVE, BELOW, INSIDE, NEXT_CELL, NEXT_ROW, RIGHT, Layout, Relation, Symbol
from hmmrec.notation.mathml import ATTACHMENTS
from hmmrec.notation.symbols import SYMBOLS, Role, canonical, describe

NOT_ANNOTATED = 'not annotated: no trace groups, and no annotation of the type "normalizedLabel", "label" or "truth"'
_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_LATEX_ANNOTATIONS = ("normalizedlabel", "label", "truth", "latex")
_ACCENTS = {"mover": (Role.ACCENT, BELOW), "munder": (Role.UNDER, ABOVE)}  # with the relation to what each marks
_TOKENS = ("mi", "mn", "mo", "mtext")
_DRAWN = {"mfrac": "-", "msqrt": r"\sqrt", "mroot": r"\sqrt"}  # elements that stand for a symbol of their own
_OWN_PARTS = {"mfrac": (ABOVE, BELOW), "mroot": (INSIDE, ABOVE)}
_TRANSPARENT = ("math", "mrow", "mstyle", "mpadded", "mspace", "semantics", "mtd")

_Element = etree._Element
_Span = tuple[int, int]  # the first and the last symbol on a baseline


@dataclass(frozen=True)
class Annotation:
    """What a file says about its strokes.

    ids: the stroke ids, which the symbols' stroke numbers index. A stroke may be in no symbol, or in several.
    layout: the symbols that the MathML names, as a tree.
    loose: labelled symbols that the MathML leaves out, mostly slips of the pen and false starts.
    """

    ids: tuple[str, ...]
    layout: Layout
    loose: tuple[Symbol, ...]


def read_annotated(path: str | os.PathLike[str]) -> tuple[Ink, Layout]:
    """Return a file's ink and a truth fit to learn from: a tree, which may leave stray strokes out.

    Raises `InkError`, also for a truth that CROHME would score against but that cannot describe the ink.
    """
    ink = read(path)
    try:
        root = parse_xml(Path(path).read_bytes(), ink.source)
        layout = parse_annotation(root, [stroke.id for stroke in ink.strokes]).layout
    except OSError as error:
        raise InkError(ink.source, f"cannot be read: {error.strerror}") from None
    except NotationError as error:
        raise InkError(ink.source, str(error)) from None
    if reason := unfit_to_learn(ink, layout):
        raise InkError(ink.source, reason)
    return ink, layout


def unfit_to_learn(ink: Ink, layout: Layout) -> str | None:
    """Return why a truth that can be scored against does not describe its ink well enough to learn from, if so."""
    if shared := shared_strokes(layout):
        return f"trace {ink.strokes[shared[0]].id} is in two symbols"
    # MathBrush's files give a subscript of a subscript to the base, and in no reliable order.
    for (parent, kind), count in Counter((relation.parent, relation.kind) for relation in layout.relations).items():
        if count > 1:
            return f"the MathML gives {layout.symbols[parent].label!r} {count} {kind} parts"
    return None


def shared_strokes(layout: Layout) -> list[int]:
    """Return the strokes that several symbols list, as they do where the pen was not lifted between them."""
    uses = Counter(stroke for symbol in layout.symbols for stroke in symbol.strokes)
    return [stroke for stroke, count in uses.items() if count > 1]


def has_symbols(root: _Element) -> bool:
    """Tell whether an InkML document has trace groups that refer to strokes."""
    return root.find(".//{*}traceGroup/{*}traceView") is not None


def has_tree(root: _Element) -> bool:
    """Tell whether an InkML document has both of the parts that `parse_annotation` needs, sound or not."""
    return has_symbols(root) and root.find(".//{*}math") is not None


def latex_annotation(root: _Element) -> str:
    """Return the LaTeX that an InkML document gives for all its ink, or nothing. Those of trace groups don't count."""
    ink = next(root.iter("{*}ink"), root)
    notes = {note.get("type", "").lower(): (note.text or "").strip() for note in ink.iterchildren("{*}annotation")}
    return next((notes[kind] for kind in _LATEX_ANNOTATIONS if notes.get(kind)), "")


def parse_annotation(root: _Element, ids: Sequence[str] | None = None) -> Annotation:
    """Return the annotation of an InkML document. Raises `NotationError`.

    ids: those of the ink's strokes, if it has been read. A recognizer's output need not repeat the traces.
    """
    ids = _trace_ids(root) if ids is None else ids
    groups = _groups(root, {name: number for number, name in enumerate(ids)})
    math = next(root.iter("{*}math"), None)
    if math is None:
        raise NotationError("no MathML" if groups else "not annotated: no trace groups and no MathML")
    if not groups:
        raise NotationError("no trace group names a stroke")
    elements = [element for element in math.iter(etree.Element) if _name(element) in (*_TOKENS, *_DRAWN)]
    group_of = _match(elements, groups)
    element_of = {group: element for element, group in group_of.items()}
    symbols: list[Symbol] = []
    symbol_of = {}
    for group, element in sorted(element_of.items()):
        symbol = groups[group][1]
        symbol_of[element] = len(symbols)
        symbols.append(Symbol(symbol.label or _label(element), symbol.strokes))
        if not symbols[-1].label:
            raise NotationError(f"line {element.sourceline}: a symbol has no label")
    loose = [symbol for group, (_, symbol) in enumerate(groups) if group not in element_of and symbol.label]
    used = {stroke for symbol in symbols for stroke in symbol.strokes}
    tree = _Tree(symbols, symbol_of)
    if tree.row([math]) is None:
        raise NotationError("the MathML is empty")
    return Annotation(
        tuple(ids),
        Layout(tuple(symbols), tuple(tree.relations)),
        tuple(symbol for symbol in loose if used.isdisjoint(symbol.strokes)),
    )


def _name(element: _Element) -> str:
    return element.tag.rpartition("}")[2]


def _id(element: _Element) -> str:
    return element.get(_XML_ID) or element.get("id") or ""


def _children(element: _Element) -> list[_Element]:
    return list(element.iterchildren(etree.Element))


def _trace_ids(root: _Element) -> list[str]:
    if traces := list(root.iter("{*}trace")):
        return [_id(trace) or str(number) for number, trace in enumerate(traces) if (trace.text or "").strip()]
    references = (view.get("traceDataRef", "").strip().removeprefix("#") for view in root.iter("{*}traceView"))
    return list(dict.fromkeys(references))


def _groups(root: _Element, number: dict[str, int]) -> list[tuple[str, Symbol]]:
    """Return each symbol that has strokes, with the MathML id that it links to, if any."""
    groups = []
    for group in root.iter("{*}traceGroup"):
        links = list(group.iter("{*}annotationXML"))
        href = next((link.get("href", "").strip() for link in links if link.getparent() is group), "")
        # A symbol's strokes may stand in unlinked groups within its own.
        views = group.iter("{*}traceView") if href and len(links) == 1 else group.iterchildren("{*}traceView")
        names = (view.get("traceDataRef", "").strip() for view in views)
        strokes = {number.get(name, number.get(name.removeprefix("#"))) for name in names}
        if known := sorted(stroke for stroke in strokes if stroke is not None):
            notes = sorted(group.iterchildren("{*}annotation"), key=lambda note: note.get("type") != "truth")
            label = canonical((notes[0].text or "").strip()) if notes else ""
            groups.append((href, Symbol(label, tuple(known))))
    return groups


def _label(element: _Element) -> str:
    """Return the label that an element's own text suggests: labs write both ``pi`` and ``\\pi``."""
    text = _DRAWN.get(_name(element)) or (element.text or "").strip()
    command = canonical("\\" + text)
    return command if text.isalpha() and command in SYMBOLS else canonical(text)


def _match(elements: list[_Element], groups: list[tuple[str, Symbol]]) -> dict[_Element, int]:
    """Return the group of each MathML symbol.

    Where a link is missing, broken or repeated, the symbol takes an unlinked group with its label: the only one,
    or else the only one written between its neighbours.
    """
    linked: dict[str, list[int]] = {}
    for index, (href, _) in enumerate(groups):
        linked.setdefault(href.removeprefix("#"), []).append(index)
    names = [_id(element).removeprefix("#") for element in elements]
    uses = Counter(names)
    found = [linked[name][0] if name and uses[name] == len(linked.get(name, ())) == 1 else None for name in names]
    free = set(range(len(groups))).difference(found)
    wanted = Counter(_label(element) for element, group in zip(elements, found, strict=True) if group is None)
    matched = {}
    for place, (element, group) in enumerate(zip(elements, found, strict=True)):
        if group is None:
            label = _label(element)
            choices = [index for index in free if groups[index][1].label == label]
            if len(choices) > 1 or wanted[label] > 1:
                before, after = [None, *found][place], [*found, None][place + 1]
                earliest = -1 if before is None else groups[before][1].strokes[0]
                latest = float("inf") if after is None else groups[after][1].strokes[0]
                choices = [index for index in choices if earliest < groups[index][1].strokes[0] < latest]
            if len(choices) != 1:
                raise NotationError(f"line {element.sourceline}: no trace group is linked to the symbol {label[:20]!r}")
            group = choices[0]
            free.remove(group)
        matched[element] = group
    return matched


class _Tree:
    """Collects the relations of a MathML tree."""

    def __init__(self, symbols: list[Symbol], symbol_of: dict[_Element, int]) -> None:
        self.symbols = symbols
        self.symbol_of = symbol_of
        self.relations: list[Relation] = []

    def row(self, elements: list[_Element]) -> _Span | None:
        """Link elements that follow one another. Return None if they hold no symbol."""
        whole: _Span | None = None
        pending = elements[::-1]
        while pending:
            element = pending.pop()
            name = _name(element)
            if name in _TRANSPARENT:
                pending.extend(_children(element)[: 1 if name == "semantics" else None][::-1])
            elif span := self.table(element) if name == "mtable" else self.span(element):
                if whole is None:
                    whole = span
                elif name == "mtable" and self.symbols[whole[1]].label in (*MATRIX_BRACKETS, CASES_BRACE):
                    self.relations.append(Relation(whole[1], span[0], INSIDE))
                else:
                    self.relations.append(Relation(whole[1], span[0], RIGHT))
                    whole = whole[0], span[1]
        return whole

    def table(self, element: _Element) -> _Span | None:
        lines = []
        for line in _children(element):
            cells = [self.row([cell]) for cell in (_children(line) if _name(line) == "mtr" else [line])]
            if written := [cell for cell in cells if cell]:
                self.relations.extend(Relation(left[1], right[0], NEXT_CELL) for left, right in pairwise(written))
                lines.append((written[0][0], written[-1][1]))
        self.relations.extend(Relation(upper[0], lower[0], NEXT_ROW) for upper, lower in pairwise(lines))
        return lines[0] if lines else None

    def span(self, element: _Element) -> _Span:
        name, children = _name(element), _children(element)
        base: _Span | None
        if name in _ACCENTS and len(children) == 2 and self.has_role(children[1], _ACCENTS[name][0]):
            base, parts = (self.symbol_of[children[1]],) * 2, [children[:1]]
            kinds: tuple[str, ...] = (_ACCENTS[name][1],)
        elif name in ATTACHMENTS:
            base, parts, kinds = self.row(children[:1]), [[child] for child in children[1:]], ATTACHMENTS[name]
        elif name == "msqrt":
            base, parts, kinds = (self.symbol_of[element],) * 2, [children], (INSIDE,)
        elif element in self.symbol_of:
            base, parts = (self.symbol_of[element],) * 2, [[child] for child in children]
            kinds = _OWN_PARTS.get(name, ())
        else:
            raise NotationError(f"line {element.sourceline}: the MathML element <{name}> is not supported")
        if base is None:
            raise NotationError(f"line {element.sourceline}: <{name}> has no base")
        if len(parts) > len(kinds):
            raise NotationError(f"line {element.sourceline}: <{name}> has too many children")
        for kind, part in zip(kinds, parts, strict=False):  # some files give an empty script as a missing child
            if content := self.row(part):
                self.relations.append(Relation(base[1], content[0], kind))
        return base

    def has_role(self, element: _Element, role: Role) -> bool:
        return _name(element) in _TOKENS and describe(self.symbols[self.symbol_of[element]].label).role == role
