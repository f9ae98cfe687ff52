"""InkML, as the W3C Recommendation of 2011 defines it and as CROHME and Office write it."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from lxml import etree

from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.limits import Refusal, check_points, check_strokes
from hmmrec.formats.readers.inkml.context import Context, References, element_id
from hmmrec.formats.readers.inkml.trace import read_trace
from hmmrec.formats.strokes import ONLY_HIGHLIGHTER, RawStroke, quoted
from hmmrec.ink.arrays import Points

_MAX_SELECTED = 500_000
_OFFICE_MARK = "{http://schemas.microsoft.com/ink/2010/main}context"
_TRACE_DATA = ("trace", "traceGroup", "traceView")
_TRACE_DATA_TAGS = tuple("{*}" + name for name in _TRACE_DATA)


class _Span(NamedTuple):
    """Some consecutive points of a trace, counted from 0."""

    trace: etree._Element
    start: int = 0
    stop: int | None = None


_Selection: TypeAlias = _Span | list["_Selection"]


def find_inks(root: etree._Element) -> list[etree._Element]:
    """Return the ``ink`` elements of a document: its root, or those with traces that other XML embeds."""
    if local_name(root) == "ink":
        return [root]
    inks = (ink for ink in root.iter("{*}ink") if next(ink.iterancestors("{*}ink"), None) is None)
    return [ink for ink in inks if next(ink.iter(*_TRACE_DATA_TAGS), None) is not None]


def read_inkml(ink: etree._Element, in_office: bool = False) -> list[RawStroke]:
    """Return the pen-down strokes of an ``ink`` element, in document order.

    Office declares its digitizer's resolutions, but writes hundredths of a millimetre along both axes, as the boxes
    that it records show. So resolutions count for nothing in ink that is `in_office`, or that has Office's marks.
    """
    document = _Document(ink)
    spans = document.shown()
    written = [span for span in spans if not document.contexts[span.trace].highlighter]
    if spans and not written:
        raise Refusal(ONLY_HIGHLIGHTER)
    texts = {span.trace: _text(span.trace) for span in written}
    check_strokes(sum(_begins_stroke(span.trace) for span in written))
    check_points(sum(text.count(",") + (not text.endswith(",")) for text in texts.values()))
    contexts = [document.contexts[trace] for trace in texts]
    unit = next((context.steps[0] for context in contexts if context.steps), None)
    if unit and (in_office or next(ink.iter(_OFFICE_MARK), None) is not None):
        unit = None
    tables = {trace: _table(trace, texts[trace], document.contexts[trace], unit) for trace in texts}
    check_points(sum(len(tables[span.trace][span.start : span.stop]) for span in written))
    return [
        RawStroke(points, _place(first), element_id(first))
        for first, pieces in _join_continuations(written, document.references)
        for points in _touching([tables[span.trace][span.start : span.stop] for span in pieces])
    ]


def _text(trace: etree._Element) -> str:
    if len(trace):
        raise Refusal(f"{_place(trace)} holds an element, but may hold only values")
    return (trace.text or "").strip()


def _place(trace: etree._Element) -> str:
    name = element_id(trace)
    if not name:
        return f"line {trace.sourceline}, trace"
    return f"line {trace.sourceline}, trace {name if name.isalnum() and len(name) < 24 else quoted(name)}"


def _table(trace: etree._Element, text: str, context: Context, unit: float | None) -> Points:
    """Return a trace's points, upright and in `unit`s, with a third column if its tip switch tells ink from hover."""
    names = context.channels.names
    if "X" not in names or "Y" not in names:
        raise Refusal(f"{_place(trace)}: the trace format has no X and Y channels, only {', '.join(names)}")
    switched = trace.get("type") == "indeterminate" and "S" in names
    table = read_trace(text, context.channels, ("X", "Y", "S") if switched else ("X", "Y"), _place(trace))
    if context.signs != (1, 1):
        table[:, :2] *= context.signs
    if context.affine:
        matrix = np.array(context.affine)
        table[:, :2] = table[:, :2] @ matrix[:, :2].T + matrix[:, 2]
    elif unit and context.steps and context.steps != (unit, unit):
        table[:, :2] *= np.array(context.steps) / unit
    return table


def _touching(tables: list[Points]) -> list[Points]:
    """Return the runs of points at which the pen touched, given the consecutive parts of one trace."""
    if len(tables) == 1 and tables[0].shape[1] == 2:
        return tables
    points = np.concatenate([table[:, :2] for table in tables])
    down = np.concatenate([table[:, 2] > 0 if table.shape[1] > 2 else np.ones(len(table), bool) for table in tables])
    edges = np.flatnonzero(np.diff(down, prepend=False, append=False)).reshape(-1, 2)
    check_strokes(len(edges))
    return [points[start:stop] for start, stop in edges]


def _join_continuations(spans: list[_Span], references: References) -> list[tuple[etree._Element, list[_Span]]]:
    """Return each stroke's first trace, and all its spans."""
    strokes: list[list[_Span]] = []
    stroke_of: dict[etree._Element | None, list[_Span]] = {}
    unfinished: list[_Span] | None = None
    for span in spans:
        stroke, continuation = None, span.trace.get("continuation")
        if continuation in ("middle", "end"):
            reference = span.trace.get("priorRef")
            prior = references.find(reference, "trace") if reference else None
            stroke = stroke_of.get(prior) if reference else unfinished
            if reference and stroke is None and (prior is None or any(prior is other.trace for other in spans)):
                cause = "names no trace" if prior is None else "is circular, or names a later trace"
                raise Refusal(f"{_place(span.trace)}: priorRef {quoted(reference)} {cause}")
        if stroke is None:
            strokes.append(stroke := [])
            check_strokes(len(strokes))
        stroke.append(span)
        stroke_of[span.trace] = stroke
        if continuation:
            unfinished = None if continuation == "end" else stroke
    return [(stroke[0].trace, stroke) for stroke in strokes]


