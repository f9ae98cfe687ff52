"""Reading the truth of a CROHME InkML file: its trace groups, and the MathML that relates them."""

import os
from pathlib import Path

from lxml import etree

from hmmrec.errors import InkError
from hmmrec.ink.ink import Ink
from hmmrec.ink.readers import parse_xml, read
from hmmrec.notation.formula import CASES_BRACE, MATRIX_BRACKETS
from hmmrec.notation.layout import (
    ABOVE,
    BELOW,
    INSIDE,
    NEXT_CELL,
    NEXT_ROW,
    RIGHT,
    SUB,
    SUP,
    Layout,
    Relation,
    Symbol,
)
from hmmrec.notation.symbols import canonical

_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_ATTACHED = {
    "msub": (SUB,),
    "msup": (SUP,),
    "msubsup": (SUB, SUP),
    "munder": (BELOW,),
    "mover": (ABOVE,),
    "munderover": (BELOW, ABOVE),
}
_OWN_PARTS = {"mfrac": (ABOVE, BELOW), "mroot": (INSIDE, ABOVE)}


def read_annotated(path: str | os.PathLike[str]) -> tuple[Ink, Layout]:
    """Return a file's ink and its truth. Raises `InkError` if either is unusable."""
    ink = read(path)
    root = parse_xml(Path(path).read_bytes(), ink.source)
    number = {stroke.id: index for index, stroke in enumerate(ink.strokes)}
    symbols: list[Symbol] = []
    by_href = {}
    for group in root.iter("{*}traceGroup"):
        references = [view.get("traceDataRef", "") for view in group.findall("{*}traceView")]
        if not references:
            continue
        if any(reference not in number for reference in references):
            raise InkError(ink.source, "a symbol refers to a trace that does not exist")
        link = group.find("{*}annotationXML")
        if link is not None:
            by_href[link.get("href", "")] = len(symbols)
        label = canonical((group.findtext("{*}annotation") or "").strip())
        symbols.append(Symbol(label, tuple(sorted({number[reference] for reference in references}))))
    math = next(root.iter("{*}math"), None)
    if math is None:
        raise InkError(ink.source, "no MathML")
    relations: list[Relation] = []

    def own(element: etree._Element) -> int:
        if element.get(_XML_ID, "") not in by_href:
            raise InkError(ink.source, "a MathML symbol has no trace group")
        return by_href[element.get(_XML_ID, "")]

    def row(elements: list[etree._Element]) -> tuple[int, int]:
        flat, pending = [], elements[::-1]
        while pending:
            element = pending.pop()
            if etree.QName(element).localname in ("mrow", "mstyle"):
                pending.extend(list(element)[::-1])
            else:
                flat.append(element)
        first = last = None
        for element in flat:
            head, tail = span(element)
            is_table = etree.QName(element).localname == "mtable"
            if is_table and last is not None and symbols[last].label in (*MATRIX_BRACKETS, CASES_BRACE):
                relations.append(Relation(last, head, INSIDE))
                continue
            if last is not None:
                relations.append(Relation(last, head, RIGHT))
            first, last = head if first is None else first, tail
        if first is None or last is None:
            raise InkError(ink.source, "the MathML has an empty part")
        return first, last

    def span(element: etree._Element) -> tuple[int, int]:
        name, children = etree.QName(element).localname, list(element)
        if name == "mtable":
            lines = [[row(list(cell)) for cell in line if len(cell)] for line in children]
            lines = [line for line in lines if line]
            for above, line in zip([None, *lines], lines, strict=False):
                if above:
                    relations.append(Relation(above[0][0], line[0][0], NEXT_ROW))
                relations.extend(Relation(a[1], b[0], NEXT_CELL) for a, b in zip(line, line[1:], strict=False))
            return lines[0][0][0], lines[0][-1][1]
        if name in _ATTACHED:
            head, tail = row(children[:1])
            kinds, children = _ATTACHED[name], children[1:]
        else:
            head = tail = own(element)
            kinds = _OWN_PARTS.get(name, ())
        if name == "msqrt":
            relations.append(Relation(head, row(children)[0], INSIDE))
        for kind, child in zip(kinds, children, strict=False):
            relations.append(Relation(tail, row([child])[0], kind))
        return head, tail

    row(list(math))
    return ink, Layout(tuple(symbols), tuple(relations))