class _Document:
    """The traces of an ``ink`` element with their contexts, and which of them are on the page.

    A trace under ``definitions`` is on the page only where a view shows it. A view of any other trace merely
    annotates it.
    """

    def __init__(self, ink: etree._Element) -> None:
        self.references = References(ink)
        self.contexts: dict[etree._Element, Context] = {}
        self._strokes = self._selected = 0
        self._on_page: list[etree._Element] = []
        self._selections: dict[etree._Element, _Selection] = {}
        self._walk(ink, Context(), on_page=True)

    def _walk(self, parent: etree._Element, current: Context, on_page: bool) -> None:
        for element in parent:
            name = local_name(element)
            if name == "trace":
                self.contexts[element] = context = self.references.applied_to(element, current)
                if on_page and not context.highlighter and _is_ink(element) and _begins_stroke(element):
                    self._strokes += 1
                    check_strokes(self._strokes)
            if name in ("trace", "traceView") and on_page:
                self._on_page.append(element)
            elif name == "traceGroup":
                self._walk(element, self.references.applied_to(element, current), on_page)
            elif name == "definitions":
                self._walk(element, current, on_page=False)
            elif name == "context" and on_page:
                current = self.references.context(element, current)
            elif name == "traceFormat" and on_page:
                current = self.references.with_format(current, element)

    def shown(self) -> list[_Span]:
        """Return the pen-down spans on the page that are not empty, each once."""
        direct = {element for element in self._on_page if element in self.contexts}
        direct_ids = {element_id(trace) for trace in direct}
        spans: dict[_Span, None] = {}
        seen: dict[int, _Selection] = {}
        for element in self._on_page:
            if element in direct:
                spans[_Span(element)] = None
            elif element.get("traceDataRef", "").removeprefix("#") not in direct_ids:
                viewed = _flatten(self._select(element), seen)
                spans |= {span: None for span in viewed if span.trace in self.contexts and span.trace not in direct}
        return [span for span in spans if _is_ink(span.trace)]

    def _select(self, element: etree._Element) -> _Selection:
        if local_name(element) == "trace":
            return _Span(element)
        if element not in self._selections:
            with self.references.following(element):
                if reference := element.get("traceDataRef"):
                    target = self.references.find(reference, *_TRACE_DATA)
                    if target is None and reference.find("#") > 0:
                        raise Refusal(f"line {element.sourceline}: a view of another file, which is never opened")
                    # CROHME has views of traces that do not exist.
                    selection = [] if target is None else _cut(self._select(target), *_range(element))
                else:
                    selection = list(map(self._select, element.iterchildren(*_TRACE_DATA_TAGS)))
            self._selections[element] = selection
            self._selected += 1 if isinstance(selection, _Span) else len(selection)
            if self._selected > _MAX_SELECTED:
                raise Refusal(f"views select more than the limit of {_MAX_SELECTED:,} traces and groups in all")
        return self._selections[element]


def _is_ink(trace: etree._Element) -> bool:
    return trace.get("type") != "penUp" and (len(trace) > 0 or bool((text := trace.text) and not text.isspace()))


def _begins_stroke(trace: etree._Element) -> bool:
    return trace.get("continuation") not in ("middle", "end")


def _range(view: etree._Element) -> tuple[list[int], list[int]]:
    """Return a view's ``from`` and ``to``: paths of indices into nested groups and then points, counted from 1."""
    paths = []
    for name in ("from", "to"):
        text = view.get(name, "").strip()
        words = text.split(":", 100) if text else []
        if not all(word.isdecimal() and len(word) < 10 and int(word) > 0 for word in words):
            raise Refusal(f"line {view.sourceline}: a view's {name}={quoted(text)} is not a list of indices from 1")
        paths.append([int(word) for word in words])
    return paths[0], paths[1]


def _cut(selection: _Selection, first: list[int], last: list[int]) -> _Selection:
    """Return the part of a selection between two index paths, both included. An empty path is an open end."""
    if not first and not last:
        return selection
    start = first[0] - 1 if first else 0
    if isinstance(selection, _Span):
        stops = [stop for stop in (selection.stop, selection.start + last[0] if last else None) if stop is not None]
        return _Span(selection.trace, selection.start + start, min(stops, default=None))
    items = selection[start : last[0] if last else None]
    if items and last and last[0] <= len(selection):
        items[-1] = _cut(items[-1], [], last[1:])
    if items:
        items[0] = _cut(items[0], first[1:], [])
    return items


def _flatten(selection: _Selection, seen: dict[int, _Selection]) -> Iterator[_Span]:
    """Yield the spans of a selection. A group is visited once, so views of views cannot multiply the work."""
    pending = [selection]
    while pending:
        item = pending.pop()
        if isinstance(item, _Span):
            yield item
        elif id(item) not in seen:
            seen[id(item)] = item
            pending.extend(reversed(item))
